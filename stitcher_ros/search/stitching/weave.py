"""Re-stitching in traffic: bend and delay a flight until it misses everything that moves.

A window of the flight is replaced by two primitives through a point beside it. The change stands if it lowers
the flight's cost plus its intrusion into the forecast, and is proved to keep the limits and the clearance.
The dice are seeded, so the work is bounded and the answer repeats.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import Vec, clamp, norm, store
from stitcher_ros.primitives.chain import POSITION, join_chain
from stitcher_ros.primitives.collision import is_clear, no_spheres_yet
from stitcher_ros.primitives.envelope import QUICK_SAMPLES, Envelope, passes_samples
from stitcher_ros.primitives.proof import keeps_limits
from stitcher_ros.primitives.quintic import (
    COLUMNS,
    DURATION,
    Knot,
    after,
    knot_at,
    load_piece,
    piece_cost,
    store_knot,
    store_piece,
    until,
)
from stitcher_ros.search.stitching.forecast import Forecast, intrusion
from stitcher_ros.values.state import Array
from stitcher_ros.world.space import Space

_PINNED = COLUMNS  # One more column: whether a primitive ends on a point that must be flown through.
_SPARE_ROWS = 200
_WAITS = 24  # Delays that are tried first, for a flight from rest.
_WAITING, _POLISHING = 0.1, 0.25  # The shares of the throws that change the delay, and that look anywhere.
_SHORTEST, _LONGEST = 0.3, 3.0  # Ramp times: each half of a window.
_WIDEST = 2.5  # Radii by which a flight may be moved at once.
_STRETCH, _STRETCHES = 1.03, 10  # A window that breaks a limit is slowed by this factor, so many times.
_GOOD_ENOUGH = 0.4  # Ramp times lost, below which no wait is tried.
_FIRST_WEIGHT, _ANNEALING = 0.003, 0.7  # It grows to 1 over this share of the throws.
_SLIVER = 1e-3  # Seconds.
_THROWS = 9  # Dice for each try.


class Weaving(NamedTuple):
    """What a search keeps to, and the scales of its moves."""

    envelope: Envelope
    time_weight: float
    ramp: float  # Seconds from rest to top speed.
    radius: float  # Of a usual body.
    longest_wait: float  # 0 for a flight that is already moving.


class Woven(NamedTuple):
    """Primitives, the delay before them, and their cost and intrusion in seconds."""

    pieces: Array
    delay: float
    cost: float
    intrusion: float


def weave(
    space: Space, rules: Weaving, forecast: Forecast, flight: Array, pinned: Array, tries: int, seed: int
) -> Woven | None:
    """A better flight, if there is need of one and one is found."""
    random, spheres, chain = np.random.default_rng(seed), no_spheres_yet(), np.zeros((3, COLUMNS + 1))

    def climb(waits: int, tries: int) -> Woven:
        tables = np.empty((2, len(flight) + _SPARE_ROWS, COLUMNS + 1))
        tables[0, : len(flight), :COLUMNS], tables[0, : len(flight), _PINNED] = flight, pinned
        dice = random.random((tries, _THROWS))
        best, count, *figures = _climb(
            space, spheres, rules, forecast, waits, dice, chain, tables, len(flight)
        )
        return Woven(tables[best, :count, :COLUMNS].copy(), *figures)

    plain = climb(0, 0)
    if not plain.intrusion:
        return None
    # A wait cures most clashes at once, so a search that began with one would miss a quicker way round.
    found = [climb(0, tries)]
    if rules.longest_wait and found[0].cost + found[0].intrusion > plain.cost + _GOOD_ENOUGH * rules.ramp:
        found.append(climb(_WAITS, _WAITS + tries // 2))
    best = min(found, key=lambda woven: woven.cost + woven.intrusion)
    return best if best.intrusion < plain.intrusion else None


@kernel
def _climb(
    space: Space,
    spheres: Array,
    rules: Weaving,
    forecast: Forecast,
    waits: int,
    dice: Array,
    chain: Array,
    tables: Array,
    count: int,
) -> tuple[int, int, float, float, float]:
    """The first `waits` throws scan the delays. Returns the better table, its rows, and its figures."""
    envelope, rho, ramp, radius, longest_wait = rules
    best, delay = 0, 0.0
    duration, cost = _totals(tables[0], count, rho)
    depth, when = intrusion(forecast, tables[0], count, delay, duration)
    for index in range(len(dice)):
        throw, table, trial = dice[index], tables[best], tables[1 - best]
        # Intrusion counts for little at first, or the first cure that is met would stand, whatever it costs.
        weight = 1.0 if waits else _FIRST_WEIGHT ** max(1.0 - index / (_ANNEALING * len(dice)), 0.0)
        if index < waits or (longest_wait and throw[0] < _WAITING):
            nudged = clamp(delay + ramp * (0.4 * throw[1] - 0.3), 0.0, longest_wait)
            wait = longest_wait * ((index + 1) / waits) ** 2 if index < waits else nudged
            new_depth, new_when = intrusion(forecast, table, count, wait, duration)
            if wait + weight * new_depth < delay + weight * depth:
                delay, depth, when = wait, new_depth, new_when
            continue
        span = min(duration, forecast.step * forecast.scratch.shape[1])
        focus = span * throw[1] if throw[0] > 1 - _POLISHING or not depth else when + ramp * (throw[1] - 0.5)
        begin, middle, end = _window(table, count, duration, focus, ramp, throw)
        if count + 3 >= len(table) or not _bend(
            envelope, table, count, begin, middle, end, radius, throw, chain
        ):
            continue
        new_count = _splice(table, count, begin, end, chain, trial)
        new_duration, new_cost = _totals(trial, new_count, rho)
        if new_cost >= cost + weight * depth:
            continue
        new_depth, new_when = intrusion(forecast, trial, new_count, delay, new_duration)
        better = new_cost + weight * new_depth < cost + weight * depth - _SLIVER
        for row in range(2):
            piece = load_piece(chain, row)
            better = (
                better and is_clear(space, spheres, piece, space.clearance) and keeps_limits(envelope, piece)
            )
        if better:
            best, count, duration, cost, depth, when = (
                1 - best,
                new_count,
                new_duration,
                new_cost,
                new_depth,
                new_when,
            )
    return best, count, delay, delay + cost, depth


@inner
def _totals(table: Array, count: int, rho: float) -> tuple[float, float]:
    """The duration, and the cost in seconds: T + ∫|jerk|² / ρ."""
    duration = cost = 0.0
    for row in range(count):
        duration, cost = duration + table[row, DURATION], cost + piece_cost(load_piece(table, row), rho)
    return duration, cost / rho


@inner
def _window(
    table: Array, count: int, duration: float, focus: float, ramp: float, throw: Array
) -> tuple[float, float, float]:
    """The times at which a window around a focus begins, bends and ends. It holds no pinned point."""
    focus = clamp(focus, 0.0, duration)
    begin = max(focus - ramp * (_SHORTEST + (_LONGEST - _SHORTEST) * math.sqrt(throw[2])), 0.0)
    end = min(focus + ramp * (_SHORTEST + (_LONGEST - _SHORTEST) * math.sqrt(throw[3])), duration)
    time = 0.0
    for row in range(count - 1):
        time += table[row, DURATION]
        if table[row, _PINNED]:
            begin, end = (max(begin, time), end) if time <= focus else (begin, min(end, time))
    return begin, clamp(focus, begin + 0.25 * (end - begin), end - 0.25 * (end - begin)), end


@inner
def _knot(table: Array, count: int, time: float) -> Knot:
    row = 0
    while row < count - 1 and time > table[row, DURATION]:
        row, time = row + 1, time - table[row, DURATION]
    return knot_at(load_piece(table, row), min(time, table[row, DURATION]))


@inner
def _bend(
    envelope: Envelope,
    table: Array,
    count: int,
    begin: float,
    middle: float,
    end: float,
    radius: float,
    throw: Array,
    chain: Array,
) -> bool:
    """Write two primitives for a window, through a point beside it. Says if their samples fit the limits."""
    if end - begin < 100 * _SLIVER:
        return False
    first, last, old = (
        _knot(table, count, begin),
        _knot(table, count, end),
        _knot(table, count, middle).position,
    )
    up, turn = 2.0 * throw[4] - 1.0, math.tau * throw[5]
    level = math.sqrt(1.0 - up**2)
    bend = old + (_WIDEST * radius * throw[6] ** 2) * Vec(level * math.cos(turn), level * math.sin(turn), up)
    if throw[7] < _POLISHING:  # Toward the chord, to undo a detour that is no longer needed.
        on_chord = first.position + ((middle - begin) / (end - begin)) * (last.position - first.position)
        bend = old + throw[6] * (on_chord - old)
    pace = (
        0.93 + 0.07 * throw[8] + 0.6 * throw[8] ** 16
    )  # Mostly as quick as it was, and now and then slower.
    early = (
        pace
        * (middle - begin)
        * (norm(bend - first.position) + radius)
        / (norm(old - first.position) + radius)
    )
    late = (
        pace * (end - middle) * (norm(last.position - bend) + radius) / (norm(last.position - old) + radius)
    )
    for _ in range(_STRETCHES):
        store_knot(chain, 0, first)
        store(chain, 1, POSITION, bend)
        store_knot(chain, 2, last)
        chain[0, DURATION], chain[1, DURATION] = early, late
        join_chain(chain, 2)
        if passes_samples(envelope, load_piece(chain, 0), QUICK_SAMPLES) and passes_samples(
            envelope, load_piece(chain, 1), QUICK_SAMPLES
        ):
            return True
        early, late = _STRETCH * early, _STRETCH * late
    return False


@inner
def _splice(table: Array, count: int, begin: float, end: float, chain: Array, out: Array) -> int:
    """Write the flight with a chain's two primitives in a window's place. Returns its length."""
    rows, time, spliced = 0, 0.0, False
    for row in range(count):
        piece, pinned = load_piece(table, row), table[row, _PINNED]
        finish = time + piece.duration
        if time < begin:
            store_piece(out, rows, until(piece, min(piece.duration, begin - time)))
            out[rows, _PINNED], rows = pinned * (finish <= begin), rows + 1
        if finish >= end and not spliced:
            for link in range(2):
                store_piece(out, rows, load_piece(chain, link))
                out[rows, _PINNED], rows = pinned * link * (finish == end), rows + 1
            spliced = True
        if finish > end:
            store_piece(out, rows, after(piece, max(end - time, 0.0)))
            out[rows, _PINNED], rows = pinned, rows + 1
        time = finish
    return rows
