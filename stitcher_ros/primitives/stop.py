"""The braking primitive: ramp to a deceleration, hold it, and release it, each at constant jerk."""

import math

import numpy as np

from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import ZERO, Vec, norm
from stitcher_ros.primitives.envelope import Envelope, allows
from stitcher_ros.primitives.proof import keeps_limits
from stitcher_ros.primitives.quintic import Knot, Primitive, knot_at, position_at, store_piece
from stitcher_ros.values.state import Array

STOP_PIECES = 3
RAMPS = 0.02 * 1.25 ** np.arange(48)  # Seconds: the durations tried for the ramp.
LONGEST_HOLD = 1e5  # Seconds.
HOLD_BISECTIONS = 10
HOPELESS = 1.5  # Once a stop is this much longer than the best, slower ramps are not tried.


@inner
def ramp_to(start: Knot, acceleration: Vec, duration: float) -> Primitive:
    """The primitive of constant jerk that reaches an acceleration."""
    jerk = (1.0 / duration) * (acceleration - start.acceleration)
    return Primitive(start.position, start.velocity, start.acceleration, jerk, ZERO, ZERO, duration)


@inner
def stop_in(start: Knot, ramp: float, hold: float) -> tuple[Primitive, Primitive, Primitive]:
    """The stop with these durations. The release takes as long as the ramp."""
    peak = (-1.0 / (ramp + hold)) * (start.velocity + (0.5 * ramp) * start.acceleration)
    first = ramp_to(start, peak, ramp)
    position, velocity, _ = knot_at(first, ramp)
    second = Primitive(position, velocity, peak, ZERO, ZERO, ZERO, hold)
    return first, second, ramp_to(knot_at(second, hold), ZERO, ramp)


@inner
def _fits(envelope: Envelope, start: Knot, ramp: float, hold: float) -> bool:
    """Whether a stop keeps the limits at the ends of its ramps, which is nearly always where they bind."""
    first, second, third = stop_in(start, ramp, hold)
    return (
        allows(envelope, first.velocity, first.acceleration, first.jerk)
        & allows(envelope, second.velocity, second.acceleration, first.jerk)
        & allows(envelope, third.velocity, third.acceleration, third.jerk)
        & allows(envelope, ZERO, ZERO, third.jerk)
    )


@inner
def _shortest_hold(envelope: Envelope, start: Knot, ramp: float) -> float:
    """The shortest hold that fits with a ramp, or infinity."""
    too_short, hold = 0.0, 0.0
    while not _fits(envelope, start, ramp, hold):
        too_short, hold = hold, max(2.0 * hold, ramp)
        if hold > LONGEST_HOLD:
            return math.inf
    for _ in range(HOLD_BISECTIONS if hold else 0):
        middle = 0.5 * (too_short + hold)
        too_short, hold = (too_short, middle) if _fits(envelope, start, ramp, middle) else (middle, hold)
    return hold


@kernel
def shortest_stop(envelope: Envelope, start: Knot, flight: Array) -> bool:
    """Write the shortest stop that is proved to keep the limits. Returns whether there is one."""
    shortest = math.inf
    for ramp in RAMPS:
        hold = _shortest_hold(envelope, start, ramp)
        if hold == math.inf:
            continue
        pieces = stop_in(start, ramp, hold)
        distance = norm(position_at(pieces[2], ramp) - start.position)
        if distance > HOPELESS * shortest:
            break
        better = distance < shortest
        for piece in pieces:
            better = better and keeps_limits(envelope, piece)
        if better:
            shortest = distance
            for row in range(STOP_PIECES):
                store_piece(flight, row, pieces[row])
    return shortest < math.inf
