"""Seeded worlds, so that the project needs no data files.

Each is free around `START` and around its entry in `FAR_GOALS`, and a flight joins the two. Their points
lie close enough for a clearance of 0.2 m or more.
"""

import os
from collections.abc import Callable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from stitcher_ros.formats import DEFAULT_SPACING, read_points
from stitcher_ros.formats.kinds import check_choices
from stitcher_ros.formats.reading import Reading
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.world.shipped import SHIPPED

START = (0.0, 0.0, 1.5)
FAR_GOALS = {
    "perlin": (22.0, 20.0, 2.5),
    "office": (27.5, 17.0, 1.5),
    "forest": (18.0, 17.0, 2.0),
    "walls": (18.0, 0.0, 3.0),
}

_SURFACE_SPACING = 0.1  # Metres between the points of a wall, floor or trunk.
_GLADE_RADIUS = 2.0  # Metres kept free around the start and the far goal.

# Gazebo's world `walls`, as ENU centre and size.
GAZEBO_WALLS = (
    ((5.0, 0.0, 7.5), (1.0, 20.0, 15.0)),
    ((-3.0, 5.0, 7.5), (10.0, 1.0, 15.0)),
    ((13.0, -10.0, 7.5), (17.0, 1.0, 15.0)),
    ((12.0, 0.0, 7.5), (1.0, 20.0, 15.0)),
)


def generated_world(name: str) -> np.ndarray:
    """The (n, 3) points of `perlin`, `office`, `forest` or `walls`, or of `grove` or `warehouse`."""
    if not isinstance(name, str) or name not in NAMES:
        raise invalid_input(f"There is no generated world {name!r:.80}. Choose one of {', '.join(NAMES)}.")
    if name in SHIPPED:
        return read_points(SHIPPED[name])
    # What float32 can hold is published unchanged, so the nodes and the command line plan alike.
    return WORLDS[name]().astype(np.float32).astype(float)


def load_points(
    name_or_path: str | os.PathLike[str], spacing: float = DEFAULT_SPACING, **choices: Any
) -> np.ndarray:
    """The (n, 3) points of a named world or of a map file. The other arguments are those of `read_points`."""
    if name_or_path in WORLDS:
        check_choices(Reading(spacing, **choices), (), f"The world {name_or_path}")
        return generated_world(str(name_or_path))
    if name_or_path in SHIPPED:
        return read_points(SHIPPED[str(name_or_path)], spacing, **choices)
    if not Path(name_or_path).suffix and not os.path.exists(os.path.expanduser(name_or_path)):
        raise invalid_input(
            f"The map '{name_or_path}' is neither a file nor a world of ours ({', '.join(NAMES)})."
        )
    return read_points(name_or_path, spacing, **choices)


def perlin(seed: int = 1) -> np.ndarray:
    """Solid blobs of Perlin noise that fill about 15% of 50 x 50 x 5 m."""
    spacing, wavelength, fill = 0.2, 4.0, 0.15
    axes = [_ticks(-25, 25, spacing), _ticks(-25, 25, spacing), _ticks(0, 5, spacing)]
    noise = _gradient_noise([axis / wavelength for axis in axes], np.random.default_rng(seed))
    solid = np.nonzero(noise > np.quantile(noise, 1 - fill))
    points = np.column_stack([axis[index] for axis, index in zip(axes, solid, strict=True)])
    return points.compress(_outside_glades(points, "perlin"), axis=0)


def office(seed: int = 0) -> np.ndarray:
    """A storey of 32 x 26 x 3 m: a hall at the start, and two corridors with rooms on both sides."""
    rng = np.random.default_rng(seed)
    west, east, south, north, height = -2.0, 30.0, -6.0, 20.0, 3.0
    door_width, door_height, desk = 1.2, 2.2, np.array([1.6, 0.8, 0.75])
    partitions = np.array([2.0, 8.0, 13.0, 19.0, 25.0, east])
    # Each row of rooms lies between two values of y, and has its doors in one of them.
    rows = ((south, -1.0, -1.0), (1.0, 7.0, 1.0), (7.0, 12.0, 12.0), (14.0, north, 14.0))

    def wall(x0: float, y0: float, x1: float, y1: float, bottom: float = 0.0) -> np.ndarray:
        return _lattice((x0, y0, bottom), (x1, y1, height))

    parts = [_lattice((west, south, 0), (east, north, 0)), wall(partitions[0], 7.0, east, 7.0)]
    parts += [wall(west, y, east, y) for y in (south, north)]
    parts += [wall(x, south, x, north) for x in (west, east)]
    for near, far, front in rows:
        for left, right in pairwise(partitions):
            door = rng.uniform(left + 0.5, right - 0.5 - door_width)
            corner = np.array([rng.uniform(left, right - desk[0]), rng.uniform(near + 1.5, far - 2.3), 0])
            parts += [
                wall(left, near, left, far),
                wall(left, front, door, front),
                wall(door, front, door + door_width, front, bottom=door_height),
                wall(door + door_width, front, right, front),
                _box(corner, corner + desk),
            ]
    return np.concatenate(parts)


