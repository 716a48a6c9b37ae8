"""A scan as a range image, and then as the range to which each direction was seen to be empty."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import float32, inner, int64, kernel, uint64
from stitcher_ros.compiled.vec import ZERO, least, most
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.projection import (
    RANGE,
    Directions,
    Edges,
    Projection,
    find_cells,
    take_bearings,
)

MAX_SCAN_POINTS = 2_500_000
BORDER = 2  # Cells. The inner ring is a step's grace, and the outer takes all that is further out.
TILES = (24, 48)  # Rows and columns over the whole sphere.
FROM_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
BLANK = float32(math.inf)  # The range of a cell with no return.


class Image(NamedTuple):
    """Ranges in metres, in the view's frame: z is up, and x runs through the middle of the view."""

    projection: Projection
    clear: Array  # (rows + 1, columns + 1): the least empty range of the four cells round each corner.
    certain: Array  # The same, by evidence that is strong enough to clear a confirmed obstacle.
    tile_projection: Projection
    farthest: Array  # (TILES): the greatest range in and beside each tile. What lies beyond it is hidden.
    edges: Edges
    min_range: float
    all_round: bool


class Points(NamedTuple):
    """Single floats. A point whose range is infinite is no return of the world's."""

    xyz: Array  # (n, 3), in the frame that they came in.
    ranges: Array
    cells: Array  # The index of each one's cell in the image with its border.


@direct
@kernel
def bin_points(
    projection: Projection,
    to_view: Array,
    span: tuple[float, float],
    points: Points,
    batch: Array,
    directions: Directions,
    nearest: Array,
) -> int:
    """Write each cell's nearest range, and the points' ranges and cells. Counts the returns."""
    flat, answered, distances = points.xyz.reshape(-1), 0, directions.bearings[RANGE]
    for first in range(0, len(points.xyz), len(distances)):
        count, part = min(len(distances), len(points.xyz) - first), flat[3 * first :]
        for axis in range(3):
            x, y, z = float32(to_view[axis, 0]), float32(to_view[axis, 1]), float32(to_view[axis, 2])
            row = batch[axis]
            for lane in range(count):
                row[lane] = x * part[3 * lane] + y * part[3 * lane + 1] + z * part[3 * lane + 2]
        take_bearings(ZERO, batch, directions.bearings)
        find_cells(projection, directions)
        ranges, cells = points.ranges[first:], points.cells[first:]
        for lane in range(count):
            # Drivers send NaN, infinity or the origin for no return.
            distances[lane] = distance = distances[lane] if distances[lane] > 0 else BLANK
            ranges[lane] = distance if (distance >= span[0]) & (distance <= span[1]) else BLANK
            cells[lane], answered = directions.cells[lane], answered + (distance < BLANK)
        for lane in range(count):
            nearest[cells[lane]] = least(distances[lane], nearest[cells[lane]])
    return answered


@direct
@kernel
def keep_nearest(points: Points, nearest: Array, owners: Array, kept: Points) -> int:
    """Copy the nearest return of each cell, and count those. `owners` is a zero a cell, and a spare.

    `kept` needs a spare too: these loops write whether or not they keep, and so have no branch.
    """
    count, spare, flat, copies = 0, len(nearest), points.xyz.reshape(-1), kept.xyz.reshape(-1)
    for index in range(len(points.ranges) - 1, -1, -1):  # Backward, so that the first of equals wins.
        cell, distance = points.cells[uint64(index)], points.ranges[uint64(index)]
        owners[uint64(cell if (distance == nearest[cell]) & (distance < BLANK) else spare)] = index + 1
    for cell in range(len(nearest)):
        kept.cells[uint64(count)], count = cell, count + (owners[cell] > 0)
    for index in range(count):
        cell = kept.cells[index]
        kept.ranges[index] = nearest[cell]
        for axis in range(3):
            copies[uint64(3 * index + axis)] = flat[uint64(3 * (int64(owners[cell]) - 1) + axis)]
    return count


@direct
@kernel
def crop(nearest: Array, ranges: Array) -> bool:
    """Copy an image without its border. Returns that are just off it go to its edge.

    Says whether any is further off.
    """
    (rows, columns), strays = ranges.shape, False
    for row in range(rows):
        cells, out = nearest[row + BORDER, BORDER:], ranges[row]
        for column in range(columns):
            out[column] = cells[column]
    for row in range(rows + 2 * BORDER):
        inside = min(max(row - BORDER, 0), rows - 1)
        strays |= least(nearest[row, 0], nearest[row, -1]) < BLANK
        if 0 < row <= rows + BORDER:
            ranges[inside, 0] = least(ranges[inside, 0], nearest[row, 1])
            ranges[inside, -1] = least(ranges[inside, -1], nearest[row, -2])
    for column in range(columns):
        strays |= least(nearest[0, column + BORDER], nearest[-1, column + BORDER]) < BLANK
        ranges[0, column] = least(ranges[0, column], nearest[1, column + BORDER])
        ranges[-1, column] = least(ranges[-1, column], nearest[-2, column + BORDER])
    return strays


@direct
@kernel
def fill_corners(
    ranges: Array, blanks: Array, span: tuple[float, float], all_round: bool, empty: Array, corners: Array
) -> None:
    """Write the least empty range of the four cells round each corner, given that of each blank one.

    So a twig is not cleared by the ray beside it. `empty` is room for two rows.
    """
    rows, columns = ranges.shape
    for row in range(rows):
        cells, blank, above, below = ranges[row], blanks[row], empty[row & 1], empty[~row & 1]
        for column in range(columns):
            # The airframe hides what is behind it.
            seen = least(cells[column], span[1]) if cells[column] >= span[0] else float32(0.0)
            above[column] = seen if cells[column] < BLANK else blank[column]
        out = corners[row]
        for column in range(columns - 1 if row else 0):
            pair = least(below[column], below[column + 1])
            out[column + 1] = least(pair, least(above[column], above[column + 1]))
        if all_round and row:
            pair = least(below[0], below[columns - 1])
            out[0] = out[columns] = least(pair, least(above[0], above[columns - 1]))


@direct
@kernel
def fill_tiles(image: Image, tiles: tuple[Array, Array], bands: Array, own: Array) -> None:
    """Take the greatest range down each band of rows, then across each tile, and then of its neighbours."""
    tile_rows, tile_columns = tiles
    for row in range(len(tile_rows)):
        ranges, band = image.clear[row], bands[tile_rows[row]]
        for column in range(len(ranges)):
            band[column] = most(band[column], ranges[column])
    for row in range(tile_rows[0], tile_rows[-1] + 1):
        for column in range(len(tile_columns)):
            own[row, tile_columns[column]] = most(own[row, tile_columns[column]], bands[row, column])
    _widen(own, image.farthest)


@inner
def _widen(own: Array, farthest: Array) -> None:
    rows, columns = TILES
    for row in range(rows):
        for beside in range(max(row - 1, 0), min(row + 2, rows)):
            for column in range(columns):
                left, right = int64(column - 1), column + 1 - columns  # Both wrap round.
                widest = most(own[beside, column], most(own[beside, left], own[beside, right]))
                farthest[row, column] = most(farthest[row, column], widest)
