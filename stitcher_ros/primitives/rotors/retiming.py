"""Slowing a flight around some times, along the same way.

A flight's own time s runs at the rate ds/dt = exp(−u(s)), where the slowness u is a sum of smooth bumps.
The result is sampled at close knots and joined by quintics again, so it must be proved afresh.
"""

import math

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import squared
from stitcher_ros.primitives.quintic import (
    COLUMNS,
    DURATION,
    Knot,
    Primitive,
    after,
    join,
    knot_at,
    load_piece,
    store_piece,
    until,
)
from stitcher_ros.primitives.rotors.averaging import GAUSS_MIDDLE, GAUSS_NODE, GAUSS_SIDE
from stitcher_ros.values.state import Array

PARTS_PER_WIDTH = 3  # Of a bump's half width. No slowed primitive is longer than one of these.
SHORTEST_PART = 0.01  # Seconds. A shorter primitive is merged with the next, since rounding would spoil it.
MOVING = 1e-18  # A squared speed and acceleration beyond what rounding leaves at rest.
CENTRE, HEIGHT = range(2)


def slowed(table: Array, times: Array, slowness: Array, width: float, marks: Array) -> tuple[Array, Array]:
    """A flight that has at least a slowness at each of some times, and the new times of some marks.

    Each bump reaches `width` seconds to either side. A moving start keeps its state, so a time near it can
    hardly be slowed.
    """
    needs, table = np.array([times, slowness]), np.ascontiguousarray(table, float)
    rows = len(table) + math.ceil(PARTS_PER_WIDTH * sum(table[:, DURATION].tolist()) / width)
    out, clocks = np.empty((rows, COLUMNS)), np.zeros((2, rows + 1))
    count = _slow(table, needs, width, np.empty_like(needs), out, clocks)
    return out[:count], np.interp(marks, *clocks[:, : count + 1]) if len(marks) else marks


@direct
@kernel
def _slow(table: Array, needs: Array, width: float, bumps: Array, out: Array, clocks: Array) -> int:
    """Write the primitives, and the old and the new time of each knot. Returns how many there are."""
    first = load_piece(table, 0)
    is_moving = squared(first.velocity) + squared(first.acceleration) > MOVING
    bumps = bumps[:, : _place_bumps(needs, width, is_moving, bumps)]
    count, began, spent = 0, 0.0, 0.0
    knot = Knot(first.position, first.velocity, first.acceleration)
    for row in range(len(table)):
        piece = load_piece(table, row)
        parts = max(math.ceil(PARTS_PER_WIDTH * piece.duration / width), 1)
        step = piece.duration / parts
        is_last = row + 1 == len(table)
        for part in range(parts):
            start, elapsed, greatest = began + part * step, 0.0, 0.0
            for node in range(-1, 2):
                u = _slowness(bumps, width, is_moving, start + (0.5 + node * GAUSS_NODE) * step)[0]
                elapsed += (GAUSS_SIDE if node else GAUSS_MIDDLE) * step * math.exp(u)
                greatest = max(greatest, u)
            u, slope = _slowness(bumps, width, is_moving, start + step)
            end = _retimed(piece, (part + 1) * step, u, slope)
            if spent == 0.0 and greatest + u + _slowness(bumps, width, is_moving, start)[0] == 0.0:
                store_piece(out, count, until(after(piece, part * step), step))
            elif spent + elapsed >= SHORTEST_PART:
                store_piece(out, count, join(knot, end, spent + elapsed))
            elif is_last and count:  # No next one is left, so the one before takes it in.
                count -= 1
                before = load_piece(out, count)
                store_piece(out, count, join(knot_at(before, 0.0), end, before.duration + spent + elapsed))
            elif is_last:
                store_piece(out, count, join(knot, end, spent + elapsed))
            else:
                spent += elapsed
                continue
            clocks[0, count + 1], clocks[1, count + 1] = start + step, clocks[1, count] + out[count, DURATION]
            count, knot, spent = count + 1, end, 0.0
        began += piece.duration
    return count


@inner
def _place_bumps(needs: Array, width: float, is_moving: bool, bumps: Array) -> int:
    """Put a bump where slowness is lacking most, until it is nowhere. Returns their count."""
    total = needs.shape[1]
    for count in range(total):
        worst = 0
        for need in range(total):
            worst = need if needs[HEIGHT, need] > needs[HEIGHT, worst] else worst
        if needs[HEIGHT, worst] <= 1e-4:
            return count
        bumps[CENTRE, count], bumps[HEIGHT, count] = needs[CENTRE, worst], needs[HEIGHT, worst]
        for need in range(total):
            needs[HEIGHT, need] -= _slowness(
                bumps[:, count : count + 1], width, is_moving, needs[CENTRE, need]
            )[0]
        needs[HEIGHT, worst] = 0.0
    return total


@inner
def _slowness(bumps: Array, width: float, is_moving: bool, s: float) -> tuple[float, float]:
    """u and du/ds. A bump is (1 − x²)³, and is cut no wider than its way back to a moving start."""
    u = slope = 0.0
    for index in range(bumps.shape[1]):
        centre, height = bumps[CENTRE, index], bumps[HEIGHT, index]
        reach = min(width, centre) if is_moving and s < centre else width
        if abs(s - centre) < reach:
            x = (s - centre) / reach
            u, slope = u + height * (1 - x * x) ** 3, slope - 6 * height * x * (1 - x * x) ** 2 / reach
    return u, slope


@inner
def _retimed(piece: Primitive, t: float, u: float, slope: float) -> Knot:
    """The state at a primitive's time t, by the chain rule."""
    (position, velocity, acceleration), rate = knot_at(piece, t), math.exp(-u)
    return Knot(position, rate * velocity, rate**2 * (acceleration - slope * velocity))
