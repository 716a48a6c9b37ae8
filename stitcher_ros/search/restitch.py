"""Re-stitching: replace windows of a flight with cheaper primitives, so that waypoints stop costing time.

A window slides along the flight, sweep after sweep. A replacement is kept only if it lowers the cost
ρT + ∫|jerk|² and is proved safe, so the flight is valid after every step.
"""

import math

import numpy as np

from stitcher_ros.jit import inner, kernel
from stitcher_ros.primitives import lqmt
from stitcher_ros.primitives.collision import TOLERANCE, first_contact, is_clear
from stitcher_ros.primitives.envelope import QUICK_SAMPLES, Envelope, passes_samples, ramp_time
from stitcher_ros.primitives.proof import keeps_bounds, keeps_limits
from stitcher_ros.primitives.quintic import COLUMNS, DURATION, Knot, Primitive, join, piece_cost
from stitcher_ros.search.window import (
    PINNED,
    ROWS_PER_EDIT,
    Window,
    advance,
    has_room,
    knot_within,
    replace,
    rewind,
    window_at,
)
from stitcher_ros.state import Array
from stitcher_ros.vec import ZERO, Vec, clamp
from stitcher_ros.world.space import Space

SHORTEST_WINDOW, LONGEST_WINDOW = 0.4, 2.2  # In ramp times.
MAX_WINDOWS = 4000  # Of the shortest kind in one flight. A longer flight gets longer windows.
STRIDE = 0.45  # Windows, from the start of one to the start of the next.
MAX_CHANGE, BENT_CHANGE = 0.25, 0.1  # Shares of a window's duration: for one primitive, and for two.
BACK_OFF, ATTEMPTS = 0.4, 4  # A change that breaks a limit is cut to this share, and tried again.
LEAST_GAIN = 1e-3  # Of ρ times the window. A smaller gain is not worth its proof.
EDGE = 0.15  # A bend stays this share of a window from its ends.
GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly over [0, 1), so no seed is needed.
NOTHING = Primitive(ZERO, ZERO, ZERO, ZERO, ZERO, ZERO, 0.0)
_LEVEL = Vec(1.0, 0.0, 0.0)


def restitch(
    space: Space,
    spheres: Array,
    envelope: Envelope,
    time_weight: float,
    sweeps: int,
    flight: Array,
    pinned: Array,
) -> Array:
    """A flight that costs no more, between the same states and through the ends of the pinned primitives."""
    duration = float(flight[:, DURATION].sum())
    if duration == 0.0:
        return flight
    scale = min(ramp_time(envelope, time_weight, _LEVEL), 1.5 * duration / LONGEST_WINDOW)
    scale = max(scale, duration / (MAX_WINDOWS * SHORTEST_WINDOW))
    edits = len(flight) + math.ceil(duration / (STRIDE * SHORTEST_WINDOW * scale)) + 10
    table = np.empty((ROWS_PER_EDIT * edits, COLUMNS + 1))
    table[: len(flight), :COLUMNS], table[: len(flight), PINNED] = flight, pinned
    count = _sweep(space, spheres, envelope, time_weight, sweeps, scale, table, len(flight))
    return table[:count, :COLUMNS].copy()


@kernel
def _sweep(
    space: Space,
    spheres: Array,
    envelope: Envelope,
    rho: float,
    sweeps: int,
    scale: float,
    table: Array,
    count: int,
) -> int:
    """Improve the `count` primitives at the front of the table. Returns how many there are then."""
    tries = 0
    for sweep in range(sweeps):
        length = scale * LONGEST_WINDOW * (SHORTEST_WINDOW / LONGEST_WINDOW) ** (sweep * GOLDEN % 1.0)
        cursor = rewind(table, count)
        while cursor.head < len(table):
            tries += 1
            window = window_at(table, cursor, length * (0.75 + 0.5 * (tries * GOLDEN % 1.0)))
            first, second, bend_time = NOTHING, NOTHING, window.pin_time
            if not bend_time:
                first, bend_time = _shortcut(space, spheres, envelope, rho, window)
            if bend_time:
                bend = knot_within(table, window, bend_time)
                first, second = _bent_shortcut(space, spheres, envelope, rho, window, bend, bend_time)
            if first.duration and has_room(cursor):
                cursor = replace(table, cursor, window, first, second)
            cursor = advance(table, cursor, STRIDE * length)
        count = cursor.done
    return count


@inner
def _cost_to_beat(window: Window, rho: float) -> float:
    return (1.0 - LEAST_GAIN) * rho * window.duration + window.effort


@inner
def _shortcut(
    space: Space, spheres: Array, envelope: Envelope, rho: float, window: Window
) -> tuple[Primitive, float]:
    """One safe, cheaper primitive across a window. Failing that, when something is in its way, or 0."""
    slope, curvature = lqmt.slopes(lqmt.fixed_effort(window.start, window.end), rho, window.duration)
    change = slope / max(curvature * window.duration, abs(slope) / MAX_CHANGE)  # A bounded Newton step.
    for _ in range(ATTEMPTS):
        piece = join(window.start, window.end, window.duration * (1.0 - change))
        change *= BACK_OFF
        if not piece_cost(piece, rho) < _cost_to_beat(window, rho):
            break
        if not passes_samples(envelope, piece, QUICK_SAMPLES):
            continue
        contact = first_contact(space, spheres, piece, space.clearance)
        if contact < math.inf:
            return NOTHING, clamp(contact / piece.duration, EDGE, 1.0 - EDGE) * window.duration
        if not keeps_bounds(space.low, space.high, piece, TOLERANCE):
            return NOTHING, 0.5 * window.duration
        if keeps_limits(envelope, piece):
            return piece, 0.0
    return NOTHING, 0.0


@inner
def _bent_shortcut(
    space: Space, spheres: Array, envelope: Envelope, rho: float, window: Window, bend: Knot, bend_time: float
) -> tuple[Primitive, Primitive]:
    """Two safe, cheaper primitives that still pass one point of a window: a via point, or a corner."""
    change = BENT_CHANGE
    for _ in range(ATTEMPTS):
        before, behind = (1.0 - change) * bend_time, (1.0 - change) * (window.duration - bend_time)
        first, second = lqmt.join_through(window.start, bend, window.end, before, behind)
        change *= BACK_OFF
        if not piece_cost(first, rho) + piece_cost(second, rho) < _cost_to_beat(window, rho):
            continue
        if not (
            passes_samples(envelope, first, QUICK_SAMPLES) and passes_samples(envelope, second, QUICK_SAMPLES)
        ):
            continue
        if not (
            is_clear(space, spheres, second, space.clearance)
            and is_clear(space, spheres, first, space.clearance)
        ):
            break
        if keeps_limits(envelope, first) and keeps_limits(envelope, second):
            return first, second
    return NOTHING, NOTHING
