"""A scan as a range image: how far each direction was seen to be empty."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.compiled.jit import float32, inner, int64, kernel
from stitcher_ros.compiled.vec import ZERO, least, most
from stitcher_ros.values.errors import ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.lens import (
    LANES,
    RANGE,
    Lens,
    Sights,
    find_cells,
    lens_of,
    no_sights,
    take_bearings,
)
from stitcher_ros.world.live.sensor import Sensor

MAX_SCAN_POINTS = 2_500_000
DENSE = 50_000  # Points. Of a larger scan, only the nearest return in each cell is kept.
STRAY_SHARE, STRAY_COUNT = 0.02, 5  # More returns than both lie outside the view of a wrong description.
BORDER = 2  # Cells. The inner ring is a step's grace, and the outer takes all that is further out.
TILES = (24, 48)  # Rows and columns over the whole sphere.
FROM_OPTICAL = np.array([[0.0, 0.0, 1.0], [-1.0, 0.0, 0.0], [0.0, -1.0, 0.0]])
_NO_RANGE = float32(math.inf)


class Image(NamedTuple):
    """Ranges in metres, in the lens's frame: z is up, and x runs through the middle of the view."""

    lens: Lens
    clear: Array  # (rows + 1, columns + 1): the least range of the four cells round each corner.
    tile_lens: Lens
    farthest: Array  # (TILES): the greatest range in and beside each tile. What lies beyond it is hidden.
    min_range: float
    all_round: bool


class Returns(NamedTuple):
    """Single floats. A point whose range is infinite is no return of the world's."""

    points: Array  # (n, 3), in the frame that they came in.
    ranges: Array


class Optics(NamedTuple):
    """All that follows from a sensor's description."""

    to_lens: Array  # (3, 3), from the frame of its points.
    lens: Lens  # Of the cells, with their border.
    corner_lens: Lens
    tile_lens: Lens
    unanswered: Array  # (rows, columns): the range of a cell with no return.
    tiles: tuple[Array, Array]  # The tile of each row of corners, and of each column.


@functools.lru_cache(32)
def optics_of(sensor: Sensor) -> Optics:
    (right, left), (down, up) = np.radians(sensor.azimuth_deg), np.radians(sensor.elevation_deg)
    (rows, columns), half, middle = sensor.shape, (left - right) / 2, (left + right) / 2
    cos, sin = math.cos(middle), math.sin(middle)
    turn = np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])
    azimuths, elevations = np.linspace(-half, half, columns + 1), np.linspace(down, up, rows + 1)
    unanswered = np.full(sensor.shape, sensor.max_range * sensor.missing_is_free, np.float32)
    if sensor.pinhole:  # The corners of the angles' rectangle are off a camera's picture.
        heights = np.tan(_middles(elevations))[:, None] / np.cos(_middles(azimuths) + middle)
        unanswered[(heights < math.tan(down)) | (heights > math.tan(up))] = 0.0
    return Optics(
        turn @ FROM_OPTICAL if sensor.optical else turn,
        lens_of((-half, half), (down, up), sensor.shape, BORDER),
        lens_of((-half, half), (down, up), sensor.shape, 0.5),
        lens_of((-math.pi, math.pi), (-math.pi / 2, math.pi / 2), TILES, 0),
        unanswered,
        (
            ((elevations / math.pi + 0.5) * TILES[0]).astype(int).clip(0, TILES[0] - 1),
            ((azimuths / math.tau + 0.5) * TILES[1]).astype(int).clip(0, TILES[1] - 1),
        ),
    )


