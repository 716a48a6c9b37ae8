"""A piece of an averaged flight, and the proof that it keeps the limits. `proof` has the method."""

from typing import NamedTuple

from stitcher_ros.compiled.jit import inner
from stitcher_ros.compiled.vec import Vec, load
from stitcher_ros.primitives.envelope import LIFT, Envelope
from stitcher_ros.primitives.proof import Weights, weights_keep_limits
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
    f = _quartic_weights(piece.acceleration + LIFT, piece.jerk, piece.snap, piece.crackle, piece.pop, t)
    j = _quartic_weights(piece.jerk, piece.snap, piece.crackle, piece.pop, 0.0 * piece.pop, t)
    return weights_keep_limits(envelope, _velocity_weights(piece, t), f, j)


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
