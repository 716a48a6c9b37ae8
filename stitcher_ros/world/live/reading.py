"""Checking a scan against its sensor's description, and turning it into a range image."""

import functools
import math
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.compiled.jit import float32
from stitcher_ros.values.errors import ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.image import (
    BORDER,
    FROM_OPTICAL,
    MAX_SCAN_POINTS,
    TILES,
    Image,
    Returns,
    bin_points,
    fill_image,
)
from stitcher_ros.world.live.projection import (
    LANES,
    Projection,
    new_directions,
    projection_of,
)
from stitcher_ros.world.live.sensor import Sensor

DENSE = 50_000  # Points. Of a larger scan, only the nearest return in each cell is kept.
STRAY_SHARE, STRAY_COUNT = 0.02, 5  # More returns than both lie outside the view of a wrong description.


class Geometry(NamedTuple):
    """All that follows from a sensor's description."""

    to_view: Array  # (3, 3), from the frame of its points.
    projection: Projection  # Of the cells, with their border.
    corner_projection: Projection
    tile_projection: Projection
    unanswered: Array  # (rows, columns): the range of a cell with no return.
    tiles: tuple[Array, Array]  # The tile of each row of corners, and of each column.


@functools.lru_cache(32)
def geometry_of(sensor: Sensor) -> Geometry:
    (right, left), (down, up) = np.radians(sensor.azimuth_deg), np.radians(sensor.elevation_deg)
    (rows, columns), half, middle = sensor.shape, (left - right) / 2, (left + right) / 2
    cos, sin = math.cos(middle), math.sin(middle)
    turn = np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])
    azimuths, elevations = np.linspace(-half, half, columns + 1), np.linspace(down, up, rows + 1)
    unanswered = np.full(sensor.shape, sensor.max_range * sensor.missing_is_free, np.float32)
    if sensor.pinhole:  # The corners of the angles' rectangle are off a camera's picture.
        heights = np.tan(_middles(elevations))[:, None] / np.cos(_middles(azimuths) + middle)
        unanswered[(heights < math.tan(down)) | (heights > math.tan(up))] = 0.0
    return Geometry(
        turn @ FROM_OPTICAL if sensor.optical else turn,
        projection_of((-half, half), (down, up), sensor.shape, BORDER),
        projection_of((-half, half), (down, up), sensor.shape, 0.5),
        projection_of((-math.pi, math.pi), (-math.pi / 2, math.pi / 2), TILES, 0),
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
    cloud, geometry, (rows, columns) = checked_cloud(points), geometry_of(sensor), sensor.shape
    nearest = np.full((rows + 2 * BORDER, columns + 2 * BORDER), np.inf, np.float32)
    owners, batch = np.empty(nearest.size, np.int32), np.zeros((3, LANES), np.float32)
    ranges, span = np.empty(len(cloud), np.float32), (float32(sensor.min_range), float32(sensor.max_range))
    answered = bin_points(
        geometry.projection,
        geometry.to_view,
        span,
        cloud,
        batch,
        new_directions(),
        nearest.reshape(-1),
        owners,
        ranges,
    )
    unanswered = geometry.unanswered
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
    image = Image(
        geometry.corner_projection, clear, geometry.tile_projection, farthest, span[0], sensor.all_round
    )
    bands, own = np.zeros((TILES[0], columns + 1), np.float32), np.zeros(TILES, np.float32)
    if fill_image(nearest, unanswered, span[1], image, geometry.tiles, bands, own):
        _check_view(sensor, cloud[ranges < np.inf])
    return image, returns


def checked_cloud(points: ArrayLike) -> Array:
    """Points as single floats (n, 3). Raises PlanningError."""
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
    x, y, z = geometry_of(sensor).to_view @ returns[:: len(returns) // DENSE + 1].T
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
