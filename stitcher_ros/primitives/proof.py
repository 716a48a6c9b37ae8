"""Proofs that a primitive keeps the limits and the bounds at every instant.

Each limit is the range of a polynomial in time, with v the velocity, f the thrust and j the jerk. A
vector polynomial is a tuple of weights, in the form that `bernstein` describes.
"""

import math

from stitcher_ros.compiled.jit import inline, inner, stack_floats
from stitcher_ros.compiled.vec import Vec, cross, dot
from stitcher_ros.primitives.bernstein import MAX_TERMS, is_within
from stitcher_ros.primitives.envelope import LIFT, Envelope
from stitcher_ros.primitives.quintic import Primitive
from stitcher_ros.values.state import Array

Weights = tuple[Vec, ...]


@inner
def _position_weights(piece: Primitive) -> Weights:
    """Measured from the start, so that large coordinates cost no precision."""
    t = piece.duration
    c1, c2, c3 = t * piece.velocity, (t**2 / 2) * piece.acceleration, (t**3 / 6) * piece.jerk
    c4, c5 = (t**4 / 24) * piece.snap, (t**5 / 120) * piece.crackle
    w3, w4 = 6.0 * c1 + 3.0 * c2 + c3, 4.0 * c1 + 3.0 * c2 + 2.0 * c3 + c4
    return 0.0 * c1, c1, 4.0 * c1 + c2, w3, w4, c1 + c2 + c3 + c4 + c5


@inner
def _velocity_weights(piece: Primitive) -> Weights:
    t = piece.duration
    c0, c1, c2 = piece.velocity, t * piece.acceleration, (t**2 / 2) * piece.jerk
    c3, c4 = (t**3 / 6) * piece.snap, (t**4 / 24) * piece.crackle
    w2, w3 = 6.0 * c0 + 3.0 * c1 + c2, 4.0 * c0 + 3.0 * c1 + 2.0 * c2 + c3
    return c0, 4.0 * c0 + c1, w2, w3, c0 + c1 + c2 + c3 + c4


@inner
def cubic_weights(piece: Primitive, c0: Vec) -> Weights:
    """Acceleration or thrust, by its value c0 at the start."""
    t = piece.duration
    c1, c2, c3 = t * piece.jerk, (t**2 / 2) * piece.snap, (t**3 / 6) * piece.crackle
    return c0, 3.0 * c0 + c1, 3.0 * c0 + 2.0 * c1 + c2, c0 + c1 + c2 + c3


@inner
def _jerk_weights(piece: Primitive) -> Weights:
    """As a cubic, to match the thrust."""
    c0, c1, c2 = piece.jerk, piece.duration * piece.snap, (piece.duration**2 / 2) * piece.crackle
    return c0, 3.0 * c0 + c1, 3.0 * c0 + 2.0 * c1 + c2, c0 + c1 + c2


@inline
def _component_is_within(weights: Weights, axis: int, low: float, high: float) -> bool:
    component = stack_floats(MAX_TERMS)
    for k in range(len(weights)):
        component[k] = weights[k][axis]
    return is_within(component, len(weights), low, high)


@inline
def _squared_norm(weights: Weights, out: Array) -> int:
    """Write the weights of a vector polynomial's squared length, and return their number."""
    terms = 2 * len(weights) - 1
    for k in range(terms):
        out[k] = 0.0
    for m in range(len(weights)):
        out[2 * m] += dot(weights[m], weights[m])
        for n in range(m):
            out[m + n] += 2.0 * dot(weights[m], weights[n])
    return terms


@inner
def _norm_is_below(weights: Weights, limit: float) -> bool:
    square = stack_floats(MAX_TERMS)
    return limit == math.inf or is_within(square, _squared_norm(weights, square), -math.inf, limit**2)


@inner
def _tilt_holds(f: Weights, f2: Array, cos_tilt: float) -> bool:
    """f_z ≥ 0 and f_z² − cos²θ·|f|² ≥ 0."""
    margin, terms = stack_floats(MAX_TERMS), 2 * len(f) - 1
    for k in range(terms):
        margin[k] = -(cos_tilt**2) * f2[k]
    for m in range(len(f)):
        for n in range(len(f)):
            margin[m + n] += f[m].z * f[n].z
    return _component_is_within(f, 2, 0.0, math.inf) and is_within(margin, terms, 0.0, math.inf)


@inner
def _body_rate_holds(f: Weights, f2: Array, j: Weights, body_rate: float) -> bool:
    """ω²·|f|⁴ − |f × j|² ≥ 0. It is enough, and quicker to show, that ω²·|f|² − |j|² ≥ 0."""
    margin = stack_floats(MAX_TERMS)
    terms = _squared_norm(j, margin)
    for k in range(terms):
        margin[k] -= body_rate**2 * f2[k]
    if is_within(margin, terms, -math.inf, 0.0):
        return True
    x, y, z = stack_floats(MAX_TERMS), stack_floats(MAX_TERMS), stack_floats(MAX_TERMS)
    for k in range(2 * terms - 1):
        x[k] = y[k] = z[k] = margin[k] = 0.0
    for m in range(len(f)):
        for n in range(len(j)):
            turn = cross(f[m], j[n])
            x[m + n], y[m + n], z[m + n] = x[m + n] + turn.x, y[m + n] + turn.y, z[m + n] + turn.z
    for m in range(terms):
        for n in range(terms):
            margin[m + n] += x[m] * x[n] + y[m] * y[n] + z[m] * z[n] - body_rate**2 * f2[m] * f2[n]
    return is_within(margin, 2 * terms - 1, -math.inf, 0.0)


@inner
def weights_keep_limits(envelope: Envelope, v: Weights, f: Weights, j: Weights) -> bool:
    """Whether every limit is proved to hold for a velocity, and a thrust and a jerk of one degree."""
    f2 = stack_floats(MAX_TERMS)
    return (
        _norm_is_below(v, envelope.speed)
        and _component_is_within(v, 2, -envelope.descent, envelope.climb)
        and is_within(f2, _squared_norm(f, f2), envelope.min_thrust**2, envelope.max_thrust**2)
        and _tilt_holds(f, f2, envelope.cos_tilt)
        and _body_rate_holds(f, f2, j, envelope.body_rate)
        and _norm_is_below(j, envelope.jerk)
    )


@inner
def keeps_limits(envelope: Envelope, piece: Primitive) -> bool:
    """Whether every limit is proved to hold all along a primitive."""
    thrust = cubic_weights(piece, piece.acceleration + LIFT)
    return weights_keep_limits(envelope, _velocity_weights(piece), thrust, _jerk_weights(piece))


@inner
def keeps_bounds(low: Vec, high: Vec, piece: Primitive, tolerance: float) -> bool:
    """Whether a primitive is proved to stay in a box, to a tolerance in metres."""
    weights, below, above = _position_weights(piece), low - piece.position, high - piece.position
    inside = True
    for axis in range(3):
        inside = inside and _component_is_within(
            weights, axis, below[axis] - tolerance, above[axis] + tolerance
        )
    return inside
