"""Files of start and goal pairs, for benchmarks."""

import os

import numpy as np

from stitcher_ros.formats.source import checked_file
from stitcher_ros.formats.tables.table import read_table
from stitcher_ros.values.errors import invalid_input

# Of x0 and x1, or of x1 and x2, the first is the start's.
_ENDS = {
    "s": ("start|from|source|src|origin|begin|initial", "0"),
    "g": ("goal|to|target|dst|dest|destination|end|final", "2"),
}
_COLUMNS = {
    f"{end}{axis}": f"(?:{words})(?:pos|position)?{axis}|{axis}(?:{words}|{end}|{number}) {axis}1"
    for end, (words, number) in _ENDS.items()
    for axis in "xyz"
}


def read_queries(path: str | os.PathLike[str]) -> np.ndarray:
    """The (n, 2, 3) starts and goals of a table with the columns sx, sy, sz, gx, gy and gz."""
    with checked_file(path) as file:
        rows = read_table(file, _COLUMNS, leading_id=True)
    if len(broken := np.flatnonzero(~np.isfinite(rows).all(axis=1))):
        raise invalid_input(f"{file}: query {broken[0] + 1:,} of {len(rows):,} holds NaN or infinity.")
    return rows.reshape(-1, 2, 3)
