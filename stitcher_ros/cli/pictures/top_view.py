"""The map from above, as the picture and the animation both show it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch
from scipy.spatial import cKDTree

from stitcher_ros.values.state import Array
from stitcher_ros.world.obstacle_map import ObstacleMap

INK, FLOWN, PLANNED, LIMIT = "#22303c", "#f0562d", "#1f77b4", "#c62839"
_FREE, _PASSED, _OBSTACLE = "#ffffff", "#dfe4ea", "#7b8794"

MAP_LEGEND = (
    Patch(color=_OBSTACLE, label="obstacle at the flight's height"),
    Patch(color=_PASSED, label="above or below it"),
)

_MARGIN = 3.0  # Metres of map around the flight.
_CELL = 0.2  # Metres. Finer cells would fall between the points of a usual map.
_MAX_CELLS = 600  # Along one side.
_MAX_TRACK_POINTS = 500


def draw_map(axes: Axes, world: ObstacleMap, track: Array, aspect: float) -> None:
    """Shade the map around the (n, 3) `track`, in a view that is `aspect` times as wide as it is high."""
    low, high = track[:, :2].min(axis=0), track[:, :2].max(axis=0)
    width, height = high - low + 2 * _MARGIN
    size = max(width / aspect, height) * np.array([aspect, 1.0])
    cell = max(_CELL, size.max() / _MAX_CELLS)
    corner = (low + high - size) / 2
    # Points that lie on a lattice of this pitch then fall in the middle of cells, not on their edges.
    origin = (np.floor(corner / cell) - 0.5) * cell
    shape = np.ceil(size / cell).astype(int) + 2
    right, top = origin + shape * cell

    axes.imshow(
        _shades(world, track, origin, cell, shape).T,
        origin="lower",
        extent=(origin[0], right, origin[1], top),
        cmap=ListedColormap([_FREE, _PASSED, _OBSTACLE]),
        vmin=0,
        vmax=2,
        interpolation="nearest",
    )
    axes.set(xlim=(corner[0], corner[0] + size[0]), ylim=(corner[1], corner[1] + size[1]))
    axes.set(xlabel="x (m)", ylabel="y (m)")


def _shades(world: ObstacleMap, track: Array, origin: Array, cell: float, shape: Array) -> Array:
    """For each cell: 2 if it is blocked at the height of the nearest part of the track, 1 if at another."""
    reach = max(0.9 * world.clearance, _CELL / 2)  # A floor that is skimmed at the clearance stays unshaded.
    points = world.points
    points = points[(points[:, 2] > track[:, 2].min() - reach) & (points[:, 2] < track[:, 2].max() + reach)]
    cells = np.floor((points[:, :2] - origin) / cell).astype(int)
    in_view = ((cells >= 0) & (cells < shape)).all(axis=1)
    (column, row), heights = cells[in_view].T, points[in_view, 2]

    shades = np.zeros(tuple(shape))
    shades[column, row] = 1
    track = track[:: len(track) // _MAX_TRACK_POINTS + 1]
    centres = origin + (np.argwhere(shades) + 0.5) * cell
    flight_height = np.zeros_like(shades)
    flight_height[shades > 0] = track[cKDTree(track[:, :2]).query(centres)[1], 2]
    level = np.abs(heights - flight_height[column, row]) < reach
    shades[column[level], row[level]] = 2
    return shades
