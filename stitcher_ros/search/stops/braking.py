"""Coming to rest: straight if there is room, and around obstacles if there is not."""

import math

import numpy as np

from stitcher_ros.compiled.vec import ZERO, as_vec, norm
from stitcher_ros.primitives.envelope import Envelope, allows, envelope_of, top_speed
from stitcher_ros.primitives.quintic import (
    COLUMNS,
    Knot,
    as_knot,
    as_spline,
)
from stitcher_ros.primitives.stop import STOP_PIECES, shortest_stop
from stitcher_ros.search.collision.known import safe_time
from stitcher_ros.search.stops.remainder import remainder
from stitcher_ros.search.stops.swerve import stop_around
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.obstacle_map import ObstacleMap

EASINGS = (1.0, 0.9, 0.75, 0.5, 0.25, 0.0)  # Shares of a measured acceleration to keep.
UNDER_TOP_SPEED = 0.99


def safe_stop(world: ObstacleMap, spheres: Array, envelope: Envelope, start: State) -> Array:
    """The primitives of a short stop that keeps the clearance, or gets no nearer if it is too near."""
    clearance = min(world.clearance, float(world.distance(start.position)))
    flight = stop_around(world.space, spheres, envelope, as_knot(start), clearance)
    if flight is not None and (
        clearance >= world.clearance or safe_time(world, as_spline(flight), must_leave=False) == math.inf
    ):
        return flight
    if (flight := remainder(world, envelope, start)) is not None:
        return _cut_short(world, spheres, envelope, flight)
    raise PlanningError(
        ErrorCode.NO_TRAJECTORY,
        f"From {xyz(start.position)} at {np.linalg.norm(start.velocity):.2f} m/s, no stop was found "
        f"that keeps the limits, the bounds and {clearance:.3g} m from the map. "
        "Start slower, or further from obstacles.",
    )


def _cut_short(world: ObstacleMap, spheres: Array, envelope: Envelope, flight: Array) -> Array:
    """A safe flight, as far as its first knot from which a straight stop is safe too."""
    for row in range(1, len(flight)):
        knot = Knot(*map(as_vec, flight[row, :9].reshape(3, 3)))
        if (stop := stop_around(world.space, spheres, envelope, knot, world.clearance, ramps=0)) is not None:
            return np.concatenate((flight[:row], stop))
    return flight


def hardest_stop(state: State, limits: Limits) -> Trajectory:
    """The shortest stop within the limits, whatever is in the way."""
    return with_yaw(_eased_stop(state, limits)[1], limits, state, None, face_travel=False)


def within_limits(state: State, limits: Limits) -> State:
    """The state, slowed and eased as little as it takes for a stop within the limits to exist."""
    return _eased_stop(state, limits)[0]


def _eased_stop(state: State, limits: Limits) -> tuple[State, Array]:
    envelope, moving = envelope_of(limits), as_knot(state).velocity
    velocity, flight = state.velocity, np.empty((STOP_PIECES, COLUMNS))
    if not allows(envelope, moving, ZERO, ZERO):
        velocity = velocity * (UNDER_TOP_SPEED * top_speed(envelope, moving) / norm(moving))
    for share in EASINGS:
        eased = State(state.position, velocity, share * state.acceleration, state.yaw, state.yaw_rate)
        if shortest_stop(envelope, as_knot(eased), flight):
            return eased, flight
    raise PlanningError(ErrorCode.NO_TRAJECTORY, f"No stop from {xyz(velocity)} m/s keeps {limits}.")
