"""The map from above, as the picture and the animation both show it."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgba
from matplotlib.patches import Patch
from scipy.spatial import cKDTree

from stitcher_ros.values.state import Array
from stitcher_ros.world.obstacle_map import ObstacleMap

INK, FLOWN, PLANNED, LIMIT = "#22303c", "#f0562d", "#1f77b4", "#c62839"
SERIES = (PLANNED, "#e69f00", "#2ca06c", "#a05cb5")  # For rotors, and for the vehicles of a fleet.
_PASSED, _OBSTACLE = "#dfe4ea", "#7b8794"
GROUND = "#cbb98f"
_RELIEF = LinearSegmentedColormap.from_list("relief", ["#ffffff", "#eef0dc", "#dfd8b0", GROUND])

MAP_LEGEND = (
    Patch(color=_OBSTACLE, label="obstacle at the flight's height"),
    Patch(color=_PASSED, label="above it"),
    Patch(color=GROUND, label="below it, darker if higher"),
)

_LEAST_RELIEF = 1.0  # Metres of height that the shades of the ground span, so that a floor stays white.
_MARGIN = 3.0  # Metres of map around the flight.
_CELL = 0.2  # Metres. Finer cells would fall between the points of a usual map.
_COARSEST_GRAIN = 2.0  # Metres.
_MAX_CELLS = 600  # Along one side.
_MAX_TRACK_POINTS = 500
_PROBES, _NEIGHBOURS, _GRAIN_SPACINGS = 2000, 4, 1.3


class Cloud(NamedTuple):
    """Points to draw that need no map built of them."""

    points: Array
    clearance: float


def draw_map(
    axes: Axes, world: ObstacleMap | Cloud, track: Array, aspect: float, shown: Array | None = None
) -> None:
    """Shade the map around the (n, 3) `track`, in a view that is `aspect` times as wide as it is high.

    The view holds the track, or else the positions that are to be `shown`.
    """
    shown = track if shown is None else shown
    low, high = shown[:, :2].min(axis=0), shown[:, :2].max(axis=0)
    width, height = high - low + 2 * _MARGIN
    size = max(width / aspect, height) * np.array([aspect, 1.0])
    corner = (low + high - size) / 2
    offsets = world.points[:, :2] - corner
    world = Cloud(
        world.points[((offsets > -_COARSEST_GRAIN) & (offsets < size + _COARSEST_GRAIN)).all(axis=1)],
        world.clearance,
    )
    cell = max(_CELL, size.max() / _MAX_CELLS, grain(world.points))
    # Points that lie on a lattice of this pitch then fall in the middle of cells, not on their edges.
    origin = (np.floor(corner / cell) - 0.5) * cell
    shape = np.ceil(size / cell).astype(int) + 2
    right, top = origin + shape * cell

    colours = _colours(world, track, origin, cell, shape).transpose(1, 0, 2)
    axes.imshow(colours, origin="lower", extent=(origin[0], right, origin[1], top), interpolation="nearest")
    axes.set(xlim=(corner[0], corner[0] + size[0]), ylim=(corner[1], corner[1] + size[1]))
    axes.set(xlabel="x (m)", ylabel="y (m)")
    axes.ticklabel_format(useOffset=False, style="plain")


def grain(points: Array) -> float:
    """The side of a square that seldom falls between the points, in metres. A thin frame's is small."""
    if len(points) <= _NEIGHBOURS:
        return 0.0
    probes = points[np.random.default_rng(0).integers(len(points), size=_PROBES)]
    tree = cKDTree(points, balanced_tree=False, compact_nodes=False)
    spacing = np.quantile(tree.query(probes, [_NEIGHBOURS + 1])[0], 0.75)  # The nearest is the probe itself.
    return min(_GRAIN_SPACINGS * float(spacing), _COARSEST_GRAIN)


def _colours(world: Cloud, track: Array, origin: Array, cell: float, shape: Array) -> Array:
    """Each cell by what it holds at the height of the nearest part of the track, or else above or below."""
    reach = max(0.9 * world.clearance, cell / 2)  # A floor that is skimmed at the clearance is no obstacle.
    cells = np.floor((world.points[:, :2] - origin) / cell).astype(int)
    in_view = ((cells >= 0) & (cells < shape)).all(axis=1)
    (column, row), heights = cells[in_view].T, world.points[in_view, 2]

    track = _level_flight(track, cell)
    centres = origin + (np.indices(shape.tolist()).transpose(1, 2, 0) + 0.5) * cell
    rise = heights - track[cKDTree(track[:, :2]).query(centres)[1], 2][column, row]
    is_above, is_level, is_below = rise >= reach, np.abs(rise) < reach, rise <= -reach

    ground = np.full(shape, -np.inf)
    np.maximum.at(ground, (column[is_below], row[is_below]), heights[is_below])
    has_ground, colours = np.isfinite(ground), np.ones((*shape, 4))
    colours[column[is_above], row[is_above]] = to_rgba(_PASSED)
    if has_ground.any():
        relief = ground[has_ground] - np.percentile(ground[has_ground], 2)
        colours[has_ground] *= _RELIEF(relief / max(np.percentile(relief, 98), _LEAST_RELIEF))
    colours[column[is_level], row[is_level]] = to_rgba(_OBSTACLE)
    return colours


def _level_flight(track: Array, cell: float) -> Array:
    """Samples that are evenly spaced as seen from above, so a take-off makes no obstacle of the floor."""
    along = np.concatenate([[0], np.cumsum(np.hypot(*np.diff(track[:, :2], axis=0).T))])
    if along[-1] < 4 * cell:
        return track[[track[:, 2].argmax()]]
    return track[np.searchsorted(along, np.linspace(cell, along[-1] - cell, _MAX_TRACK_POINTS))]
