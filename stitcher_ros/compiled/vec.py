"""A 3-vector that lives in registers, so that kernels can read like the equations."""

import math
import operator
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numba.extending import overload

from stitcher_ros.compiled.jit import OPERATOR_OPTIONS, inline, inner
from stitcher_ros.compiled.simd import PlainLanes, is_below, lanewise
from stitcher_ros.values.state import Array

Number = TypeVar("Number", int, float)


class Vec(NamedTuple):
    """Supports `a + b`, `a - b` and `number * a`, in Python and in kernels."""

    x: float
    y: float
    z: float

    def __add__(self, other: "Vec") -> "Vec":  # type: ignore[override]
        return Vec(self.x + other.x, self.y + other.y, self.z + other.z)

    def __sub__(self, other: "Vec") -> "Vec":
        return Vec(self.x - other.x, self.y - other.y, self.z - other.z)

    def __rmul__(self, other: float) -> "Vec":  # type: ignore[override]
        return Vec(other * self.x, other * self.y, other * self.z)


Vec.__array_priority__ = -1.0  # type: ignore[attr-defined]  # A NumPy number times a Vec is a Vec.
ZERO = Vec(0.0, 0.0, 0.0)


def _is_vec(numba_type: Any) -> bool:
    return getattr(numba_type, "instance_class", None) is Vec


def _scaled(factor: float, vector: Vec) -> Vec:
    return Vec(factor * vector.x, factor * vector.y, factor * vector.z)


# Numba compares annotations too when it matches an overload with its implementation.
_operator = {"jit_options": OPERATOR_OPTIONS, "strict": False}
overload(operator.add, **_operator)(lambda a, b: Vec.__add__ if _is_vec(a) and _is_vec(b) else None)
overload(operator.sub, **_operator)(lambda a, b: Vec.__sub__ if _is_vec(a) and _is_vec(b) else None)
overload(operator.mul, **_operator)(lambda a, b: _scaled if _is_vec(b) else None)


@inner
def dot(a: Vec, b: Vec) -> float:
    return a.x * b.x + a.y * b.y + a.z * b.z


@inner
def cross(a: Vec, b: Vec) -> Vec:
    return Vec(a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x)


@inner
def squared(a: Vec) -> float:
    return dot(a, a)


@inner
def norm(a: Vec) -> float:
    return math.sqrt(dot(a, a))


@inner
def unit(a: Vec) -> Vec:
    return (1.0 / norm(a)) * a


@lanewise(lambda builder, kind, a, b: builder.select(is_below(builder, kind, a, b), a, b))
def least(a: Number, b: Number) -> Number:
    """`min` in one instruction. Numba's own takes care over NaN, which the hot loops never see.

    Either operand may be lanes.
    """
    return _chosen(a, b, a, b)


@lanewise(lambda builder, kind, a, b: builder.select(is_below(builder, kind, b, a), a, b))
def most(a: Number, b: Number) -> Number:
    return _chosen(b, a, a, b)


def _chosen(low: Any, high: Any, if_below: Any, otherwise: Any) -> Any:
    if isinstance(low, PlainLanes) or isinstance(high, PlainLanes):
        return np.where(np.less(low, high), if_below, otherwise).view(PlainLanes)
    return if_below if low < high else otherwise


@inline
def clamp(value: float, low: float, high: float) -> float:
    return least(most(value, low), high)


@inner
def load(table: Array, row: int, column: int) -> Vec:
    """Three neighbouring entries of a table."""
    return Vec(table[row, column], table[row, column + 1], table[row, column + 2])


@inner
def store(table: Array, row: int, column: int, vector: Vec) -> None:
    table[row, column], table[row, column + 1], table[row, column + 2] = vector


def as_vec(vector: Array) -> Vec:
    """A NumPy vector, for handing to a kernel."""
    return tuple.__new__(Vec, vector.tolist())  # A named tuple's own constructor is twice as slow.
