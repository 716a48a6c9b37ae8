"""A scan as a range image: how far each direction was seen to be empty."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import float32, inner, int64, kernel
from stitcher_ros.compiled.vec import ZERO, least, most
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.projection import (
    LANES,
    RANGE,
    Directions,
    Projection,
    find_cells,
    take_bearings,
)

MAX_SCAN_POINTS = 2_500_000
BORDER = 2  # Cells. The inner ring is a step's grace, and the outer takes all that is further out.
TILES = (24, 48)  # Rows and columns over the whole sphere.
FROM_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
_NO_RANGE = float32(math.inf)


class Image(NamedTuple):
    """Ranges in metres, in the view's frame: z is up, and x runs through the middle of the view."""

    projection: Projection
    clear: Array  # (rows + 1, columns + 1): the least range of the four cells round each corner.
    tile_projection: Projection
    farthest: Array  # (TILES): the greatest range in and beside each tile. What lies beyond it is hidden.
    min_range: float
    all_round: bool


class Returns(NamedTuple):
    """Single floats. A point whose range is infinite is no return of the world's."""

    points: Array  # (n, 3), in the frame that they came in.
    ranges: Array


@kernel
def bin_points(
    projection: Projection,
    to_view: Array,
    span: tuple[float, float],
    points: Array,
    batch: Array,
    directions: Directions,
    nearest: Array,
    owners: Array,
    ranges: Array,
) -> int:
    """Write each cell's nearest range and whose it is, and the `Returns`' ranges. Counts the real points."""
    flat, answered = points.reshape(-1), 0
    for first in range(0, len(points), LANES):
        count, part = min(LANES, len(points) - first), flat[3 * first :]
        for axis in range(3):
            x, y, z, row = (
                float32(to_view[axis, 0]),
                float32(to_view[axis, 1]),
                float32(to_view[axis, 2]),
                batch[axis],
            )
            for lane in range(count):
                row[lane] = x * part[3 * lane] + y * part[3 * lane + 1] + z * part[3 * lane + 2]
        take_bearings(ZERO, batch, directions.bearings)
        find_cells(projection, directions)
        for lane in range(count):
            distance, cell = directions.bearings[RANGE, lane], directions.cells[lane]
            ranges[np.uint64(first + lane)] = (
                distance if 0 < distance <= span[1] and distance >= span[0] else _NO_RANGE
            )
            if 0 < distance < _NO_RANGE:  # Drivers send NaN, infinity or the origin for no return.
                answered += 1
                if distance < nearest[cell]:
                    nearest[cell], owners[cell] = distance, first + lane
    return answered


@kernel
def fill_image(
    nearest: Array,
    unanswered: Array,
    max_range: float,
    image: Image,
    tiles: tuple[Array, Array],
    bands: Array,
    own: Array,
) -> bool:
    """Fill in the image, and say whether any return is far outside it.

    `clear` takes the least of four rays, so that a twig is not cleared by the ray beside it.
    """
    (rows, columns), strays = unanswered.shape, _fold_border(nearest)
    for row in range(rows):
        cells, blank = nearest[row + BORDER, BORDER:], unanswered[row]
        for column in range(columns):
            # The airframe hides what is behind it.
            seen = least(cells[column], max_range) if cells[column] >= image.min_range else float32(0.0)
            cells[column] = seen if cells[column] < _NO_RANGE else blank[column]
    for row in range(1, rows):
        below, above, out = (
            nearest[row + BORDER - 1, BORDER:],
            nearest[row + BORDER, BORDER:],
            image.clear[row],
        )
        for column in range(columns - 1):
            pair = least(below[column], below[column + 1])
            out[column + 1] = least(pair, least(above[column], above[column + 1]))
        if image.all_round:
            pair = least(below[0], below[columns - 1])
            out[0] = out[columns] = least(pair, least(above[0], above[columns - 1]))
    _tile(image.clear, tiles[0], tiles[1], bands, own, image.farthest)
    return strays


@inner
def _fold_border(nearest: Array) -> bool:
    """Give the returns that are just off the image to the cells at its edge. Says if any is further off."""
    top, end, strays = nearest.shape[0] - BORDER - 1, nearest.shape[1] - BORDER - 1, False
    for column in range(nearest.shape[1]):
        strays |= least(nearest[0, column], nearest[-1, column]) < _NO_RANGE
        nearest[BORDER, column] = least(nearest[BORDER, column], nearest[BORDER - 1, column])
        nearest[top, column] = least(nearest[top, column], nearest[top + 1, column])
    for row in range(nearest.shape[0]):
        strays |= least(nearest[row, 0], nearest[row, -1]) < _NO_RANGE
        nearest[row, BORDER] = least(nearest[row, BORDER], nearest[row, BORDER - 1])
        nearest[row, end] = least(nearest[row, end], nearest[row, end + 1])
    return strays


@inner
def _tile(
    clear: Array, tile_rows: Array, tile_columns: Array, bands: Array, own: Array, farthest: Array
) -> None:
    """Take the greatest range down each band of rows, then across each tile, and then of its neighbours."""
    for row in range(len(tile_rows)):
        ranges, band = clear[row], bands[tile_rows[row]]
        for column in range(len(ranges)):
            band[column] = most(band[column], ranges[column])
    for row in range(tile_rows[0], tile_rows[-1] + 1):
        for column in range(len(tile_columns)):
            own[row, tile_columns[column]] = most(own[row, tile_columns[column]], bands[row, column])
    rows, columns = TILES
    for row in range(rows):
        for beside in range(max(row - 1, 0), min(row + 2, rows)):
            for column in range(columns):
                left, right = int64(column - 1), column + 1 - columns  # Both wrap round.
                widest = most(own[beside, column], most(own[beside, left], own[beside, right]))
                farthest[row, column] = most(farthest[row, column], widest)
