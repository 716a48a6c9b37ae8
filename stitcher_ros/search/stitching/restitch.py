"""Re-stitching: replace windows of a flight with cheaper primitives, so that waypoints stop costing time.

A window slides along the flight, sweep after sweep. A replacement is kept only if it lowers the cost
ρT + ∫|jerk|² and is proved safe, so the flight is valid after every step.
"""

import math

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.primitives.envelope import Envelope, level_ramp_time
from stitcher_ros.primitives.quintic import COLUMNS, DURATION, load_piece, store_piece
from stitcher_ros.search.stitching.shortcut import Aim, bent_shortcut, direct_shortcut
from stitcher_ros.search.stitching.window import (
    MAX_PINS,
    PINNED,
    ROWS_PER_EDIT,
    advance,
    bend_at,
    has_room,
    replace,
    rewind,
    window_at,
)
from stitcher_ros.values.state import Array
from stitcher_ros.world.space import Space

LONGEST_WINDOW = 2.0  # In ramp times.
MAX_WINDOWS = 1600  # Ramp times in one flight. A longer flight gets longer windows.
STRIDE = 0.4  # Windows, from the start of one to the start of the next.
STUB = 0.7  # Windows. A sweep leaves an end of the flight that is shorter, since that seldom gains.
# The first sweeps gain most from long windows and bold changes. Later ones polish.
COARSE_SWEEPS = 20  # After this many, a sweep is half way from the first of each pair to the second.
FIRST_SHORTEST, LAST_SHORTEST = 0.95, 0.1  # The shortest window, in ramp times.
FIRST_GAIN, LAST_GAIN = 3e-3, 1e-4  # The least gain.
CAUTION = 0.15  # How fast the changes that are tried grow smaller, sweep by sweep.
GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly over [0, 1), so no seed is needed.
SILVER = math.sqrt(2) - 1  # So do these, and out of step with those.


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
    duration = sum(flight[:, DURATION].tolist())
    if duration == 0.0:
        return flight
    scale = min(level_ramp_time(envelope, time_weight), 1.5 * duration / LONGEST_WINDOW)
    scale = max(scale, duration / MAX_WINDOWS)
    edits = len(flight) + math.ceil(duration / (STRIDE * _shortest_window(sweeps) * scale)) + 10
    table = np.empty((2 * ROWS_PER_EDIT * edits, COLUMNS + 1))
    flight, pinned = np.ascontiguousarray(flight, float), np.ascontiguousarray(pinned, bool)
    chain = np.empty((MAX_PINS + 2, COLUMNS + 1))
    count = _sweep(space, spheres, envelope, time_weight, sweeps, scale, flight, pinned, chain, table)
    return table[:count, :COLUMNS].copy()


@inner
def _fraction(value: float) -> float:
    return value - math.floor(value)


@inner
def _coarseness(sweep: int) -> float:
    return 1.0 / (1.0 + (sweep / COARSE_SWEEPS) ** 2)


@inner
def _shortest_window(sweep: int) -> float:
    return LAST_SHORTEST + _coarseness(sweep) * (FIRST_SHORTEST - LAST_SHORTEST)


@direct
@kernel
def _sweep(
    space: Space,
    spheres: Array,
    envelope: Envelope,
    rho: float,
    sweeps: int,
    scale: float,
    flight: Array,
    pinned: Array,
    chain: Array,
    table: Array,
) -> int:
    """Improve a flight in the table. Returns how many primitives there are then, at the table's front."""
    count, tries = len(flight), 0
    for row in range(count):
        store_piece(table, row, load_piece(flight, row))
        table[row, PINNED] = pinned[row]
    for sweep in range(sweeps):
        length = (
            scale * LONGEST_WINDOW * (_shortest_window(sweep) / LONGEST_WINDOW) ** _fraction(sweep * GOLDEN)
        )
        least_gain = LAST_GAIN + _coarseness(sweep) * (FIRST_GAIN - LAST_GAIN)
        aim = Aim(rho, least_gain, 1.0 / (1.0 + CAUTION * sweep * _fraction(sweep * SILVER)))
        cursor = start = rewind(table, count)
        while cursor.head < len(table):
            tries += 1
            window = window_at(table, cursor, length * (0.75 + 0.5 * _fraction(tries * GOLDEN)), chain)
            if window.duration < STUB * length and window.last == len(table) - 1 and cursor != start:
                cursor = advance(table, cursor, math.inf)
                break
            found, bends = False, window.pins
            if not bends:
                found, blocked_at = direct_shortcut(space, spheres, envelope, aim, window, chain)
                if blocked_at:
                    bends = bend_at(table, window, blocked_at, chain)
            if bends:
                found = bent_shortcut(space, spheres, envelope, aim, window, chain, bends + 1)
            if found and has_room(cursor):
                cursor = replace(table, cursor, window, chain, bends + 1)
            cursor = advance(table, cursor, STRIDE * length)
        count = cursor.done
    return count
