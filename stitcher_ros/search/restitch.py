"""Re-stitching: replace windows of a flight with cheaper primitives, so that waypoints stop costing time.

A window slides along the flight, sweep after sweep. A replacement is kept only if it lowers the cost
ρT + ∫|jerk|² and is proved safe, so the flight is valid after every step.

The flight lies in a gap buffer. Primitives that the window has passed are at the front of the table, and
the rest are at the back, so an edit moves nothing else.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.jit import inner, kernel
from stitcher_ros.primitives import lqmt
from stitcher_ros.primitives.collision import is_clear
from stitcher_ros.primitives.envelope import QUICK_SAMPLES, Envelope, passes_samples, ramp_time
from stitcher_ros.primitives.proof import keeps_limits
from stitcher_ros.primitives.quintic import (
    COLUMNS,
    DURATION,
    Knot,
    Primitive,
    after,
    effort,
    join,
    knot_at,
    load_piece,
    store_piece,
)
from stitcher_ros.state import Array
from stitcher_ros.vec import Vec
from stitcher_ros.world.space import Space

SHORTEST_WINDOW, LONGEST_WINDOW = 0.35, 2.2  # Ramp times.
MAX_WINDOWS = 4000  # The shortest windows that fit in one flight. A longer flight gets longer windows.
STRIDE = 0.45  # Windows, from the start of one to the start of the next.
MAX_CHANGE = 0.25  # Of a window's duration, in one step.
BACK_OFF, BACK_OFFS = 0.4, 4  # A change that breaks a limit is cut to this share, this many times.
LEAST_GAIN = 5e-4  # Of ρ times the window. A smaller gain is not worth its proof.
SLIVER = 1e-6  # Seconds.
PINNED = COLUMNS  # One more column: whether a primitive ends on a point that must be flown through.
GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly over [0, 1), which spares us a generator.


class Window(NamedTuple):
    """A stretch of the flight, which ends `offset` seconds into primitive `last`."""

    start: Knot
    end: Knot
    duration: float
    effort: float
    last: int
    offset: float
    pin: int  # The primitive within it that ends on a pinned point, or -1.
    pin_time: float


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
    scale = _window_scale(envelope, time_weight, duration)
    table = np.empty((3 * len(flight) + int(6 * duration / (SHORTEST_WINDOW * scale)) + 32, COLUMNS + 1))
    table[: len(flight), :COLUMNS], table[: len(flight), PINNED] = flight, pinned
    return table[
        : _sweeps(space, spheres, envelope, time_weight, sweeps, scale, table, len(flight)), :COLUMNS
    ].copy()


@kernel
def _window_scale(envelope: Envelope, time_weight: float, duration: float) -> float:
    natural = min(ramp_time(envelope, time_weight, Vec(1.0, 0.0, 0.0)), duration / LONGEST_WINDOW * 1.5)
    return max(natural, duration / (MAX_WINDOWS * SHORTEST_WINDOW))


@kernel
def _sweeps(
    space: Space,
    spheres: Array,
    envelope: Envelope,
    time_weight: float,
    sweeps: int,
    scale: float,
    table: Array,
    count: int,
) -> int:
    """Improve the `count` primitives at the front of the table. Returns how many there are then."""
    tries = 0
    for sweep in range(sweeps):
        length = scale * LONGEST_WINDOW * (SHORTEST_WINDOW / LONGEST_WINDOW) ** (sweep * GOLDEN % 1.0)
        done, head, offset = 0, len(table) - count, 0.0
        for row in range(count - 1, -1, -1):
            _move(table, row, head + row)
        while head < len(table):
            tries += 1
            luck = tries * GOLDEN % 1.0
            window = _window(table, head, offset, length * (0.75 + 0.5 * luck))
            first, second = _replacement(space, spheres, envelope, time_weight, table, window, luck)
            if first.duration > 0.0 and done + 4 < head:
                done, head = _replace(table, done, head, offset, window, first, second)
                offset = 0.0
            offset += STRIDE * length
            while head < len(table) and offset >= table[head, DURATION] - SLIVER:
                offset = max(offset - table[head, DURATION], 0.0)
                _move(table, head, done)
                done, head = done + 1, head + 1
        count = done
    return count


@inner
def _move(table: Array, source: int, target: int) -> None:
    for column in range(COLUMNS + 1):
        table[target, column] = table[source, column]


@inner
def _window(table: Array, head: int, offset: float, length: float) -> Window:
    """The window from a place in the flight. It stops short at the flight's end, or at a second pin."""
    piece, last, pin, pin_time = load_piece(table, head), head, -1, 0.0
    start, spent, elapsed = knot_at(piece, offset), -effort(piece, offset), -offset
    while elapsed + piece.duration < length - SLIVER and last + 1 < len(table):
        if table[last, PINNED]:
            if pin >= 0:
                break
            pin, pin_time = last, elapsed + piece.duration
        spent, elapsed, last = spent + effort(piece, piece.duration), elapsed + piece.duration, last + 1
        piece = load_piece(table, last)
    into = min(length - elapsed, piece.duration)
    return Window(
        start, knot_at(piece, into), elapsed + into, spent + effort(piece, into), last, into, pin, pin_time
    )


