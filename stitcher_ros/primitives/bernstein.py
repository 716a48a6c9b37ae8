"""The sign of a polynomial on [0, 1], decided by its Bernstein coefficients.

A polynomial of degree n is held as the weights w of Σ w[k]·sᵏ(1 − s)ⁿ⁻ᵏ, in which form a product is a
convolution. Each weight over its binomial is a Bernstein coefficient, and the polynomial lies between the
least and the greatest of those. Halving the interval closes that gap fourfold.
"""

import math

import numpy as np

from stitcher_ros.compiled.jit import inline, inner, stack_floats
from stitcher_ros.values.state import Array

MAX_TERMS = 17  # The body rate's polynomial has degree 12, or 16 once a flight is averaged.
MAX_PENDING = 24
MAX_HALVINGS = 96
_STACK = MAX_TERMS * MAX_PENDING

BINOMIAL = np.array([[math.comb(n, k) for k in range(MAX_TERMS)] for n in range(MAX_TERMS)], dtype=float)
_OVER_BINOMIAL = 1 / np.maximum(BINOMIAL, 1)


@inline
def is_within(weights: Array, terms: int, low: float, high: float) -> bool:
    """Whether the polynomial stays from `low` to `high` all over [0, 1]. Undecided counts as no."""
    inside = True
    for k in range(terms):
        coefficient = weights[k] * _OVER_BINOMIAL[terms - 1, k]
        inside &= (low <= coefficient) & (coefficient <= high)
    return inside or _is_within_by_halves(weights, terms, low, high)


@inner
def _is_within_by_halves(weights: Array, terms: int, low: float, high: float) -> bool:
    stack = stack_floats(_STACK)
    for k in range(terms):
        stack[k] = weights[k] * _OVER_BINOMIAL[terms - 1, k]
    pending, halvings = 1, 0
    while pending:
        top = stack[(pending - 1) * MAX_TERMS :]
        inside = True
        for k in range(terms):
            inside &= (low <= top[k]) & (top[k] <= high)
        if inside:
            pending -= 1
            continue
        # The first and last coefficients are values of the polynomial itself.
        ends_inside = low <= top[0] <= high and low <= top[terms - 1] <= high
        if not ends_inside or pending == MAX_PENDING or halvings == MAX_HALVINGS:
            return False
        _halve(top, terms)
        pending, halvings = pending + 1, halvings + 1
    return True


@inner
def _halve(coefficients: Array, terms: int) -> None:
    """De Casteljau's rule: the right half stays in place, and the left half goes in the next slot."""
    for level in range(terms):
        coefficients[MAX_TERMS + level] = coefficients[0]
        for k in range(terms - 1 - level):
            coefficients[k] = 0.5 * (coefficients[k] + coefficients[k + 1])
