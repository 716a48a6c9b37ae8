"""The linear quadratic minimum-time (LQMT) problem for a triple integrator.

It asks for the duration T that minimises J = ρT + ∫|jerk|². For any T the best motion is a quintic,
whose effort ∫|jerk|² is a polynomial in 1/T. Below, d is the displacement, v and a are the velocity and
acceleration at the start, and w and b are those at the end.
"""

import math
from typing import NamedTuple

from stitcher_ros.compiled.jit import inner
from stitcher_ros.compiled.vec import Vec, dot, squared
from stitcher_ros.primitives.quintic import Knot, shortfall

SCAN_RATIO = 0.75  # From one trial duration to the next. Distinct minima of J lie further apart.
SHORTEST = 1e-6  # Seconds.
NEWTON_STEPS, NEWTON_TOLERANCE = 50, 1e-6


class Effort(NamedTuple):
    """∫|jerk|² = c1/T + c2/T² + c3/T³ + c4/T⁴ + c5/T⁵."""

    c1: float
    c2: float
    c3: float
    c4: float
    c5: float


@inner
def free_effort(start: Knot, position: Vec, w: Vec) -> Effort:
    """The effort to reach a position and velocity, with the final acceleration free."""
    d, v, a = position - start.position, start.velocity, start.acceleration
    return Effort(
        8.0 * squared(a),
        dot(a, 56.0 * v + 24.0 * w),
        128.0 * squared(v) + 144.0 * dot(v, w) + 48.0 * squared(w) - 80.0 * dot(d, a),
        -dot(d, 400.0 * v + 240.0 * w),
        320.0 * squared(d),
    )


@inner
def free_end(start: Knot, position: Vec, velocity: Vec, duration: float) -> Knot:
    """The state in which that motion ends."""
    dp, dv = shortfall(start, position, velocity, duration)
    gained = (1.0 / duration) * (4.0 * dv - (20.0 / 3.0 / duration) * dp)
    return Knot(position, velocity, start.acceleration + gained)


@inner
def fixed_effort(start: Knot, end: Knot) -> Effort:
    """The effort to reach a full state."""
    d, v, a = end.position - start.position, start.velocity, start.acceleration
    w, b = end.velocity, end.acceleration
    return Effort(
        9.0 * (squared(a) + squared(b)) - 6.0 * dot(a, b),
        dot(a, 72.0 * v + 48.0 * w) - dot(b, 48.0 * v + 72.0 * w),
        192.0 * (squared(v) + squared(w)) + 336.0 * dot(v, w) - 120.0 * dot(d, a - b),
        -720.0 * dot(d, v + w),
        720.0 * squared(d),
    )


@inner
def cost(effort: Effort, time_weight: float, duration: float) -> float:
    """J at a duration."""
    c1, c2, c3, c4, c5 = effort
    r = 1.0 / duration
    return time_weight * duration + r * (c1 + r * (c2 + r * (c3 + r * (c4 + r * c5))))


@inner
def slopes(effort: Effort, time_weight: float, duration: float) -> tuple[float, float]:
    """dJ/dT and d²J/dT² at a duration."""
    c1, c2, c3, c4, c5 = effort
    r = 1.0 / duration
    first = time_weight - r * r * (c1 + r * (2 * c2 + r * (3 * c3 + r * (4 * c4 + r * 5 * c5))))
    return first, r * r * r * (2 * c1 + r * (6 * c2 + r * (12 * c3 + r * (20 * c4 + r * 30 * c5))))


@inner
def best_duration(effort: Effort, time_weight: float) -> float:
    """The T that minimises J. There can be several minima, so scan down through them all."""
    _, c2, c3, c4, c5 = effort
    best, least = 1.0, cost(effort, time_weight, 1.0)
    for guess in (0.25, 2.0, 6.0):
        if cost(effort, time_weight, guess) < least:
            best, least = guess, cost(effort, time_weight, guess)
    t, rising = least / time_weight, True  # Effort is never negative, so no longer T can do better.
    while t > SHORTEST:
        longer, t = t, t * SCAN_RATIO
        was_rising, rising = rising, slopes(effort, time_weight, t)[0] > 0.0
        if was_rising and not rising:
            found = _minimum_between(effort, time_weight, t, longer)
            if cost(effort, time_weight, found) < least:
                best, least = found, cost(effort, time_weight, found)
        pull = 4 * max(-c4, 0.0) + t * (3 * max(-c3, 0.0) + t * (2 * max(-c2, 0.0) + t**3 * time_weight))
        if 5 * c5 > t * pull:  # From here down, dJ/dT is negative.
            break
    return best


@inner
def _minimum_between(effort: Effort, time_weight: float, low: float, high: float) -> float:
    """Newton's method on dJ/dT, which bisects whenever a step would leave the bracket."""
    t = 0.5 * (low + high)
    for _ in range(NEWTON_STEPS):
        first, second = slopes(effort, time_weight, t)
        step = first / second
        if second > 0.0 and math.fabs(step) < NEWTON_TOLERANCE * t:
            return t - step
        low, high = (low, t) if first > 0.0 else (t, high)
        t = t - step if low < t - step < high else 0.5 * (low + high)
    return t