def _middles(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


def read_scan(sensor: Sensor, points: ArrayLike) -> tuple[Image, Returns]:
    """The image of a scan, and its returns. Raises PlanningError."""
    cloud, optics, (rows, columns) = _checked_cloud(points), optics_of(sensor), sensor.shape
    nearest = np.full((rows + 2 * BORDER, columns + 2 * BORDER), np.inf, np.float32)
    owners, batch = np.empty(nearest.size, np.int32), np.zeros((3, LANES), np.float32)
    ranges, span = np.empty(len(cloud), np.float32), (float32(sensor.min_range), float32(sensor.max_range))
    answered = _bin(
        optics.lens, optics.to_lens, span, cloud, batch, no_sights(), nearest.reshape(-1), owners, ranges
    )
    unanswered = optics.unanswered
    if answered < len(cloud):
        if not answered and np.isnan(cloud).any(axis=1).all():
            raise invalid_input(f"All {len(cloud):,} points of the scan are NaN. Check the sensor's driver.")
        # A depth camera's −inf is something too near to measure, and does not say in which direction.
        if sensor.pinhole and (cloud[:, 2 if sensor.optical else 0] == -np.inf).any():
            unanswered = np.zeros_like(unanswered)
    returns = Returns(cloud, ranges)
    if len(cloud) > DENSE:
        kept = owners[nearest.reshape(-1) < np.inf]
        returns = Returns(cloud.take(kept, axis=0), ranges[kept])
    clear, farthest = np.zeros((rows + 1, columns + 1), np.float32), np.zeros(TILES, np.float32)
    image = Image(optics.corner_lens, clear, optics.tile_lens, farthest, span[0], sensor.all_round)
    bands, own = np.zeros((TILES[0], columns + 1), np.float32), np.zeros(TILES, np.float32)
    if _develop(nearest, unanswered, span[1], image, optics.tiles, bands, own):
        _check_view(sensor, cloud[ranges < np.inf])
    return image, returns


def _checked_cloud(points: ArrayLike) -> Array:
    try:
        cloud = np.asarray(points)
    except ValueError:
        cloud = np.empty(1)
    if cloud.size and (cloud.ndim < 2 or cloud.shape[-1] != 3 or cloud.dtype.kind not in "fiu"):
        raise invalid_input(f"A scan's points must be numbers of shape (n, 3), not {points!r:.80}.")
    if cloud.size > 3 * MAX_SCAN_POINTS:
        raise PlanningError(
            ErrorCode.MAP_TOO_LARGE,
            f"The scan has {cloud.size // 3:,} points, and the limit is {MAX_SCAN_POINTS:,}. "
            "Lower the sensor's resolution.",
        )
    with np.errstate(over="ignore"):  # A read-only array would compile the kernels a second time.
        return np.require(cloud.reshape(-1, 3), np.float32, ["C", "A", "W", "E"])


def _check_view(sensor: Sensor, returns: Array) -> None:
    """Refuse a scan that its sensor could not have taken: space that it never saw would be marked free."""
    x, y, z = optics_of(sensor).to_lens @ returns[:: len(returns) // DENSE + 1].T
    azimuths, elevations = np.degrees(np.arctan2(y, x)), np.degrees(np.arctan2(z, np.hypot(x, y)))
    (right, left), (down, up), grace = sensor.azimuth_deg, sensor.elevation_deg, sensor.step_deg
    outside = (abs(azimuths) > (left - right) / 2 + grace) | (elevations < down - grace)
    outside |= elevations > up + grace
    if outside.sum() > max(STRAY_COUNT, STRAY_SHARE * len(outside)):
        azimuths += (left + right) / 2
        raise invalid_input(
            f"{outside.mean():.0%} of the scan lies outside the sensor's field of view. It spans azimuths "
            f"{azimuths.min():.0f}° to {azimuths.max():.0f}° and elevations {elevations.min():.0f}° to "
            f"{elevations.max():.0f}°, and the description says {right:g}° to {left:g}° and {down:g}° to "
            f"{up:g}°. Correct the description, or `optical` (now {str(sensor.optical).lower()}), and give "
            "the points in the sensor's own frame."
        )


@kernel
def _bin(
    lens: Lens,
    to_lens: Array,
    span: tuple[float, float],
    points: Array,
    batch: Array,
    sights: Sights,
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
                float32(to_lens[axis, 0]),
                float32(to_lens[axis, 1]),
                float32(to_lens[axis, 2]),
                batch[axis],
            )
            for lane in range(count):
                row[lane] = x * part[3 * lane] + y * part[3 * lane + 1] + z * part[3 * lane + 2]
        take_bearings(ZERO, batch, sights.bearings)
        find_cells(lens, sights)
        for lane in range(count):
            distance, cell = sights.bearings[RANGE, lane], sights.cells[lane]
            ranges[np.uint64(first + lane)] = (
                distance if 0 < distance <= span[1] and distance >= span[0] else _NO_RANGE
            )
            if 0 < distance < _NO_RANGE:  # Drivers send NaN, infinity or the origin for no return.
                answered += 1
                if distance < nearest[cell]:
                    nearest[cell], owners[cell] = distance, first + lane
    return answered


@kernel
def _develop(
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
