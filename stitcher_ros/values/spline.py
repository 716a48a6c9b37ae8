"""Piecewise polynomials in time."""

from typing import NamedTuple

import numpy as np

from stitcher_ros.values.state import Array


class Spline(NamedTuple):
    """n polynomials end to end. Each is stored as its value and derivatives at its own start."""

    durations: Array  # (n,), in seconds
    derivatives: Array  # (n, degree + 1, dimensions)

    @property
    def knots(self) -> Array:
        """The n + 1 times at which the pieces meet, from 0 to the end."""
        return np.concatenate(([0.0], np.cumsum(self.durations)))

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

    def between(self, start: float, end: float) -> "Spline":
        """The part between two times, moved to begin at 0."""
        knots = self.knots
        inner = knots[1:-1]
        first = np.searchsorted(inner, start, side="right")
        last = max(first, np.searchsorted(inner, end, side="left"))
        derivatives = self.derivatives[first : last + 1].copy()
        derivatives[0] = self.evaluate(np.array([start]), derivatives.shape[1])[:, 0]
        return Spline(np.diff([start, *inner[first:last], end]), derivatives)

    def then(self, other: "Spline") -> "Spline":
        """This spline, followed by another."""
        return Spline(
            np.concatenate((self.durations, other.durations)),
            np.concatenate((self.derivatives, other.derivatives)),
        )

    @classmethod
    def constant(cls, value: Array, degree: int, duration: float) -> "Spline":
        """One piece that stays at a value."""
        derivatives = np.zeros((1, degree + 1, len(value)))
        derivatives[0, 0] = value
        return cls(np.array([duration], dtype=float), derivatives)
