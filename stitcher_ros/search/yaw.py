"""The heading along a flight: a quadratic B-spline, whose control points keep to the yaw rate."""

import math

import numpy as np

from stitcher_ros.compiled.jit import inner, kernel
from stitcher_ros.primitives.quintic import DURATION, as_spline, load_piece, velocity_at
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import PATH_DEGREE, YAW_DEGREE, Trajectory

STEP = 0.25  # Seconds, at most, between control points. The yaw rate takes this long to change.
CRAWL = 0.2  # Of top speed or of 1 m/s, whichever is less. Slower travel has no direction worth facing.
STEEP = 4.0  # Nor has a climb or descent with this slope.


def with_yaw(
    flight: Array, limits: Limits, start_yaw: float, goal_yaw: float | None, face_travel: bool
) -> Trajectory:
    """The flight with a heading. If it is too short for the turn to the goal's yaw, it ends in a hover."""
    path, rate = as_spline(flight), limits.max_yaw_rate
    duration = float(path.durations.sum())
    turn = 0.0 if goal_yaw is None else abs(math.remainder(goal_yaw - start_yaw, math.tau))
    if turn and (wait := turn / rate + STEP - duration) > 0:
        end = path.evaluate(np.array([duration]), 1)[0, 0]
        path, duration = path.then(Spline.constant(end, PATH_DEGREE, wait)), duration + wait
    count = max(math.ceil(duration / STEP), 1)
    heading = Spline(np.full(count, duration / count), np.empty((count, YAW_DEGREE + 1, 1)))
    crawl = CRAWL * min(limits.max_speed, 1.0) if face_travel else math.inf
    end_yaw = math.nan if goal_yaw is None else float(goal_yaw)
    step = duration / count or STEP
    _steer(flight, step, rate, crawl, start_yaw, end_yaw, np.empty(count + 2), heading.derivatives)
    return Trajectory(path, heading)


@inner
def _short_way(angle: float) -> float:
    return angle - math.tau * math.floor(angle / math.tau + 0.5)


@kernel
def _steer(
    flight: Array,
    step: float,
    rate: float,
    crawl: float,
    start_yaw: float,
    goal_yaw: float,
    points: Array,
    out: Array,
) -> None:
    """Write the spline's pieces. The two control points at each end are equal, so the rate there is 0."""
    count, reach = len(out), rate * step
    points[0] = points[1] = start_yaw
    row, began = 0, 0.0
    for k in range(2, count + 1):
        time, turn = (k - 0.5) * step, 0.0
        while row < len(flight) and time > began + flight[row, DURATION]:
            row, began = row + 1, began + flight[row, DURATION]
        if row < len(flight):
            x, y, z = velocity_at(load_piece(flight, row), time - began)
            if math.hypot(x, y) > max(crawl, abs(z) / STEEP):
                turn = _short_way(math.atan2(y, x) - points[k - 1])
        points[k] = points[k - 1] + min(max(turn, -reach), reach)
    if not math.isnan(goal_yaw):
        final = points[count] + _short_way(goal_yaw - points[count])
        if abs(final - start_yaw) > reach * (count - 1):
            final = start_yaw + _short_way(goal_yaw - start_yaw)
        for k in range(2, count + 1):  # Leave the way of travel only as late as the rate allows.
            points[k] = min(max(points[k], final - reach * (count - k)), final + reach * (count - k))
    points[count + 1] = points[count]
    for k in range(count):
        out[k, 0, 0] = 0.5 * (points[k] + points[k + 1])
        out[k, 1, 0] = (points[k + 1] - points[k]) / step
        out[k, 2, 0] = (points[k + 2] - 2.0 * points[k + 1] + points[k]) / step**2
