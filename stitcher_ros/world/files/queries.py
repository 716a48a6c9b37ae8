"""Files of start and goal pairs, for benchmarks."""

import os

import numpy as np

from stitcher_ros.world.files.text import read_text


def read_queries(path: str | os.PathLike[str]) -> np.ndarray:
    """The (n, 2, 3) starts and goals of a table with the columns sx, sy, sz, gx, gy, gz."""
    return np.loadtxt(read_text(path).splitlines(), delimiter=",", skiprows=1, ndmin=2)[:, -6:].reshape(
        -1, 2, 3
    )
