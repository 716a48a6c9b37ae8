"""Piecewise polynomials in time."""

from bisect import bisect_left, bisect_right
from typing import NamedTuple

import numpy as np

from stitcher_ros.values.state import Array

# For up to a sextic: which term of the series takes each derivative into each lower one, or -1 for none.
_TAYLOR = np.maximum(np.arange(7) - np.arange(7)[:, None], -1)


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
        inner = self.durations[:-1].cumsum().tolist()
        piece = bisect_right(inner, time)
        return self._shifted(piece, time - inner[piece - 1] if piece else time)

    def between(self, start: float, end: float) -> "Spline":
        """The part between two times, moved to begin at 0."""
        inner = self.durations[:-1].cumsum().tolist()
        first = bisect_right(inner, start)
        last = max(first, bisect_left(inner, end))
        derivatives = self.derivatives[first : last + 1].copy()
        derivatives[0] = self._shifted(first, start - inner[first - 1] if first else start)
        knots = np.array([start, *inner[first:last], end])
        return Spline(knots[1:] - knots[:-1], derivatives)

    def _shifted(self, piece: int, t: float) -> Array:
        """A piece's derivatives so long after its start, by Taylor's series."""
        terms = np.array([1.0, t, t**2 / 2, t**3 / 6, t**4 / 24, t**5 / 120, t**6 / 720, 0.0])
        count = self.derivatives.shape[1]
        return terms[_TAYLOR[:count, :count]] @ self.derivatives[piece]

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
        derivatives[count, 0] = self._shifted(count - 1, float(self.durations[-1]))[0]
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
