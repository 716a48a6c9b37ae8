"""Coming to rest: straight if there is room, and around obstacles if there is not."""

import math

import numpy as np

from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import ZERO, Vec, norm
from stitcher_ros.primitives.collision import is_clear
from stitcher_ros.primitives.envelope import Envelope, allows, envelope_of, top_speed
from stitcher_ros.primitives.proof import keeps_limits
from stitcher_ros.primitives.quintic import (
    COLUMNS,
    Knot,
    Primitive,
    as_knot,
    as_spline,
    knot_at,
    load_knot,
    load_piece,
    store_piece,
)
from stitcher_ros.primitives.stop import STOP_PIECES, ramp_to, shortest_stop
from stitcher_ros.search.recheck import safe_time
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.space import Space

MAX_SWERVES = 12  # Before the stop itself.
STUCK = 12  # Failed swerves in a row, after which the walk backs up.
EASINGS = (1.0, 0.9, 0.75, 0.5, 0.25, 0.0)  # Shares of a measured acceleration to keep.
UNDER_TOP_SPEED = 0.99

# The walk's random numbers. They are fixed, so its work is bounded and its answer repeats.
_DICE = np.random.default_rng(0).random((3000, 5))


def safe_stop(world: ObstacleMap, spheres: Array, envelope: Envelope, start: State) -> Array:
    """The primitives of a short stop that keeps the clearance, or gets no nearer if it is too near."""
    clearance = min(world.clearance, float(world.distance(start.position)))
    flight = np.empty((MAX_SWERVES + STOP_PIECES, COLUMNS))
    count = _swerve_and_stop(world.space, spheres, envelope, as_knot(start), clearance, _DICE, flight)
    if count == 0 or (
        clearance < world.clearance
        and safe_time(world, as_spline(flight[:count]), must_leave=False) < math.inf
    ):
        raise PlanningError(
            ErrorCode.NO_TRAJECTORY,
            f"From {xyz(start.position)} at {np.linalg.norm(start.velocity):.2f} m/s, no stop was found "
            f"that keeps the limits, the bounds and {clearance:.3g} m from the map. "
            "Start slower, or further from obstacles.",
        )
    return flight[:count]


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


@kernel
def _swerve_and_stop(
    space: Space,
    spheres: Array,
    envelope: Envelope,
    start: Knot,
    clearance: float,
    dice: Array,
    flight: Array,
) -> int:
    """Write a safe stop and return its length in primitives, or 0.

    The straight stop comes first. After it, a walk of random swerves tries a stop from each state that
    it reaches.
    """
    knot, depth, failures, moved = start, 0, 0, True
    for throw in dice:
        if moved and shortest_stop(envelope, knot, flight[depth:]):
            clear = True
            for row in range(depth, depth + STOP_PIECES):
                clear = clear and is_clear(space, spheres, load_piece(flight, row), clearance)
            if clear:
                return depth + STOP_PIECES
        piece = _swerve(envelope, knot, throw)
        moved = (
            depth < MAX_SWERVES
            and keeps_limits(envelope, piece)
            and is_clear(space, spheres, piece, clearance)
        )
        failures += 1
        if moved:
            store_piece(flight, depth, piece)
            knot, depth, failures = knot_at(piece, piece.duration), depth + 1, 0
        elif failures == STUCK:
            depth, failures = int(depth * throw[0]), 0
            knot = load_knot(flight, depth) if depth else start
    return 0


@inner
def _swerve(envelope: Envelope, knot: Knot, throw: Array) -> Primitive:
    """A ramp part of the way to a random acceleration, in about the time that such a ramp needs."""
    up = throw[2] * (envelope.upward + envelope.downward) - envelope.downward
    aim = Vec((2 * throw[0] - 1) * envelope.sideways, (2 * throw[1] - 1) * envelope.sideways, up)
    jerk = min(envelope.jerk, envelope.body_rate * envelope.max_thrust)
    duration = (0.15 + 0.5 * throw[4]) * math.sqrt(envelope.sideways / jerk)
    return ramp_to(knot, knot.acceleration + throw[3] * (aim - knot.acceleration), duration)
