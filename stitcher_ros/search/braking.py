"""Coming to rest from any state within the limits.

A stop is three primitives of constant jerk: ramp to a deceleration, hold it, and release it.
"""

import math

import numpy as np

from stitcher_ros.errors import ErrorCode, PlanningError
from stitcher_ros.jit import inner, kernel
from stitcher_ros.limits import Limits
from stitcher_ros.primitives.collision import is_clear
from stitcher_ros.primitives.envelope import Envelope, allows, envelope_of, top_speed
from stitcher_ros.primitives.proof import keeps_limits
from stitcher_ros.primitives.quintic import (
    COLUMNS,
    Knot,
    Primitive,
    as_knot,
    knot_at,
    load_piece,
    position_at,
    store_piece,
)
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.state import Array, State, xyz
from stitcher_ros.trajectory import Trajectory
from stitcher_ros.vec import ZERO, Vec, norm
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.space import Space

PIECES = 3
RAMPS = 0.02 * 1.25 ** np.arange(40)  # Seconds: the durations tried for the ramp and the release.
HOLD_BISECTIONS = 10
LONGEST_HOLD = 1e5  # Seconds.
NO_STOP = math.inf
SWERVES = 3000  # Steps of the random search for a stop that bends around obstacles.
MAX_SWERVE_STEPS = 12
SWERVE_SEED = 0
_DICE = np.random.default_rng(SWERVE_SEED).random((SWERVES, 5))


def safe_stop(world: ObstacleMap, spheres: Array, envelope: Envelope, start: State) -> Array:
    """The primitives of a short stop that keeps the clearance, or gets no nearer if it is already too near."""
    clearance = min(world.clearance, float(world.distance(start.position)))
    flight = np.empty((MAX_SWERVE_STEPS + PIECES, COLUMNS))
    count = _swerve_and_stop(world._space, spheres, envelope, as_knot(start), clearance, _DICE, flight)
    if count == 0:
        raise PlanningError(
            ErrorCode.NO_TRAJECTORY,
            f"From {xyz(start.position)} at {np.linalg.norm(start.velocity):.2f} m/s, no stop was found that keeps "
            f"the limits, the bounds and {clearance:.3g} m from the map. Start slower, or further from obstacles.",
        )
    return flight[:count]


def hardest_stop(state: State, limits: Limits) -> Trajectory:
    """The shortest stop within the limits, whatever is in the way."""
    state, flight = within_limits(state, limits), np.empty((PIECES, COLUMNS))
    if _shortest_stop(envelope_of(limits), as_knot(state), flight) == NO_STOP:
        raise PlanningError(
            ErrorCode.NO_TRAJECTORY, f"No stop from {xyz(state.velocity)} m/s keeps the limits."
        )
    return with_yaw(flight, limits, state.yaw, None, face_travel=False)


def within_limits(state: State, limits: Limits) -> State:
    """The state, slowed and eased as little as it takes for a stop within the limits to exist."""
    envelope, knot = envelope_of(limits), as_knot(state)
    velocity = state.velocity
    if not allows(envelope, knot.velocity, ZERO, ZERO):
        velocity = velocity * (0.99 * top_speed(envelope, knot.velocity) / norm(knot.velocity))
    for share in (1.0, 0.9, 0.75, 0.5, 0.25, 0.0):
        eased = State(state.position, velocity, share * state.acceleration, state.yaw)
        if _shortest_stop(envelope, as_knot(eased), np.empty((PIECES, COLUMNS))) != NO_STOP:
            break
    return eased


@inner
def _ramp_to(start: Knot, acceleration: Vec, duration: float) -> Primitive:
    jerk = (1.0 / duration) * (acceleration - start.acceleration)
    return Primitive(start.position, start.velocity, start.acceleration, jerk, ZERO, ZERO, duration)


@inner
def _stop(start: Knot, ramp: float, hold: float) -> tuple[Primitive, Primitive, Primitive]:
    """The stop with these durations. The release takes as long as the ramp."""
    peak = (-1.0 / (ramp + hold)) * (start.velocity + (0.5 * ramp) * start.acceleration)
    first = _ramp_to(start, peak, ramp)
    position, velocity, _ = knot_at(first, ramp)
    second = Primitive(position, velocity, peak, ZERO, ZERO, ZERO, hold)
    return first, second, _ramp_to(knot_at(second, hold), ZERO, ramp)


@inner
def _fits(envelope: Envelope, start: Knot, ramp: float, hold: float) -> bool:
    """Whether a stop keeps the limits where its primitives meet, which is nearly always where they bind."""
    first, second, third = _stop(start, ramp, hold)
    return (
        allows(envelope, first.velocity, first.acceleration, first.jerk)
        & allows(envelope, second.velocity, second.acceleration, first.jerk)
        & allows(envelope, third.velocity, third.acceleration, third.jerk)
        & allows(envelope, ZERO, ZERO, third.jerk)
    )


@kernel
def _shortest_stop(envelope: Envelope, start: Knot, flight: Array) -> float:
    """Write the stop that is proved to keep the limits in the least distance, and return that distance."""
    shortest = NO_STOP
    for ramp in RAMPS:
        too_short, hold = 0.0, 0.0
        while hold < LONGEST_HOLD and not _fits(envelope, start, ramp, hold):
            too_short, hold = hold, max(2.0 * hold, ramp)
        for _ in range(HOLD_BISECTIONS if 0.0 < hold < LONGEST_HOLD else 0):
            middle = 0.5 * (too_short + hold)
            too_short, hold = (too_short, middle) if _fits(envelope, start, ramp, middle) else (middle, hold)
        pieces = _stop(start, ramp, hold)
        distance = norm(position_at(pieces[2], ramp) - start.position)
        if distance > 1.5 * shortest:
            break
        if distance < shortest and hold < LONGEST_HOLD:
            proved = True
            for piece in pieces:
                proved = proved and keeps_limits(envelope, piece)
            for row in range(PIECES if proved else 0):
                store_piece(flight, row, pieces[row])
                shortest = distance
    return shortest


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

    The straight stop comes first. After it, a walk of short random ramps tries a stop from each state that
    it reaches, and backs up when it is stuck.
    """
    knot, depth, arrived, failures = start, 0, True, 0
    scale = math.sqrt(envelope.sideways / min(envelope.jerk, envelope.body_rate * envelope.max_thrust)) * 0.5
    for throw in range(len(dice)):
        if arrived and _shortest_stop(envelope, knot, flight[depth:]) != NO_STOP:
            clear = True
            for row in range(depth, depth + PIECES):
                clear = clear and is_clear(space, spheres, load_piece(flight, row), clearance)
            if clear:
                return depth + PIECES
        x, y, z = 2.0 * dice[throw, 0] - 1.0, 2.0 * dice[throw, 1] - 1.0, dice[throw, 2]
        aim = Vec(
            x * envelope.sideways,
            y * envelope.sideways,
            z * (envelope.upward + envelope.downward) - envelope.downward,
        )
        aim = knot.acceleration + dice[throw, 3] * (aim - knot.acceleration)
        piece = _ramp_to(knot, aim, scale * (0.3 + dice[throw, 4]))
        arrived = (
            depth < MAX_SWERVE_STEPS
            and keeps_limits(envelope, piece)
            and is_clear(space, spheres, piece, clearance)
        )
        failures += 1
        if arrived:
            store_piece(flight, depth, piece)
            knot, depth, failures = knot_at(piece, piece.duration), depth + 1, 0
        elif failures >= 12:
            depth, failures = int(depth * dice[throw, 3]), 0
            knot = start if depth == 0 else knot_at(load_piece(flight, depth), 0.0)
    return 0
