"""Coordinates out of packed binary records, as cloud messages and most map files hold them."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from stitcher_ros.values.errors import invalid_input


class Column(NamedTuple):
    """Where one coordinate lies in a buffer."""

    dtype: np.dtype
    offset: int  # Bytes to its first value.
    strides: tuple[int, ...]  # Bytes from one value to the next, along each axis of the cloud.


def find_xyz(names: Sequence[str], source: str) -> list[int]:
    """The positions of x, y and z among the names of a record's fields, in any letter case."""
    lowered = [name.lower() for name in names]
    if any(lowered.count(axis) != 1 for axis in "xyz"):
        raise invalid_input(
            f"{source} needs one field each named x, y and z, but has: {' '.join(names)[:200] or 'none'}."
        )
    return [lowered.index(axis) for axis in "xyz"]


def gather(buffer: Any, shape: tuple[int, ...], columns: Sequence[Column]) -> np.ndarray:
    """Copy three columns of a buffer, once, into (n, 3) float64. The caller has checked its length."""
    points = np.empty((*shape, 3))
    if points.size:
        with np.errstate(invalid="ignore"):  # Sensors mark a missing return with any NaN, signalling too.
            for axis, column in enumerate(columns):
                points[..., axis] = np.ndarray(shape, column.dtype, buffer, column.offset, column.strides)
    return points.reshape(-1, 3)


def finite_points(points: np.ndarray, source: str) -> np.ndarray:
    """The points without NaN or infinity. None at all is refused: it would pass for open space."""
    if not len(points):
        raise invalid_input(f"{source} is empty: it has no points.")
    finite = np.isfinite(points)
    if finite.all():
        return points
    kept = points.compress(finite[:, 0] & finite[:, 1] & finite[:, 2], axis=0)
    if not len(kept):
        raise invalid_input(f"{source} is empty: all of its {len(points):,} points are NaN or infinite.")
    return kept
