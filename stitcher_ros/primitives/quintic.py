"""The motion primitive: a quintic in time, which joins two full states with the least ∫|jerk|²."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inline, inner, kernel
from stitcher_ros.compiled.vec import Vec, as_vec, dot, load, norm, squared, store
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import PATH_DEGREE

DURATION = 18  # A flight is a table with a row a primitive: its six vectors, then this column.
COLUMNS = 19
LINE_SECONDS = 2.0**40
FIT_ERROR = 1e-8  # Metres between a sextic and the quintics that stand for it.


class Knot(NamedTuple):
    """The state of the triple integrator, where two primitives meet."""

    position: Vec
    velocity: Vec
    acceleration: Vec


class Primitive(NamedTuple):
    """Position and its five derivatives at the start, and the duration in seconds."""

    position: Vec
    velocity: Vec
    acceleration: Vec
    jerk: Vec
    snap: Vec
    crackle: Vec
    duration: float


def as_knot(state: State) -> Knot:
    return Knot(as_vec(state.position), as_vec(state.velocity), as_vec(state.acceleration))


@inner
def shortfall(start: Knot, position: Vec, velocity: Vec, t: float) -> tuple[Vec, Vec]:
    """The position and velocity that jerk must make up, over coasting for a time t."""
    coasted = t * (start.velocity + (0.5 * t) * start.acceleration)
    return position - start.position - coasted, velocity - start.velocity - t * start.acceleration


@inner
def join(start: Knot, end: Knot, duration: float) -> Primitive:
    """The primitive from one state to another."""
    dp, dv = shortfall(start, end.position, end.velocity, duration)
    r = 1.0 / duration
    p, v, a = (r * r * r) * dp, (r * r) * dv, r * (end.acceleration - start.acceleration)
    jerk = 60.0 * p - 24.0 * v + 3.0 * a
    snap = r * (168.0 * v - 360.0 * p - 24.0 * a)
    crackle = (r * r) * (720.0 * p - 360.0 * v + 60.0 * a)
    return Primitive(start.position, start.velocity, start.acceleration, jerk, snap, crackle, duration)


@inline
def position_at(piece: Primitive, t: float) -> Vec:
    tail = piece.jerk + (t * (1 / 4)) * (piece.snap + (t * (1 / 5)) * piece.crackle)
    return piece.position + t * (piece.velocity + (t / 2) * (piece.acceleration + (t * (1 / 3)) * tail))


@inline
def velocity_at(piece: Primitive, t: float) -> Vec:
    tail = piece.jerk + (t * (1 / 3)) * (piece.snap + (t / 4) * piece.crackle)
    return piece.velocity + t * (piece.acceleration + (t / 2) * tail)


@inline
def acceleration_at(piece: Primitive, t: float) -> Vec:
    return piece.acceleration + t * (piece.jerk + (t / 2) * (piece.snap + (t * (1 / 3)) * piece.crackle))


@inline
def jerk_at(piece: Primitive, t: float) -> Vec:
    return piece.jerk + t * (piece.snap + (t / 2) * piece.crackle)


@inner
def knot_at(piece: Primitive, t: float) -> Knot:
    return Knot(position_at(piece, t), velocity_at(piece, t), acceleration_at(piece, t))


@inner
def after(piece: Primitive, t: float) -> Primitive:
    """What is left of a primitive after a time t."""
    position, velocity, acceleration = knot_at(piece, t)
    snap = piece.snap + t * piece.crackle
    return Primitive(
        position, velocity, acceleration, jerk_at(piece, t), snap, piece.crackle, piece.duration - t
    )


@inner
def until(piece: Primitive, t: float) -> Primitive:
    """The first t seconds of a primitive."""
    return Primitive(
        piece.position, piece.velocity, piece.acceleration, piece.jerk, piece.snap, piece.crackle, t
    )


@inner
def effort(piece: Primitive, t: float) -> float:
    """∫|jerk|² over the first t seconds."""
    j, s, c = piece.jerk, piece.snap, piece.crackle
    tail = (squared(s) + dot(j, c)) * (1 / 3) + t * (dot(s, c) / 4 + t * squared(c) * (1 / 20))
    return t * (squared(j) + t * (dot(j, s) + t * tail))


@inner
def piece_cost(piece: Primitive, time_weight: float) -> float:
    """ρT + ∫|jerk|²."""
    return time_weight * piece.duration + effort(piece, piece.duration)


@inner
def load_piece(table: Array, row: int) -> Primitive:
    position, velocity, acceleration = load_knot(table, row)
    jerk, snap, crackle = load(table, row, 9), load(table, row, 12), load(table, row, 15)
    return Primitive(position, velocity, acceleration, jerk, snap, crackle, table[row, DURATION])


@inner
def load_knot(table: Array, row: int) -> Knot:
    return Knot(load(table, row, 0), load(table, row, 3), load(table, row, 6))


@inner
def store_knot(table: Array, row: int, knot: Knot) -> None:
    store(table, row, 0, knot.position)
    store(table, row, 3, knot.velocity)
    store(table, row, 6, knot.acceleration)


@inner
def store_piece(table: Array, row: int, piece: Primitive) -> None:
    store_knot(table, row, Knot(piece.position, piece.velocity, piece.acceleration))
    store(table, row, 9, piece.jerk)
    store(table, row, 12, piece.snap)
    store(table, row, 15, piece.crackle)
    table[row, DURATION] = piece.duration


def total_cost(table: Array, time_weight: float) -> float:
    """ρT + ∫|jerk|² of a flight."""
    return _total_cost(np.ascontiguousarray(table, float), time_weight)


@direct
@kernel
def _total_cost(table: Array, time_weight: float) -> float:
    total = 0.0
    for row in range(len(table)):
        total += piece_cost(load_piece(table, row), time_weight)
    return total


def as_spline(table: Array) -> Spline:
    """A table of primitives as one function of time."""
    return Spline(table[:, DURATION].copy(), table[:, :DURATION].reshape(-1, 6, 3))


def as_table(path: Spline) -> Array:
    """A function of time as a table of primitives. Sextics become quintics, to within `FIT_ERROR`."""
    count = len(path.durations)
    if path.degree == PATH_DEGREE:
        table = np.empty((count, COLUMNS))
        table[:, :DURATION], table[:, DURATION] = path.derivatives.reshape(count, DURATION), path.durations
        return table
    sextics = np.ascontiguousarray(path.derivatives.reshape(count, -1), float)
    durations, table = np.ascontiguousarray(path.durations, float), np.empty((4 * count, COLUMNS))
    while (rows := _fit_quintics(durations, sextics, table)) > len(table):
        table = np.empty((rows, COLUMNS))
    return table[:rows]


@direct
@kernel
def _fit_quintics(durations: Array, sextics: Array, table: Array) -> int:
    """Write as many rows as fit, and return how many are needed.

    Over a time h, a sextic less pop·t³(t − h)³/720 is the quintic with the same states at both ends.
    """
    rows = 0
    for row in range(len(durations)):
        piece, pop = load_piece(sextics, row), load(sextics, row, DURATION)
        needed = 0.5 * durations[row] * (norm(pop) / (720 * FIT_ERROR)) ** (1 / 6)
        parts = math.ceil(needed) if 1.0 < needed < 1e6 else 1
        h = durations[row] / parts
        for _ in range(parts):
            p, v, a, j, s, c, _ = piece
            fit = Primitive(p, v, a, j + (h**3 / 120) * pop, s - (h**2 / 10) * pop, c + (h / 2) * pop, h)
            if rows < len(table):
                store_piece(table, rows, fit)
            p, v, a, j, s, c, _ = after(fit, h)
            piece = Primitive(p, v, a, j + (h**3 / 120) * pop, s + (h**2 / 10) * pop, c + (h / 2) * pop, h)
            rows += 1
    return rows


def hover_table(position: Array) -> Array:
    """A flight of no duration."""
    return as_table(Spline.constant(position, PATH_DEGREE, 0.0))


def line_table(start: Array, end: Array) -> Array:
    """A straight line, as a flight so slow that it keeps any top speed."""
    table = np.zeros((1, COLUMNS))
    table[0, :3], table[0, 3:6], table[0, DURATION] = start, (end - start) / LINE_SECONDS, LINE_SECONDS
    return table


def end_position(table: Array) -> Array:
    """Where a flight ends."""
    return as_spline(table[-1:]).evaluate(table[-1:, DURATION], 1)[0, 0]
