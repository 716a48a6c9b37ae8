"""The control points of a yaw spline that keeps to a rate and an acceleration, and meets given headings.

The spline is a uniform quadratic B-spline, so its rate and acceleration are bounded by the first and second
differences of its control points. Below, a move is one such first difference.
"""

import math
from typing import NamedTuple

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.compiled.vec import clamp
from stitcher_ros.primitives.quintic import DURATION, load_piece, velocity_at
from stitcher_ros.values.state import Array

STEP = 0.25  # Seconds, at most, between control points.
STEEP = 4.0  # A climb or descent with this slope has no direction worth facing.
GAIN = 0.6  # The share of a small error that one move takes out.
BISECTIONS = 50
MISSED = 1e-9  # Radians.


class Turning(NamedTuple):
    """The greatest move, and the greatest change from one move to the next, in radians."""

    move: float
    change: float


@inner
def short_way(angle: float) -> float:
    return angle - math.tau * math.floor(angle / math.tau + 0.5)


@inner
def way_of_travel(flight: Array, row: int, time: float, crawl: float) -> float:
    """The heading of the velocity at a time of one primitive. NaN if it is too slow or too steep."""
    x, y, z = velocity_at(load_piece(flight, row), time)
    return math.atan2(y, x) if x * x + y * y > max(crawl, abs(z) / STEEP) ** 2 else math.nan


@inner
def write_spline(points: Array, step: float, out: Array) -> None:
    """Write each piece's yaw, rate and acceleration."""
    for k in range(len(out)):
        out[k, 0, 0] = 0.5 * (points[k] + points[k + 1])
        out[k, 1, 0] = (points[k + 1] - points[k]) / step
        out[k, 2, 0] = (points[k + 2] - 2.0 * points[k + 1] + points[k]) / step**2


@direct
@kernel
def steer_gently(
    flight: Array, step: float, turning: Turning, crawl: float, points: Array, required: Array, out: Array
) -> bool:
    """Write the spline's pieces, and return whether it ends still and at the last required heading.

    The first two points are given, and the rest hold aims, or NaN for the way of travel. Where `required`
    is not NaN, it is met if the limits allow, whatever the aims before it.
    """
    last, row, began, target = len(points) - 1, 0, 0.0, 0
    lead = 0.5 * step * min(turning.move / turning.change, 4.0)  # A slow turn begins before the corner.
    for k in range(2, last + 1):
        time, aim, here = (k - 0.5) * step + lead, points[k], points[k - 1]
        while row < len(flight) and time > began + flight[row, DURATION]:
            row, began = row + 1, began + flight[row, DURATION]
        if math.isnan(aim) and row < len(flight):
            aim = way_of_travel(flight, row, time - began, crawl)
        while target <= last and (target < k or math.isnan(required[target])):
            target += 1
        before = here - points[k - 2]
        fastest = min(turning.move, (last - k) * turning.change)  # It must still stop by the end.
        low = clamp(-fastest, before - turning.change, before + turning.change)
        high = clamp(fastest, before - turning.change, before + turning.change)
        move = clamp(0.0 if math.isnan(aim) else _approach(turning, short_way(aim - here)), low, high)
        if target <= last:
            onward = required[min(target + 1, last)] - required[target]
            onward = 0.0 if math.isnan(onward) else clamp(short_way(onward), -turning.move, turning.move)
            move = _toward(turning, move, low, high, target - k, short_way(required[target] - here), onward)
        points[k] = here + move
    write_spline(points, step, out)
    is_still = abs(points[last] - points[last - 1]) <= MISSED
    return is_still and (
        math.isnan(required[last]) or abs(short_way(required[last] - points[last])) <= MISSED
    )


@inner
def _approach(turning: Turning, error: float) -> float:
    """The move that closes an error soonest without passing it."""
    braking = math.sqrt(2.0 * turning.change * abs(error) + turning.change**2 / 4) - turning.change / 2
    return math.copysign(min(braking, GAIN * abs(error)), error)


@inner
def _toward(
    turning: Turning, move: float, low: float, high: float, count: int, turn: float, onward: float
) -> float:
    """The move nearest a wanted one after which `count` more can finish a turn, and lead into `onward`."""
    if count == 0:  # If it is far behind a moving heading, it must not overshoot.
        is_met = low - MISSED <= turn <= high + MISSED
        return clamp(turn if is_met else onward + _approach(turning, turn - onward), low, high)
    slack = (count + 1) * turning.change
    low, high = clamp(onward - slack, low, high), clamp(onward + slack, low, high)
    move = clamp(move, low, high)
    least, most = -_reach(turning, -low, count, -onward), _reach(turning, high, count, onward)
    if not least - MISSED <= turn <= most + MISSED:
        other = turn - math.copysign(math.tau, turn)  # It may be turning too fast to go the short way.
        turn = other if least - MISSED <= other <= most + MISSED else turn
    sign = 1.0 if _reach(turning, move, count, onward) < turn else -1.0
    short, enough = sign * move, high if sign > 0.0 else -low
    if _reach(turning, short, count, sign * onward) >= sign * turn:
        return move
    for _ in range(BISECTIONS):
        middle = 0.5 * (short + enough)
        if _reach(turning, middle, count, sign * onward) < sign * turn:
            short = middle
        else:
            enough = middle
    return sign * enough


@inner
def _reach(turning: Turning, move: float, count: int, onward: float) -> float:
    """The furthest turn by a move and `count` more, if `onward` is to follow them."""
    rising = clamp(math.floor(((count + 1) + (onward - move) / turning.change) / 2), 0.0, count)
    return move + _ramp(turning, move, rising) + _ramp(turning, onward, count - rising)


@inner
def _ramp(turning: Turning, move: float, count: float) -> float:
    """The sum of `count` moves that grow from one as fast as they may."""
    growing = clamp(math.floor((turning.move - move) / turning.change), 0.0, count)
    return growing * (move + turning.change * (growing + 1) / 2) + (count - growing) * turning.move
