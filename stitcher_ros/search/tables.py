"""A table of primitives, by time."""

import math

import numpy as np

from stitcher_ros.compiled.jit import kernel
from stitcher_ros.compiled.vec import store
from stitcher_ros.primitives.quintic import DURATION, Knot, after, knot_at, load_piece, store_piece, until
from stitcher_ros.values.state import Array

SAME_STATE = 1e-5  # In SI units. The rounding of a clock's large times moves a state by less.
MAX_TRACK = 200


def part_of(table: Array, begin: float, end: float) -> Array:
    """The primitives between two times, which are clamped to the flight. There is always one."""
    part = np.empty_like(table)
    return part[: _cut(table, float(begin), float(end), part)]


def duration_of(table: Array) -> float:
    return sum(table[:, DURATION].tolist(), 0.0)


def backward(table: Array) -> Array:
    """The same flight, flown from its end to its start."""
    result = np.empty_like(table)
    for row in range(len(table)):
        piece = load_piece(table, row)
        store_piece(result, -1 - row, until(after(piece, piece.duration), piece.duration))
    result[:, :DURATION] *= np.repeat([1.0, -1.0] * 3, 3)
    return result


def begins_in(table: Array, knot: Knot) -> bool:
    """Whether a flight begins in a state. If it does but for rounding, it is made to do so exactly."""
    state = (*knot.position, *knot.velocity, *knot.acceleration)
    if same := math.dist(table[0, : len(state)].tolist(), state) < SAME_STATE:
        table[0, : len(state)] = state
    return same


def track_of(table: Array, step: float, end: float = math.inf) -> Array:
    """Positions (n, 3) along a flight up to a time, about so many seconds apart."""
    duration = min(duration_of(table), end)
    return track_until(table, duration, min(int(duration / step) + 2, MAX_TRACK))


def track_until(table: Array, time: float, count: int) -> Array:
    """So many positions along a flight, at even steps from its start to a time."""
    track = np.empty((count, 3))
    _track(table, time, track)
    return track


@kernel
def _track(table: Array, duration: float, track: Array) -> None:
    for index in range(len(track)):
        store(track, index, 0, knot_on(table, duration * index / (len(track) - 1)).position)


@kernel
def knot_on(table: Array, time: float) -> Knot:
    """The state at a time."""
    row = 0
    while row < len(table) - 1 and time > table[row, DURATION]:
        row, time = row + 1, time - table[row, DURATION]
    return knot_at(load_piece(table, row), min(time, table[row, DURATION]))


@kernel
def _cut(table: Array, begin: float, end: float, part: Array) -> int:
    count = 0
    for row in range(len(table)):
        piece = load_piece(table, row)
        if begin < piece.duration or row == len(table) - 1:
            first = min(max(begin, 0.0), piece.duration)
            store_piece(part, count, after(until(piece, min(max(end, first), piece.duration)), first))
            count += 1
            if end <= piece.duration:
                break
        begin, end = begin - piece.duration, end - piece.duration
    return count