@inner
def _replacement(
    space: Space,
    spheres: Array,
    envelope: Envelope,
    time_weight: float,
    table: Array,
    window: Window,
    luck: float,
) -> tuple[Primitive, Primitive]:
    """Safe primitives that cost less than a window. One that is not needed, or not found, has no duration."""
    start, end, duration = window.start, window.end, window.duration
    to_beat = time_weight * duration * (1.0 - LEAST_GAIN) + window.effort
    slope, curvature = lqmt.slopes(lqmt.fixed_effort(start, end), time_weight, duration)
    change = (
        slope / max(curvature * duration, abs(slope) / MAX_CHANGE) if window.pin < 0 else MAX_CHANGE * luck
    )
    nothing = Primitive(
        start.position, start.position, start.position, start.position, start.position, start.position, 0.0
    )
    for attempt in range(BACK_OFFS):
        if window.pin < 0:
            first, second = join(start, end, duration * (1.0 - change)), nothing
        else:
            skew = (
                luck * 7 + attempt * GOLDEN
            ) % 1.0 * 3.0 - 0.5  # How the change is shared between the sides.
            before = window.pin_time * (1.0 - change * skew)
            behind = (duration - window.pin_time) * (1.0 - change * (2.0 - skew))
            pinned = load_piece(table, window.pin)
            first, second = lqmt.join_through(start, knot_at(pinned, pinned.duration), end, before, behind)
        change *= BACK_OFF
        cost = time_weight * (first.duration + second.duration)
        if not cost + effort(first, first.duration) + effort(second, second.duration) < to_beat:
            if window.pin < 0:
                break
            continue
        if not passes_samples(envelope, first, QUICK_SAMPLES):
            continue
        if second.duration and not passes_samples(envelope, second, QUICK_SAMPLES):
            continue
        if not is_clear(space, spheres, first, space.clearance) or (
            second.duration > 0.0 and not is_clear(space, spheres, second, space.clearance)
        ):
            break
        if keeps_limits(envelope, first) and (second.duration == 0.0 or keeps_limits(envelope, second)):
            return first, second
    return nothing, nothing


@inner
def _replace(
    table: Array, done: int, head: int, offset: float, window: Window, first: Primitive, second: Primitive
) -> tuple[int, int]:
    """Put primitives in a window's place. Returns the new count of those passed, and the new head."""
    if offset > 0.0:
        _move(table, head, done)
        table[done, DURATION], table[done, PINNED] = offset, False
        done += 1
    head, ends_on_pin = window.last, False
    rest = after(load_piece(table, head), window.offset)
    if rest.duration > 0.0:
        store_piece(table, head, rest)
    else:
        head, ends_on_pin = head + 1, table[head, PINNED] != 0.0
    if second.duration:
        head -= 1
        store_piece(table, head, second)
        table[head, PINNED], ends_on_pin = ends_on_pin, True
    store_piece(table, head - 1, first)
    table[head - 1, PINNED] = ends_on_pin
    return done, head - 1
