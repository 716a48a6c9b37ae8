"""The body of an ASCII PCD or PLY file: a known number of rows, each of a known number of values."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from stitcher_ros.formats.source import truncated
from stitcher_ros.formats.text import ends_inside_number
from stitcher_ros.values.errors import invalid_input

_BATCH_ROWS = 50_000


def filled_lines(stream: BinaryIO) -> Iterator[bytes]:
    """The stream's lines, without the empty ones."""
    return (line for line in stream if not line.isspace())


def read_rows(
    stream: BinaryIO, count: int, width: int, columns: list[int], path: Path
) -> Iterator[np.ndarray]:
    """Three columns of the next `count` rows, in batches."""
    for done in range(0, count, _BATCH_ROWS):
        wanted = min(_BATCH_ROWS, count - done)
        lines = list(islice(filled_lines(stream), wanted))
        if len(lines) < wanted:
            raise truncated(path, f"it has {done + len(lines):,} of its {count:,} points")
        if ends_inside_number([line.decode("latin-1") for line in lines[-100:]]):
            raise truncated(path, f"it ends inside point {count:,}")
        try:
            rows = np.loadtxt(lines, comments=None, ndmin=2, encoding="latin-1")
        except ValueError:
            rows = np.empty((0, 0))
        if rows.shape == (wanted, width):
            yield rows[:, columns]
        else:
            numbered = enumerate(lines, done + 1)
            yield np.array([_parse(line, row, width, columns, path) for row, line in numbered])


def _parse(line: bytes, row: int, width: int, columns: list[int], path: Path) -> list[float]:
    """One row, slowly: to say what is wrong with it, or to pass over odd values in other columns."""
    words = line.split()
    if len(words) < width and not line.endswith(b"\n"):
        raise truncated(path, f"it ends inside point {row:,}")
    if len(words) != width:
        raise invalid_input(f"{path}: point {row:,} has {len(words)} values, but the header gives {width}.")
    try:
        # A program that runs in a German or French locale prints decimal commas.
        return [float(words[column].replace(b",", b".")) for column in columns]
    except ValueError:
        shown = line.decode("latin-1").strip()[:80]
        raise invalid_input(f"{path}: point {row:,} has a coordinate that is no number: {shown!r}.") from None
