"""Proofs that a polynomial in time keeps the zones at every instant.

Over an interval of h seconds a curve lies within a·h²/8 of its chord, where a bounds its second derivative.
So the interval is clear if the chord keeps that much more than the margin from a zone, or if the speeds at
its ends leave that much for the velocity's own curve. An interval that is not yet clear is halved.

A polynomial is given as `terms`: its value and each derivative at time 0, three numbers for each.
"""

import math
from typing import NamedTuple

from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import ZERO, Vec, least, most, norm
from stitcher_ros.values.state import Array
from stitcher_ros.world.zones.table import (
    HIGH,
    LOW,
    SIGN,
    SPEED,
    box_gap,
    keeps_off_sides,
    level_room,
    next_rule,
    room,
)

MARGIN = 0.2  # Metres that a planned flight keeps from a zone, for the vehicle's tracking error.
ROUTE_MARGIN = 0.25  # And a route, so that a flight along it has room to curve.
KEPT_SHARE = 0.75  # A piece with an end inside the margin keeps this share of that end's room instead.

# Rejecting a little sooner than we prove leaves no case that halving cannot settle.
SLACK = 1e-7  # Metres.
SPEED_SLACK = 1e-8  # Relative.
LEAST_PROVED, LEAST_PLANNED = 2 * SLACK, 4 * SLACK  # Margins.
SHORTEST_STEP = 1e-13  # Of a piece. Only a NaN gets there.


class Interval(NamedTuple):
    """A part of a curve: its chord, how far it strays from that along each axis, and a bound on its speed."""

    start: Vec
    end: Vec
    sag: Vec
    speed: float


@inner
def _derivative(terms: Array, order: int, t: float) -> Vec:
    value = ZERO
    for k in range(len(terms) // 3 - 1, order - 1, -1):
        value = Vec(terms[3 * k], terms[3 * k + 1], terms[3 * k + 2]) + (t / (k - order + 1)) * value
    return value


@inner
def _interval(terms: Array, t: float, step: float) -> Interval:
    """Acceleration and jerk are bounded by Taylor's series about the middle, with each term positive."""
    acceleration, jerk, half = ZERO, ZERO, 0.5 * step
    for k in range(len(terms) // 3 - 1, 1, -1):
        x, y, z = _derivative(terms, k, t + half)
        size = Vec(abs(x), abs(y), abs(z))
        acceleration = size + (half / (k - 1)) * acceleration
        jerk = size + (half / (k - 2)) * jerk if k > 2 else jerk
    bend = step * step / 8
    speed = most(norm(_derivative(terms, 1, t)), norm(_derivative(terms, 1, t + step))) + bend * norm(jerk)
    return Interval(_derivative(terms, 0, t), _derivative(terms, 0, t + step), bend * acceleration, speed)


@inner
def _keeps(table: Array, rule: int, interval: Interval, margin: float) -> bool:
    """Whether an interval is proved to keep a rule."""
    a, b, sag, speed = interval
    if not norm(a) + norm(b) + norm(sag) < math.inf:
        return False
    if table[rule, SPEED] > 0.0 and speed <= table[rule, SPEED] * (1.0 + 2 * SPEED_SLACK):
        return True
    low = Vec(least(a.x, b.x), least(a.y, b.y), least(a.z, b.z)) - sag
    high = Vec(most(a.x, b.x), most(a.y, b.y), most(a.z, b.z)) + sag
    if box_gap(table, rule, low, high) >= margin:
        return True
    if (
        table[rule, SIGN] < 0.0
        and least(low.z - table[rule, LOW + 2], table[rule, HIGH + 2] - high.z) < margin
    ):
        return False
    distance = margin + math.hypot(sag.x, sag.y)
    return keeps_off_sides(table, rule, a, b, distance) and level_room(table, rule, a.x, a.y) > 0.0


@inner
def _breaks(table: Array, rule: int, terms: Array, t: float, margin: float) -> bool:
    """Whether a rule is broken at one instant."""
    speed = table[rule, SPEED]
    too_fast = speed == 0.0 or norm(_derivative(terms, 1, t)) > speed * (1.0 + SPEED_SLACK)
    return too_fast and room(table, rule, _derivative(terms, 0, t)) < margin


@inner
def _breach_time(table: Array, rule: int, terms: Array, duration: float, margin: float, first: bool) -> float:
    """The first time at which a rule is broken, or without `first` any such time. Infinite if it never is."""
    t, step = 0.0, duration
    while True:
        if _keeps(table, rule, _interval(terms, t, step), margin - SLACK):
            if step >= duration - t:
                return math.inf
            t += step
            step = least(2.0 * step, duration - t)
        elif not step > SHORTEST_STEP * duration or _breaks(table, rule, terms, t, margin):
            return t
        elif not first and _breaks(table, rule, terms, t + step, margin):
            return t + step
        else:
            step *= 0.5


@inner
def planned_breach(table: Array, terms: Array, duration: float, timed: bool) -> float:
    """A time at which a piece of a plan comes too near a zone, or infinity if it is proved not to.

    One that is not `timed` is a line of a route, which has no speed and keeps the wider margin.
    """
    whole, wanted, rule = _interval(terms, 0.0, duration), MARGIN if timed else ROUTE_MARGIN, 0
    while rule < len(table):
        if (timed or table[rule, SPEED] == 0.0) and not _keeps(table, rule, whole, wanted):
            at_ends = least(room(table, rule, whole.start), room(table, rule, whole.end))
            margin = wanted if at_ends >= wanted - SLACK else most(KEPT_SHARE * at_ends, LEAST_PLANNED)
            time = _breach_time(table, rule, terms, duration, margin, False)
            if time < math.inf:
                return time
        rule = next_rule(table, rule)
    return math.inf


@kernel
def first_breach(table: Array, pieces: Array, durations: Array, margin: float) -> tuple[float, int]:
    """When some polynomials, end to end, first break a rule, and its row. The time is infinite if never."""
    elapsed, margin = 0.0, most(margin, LEAST_PROVED)
    for piece in range(len(pieces)):
        terms, duration = pieces[piece], durations[piece]
        whole, earliest, broken, rule = _interval(terms, 0.0, duration), math.inf, 0, 0
        while rule < len(table):
            if not _keeps(table, rule, whole, margin):
                time = _breach_time(table, rule, terms, duration, margin, True)
                if time < earliest:
                    earliest, broken = time, rule
            rule = next_rule(table, rule)
        if earliest < math.inf:
            return elapsed + earliest, broken
        elapsed += duration
    return math.inf, 0
