"""A piece of an averaged flight, and the proof that it keeps the limits. `proof` has the method."""

import math
from typing import NamedTuple

from stitcher_ros.compiled.jit import inner, stack_floats
from stitcher_ros.compiled.vec import Vec, cross, load
from stitcher_ros.primitives.bernstein import MAX_TERMS, is_within
from stitcher_ros.primitives.envelope import LIFT, Envelope
from stitcher_ros.primitives.proof import (
    Weights,
    component_is_within,
    norm_is_below,
    squared_norm,
    tilt_holds,
)
from stitcher_ros.values.state import Array


class Sextic(NamedTuple):
    """The six derivatives of position at one time."""

    velocity: Vec
    acceleration: Vec
    jerk: Vec
    snap: Vec
    crackle: Vec
    pop: Vec


@inner
def load_sextic(table: Array, row: int) -> Sextic:
    velocity, acceleration, jerk = load(table, row, 3), load(table, row, 6), load(table, row, 9)
    return Sextic(
        velocity, acceleration, jerk, load(table, row, 12), load(table, row, 15), load(table, row, 18)
    )


@inner
def later(piece: Sextic, t: float) -> Sextic:
    """The derivatives a time t later, by Taylor's series."""
    v, a, j, s, c, p = piece
    t2, t3, t4, t5 = t / 2, t * (1 / 3), t / 4, t * (1 / 5)
    velocity = v + t * (a + t2 * (j + t3 * (s + t4 * (c + t5 * p))))
    acceleration = a + t * (j + t2 * (s + t3 * (c + t4 * p)))
    return Sextic(velocity, acceleration, j + t * (s + t2 * (c + t3 * p)), s + t * (c + t2 * p), c + t * p, p)


@inner
def sextic_keeps_limits(envelope: Envelope, piece: Sextic, t: float) -> bool:
    """Whether every limit of an envelope is proved to hold for the first t seconds."""
    v, f2 = _velocity_weights(piece, t), stack_floats(MAX_TERMS)
    f = _quartic_weights(piece.acceleration + LIFT, piece.jerk, piece.snap, piece.crackle, piece.pop, t)
    j = _quartic_weights(piece.jerk, piece.snap, piece.crackle, piece.pop, 0.0 * piece.pop, t)
    return (
        norm_is_below(v, envelope.speed)
        and component_is_within(v, 2, -envelope.descent, envelope.climb)
        and is_within(f2, squared_norm(f, f2), envelope.min_thrust**2, envelope.max_thrust**2)
        and tilt_holds(f, f2, envelope.cos_tilt)
        and _body_rate_holds(f, f2, j, envelope.body_rate)
        and norm_is_below(j, envelope.jerk)
    )


@inner
def _velocity_weights(piece: Sextic, t: float) -> Weights:
    v, a, j, s, c, p = piece
    w0, w1, w2, w3, w4 = _quartic_weights(v, a, j, s, c, t)
    return w0, w0 + w1, w1 + w2, w2 + w3, w3 + w4, w4 + (t**5 / 120) * p


@inner
def _quartic_weights(c0: Vec, d1: Vec, d2: Vec, d3: Vec, d4: Vec, t: float) -> Weights:
    """A quartic, by its value and derivatives at the start."""
    c1, c2, c3, c4 = t * d1, (t**2 / 2) * d2, (t**3 / 6) * d3, (t**4 / 24) * d4
    w2, w3 = 6.0 * c0 + 3.0 * c1 + c2, 4.0 * c0 + 3.0 * c1 + 2.0 * c2 + c3
    return c0, 4.0 * c0 + c1, w2, w3, c0 + c1 + c2 + c3 + c4


@inner
def _body_rate_holds(f: Weights, f2: Array, j: Weights, body_rate: float) -> bool:
    """ω²·|f|⁴ − |f × j|² ≥ 0. It is enough, and quicker to show, that ω²·|f|² − |j|² ≥ 0."""
    margin = stack_floats(MAX_TERMS)
    for k in range(squared_norm(j, margin)):
        margin[k] -= body_rate**2 * f2[k]
    if is_within(margin, 9, -math.inf, 0.0):
        return True
    x, y, z = stack_floats(9), stack_floats(9), stack_floats(9)
    for k in range(9):
        x[k] = y[k] = z[k] = 0.0
    for m in range(5):
        for n in range(5):
            turn = cross(f[m], j[n])
            x[m + n], y[m + n], z[m + n] = x[m + n] + turn.x, y[m + n] + turn.y, z[m + n] + turn.z
    for k in range(17):
        margin[k] = 0.0
    for m in range(9):
        for n in range(9):
            margin[m + n] += x[m] * x[n] + y[m] * y[n] + z[m] * z[n] - body_rate**2 * f2[m] * f2[n]
    return is_within(margin, 17, -math.inf, 0.0)
