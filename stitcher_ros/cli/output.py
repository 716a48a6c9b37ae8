"""The files and tables that the commands write."""

import csv
import os
from argparse import Namespace
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from stitcher_ros.values.errors import invalid_input

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".svg", ".pdf")


def check_outputs(options: Namespace) -> None:
    """Refuse, before any work is done, an --out or --plot that would fail or would destroy an input."""
    if options.plot and options.plot.suffix.lower() not in PICTURE_SUFFIXES:
        raise invalid_input(f"--plot {options.plot} must end in one of {', '.join(PICTURE_SUFFIXES)}.")
    inputs = {"MAP": options.map, "--config": options.config, "--queries": getattr(options, "queries", None)}
    taken = {os.path.realpath(path): name for name, path in inputs.items() if path}
    for flag, path in (("--out", options.out), ("--plot", options.plot)):
        if path is None:
            continue
        if os.path.isdir(path):
            raise invalid_input(f"{flag} {path} is a folder. Name a file.")
        if (other := taken.setdefault(os.path.realpath(path), flag)) != flag:
            raise invalid_input(f"{flag} {path} would overwrite {other}. Name another file.")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Make the file's folder, and report a failure to write in words."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield
    except OSError as error:
        raise invalid_input(f"Cannot write {path}: {error.strerror or error}.") from error


def write_csv(path: Path, header: Sequence[str], rows: Iterable[Iterable[object]]) -> None:
    """Numbers keep every digit, so that a trajectory reads back as it was planned."""
    with writing(path), path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(header)
        writer.writerows(rows)


def report_written(*paths: Path | None) -> None:
    """Name the files that were asked for."""
    if names := [str(path) for path in paths if path]:
        print(f"Wrote {' and '.join(names)}.")


def format_table(rows: Sequence[Sequence[str]]) -> str:
    """Columns of text, the first aligned left and the others right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join(f"  {'   '.join(line)}".rstrip() for line in lines)
