"""Projecting a scan's points into its sensor's range image. What they show is for `evidence/` to say."""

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
    Points,
    bin_points,
    crop,
    fill_corners,
    fill_tiles,
    keep_nearest,
)
from stitcher_ros.world.live.projection import Edges, Projection, new_directions, projection_of
from stitcher_ros.world.live.sensor import Sensor

DENSE = 50_000  # Points. Of a larger scan, only the nearest return in each cell is kept.
BATCH = 256  # Points that are projected at once.


class Geometry(NamedTuple):
    """All that follows from a sensor's description."""

    to_view: Array  # (3, 3), from the frame of its points.
    projection: Projection  # Of the cells, with their border.
    corner_projection: Projection
    tile_projection: Projection
    tiles: tuple[Array, Array]  # The tile of each row of corners, and of each column.
    rays: Array  # (3, rows, columns): the unit vector through each cell, in the view's frame.
    angles: tuple[Array, Array]  # The cosine and the sine of each row's elevation, and each column's azimuth.
    in_view: Array  # (rows, columns): 1, or 0 for a cell that is off a camera's picture.
    step: float  # The longer side of a cell, in radians.
    span: tuple[float, float]  # The least and the greatest range, as single floats.
    edges: Edges
    all_round: bool


class Reading(NamedTuple):
    """A scan in its sensor's range image."""

    ranges: Array  # (rows, columns): that of each cell's nearest return, or infinity.
    bordered: Array  # The same, with what is outside the view in a border.
    points: Points
    cloud: Array  # As it came.
    answered: int  # How many of its points are returns, at any range.
    strays: bool  # Whether any is more than a cell outside the view.


@functools.lru_cache(32)
def geometry_of(sensor: Sensor) -> Geometry:
    (right, left), (down, up) = np.radians(sensor.azimuth_deg), np.radians(sensor.elevation_deg)
    (rows, columns), half, middle = sensor.shape, (left - right) / 2, (left + right) / 2
    cos, sin = math.cos(middle), math.sin(middle)
    turn = np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]])
    azimuths, elevations = np.linspace(-half, half, columns + 1), np.linspace(down, up, rows + 1)
    across, rise = _middles(azimuths), _middles(elevations)[:, None]
    rays = np.empty((3, rows, columns), np.float32)
    rays[0], rays[1], rays[2] = np.cos(rise) * np.cos(across), np.cos(rise) * np.sin(across), np.sin(rise)
    in_view = np.ones(sensor.shape, np.float32)
    if sensor.pinhole:  # The corners of the angles' rectangle are off a camera's picture.
        heights = np.tan(rise) / np.cos(across + middle)
        in_view[(heights < math.tan(down)) | (heights > math.tan(up))] = 0.0
    return Geometry(
        turn @ FROM_OPTICAL if sensor.optical else turn,
        projection_of((-half, half), (down, up), sensor.shape, BORDER),
        projection_of((-half, half), (down, up), sensor.shape, 0.5),
        projection_of((-math.pi, math.pi), (-math.pi / 2, math.pi / 2), TILES, 0),
        (
            ((elevations / math.pi + 0.5) * TILES[0]).astype(int).clip(0, TILES[0] - 1),
            ((azimuths / math.tau + 0.5) * TILES[1]).astype(int).clip(0, TILES[1] - 1),
        ),
        rays,
        (np.array([np.cos(rise[:, 0]), np.sin(rise[:, 0])]), np.array([np.cos(across), np.sin(across)])),
        in_view,
        float(max(2 * half / columns, (up - down) / rows)),
        (float32(sensor.min_range), float32(sensor.max_range)),
        Edges.of(half, down, up),
        sensor.all_round,
    )


def _middles(edges: Array) -> Array:
    return (edges[1:] + edges[:-1]) / 2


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
    if cloud.dtype == np.float32 and cloud.ndim == 2 and cloud.flags.carray and cloud.size:
        return cloud
    with np.errstate(over="ignore"):  # A read-only array would compile the kernels a second time.
        return np.require(cloud.reshape(-1, 3), np.float32, ["C", "A", "W", "E"])


def read_scan(geometry: Geometry, points: ArrayLike) -> Reading:
    """Raises PlanningError for what is no array of points."""
    cloud, (rows, columns) = checked_cloud(points), geometry.in_view.shape
    nearest = np.full((rows + 2 * BORDER, columns + 2 * BORDER), np.inf, np.float32)
    batch = np.zeros((3, BATCH), np.float32)
    binned = Points(cloud, np.empty(len(cloud), np.float32), np.empty(len(cloud), np.uint32))
    answered = bin_points(
        geometry.projection,
        geometry.to_view,
        geometry.span,
        binned,
        batch,
        new_directions(BATCH),
        nearest.reshape(-1),
    )
    if len(cloud) > DENSE:
        most = min(len(cloud), nearest.size) + 1
        kept = Points(np.empty((most, 3), np.float32), np.empty(most, np.float32), np.empty(most, np.uint32))
        count = keep_nearest(binned, nearest.reshape(-1), np.zeros(nearest.size + 1, np.uint32), kept)
        binned = Points(kept.xyz[:count], kept.ranges[:count], kept.cells[:count])
    ranges = np.empty((rows, columns), np.float32)
    return Reading(ranges, nearest, binned, cloud, answered, crop(nearest, ranges))


def image_of(geometry: Geometry, ranges: Array, blanks: Array, blanks_clear: bool) -> Image:
    """The image of some cells, given how far each blank one shows space to be empty."""
    clear = _corners(geometry, ranges, blanks)
    certain = clear if blanks_clear else _corners(geometry, ranges, np.zeros(blanks.shape, np.float32))
    image = Image(
        geometry.corner_projection,
        clear,
        certain,
        geometry.tile_projection,
        np.zeros(TILES, np.float32),
        geometry.edges,
        geometry.span[0],
        geometry.all_round,
    )
    bands = np.zeros((TILES[0], clear.shape[1]), np.float32)
    fill_tiles(image, geometry.tiles, bands, np.zeros(TILES, np.float32))
    return image


def _corners(geometry: Geometry, ranges: Array, blanks: Array) -> Array:
    rows, columns = ranges.shape
    corners = np.zeros((rows + 1, columns + 1), np.float32)
    fill_corners(
        ranges, blanks, geometry.span, geometry.all_round, np.empty((2, columns), np.float32), corners
    )
    return corners
