"""Interval arithmetic, with each interval held as its middle and its radius."""

import math
import operator
from typing import Any, NamedTuple

from numba.extending import overload

from stitcher_ros.compiled.draft import Drafter
from stitcher_ros.compiled.jit import inner


class Interval(NamedTuple):
    """Supports `a + b`, `a - b` and `a * b`, in Python and in kernels. Each holds every result."""

    middle: float
    radius: float

    def __add__(self, other: "Interval") -> "Interval":  # type: ignore[override]
        return Interval(self.middle + other.middle, self.radius + other.radius)

    def __sub__(self, other: "Interval") -> "Interval":
        return Interval(self.middle - other.middle, self.radius + other.radius)

    def __mul__(self, other: "Interval") -> "Interval":  # type: ignore[override]
        radius = abs(self.middle) * other.radius + self.radius * (abs(other.middle) + other.radius)
        return Interval(self.middle * other.middle, radius)


def _are_intervals(*numba_types: Any) -> bool:
    return all(getattr(numba_type, "instance_class", None) is Interval for numba_type in numba_types)


_operator = {"jit_options": {"_nrt": False, "pipeline_class": Drafter}, "strict": False}
overload(operator.add, **_operator)(lambda a, b: Interval.__add__ if _are_intervals(a, b) else None)
overload(operator.sub, **_operator)(lambda a, b: Interval.__sub__ if _are_intervals(a, b) else None)
overload(operator.mul, **_operator)(lambda a, b: Interval.__mul__ if _are_intervals(a, b) else None)


class Turn(NamedTuple):
    """The cosine and sine of an interval of angles."""

    cos: Interval
    sin: Interval


@inner
def scaled(factor: float, a: Interval) -> Interval:
    return Interval(factor * a.middle, abs(factor) * a.radius)


@inner
def reciprocal(a: Interval) -> Interval:
    """1/a for a positive interval. If it reaches zero, the radius is infinite."""
    inverse, least = 1.0 / a.middle, a.middle - a.radius
    return Interval(inverse, inverse * a.radius / least if least > 0.0 else math.inf)


@inner
def turn_of(cos: float, sin: float, radius: float) -> Turn:
    """The angles within a radius of the one that has this cosine and sine."""
    bend = 0.5 * radius**2
    return Turn(Interval(cos, abs(sin) * radius + bend), Interval(sin, abs(cos) * radius + bend))


@inner
def polar(x: Interval, y: Interval) -> tuple[Interval, Turn]:
    """The length of a plane vector, and its angle from the x axis."""
    length = Interval(math.sqrt(x.middle**2 + y.middle**2), math.sqrt(x.radius**2 + y.radius**2))
    inverse = reciprocal(length)
    # The angle moves by at most asin(r/l), which is under r/(l − r).
    return length, turn_of(
        inverse.middle * x.middle, inverse.middle * y.middle, inverse.radius * length.middle
    )


@inner
def unturned(turn: Turn, x: Interval, y: Interval) -> tuple[Interval, Interval]:
    """A plane vector, in axes that have been turned from x toward y."""
    return turn.cos * x + turn.sin * y, turn.cos * y - turn.sin * x
