"""Which cell of a range image a direction falls in. In single precision, to fill wide vectors."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import float32, inline, inner
from stitcher_ros.compiled.vec import Vec, clamp, least, most
from stitcher_ros.values.state import Array

LANES = 64  # Directions that are looked up at once.

_ZERO, _TINY, _RIGHT, _STRAIGHT = map(float32, (0.0, 1e-20, math.pi / 2, math.pi))
# Abramowitz and Stegun 4.4.47, which is good to 1e-5 rad.
_A1, _A3, _A5, _A7, _A9 = map(float32, (0.9998660, -0.3302995, 0.1801410, -0.0851330, 0.0208351))


class Lens(NamedTuple):
    """An angle's column or row is its offset plus its scale times the angle. All are single floats."""

    column_offset: float
    column_scale: float
    last_column: float
    row_offset: float
    row_scale: float
    last_row: float


class Sights(NamedTuple):
    """Where each of `LANES` directions fell."""

    cells: Array  # Into the flattened image.
    ranges: Array


def lens_of(
    azimuths: tuple[float, float], elevations: tuple[float, float], shape: tuple[int, int], border: float
) -> Lens:
    """For an image that spans these angles in radians, with a border of so many cells on each side."""
    fields: list[float] = []
    for (low, high), count in zip((azimuths, elevations), shape[::-1], strict=True):
        scale = count / (high - low)
        fields += [border - low * scale, scale, count + 2 * border - 1]
    return Lens(*map(float32, fields))


def no_sights() -> Sights:
    return Sights(np.zeros(LANES, np.uint32), np.zeros(LANES, np.float32))


@inline
def _angle(y: float, x: float) -> float:
    """atan2, with no call and no branch."""
    slope = least(abs(x), abs(y)) / most(most(abs(x), abs(y)), _TINY)
    square = slope * slope
    angle = slope * (_A1 + square * (_A3 + square * (_A5 + square * (_A7 + square * _A9))))
    angle = _RIGHT - angle if abs(y) > abs(x) else angle
    angle = _STRAIGHT - angle if x < _ZERO else angle
    return -angle if y < _ZERO else angle


@inner
def look(lens: Lens, base: Vec, offsets: Array, sights: Sights) -> None:
    """Look up `base` plus each column of `offsets` (3, LANES). What is off the image falls on its edge."""
    x0, y0, z0 = float32(base.x), float32(base.y), float32(base.z)
    cells, ranges = sights
    width = np.int32(lens.last_column) + 1
    for lane in range(len(cells)):
        x, y, z = x0 + offsets[0, lane], y0 + offsets[1, lane], z0 + offsets[2, lane]
        level = x * x + y * y
        column = clamp(lens.column_offset + lens.column_scale * _angle(y, x), _ZERO, lens.last_column)
        row = clamp(lens.row_offset + lens.row_scale * _angle(z, np.sqrt(level)), _ZERO, lens.last_row)
        cells[lane] = np.int32(row) * width + np.int32(column)
        ranges[lane] = np.sqrt(level + z * z)
