"""Piecewise polynomials in time."""

from bisect import bisect_left, bisect_right
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from stitcher_ros.values.state import Array

_ZEROS = (0.0,) * 7  # For the terms that a polynomial lacks, up to a sextic's.


def _later(terms: tuple[float, ...], t: float) -> tuple[float, ...]:
    """A value and up to six derivatives, a time t later, by Taylor's series."""
    p, v, a, j, s, c, pop = terms + _ZEROS[len(terms) :]
    t2, t3, t4, t5 = t / 2, t / 3, t / 4, t / 5
    return (
        p + t * (v + t2 * (a + t3 * (j + t4 * (s + t5 * (c + t / 6 * pop))))),
        v + t * (a + t2 * (j + t3 * (s + t4 * (c + t5 * pop)))),
        a + t * (j + t2 * (s + t3 * (c + t4 * pop))),
        j + t * (s + t2 * (c + t3 * pop)),
        s + t * (c + t2 * pop),
        c + t * pop,
        pop,
    )


class Spline(NamedTuple):
    """n polynomials end to end. Each is stored as its value and derivatives at its own start."""

    durations: Array  # (n,), in seconds
    derivatives: Array  # (n, degree + 1, dimensions)

    @property
    def knots(self) -> Array:
        """The n + 1 times at which the pieces meet, from 0 to the end."""
        return np.concatenate(([0.0], np.cumsum(self.durations)))

    @property
    def degree(self) -> int:
        return int(self.derivatives.shape[1]) - 1

    def evaluate(self, times: Array, orders: int) -> Array:
        """The value and its first derivatives at m times, as (orders, m, dimensions)."""
        knots = self.knots
        piece = np.searchsorted(knots[1:-1], times, side="right")
        elapsed = (times - knots[piece])[:, None]
        terms = self.derivatives.transpose(1, 0, 2).take(piece, axis=1)
        values = np.empty((orders, *terms.shape[1:]))
        for order, value in enumerate(values):  # Taylor's series, by Horner's rule.
            value[:] = terms[-1]
            for term in range(len(terms) - 2, order - 1, -1):
                value *= elapsed / (term - order + 1)
                value += terms[term]
        return values

    def at(self, time: float) -> Array:
        """The value and all its derivatives at one time, as (degree + 1, dimensions). It is far quicker."""
        return np.array(self.floats_at(time))

    def floats_at(self, time: float) -> list[tuple[float, ...]]:
        """The same as plain numbers, which is quicker still where a scan has left the caches cold."""
        starts = self._starts()
        piece = bisect_right(starts, time, 1) - 1
        return self._shifted(piece, time - starts[piece])

    def between(self, start: float, end: float) -> "Spline":
        """The part between two times, moved to begin at 0."""
        starts = self._starts()
        first = bisect_right(starts, start, 1) - 1
        after = bisect_left(starts, end, first + 1)
        derivatives = self.derivatives[first:after].copy()
        derivatives[0] = self._shifted(first, start - starts[first])
        knots = start, *starts[first + 1 : after], end
        return Spline(np.array([later - sooner for sooner, later in pairwise(knots)]), derivatives)

    def _starts(self) -> list[float]:
        return [0.0, *accumulate(self.durations.tolist()[:-1])]

    def _shifted(self, piece: int, t: float) -> list[tuple[float, ...]]:
        """A piece's derivatives so long after its start."""
        terms, t = self.derivatives[piece].tolist(), float(t)
        return list(zip(*[_later(axis, t) for axis in zip(*terms, strict=True)], strict=True))[: len(terms)]

    def then(self, other: "Spline") -> "Spline":
        """This spline, followed by another."""
        degree = max(self.degree, other.degree)
        return Spline(
            np.concatenate((self.durations, other.durations)),
            np.concatenate((self.raised(degree).derivatives, other.raised(degree).derivatives)),
        )

    def held(self, duration: float) -> "Spline":
        """This spline, and then its last value for a time."""
        count, (terms, dimensions) = len(self.durations), self.derivatives.shape[1:]
        durations, derivatives = np.empty(count + 1), np.zeros((count + 1, terms, dimensions))
        durations[:count], durations[count], derivatives[:count] = self.durations, duration, self.derivatives
        for axis, last in enumerate(self.derivatives[-1].T.tolist()):
            derivatives[count, 0, axis] = _later(tuple(last), durations.item(count - 1))[0]
        return Spline(durations, derivatives)

    def raised(self, degree: int) -> "Spline":
        """The same function, stored with a degree that is no lower."""
        if degree == self.degree:
            return self
        count, terms, dimensions = self.derivatives.shape
        derivatives = np.zeros((count, degree + 1, dimensions))
        derivatives[:, :terms] = self.derivatives
        return Spline(self.durations, derivatives)

    @classmethod
    def constant(cls, value: Array, degree: int, duration: float) -> "Spline":
        """One piece that stays at a value."""
        derivatives = np.zeros((1, degree + 1, len(value)))
        derivatives[0, 0] = value
        return cls(np.array([duration], dtype=float), derivatives)
