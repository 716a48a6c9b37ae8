"""Re-stitching: replace windows of a flight with cheaper primitives, so that waypoints stop costing time.

A window slides along the flight, sweep after sweep. A replacement is kept only if it lowers the cost
ρT + ∫|jerk|² and is proved safe, so the flight is valid after every step.
"""

import math

import numpy as np

from stitcher_ros.compiled.jit import kernel
from stitcher_ros.compiled.vec import Vec
from stitcher_ros.primitives.envelope import Envelope, ramp_time
from stitcher_ros.primitives.quintic import COLUMNS, DURATION
from stitcher_ros.search.shortcut import bent_shortcut, direct_shortcut
from stitcher_ros.search.window import (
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

SHORTEST_WINDOW, LONGEST_WINDOW = 0.4, 2.2  # In ramp times.
MAX_WINDOWS = 4000  # Of the shortest kind in one flight. A longer flight gets longer windows.
STRIDE = 0.45  # Windows, from the start of one to the start of the next.
GOLDEN = (math.sqrt(5) - 1) / 2  # Its multiples spread evenly over [0, 1), so no seed is needed.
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
    chain = np.empty((MAX_PINS + 2, COLUMNS + 1))
    count = _sweep(space, spheres, envelope, time_weight, sweeps, scale, chain, table, len(flight))
    return table[:count, :COLUMNS].copy()


@kernel
def _sweep(
    space: Space,
    spheres: Array,
    envelope: Envelope,
    rho: float,
    sweeps: int,
    scale: float,
    chain: Array,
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
            window = window_at(table, cursor, length * (0.75 + 0.5 * (tries * GOLDEN % 1.0)), chain)
            found, bends = False, window.pins
            if not bends:
                found, blocked_at = direct_shortcut(space, spheres, envelope, rho, window, chain)
                if blocked_at:
                    bends = bend_at(table, window, blocked_at, chain)
            if bends:
                found = bent_shortcut(space, spheres, envelope, rho, window, chain, bends + 1)
            if found and has_room(cursor):
                cursor = replace(table, cursor, window, chain, bends + 1)
            cursor = advance(table, cursor, STRIDE * length)
        count = cursor.done
    return count
