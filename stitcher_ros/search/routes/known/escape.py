"""The way out for a vehicle that starts nearer the cloud than its clearance, as on a mapped floor."""

import math

import numpy as np

from stitcher_ros.primitives.quintic import line_table
from stitcher_ros.search.collision.known import WAY_OUT, conflict_time
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError
from stitcher_ros.values.state import Array, xyz
from stitcher_ros.world.grid import free_radius
from stitcher_ros.world.obstacle_map import ObstacleMap

LENGTHS = 25
SAMPLES = 8  # Along each way, to see that the room keeps growing.
TOUCHING = 1e-3  # Metres.

_LATTICE = np.array([at for at in np.ndindex(7, 7, 7) if 0 in at or 6 in at]) - 3.0
_DIRECTIONS = _LATTICE / np.linalg.norm(_LATTICE, axis=1, keepdims=True)


def way_out(world: ObstacleMap, spheres: Array, start: Array) -> Array:
    """The nearest free position that a straight line reaches without getting nearer the cloud."""
    low, high = world.bounds
    room = float(world.distance(start))
    wanted = min(free_radius(world.clearance, world.resolution), 1.1 * world.clearance)
    # In a surface there is no telling which side is outside, unless the surface is the bottom of the map.
    on_bottom = start[2] <= low[2] + TOUCHING
    if on_bottom or not _is_in_a_surface(world, start, room):
        shares = np.linspace(0, 1, SAMPLES + 1)[:, None, None]
        for length in np.linspace(0, WAY_OUT * world.clearance, LENGTHS + 1)[1:]:
            ends = start + length * _DIRECTIONS
            ends = ends[((low <= ends) & (ends <= high)).all(axis=1)]
            ends = ends[world.distance(ends) >= wanted]
            rooms = world.distance(start + shares * (ends - start))
            growing = (np.diff(rooms, axis=0) >= 0).all(axis=0)
            for end in ends[growing][np.argsort(-rooms[-1, growing], kind="stable")]:
                if conflict_time(world.space, spheres, line_table(start, end), room) == math.inf:
                    return end
    raise PlanningError(
        ErrorCode.START_OCCUPIED,
        f"The start {xyz(start)} is {room:.3f} m from the map, and the clearance is {world.clearance:g} m. "
        "No straight way out keeps from getting nearer. Move the vehicle, or lower the clearance.",
        cures=[Cure.CLEARANCE],
    )


def _is_in_a_surface(world: ObstacleMap, start: Array, room: float) -> bool:
    """Whether the start is on a point, or between the points of a sheet, so that both sides open up alike."""
    if room < TOUCHING:
        return True
    probe = world.clearance * _DIRECTIONS
    ahead, behind = world.distance(start + probe), world.distance(start - probe)
    widest = np.argmax(ahead)
    return bool(ahead[widest] >= world.clearance and ahead[widest] - behind[widest] < TOUCHING)
