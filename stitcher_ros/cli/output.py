"""The files and tables that the commands write."""

import os
import sys
import warnings
from argparse import Namespace
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from stitcher_ros.cli.pictures.plan import PICTURE_SUFFIXES, check_picture_suffix
from stitcher_ros.formats.writing import write_csv
from stitcher_ros.parameters.cures import with_flags
from stitcher_ros.values.errors import invalid_input

__all__ = [
    "check_outputs",
    "format_table",
    "print_warning",
    "printable",
    "printing_warnings",
    "report_written",
    "write_csv",
    "write_rows",
]

_INPUTS = ("MAP", "BAG", "--config", "--queries", "--mission")
_OTHER_FORMATS = (
    *(".json", ".yaml", ".yml", ".xml", ".kml", ".gpx", ".plan", ".xlsx", ".xls", ".ods", ".npy", ".npz"),
    *(".mat", ".h5", ".pkl", ".bag", ".mcap", ".pcd", ".ply", ".gif", *PICTURE_SUFFIXES),
)


def check_outputs(options: Namespace) -> None:
    """Refuse, before any work is done, an --out or --plot that would fail or would destroy an input."""
    if options.plot:
        check_picture_suffix(options.plot, "--plot")
    out = getattr(options, "out", None)
    inputs = {name: getattr(options, name.strip("-").lower(), None) for name in _INPUTS}
    taken = {os.path.realpath(path): name for name, path in inputs.items() if path}
    for flag, path in (("--out", out), ("--plot", options.plot)):
        if path is None:
            continue
        if os.path.isdir(path):
            raise invalid_input(f"{flag} {path} is a folder. Name a file.")
        if (other := taken.setdefault(os.path.realpath(path), flag)) != flag:
            raise invalid_input(f"{flag} {path} would overwrite {other}. Name another file.")
    if out and out.suffix.lower() in _OTHER_FORMATS:
        raise invalid_input(
            f"--out {out} would hold CSV, and not what its suffix says. End its name in .csv."
        )
    if out and out.suffix.lower() not in ("", ".csv", ".txt"):
        print_warning(f"--out {out} will hold CSV, whatever its suffix.")


def print_warning(text: str) -> None:
    print(f"stitcher: warning: {printable(text)}", file=sys.stderr)


@contextmanager
def printing_warnings() -> Iterator[None]:
    """Print the warnings of a block as lines of ours, without Python's file names."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        text = warning.message.args[0] if type(warning.message) is UserWarning else str(warning.message)
        print_warning(with_flags(text))


def printable(text: str) -> str:
    """Text from a file or a topic as one line, with nothing that a terminal would obey."""
    return "".join(letter if letter.isprintable() else " " for letter in text)


def write_rows(path: Path, rows: Sequence[Mapping[str, object]]) -> None:
    """Save a CSV with a column for each key that any row has, in the order in which they first come."""
    header = list(dict.fromkeys(key for row in rows for key in row))
    write_csv(path, header, ([row.get(key, "") for key in header] for row in rows))


def report_written(*paths: Path | None) -> None:
    """Name the files that were asked for."""
    if names := [str(path) for path in paths if path]:
        print(f"Wrote {' and '.join(names)}.")


def format_table(rows: Sequence[Sequence[str]]) -> str:
    """Columns of text, the first aligned left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join(f"  {'   '.join(line)}".rstrip() for line in lines)
