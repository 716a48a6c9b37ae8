"""Checks on a request, which name what is wrong with it before any search."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from numpy.typing import ArrayLike

from stitcher_ros.compiled.vec import ZERO, as_vec
from stitcher_ros.primitives.collision import TOLERANCE
from stitcher_ros.primitives.envelope import Envelope, allows
from stitcher_ros.values.capacity import MAX_VIA_POINTS
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import Array, State, checked_vector, xyz
from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.world.bvh import distance_within
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.zones import Zones

Place = Waypoint | ArrayLike

STILL = 1e-9  # m/s and m/s². What rounding leaves at the end of a flight.


def is_moving(state: State) -> bool:
    parts = state.velocity.tolist() + state.acceleration.tolist()
    return any(parts) and max(map(abs, parts)) > STILL


def checked_start(world: ObstacleMap, limits: Limits, envelope: Envelope, start: State | ArrayLike) -> State:
    """The start as a state, which is within the bounds and the limits."""
    state = start if isinstance(start, State) else State.at_rest(checked_vector("start", start))
    _check_bounds(world, "start", state.position, ErrorCode.START_OUTSIDE_BOUNDS)
    if state is not start:
        return state
    if not is_moving(state):
        return State(state.position, yaw=state.yaw, yaw_rate=state.yaw_rate)
    if not allows(envelope, as_vec(state.velocity), as_vec(state.acceleration), ZERO):
        raise PlanningError(
            ErrorCode.NO_TRAJECTORY,
            f"The start's velocity {xyz(state.velocity)} m/s or acceleration {xyz(state.acceleration)} m/s² "
            f"already breaks {limits}. Start within the limits, or raise them.",
            cures=[Cure.LIMITS],
        )
    return state


def named_targets(via: Iterable[Place] | None, goal: Place) -> list[tuple[str, Any]]:
    """The via points and then the goal, each with what a message calls it."""
    if type(via) is tuple and not via:
        return [("goal", goal)]
    try:
        points = [] if via is None else list(via)
    except TypeError:
        raise invalid_input(f"via must be a list of positions, not {via!r:.80}.") from None
    if len(points) > MAX_VIA_POINTS:
        raise invalid_input(f"There are {len(points):,} via points, and the limit is {MAX_VIA_POINTS:,}.")
    return [*((f"via point {number}", point) for number, point in enumerate(points, 1)), ("goal", goal)]


def checked_targets(
    world: ObstacleMap, zones: Zones, via: Iterable[Place] | None, goal: Place
) -> list[Waypoint]:
    """The via points and then the goal, each of them free."""
    waypoints, places = [], []
    for name, place in named_targets(via, goal):
        waypoints.append(waypoint := _checked_target(world, name, place))
        places.append((name, waypoint.position))
    if zones.rules:
        zones.check(places)
    return waypoints


def _checked_target(world: ObstacleMap, name: str, place: Place) -> Waypoint:
    waypoint = Waypoint.of(place, name)
    position, radius = waypoint.position, waypoint.radius
    if radius and (free := world.nearest_free(position, radius)) is not None:
        # Any point that is within the smaller radius of the free one is within the waypoint's.
        return replace(waypoint, position=free, radius=max(radius - math.dist(free, position), 0.0))
    _check_bounds(world, name, position, ErrorCode.GOAL_OUTSIDE_BOUNDS)
    if not has_clearance(world, position):
        raise PlanningError(
            ErrorCode.GOAL_OCCUPIED,
            f"The {name} {xyz(position)} is {world.distance(position):.3f} m from the map, and the "
            f"clearance is {world.clearance:g} m. Move it into free space, or lower the clearance.",
            cures=[Cure.CLEARANCE],
        )
    return waypoint


def has_clearance(world: ObstacleMap, position: Array) -> bool:
    room = distance_within(world.space.bvh, as_vec(position), world.clearance)
    return room >= world.clearance - TOLERANCE / 2 and not world.is_underground(position)


def is_in_bounds(world: ObstacleMap, position: Array) -> bool:
    (x, y, z), (x0, y0, z0), (x1, y1, z1) = position.tolist(), world.space.low, world.space.high
    return (
        x0 - TOLERANCE <= x <= x1 + TOLERANCE
        and y0 - TOLERANCE <= y <= y1 + TOLERANCE
        and z0 - TOLERANCE <= z <= z1 + TOLERANCE
    )


def _check_bounds(world: ObstacleMap, name: str, position: Array, code: ErrorCode) -> None:
    if not is_in_bounds(world, position):
        low, high = world.space.low, world.space.high
        raise PlanningError(
            code,
            f"The {name} {xyz(position)} is outside the bounds, {xyz(low)} to {xyz(high)}. "
            "Move it, or give wider bounds: they default to the box around the cloud.",
            cures=[Cure.BOUNDS],
        )