def forest(seed: int = 0) -> np.ndarray:
    """About 200 leaning trunks, 6 m tall, on 40 x 40 m of ground."""
    rng = np.random.default_rng(seed)
    heights = _ticks(0, 6, _SURFACE_SPACING)
    parts = [_lattice((-20, -20, 0), (20, 20, 0))]
    for foot in rng.uniform(-19, 19, (200, 2)):
        radius, lean = rng.uniform(0.1, 0.35), rng.uniform(-0.1, 0.1, 2)
        axis = np.column_stack([foot + heights[:, None] * lean, heights])
        angles = _ticks(0, 2 * np.pi, _SURFACE_SPACING / radius)[:-1]
        ring = radius * np.column_stack([np.cos(angles), np.sin(angles), np.zeros_like(angles)])
        if _outside_glades(axis, "forest").all():
            parts.append((axis[:, None] + ring).reshape(-1, 3))
    return np.concatenate(parts)


def walls() -> np.ndarray:
    """Gazebo's four walls, on ground that reaches 6 m past them on every side.

    The ground keeps flights off the floor. It is left out around the origin, and lies 0.1 m low, so that
    a vehicle that stands there is clear of the map and inside its box even with a noisy estimate.
    """
    margin, ground_height = 6.0, -0.1
    corners = np.array([(centre - size / 2, centre + size / 2) for centre, size in np.array(GAZEBO_WALLS)])
    low, high = corners.min(axis=(0, 1)) - margin, corners.max(axis=(0, 1)) + margin
    low[2] = high[2] = ground_height
    ground = _lattice(low, high)
    is_kept = np.hypot(ground[:, 0], ground[:, 1]) > _GLADE_RADIUS
    return np.concatenate([*(_box(*ends) for ends in corners), ground.compress(is_kept, axis=0)])


WORLDS: dict[str, Callable[[], np.ndarray]] = {
    "perlin": perlin,
    "office": office,
    "forest": forest,
    "walls": walls,
}
NAMES = (*WORLDS, *SHIPPED)  # What may stand for a map file.


def _ticks(low: float, high: float, spacing: float) -> np.ndarray:
    """Values from `low` to `high`, both included, at most `spacing` apart."""
    return np.linspace(low, high, int(np.ceil(round((high - low) / spacing, 6))) + 1)


def _lattice(low: Sequence[float] | np.ndarray, high: Sequence[float] | np.ndarray) -> np.ndarray:
    """Points that fill a box. One that is flat along an axis is a wall or a floor."""
    axes = [_ticks(a, b, _SURFACE_SPACING) for a, b in zip(low, high, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij", copy=False), axis=-1).reshape(-1, 3)


def _box(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Points on the six faces of a box."""
    normals = np.eye(3, dtype=bool)
    return np.concatenate(
        [_lattice(np.where(n, side, low), np.where(n, side, high)) for n in normals for side in (low, high)]
    )


def _outside_glades(points: np.ndarray, world: str) -> np.ndarray:
    """Which points keep away from the start and from the world's far goal."""
    distances = [np.linalg.norm(points - centre, axis=1) for centre in (START, FAR_GOALS[world])]
    return np.minimum(*distances) > _GLADE_RADIUS


def _gradient_noise(axes: list[np.ndarray], rng: np.random.Generator) -> np.ndarray:
    """Perlin's noise on the grid that three axes span, with a random gradient at each whole coordinate.

    A node adds (gradient . offset) times a fade along each axis. That is a product of one factor per
    axis, so the whole grid takes a few matrix products.
    """
    offsets = [axis[:, None] - np.arange(np.floor(axis[0]), np.ceil(axis[-1]) + 1) for axis in axes]
    nearness = [np.maximum(1 - np.abs(offset), 0) for offset in offsets]
    fades = [t**3 * (10 - 15 * t + 6 * t**2) for t in nearness]
    gradients = rng.normal(size=(3, *(offset.shape[1] for offset in offsets)))
    gradients /= np.linalg.norm(gradients, axis=0)
    noise = np.zeros([len(axis) for axis in axes])
    for along, component in enumerate(gradients):
        factors = [fade * offsets[axis] if axis == along else fade for axis, fade in enumerate(fades)]
        noise += np.einsum("abc,xa,yb,zc->xyz", component, *factors, optimize=True)
    return noise
