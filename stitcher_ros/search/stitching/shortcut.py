"""Cheaper primitives to put in a window's place, each proved safe. They are written to a chain."""

import math
from typing import NamedTuple

from stitcher_ros.compiled.jit import inner, stack_floats
from stitcher_ros.compiled.vec import Vec, clamp, dot, load, most, norm, squared
from stitcher_ros.primitives import lqmt
from stitcher_ros.primitives.chain import POSITION, join_chain
from stitcher_ros.primitives.collision import TOLERANCE, first_contact, is_clear
from stitcher_ros.primitives.envelope import QUICK_SAMPLES, Envelope, passes_samples, top_speed
from stitcher_ros.primitives.proof import keeps_bounds, keeps_limits
from stitcher_ros.primitives.quintic import (
    DURATION,
    Knot,
    join,
    load_piece,
    piece_cost,
    position_at,
    store_knot,
    store_piece,
)
from stitcher_ros.search.stitching.velocity_graph import CRUISE
from stitcher_ros.search.stitching.window import MAX_PINS, TIME, Window
from stitcher_ros.values.state import Array
from stitcher_ros.world.space import Space

MAX_CHANGE, BENT_CHANGE = 0.25, 0.14  # Shares of a window's duration: for one primitive, and for two.
BACK_OFF, ATTEMPTS = 0.45, 4  # A change that breaks a limit is cut to this share, and tried again.
CRUISE_GAIN = 0.3  # Of the least gain. That is all that straightening a slight bend can give.
EDGE = 0.15  # A bend stays this share of a window from its ends.
STRETCH = 1.03  # A pace that breaks a limit is slowed by this factor, again and again.
PACE_BISECTIONS = 32
_KNOTS = MAX_PINS + 2


class Aim(NamedTuple):
    """What one sweep asks of its shortcuts."""

    rho: float
    least_gain: float  # Of ρ times the window. A smaller gain is not worth its proof.
    daring: float  # The share of the largest change that is tried first.


@inner
def _cost_to_beat(window: Window, aim: Aim) -> float:
    return (1.0 - aim.least_gain) * aim.rho * window.duration + window.effort


@inner
def _time_at_top_speed(envelope: Envelope, window: Window) -> float:
    """About the least duration at which one primitive across a window keeps to top speed at its middle.

    The velocity there is 15d/8T − 7(v + w)/16 + T(b − a)/32, in the symbols of `lqmt`.
    """
    start, end = window.start, window.end
    d = (15 / 8) * (end.position - start.position)
    rest = (7 / 16) * (start.velocity + end.velocity)
    rest = rest - (window.duration / 32) * (end.acceleration - start.acceleration)
    spare, along = (CRUISE * top_speed(envelope, d)) ** 2 - squared(rest), dot(d, rest)
    root = along + math.sqrt(most(along**2 + squared(d) * spare, 0.0))
    return squared(d) / root if root > 0.0 else 0.0


@inner
def direct_shortcut(
    space: Space, spheres: Array, envelope: Envelope, aim: Aim, window: Window, chain: Array
) -> tuple[bool, float]:
    """Whether one primitive will do. If not, also the time at which something is in its way, or 0."""
    slope, curvature = lqmt.slopes(lqmt.fixed_effort(window.start, window.end), aim.rho, window.duration)
    # A bounded Newton step, which in a cruise can gain only what the shorter way saves.
    change = slope / most(curvature * window.duration, abs(slope) / (aim.daring * MAX_CHANGE))
    saved = 1.0 - _time_at_top_speed(envelope, window) / window.duration
    if saved < change:
        change, aim = saved, Aim(aim.rho, CRUISE_GAIN * aim.least_gain, aim.daring)
    for _ in range(ATTEMPTS):
        piece = join(window.start, window.end, window.duration * (1.0 - change))
        change *= BACK_OFF
        if not piece_cost(piece, aim.rho) < _cost_to_beat(window, aim):
            break
        if not passes_samples(envelope, piece, QUICK_SAMPLES):
            continue
        contact = first_contact(space, spheres, piece, space.clearance)
        if contact < math.inf:
            return False, clamp(contact / piece.duration, EDGE, 1.0 - EDGE) * window.duration
        if not keeps_bounds(space.low, space.high, piece, TOLERANCE):
            return False, 0.5 * window.duration
        if keeps_limits(envelope, piece):
            store_piece(chain, 0, piece)
            return True, 0.0
    return False, 0.0


@inner
def bent_shortcut(
    space: Space, spheres: Array, envelope: Envelope, aim: Aim, window: Window, chain: Array, count: int
) -> bool:
    """Whether `count` primitives will do that still pass the chain's bends: via points, or a corner."""
    store_knot(chain, 0, window.start)
    store_knot(chain, count, window.end)
    chain[0, TIME], chain[count, TIME] = 0.0, window.duration
    sooner, share = stack_floats(_KNOTS), aim.daring if count == 2 else 1.0
    _pace(envelope, aim.rho, window, chain, count, sooner)
    for _ in range(ATTEMPTS):
        within, clear, cost = True, True, 0.0
        for row in range(count):
            was = chain[row + 1, TIME] - chain[row, TIME]
            chain[row, DURATION] = was + share * (sooner[row + 1] - sooner[row] - was)
            within &= chain[row, DURATION] > 0.0
        share *= BACK_OFF
        join_chain(chain, count)
        for row in range(count):
            cost += piece_cost(load_piece(chain, row), aim.rho)
        within &= cost < _cost_to_beat(window, aim)
        for row in range(count):
            within = within and passes_samples(envelope, load_piece(chain, row), QUICK_SAMPLES)
        if not within:
            continue
        for row in range(count - 1, -1, -1):
            clear = clear and is_clear(space, spheres, load_piece(chain, row), space.clearance)
        if not clear:
            break
        for row in range(count):
            within = within and keeps_limits(envelope, load_piece(chain, row))
        if within:
            return True
    return False


@inner
def _pace(envelope: Envelope, rho: float, window: Window, chain: Array, count: int, times: Array) -> None:
    """Write the times to aim for at a chain's knots.

    Close points leave no slack in their timing, so they take it from the best flight along a straight line
    of their length.
    """
    times[0] = 0.0
    if count == 2:
        times[1], times[2] = (1.0 - BENT_CHANGE) * chain[1, TIME], (1.0 - BENT_CHANGE) * window.duration
        return
    for row in range(count):  # Distances, until each is turned into its time.
        times[row + 1] = times[row] + norm(load(chain, row + 1, POSITION) - load(chain, row, POSITION))
    start, end = _unrolled(window.start, 0.0), _unrolled(window.end, times[count])
    duration = lqmt.best_duration(lqmt.fixed_effort(start, end), rho)
    line = join(start, end, max(duration, times[count] / envelope.speed))
    while line.duration * STRETCH < window.duration and not passes_samples(envelope, line, QUICK_SAMPLES):
        line = join(start, end, line.duration * STRETCH)
    for row in range(1, count):
        early, late = times[row - 1], line.duration
        for _ in range(PACE_BISECTIONS):
            middle = 0.5 * (early + late)
            early, late = (middle, late) if position_at(line, middle).x < times[row] else (early, middle)
        times[row] = late
    times[count] = line.duration


@inner
def _unrolled(knot: Knot, distance: float) -> Knot:
    """A state with its path laid along the x axis."""
    speed = norm(knot.velocity)
    along = dot(knot.velocity, knot.acceleration) / speed if speed else 0.0
    return Knot(Vec(distance, 0.0, 0.0), Vec(speed, 0.0, 0.0), Vec(along, 0.0, 0.0))
