"""Whether a return has neighbours. A surface's and a wire's do, and dust's do not."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import float32, float64, inline, int64, kernel, uint64
from stitcher_ros.compiled.vec import least, most
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.evidence.blanks import BOTH_ENDS
from stitcher_ros.world.live.image import BLANK, BORDER, Points
from stitcher_ros.world.live.projection import Projection

LONE, PROVISIONAL, CONFIRMED = range(3)
NEIGHBOURS = 2  # So many, in this scan or the last few, make a return more than lone.
DEPTH_CELLS, DEPTH_NOISE = 2.0, 0.03  # A neighbour's range differs by at most so many cells, plus metres.
SAMPLED_CELLS = 1000  # An image with fewer returns is counted whole.


class Neighbourhood(NamedTuple):
    """What a scan's returns are weighed against. The arrays are the image with its border, flattened."""

    ranges: Array
    earlier: Array  # How many lone returns of the last few scans lie by each cell's nearest return.
    width: int
    spread: float  # A neighbour's range differs by at most this share, plus `DEPTH_NOISE`.
    precise_range: float  # Beyond it, noise and the pose's error may put a return a voxel out of place.
    dust_range: float  # Within it, a lone return is held back even where nothing has been seen.

    @classmethod
    def of(cls, bordered: Array, step: float, precise_range: float, dust_range: float) -> "Neighbourhood":
        """For an image whose cells are `step` radians across."""
        earlier = np.zeros(bordered.size, np.uint8)
        return cls(
            bordered.reshape(-1), earlier, bordered.shape[1], DEPTH_CELLS * step, precise_range, dust_range
        )


class Returns(NamedTuple):
    points: Points
    neighbourhood: Neighbourhood

    @classmethod
    def given(cls, xyz: Array) -> "Returns":
        """Points that came from no scan, such as a prior map's. They are provisional."""
        points = Points(xyz, np.zeros(len(xyz), np.float32), np.zeros(len(xyz), np.uint32))
        return cls(points, Neighbourhood.of(np.zeros((1, 1), np.float32), 0.0, -1.0, -1.0))


class Census(NamedTuple):
    """Counts over an even sample of an image's cells."""

    cells: int
    filled: int  # With a return of the world's.
    lone: int
    beyond: int  # Of the filled, those past the sensor's range.
    between: int  # Between two returns, along a row or a column.
    holes: int  # Those of them that are blank.
    nearest: float  # The least range of a return that has neighbours, in any scan so far.
    near: bool  # Whether any return of the whole image may be at the edge of a blind zone.
    blank_columns: bool  # Whether any column has no return.


@inline
def weigh(around: Neighbourhood, cell: int, distance: float) -> int:
    """How far a return in a cell is to be believed."""
    if not _has_ring(around, cell):
        return PROVISIONAL
    count = _neighbours(around, cell, distance)
    if count >= NEIGHBOURS:
        return CONFIRMED if distance <= around.precise_range else PROVISIONAL
    count += int64(around.earlier[cell]) if around.ranges[cell] == distance else 0
    return PROVISIONAL if count >= NEIGHBOURS else LONE


@inline
def _has_ring(around: Neighbourhood, cell: int) -> bool:
    return around.width < cell < len(around.ranges) - around.width - 1


@inline
def _neighbours(around: Neighbourhood, cell: int, distance: float) -> int:
    """How many of a cell and the eight round it hold another return at about a range."""
    ranges, depth = around.ranges, float32(around.spread * distance + DEPTH_NOISE)
    count = -int64(ranges[uint64(cell)] == distance)
    for row in range(-1, 2):
        for column in range(-1, 2):
            count += abs(ranges[uint64(cell + row * around.width + column)] - distance) <= depth
    return count


@direct
@kernel
def count_earlier(around: Neighbourhood, projection: Projection, earlier: Array) -> None:
    """Count each earlier point (n, 3), in the view's frame, toward the returns that lie by it."""
    for index in range(len(earlier)):
        x, y, z = earlier[index, 0], earlier[index, 1], earlier[index, 2]
        level = math.sqrt(x * x + y * y)
        distance = math.sqrt(level * level + z * z)
        row = math.floor(projection.row_offset + projection.row_scale * math.atan2(z, level))
        column = math.floor(projection.column_offset + projection.column_scale * math.atan2(y, x))
        cell = row * around.width + column
        for near in range(9 if 0 < column < around.width - 1 and _has_ring(around, cell) else 0):
            other = cell + (near // 3 - 1) * around.width + near % 3 - 1
            if abs(around.ranges[other] - distance) <= around.spread * distance + DEPTH_NOISE:
                around.earlier[other] = min(around.earlier[other] + 1, NEIGHBOURS)


@direct
@kernel
def take_census(around: Neighbourhood, span: tuple[float, float], nearest: float, minima: Array) -> Census:
    """`nearest` is the least range so far, and `minima` is room for a row."""
    ranges, width, total = around.ranges, around.width, 0
    rows, columns, low = len(ranges) // width - 2 * BORDER, width - 2 * BORDER, float32(span[0])
    for column in range(columns):
        minima[column] = BLANK
    for row in range(BORDER, rows + BORDER):
        first, nearer, high = row * width + BORDER, 0, float32(nearest)
        cells = ranges[first:]
        for column in range(columns):
            total += (cells[column] >= low) & (cells[column] < BLANK)
            minima[column] = least(minima[column], cells[column])
            nearer += (cells[column] >= low) & (cells[column] < high)
        for column in range(columns if nearer else 0):
            here = cells[column]
            if low <= here < nearest and _neighbours(around, first + column, here) > NEIGHBOURS:
                nearest = float64(here)
    near = blank_columns = False
    for column in range(columns):
        near |= minima[column] < BOTH_ENDS * nearest
        blank_columns |= minima[column] == BLANK
    stride, filled, lone, beyond, between, holes = total // SAMPLED_CELLS + 1, 0, 0, 0, 0, 0
    for row in range(BORDER, rows + BORDER):
        for cell in range(row * width + BORDER + row % stride, (row + 1) * width - BORDER, stride):
            here, pairs = ranges[cell], int64(most(ranges[cell - 1], ranges[cell + 1]) < BLANK)
            pairs += most(ranges[cell - width], ranges[cell + width]) < BLANK
            between, holes = between + pairs, holes + pairs * (here == BLANK)
            if low <= here < BLANK:
                filled, beyond = filled + 1, beyond + (here > span[1])
                lone += not pairs and not _neighbours(around, cell, here)
    return Census(
        rows * columns // stride, filled, lone, beyond, between, holes, nearest, near, blank_columns
    )
