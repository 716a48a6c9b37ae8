"""Which cell of a range image a direction falls in. In single precision, to fill wide vectors."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import float32, inline, inner
from stitcher_ros.compiled.memory import load_lanes, store_lanes
from stitcher_ros.compiled.simd import SINGLES, Lanes, sqrt
from stitcher_ros.compiled.vec import Vec, clamp, least, most
from stitcher_ros.values.state import Array

LANES = 64  # Directions that are looked up at once.
AZIMUTH, ELEVATION, RANGE = range(3)  # The rows of some bearings.

_ZERO, _ONE, _TINY, _RIGHT, _STRAIGHT = map(float32, (0.0, 1.0, 1e-20, math.pi / 2, math.pi))
# Abramowitz and Stegun 4.4.47, which is good to 1e-5 rad.
_A1, _A3, _A5, _A7, _A9 = map(float32, (0.9998660, -0.3302995, 0.1801410, -0.0851330, 0.0208351))


class Projection(NamedTuple):
    """An angle's column or row is its offset plus its scale times the angle. All are single floats."""

    column_offset: float
    column_scale: float
    last_column: float
    row_offset: float
    row_scale: float
    last_row: float


class Directions(NamedTuple):
    """`LANES` directions, and the cells that they fall in."""

    bearings: Array  # (3, LANES)
    cells: Array


class Edges(NamedTuple):
    """The cosine and the sine of the angle at which a view ends, to either side, below and above."""

    side: tuple[float, float]
    lower: tuple[float, float]
    upper: tuple[float, float]

    @classmethod
    def of(cls, side: float, lower: float, upper: float) -> "Edges":
        return cls(*((float32(math.cos(a)), float32(math.sin(a))) for a in (side, lower, upper)))


@inline
def outside_by(edges: Edges, x: float, y: float, z: float) -> float:
    """A point lies at least this far outside a view. Inside, it is not positive."""
    (side, lower, upper), level = edges, np.sqrt(x * x + y * y)
    below, above = level * lower[1] - z * lower[0], z * upper[0] - level * upper[1]
    return most(abs(y) * side[0] - x * side[1], most(below, above))


def projection_of(
    azimuths: tuple[float, float], elevations: tuple[float, float], shape: tuple[int, int], border: float
) -> Projection:
    """For an image that spans these angles in radians, with a border of so many cells on each side."""
    fields: list[float] = []
    for (low, high), count in zip((azimuths, elevations), shape[::-1], strict=True):
        scale = count / (high - low)
        fields += [border - low * scale, scale, count + 2 * border - 1]
    return Projection(*map(float32, fields))


def new_directions(count: int = LANES) -> Directions:
    return Directions(np.zeros((3, count), np.float32), np.zeros(count, np.uint32))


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
def take_bearings(base: Vec, offsets: Array, bearings: Array) -> None:
    """Write the bearings of `base` plus each column of `offsets` (3, LANES)."""
    x0, y0, z0 = float32(base.x), float32(base.y), float32(base.z)
    # Two short loops overlap their square roots and divisions better than one long one.
    for lane in range(bearings.shape[1]):
        x, y = x0 + offsets[0, lane], y0 + offsets[1, lane]
        bearings[AZIMUTH, lane], bearings[RANGE, lane] = _angle(y, x), np.sqrt(x * x + y * y)
    for lane in range(bearings.shape[1]):
        level, z = bearings[RANGE, lane], z0 + offsets[2, lane]
        bearings[ELEVATION, lane], bearings[RANGE, lane] = _angle(z, level), np.sqrt(level * level + z * z)


@inner
def take_slopes(points: Array, bearings: Array, slopes: Array) -> None:
    """Write how the bearings of some points (3, LANES) change along each axis, as [bearing, axis, lane]."""
    for at in range(0, LANES, SINGLES):
        (x, y, z), per_range = _rows_at(points, at), _ONE / load_lanes(bearings, RANGE * LANES + at)
        level2 = x * x + y * y
        per_level2, rise = _ONE / level2, sqrt(level2) * per_range * per_range
        tilt = -_ONE * z * rise * per_level2
        _store_rows(slopes[AZIMUTH], at, -_ONE * y * per_level2, x * per_level2, _ZERO * z)
        _store_rows(slopes[ELEVATION], at, tilt * x, tilt * y, rise)
        _store_rows(slopes[RANGE], at, per_range * x, per_range * y, per_range * z)


@inline
def extend_bearing(bases: Array, slopes: Array, lane: int, offsets: Array, bearings: Array) -> None:
    """As `take_bearings` to first order, from one lane's own. For offsets that are small beside its range."""
    for row in range(3):
        base, by_x, by_y, by_z = (
            bases[row, lane],
            slopes[row, 0, lane],
            slopes[row, 1, lane],
            slopes[row, 2, lane],
        )
        for at in range(0, LANES, SINGLES):
            x, y, z = _rows_at(offsets, at)
            store_lanes(bearings, row * LANES + at, base + by_x * x + by_y * y + by_z * z)


@inline
def _rows_at(rows: Array, at: int) -> tuple[Lanes, Lanes, Lanes]:
    return load_lanes(rows, at), load_lanes(rows, LANES + at), load_lanes(rows, 2 * LANES + at)


@inline
def _store_rows(rows: Array, at: int, x: Lanes, y: Lanes, z: Lanes) -> None:
    store_lanes(rows, at, x)
    store_lanes(rows, LANES + at, y)
    store_lanes(rows, 2 * LANES + at, z)


@inner
def find_cells(projection: Projection, directions: Directions) -> None:
    """Write the index of each bearing in the flattened image. What is off the image falls on its edge."""
    (bearings, cells), width = directions, projection.last_column + _ONE
    for lane in range(len(cells)):
        column = projection.column_offset + projection.column_scale * bearings[AZIMUTH, lane]
        row = clamp(
            projection.row_offset + projection.row_scale * bearings[ELEVATION, lane],
            _ZERO,
            projection.last_row,
        )
        cells[lane] = np.int32(np.floor(row) * width + np.floor(clamp(column, _ZERO, projection.last_column)))
