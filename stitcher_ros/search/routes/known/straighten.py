"""From a path through the grid to the few waypoints that free lines join."""

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import Vec, least, load, most, norm, store
from stitcher_ros.primitives.collision import line_is_clear, safe_radius
from stitcher_ros.values.state import Array
from stitcher_ros.world.space import Space

COMFORT = 1.25  # Clearances: the room that a route keeps where it can.
KEPT_SHARE = 0.6  # A shortcut keeps this share of the spare room of the path that it replaces.
LONGEST_STRIDE = 8  # Points of the path. A line that fails after a longer stride ends the reach.
TAUT = 1.1  # Clearances: the room that a route keeps as it is pulled taut.
SLIDES = 4  # Halvings of a leg, in the search for how far its corner can slide.


def straighten(space: Space, spheres: Array, path: Array, pulls: int = 0) -> Array:
    """The waypoints of a path whose neighbouring points see each other, pulled taut a number of times."""
    path, waypoints = np.ascontiguousarray(path, float), np.empty((len(path), 3))
    return waypoints[: _straighten(space, spheres, path, np.empty(len(path)), pulls, waypoints)]


@direct
@kernel
def _straighten(space: Space, spheres: Array, path: Array, rooms: Array, pulls: int, waypoints: Array) -> int:
    count = thin(space, spheres, path, rooms, waypoints)
    for _ in range(pulls):
        count = _pull(space, spheres, waypoints, count)
    return count


@inner
def thin(space: Space, spheres: Array, path: Array, rooms: Array, waypoints: Array) -> int:
    """From each waypoint, reach as far along the path as a free line goes. Returns the waypoints' count."""
    comfort = COMFORT * space.clearance
    for index in range(len(path)):
        rooms[index] = least(safe_radius(space, spheres, load(path, index, 0), comfort), comfort)
    store(waypoints, 0, 0, load(path, 0, 0))
    here, count, last = 0, 1, len(path) - 1
    while here < last:
        reached, stride = here + 1, 1
        while reached < last:  # Gallop while in sight, and try a few strides further when not.
            beyond = min(reached + stride, last)
            if _sees(space, spheres, path, rooms, here, beyond):
                reached = beyond
            elif beyond == last or stride >= LONGEST_STRIDE:
                break
            stride *= 2
        while stride > 1:
            stride //= 2
            if reached + stride < last and _sees(space, spheres, path, rooms, here, reached + stride):
                reached += stride
        store(waypoints, count, 0, load(path, reached, 0))
        here, count = reached, count + 1
    return count


@inner
def _sees(space: Space, spheres: Array, path: Array, rooms: Array, here: int, there: int) -> bool:
    room = rooms[here]
    for index in range(here + 1, there + 1):
        room = least(room, rooms[index])
    needed = space.clearance + KEPT_SHARE * most(room - space.clearance, 0.0)
    return line_is_clear(space, spheres, load(path, here, 0), load(path, there, 0), needed)


@inner
def _pull(space: Space, spheres: Array, waypoints: Array, count: int) -> int:
    """Drop each corner, or else level it with its neighbours and slide it along both legs."""
    room, kept = TAUT * space.clearance, 1
    for index in range(1, count - 1):
        before, after = load(waypoints, kept - 1, 0), load(waypoints, index + 1, 0)
        if line_is_clear(space, spheres, before, after, room):
            continue
        corner = load(waypoints, index, 0)
        share = norm(corner - before) / (norm(corner - before) + norm(after - corner))
        level = Vec(corner.x, corner.y, before.z + share * (after.z - before.z))
        if line_is_clear(space, spheres, before, level, room) and line_is_clear(
            space, spheres, level, after, room
        ):
            corner = level
        corner = _slide(space, spheres, before, corner, after, room)
        store(waypoints, kept, 0, _slide(space, spheres, after, corner, before, room))
        kept += 1
    store(waypoints, kept, 0, load(waypoints, count - 1, 0))
    return kept + 1


@inner
def _slide(space: Space, spheres: Array, seen_from: Vec, corner: Vec, toward: Vec, room: float) -> Vec:
    """A corner moved along one of its legs, as far as the other can follow."""
    stride = toward - corner
    for _ in range(SLIDES):
        stride = 0.5 * stride
        if line_is_clear(space, spheres, seen_from, corner + stride, room):
            corner = corner + stride
    return corner
