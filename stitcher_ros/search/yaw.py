"""The heading along a flight: a quadratic B-spline, whose control points keep to the yaw rate."""

import math
from collections.abc import Callable

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import kernel
from stitcher_ros.primitives.heading import (
    STEP,
    Turning,
    short_way,
    steer_gently,
    way_of_travel,
    write_spline,
)
from stitcher_ros.primitives.quintic import DURATION, as_spline
from stitcher_ros.values.capacity import check_duration
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import PATH_DEGREE, YAW_DEGREE, Trajectory

CRAWL = 0.2  # Of top speed or of 1 m/s, whichever is less. Slower travel has no direction worth facing.
TURNING = 1e-9  # rad/s. Less is what rounding leaves at the end of a flight.

Aim = Callable[[Array], Array]  # The yaw wanted at each of some times. NaN leaves it to the way of travel.


def with_yaw(
    flight: Array,
    limits: Limits,
    start: State,
    goal_yaw: float | None,
    face_travel: bool,
    aim: Aim | None = None,
    required: Aim | None = None,
) -> Trajectory:
    """The flight with a heading. If it is too short for the turn to the goal's yaw, it ends in a hover.

    An `aim` is chased. A `required` heading is turned to ahead of time, and met if the limits allow.
    With a vehicle, the yaw's acceleration is bounded too.
    """
    flight = np.ascontiguousarray(flight, float)
    path, rate = as_spline(flight), limits.max_yaw_rate
    duration = sum(path.durations.tolist())
    spin = min(max(start.yaw_rate, -rate), rate) if abs(start.yaw_rate) > TURNING else 0.0
    turn = 0.0 if goal_yaw is None else math.remainder(goal_yaw - start.yaw, math.tau)
    crawl = CRAWL * min(limits.max_speed, 1.0) if face_travel else math.inf
    end_yaw = math.nan if goal_yaw is None else float(goal_yaw)
    acceleration = math.inf if limits.vehicle is None else limits.vehicle.yaw_acceleration
    wait = max(_turning_time(turn, spin, rate, goal_yaw is None) - duration, 0.0) if turn or spin else 0.0
    wait = max(wait, abs(spin) / acceleration - duration)
    while True:
        total = duration + wait
        count = max(math.ceil(total / STEP), 1)
        heading = Spline(np.empty(count), np.empty((count, YAW_DEGREE + 1, 1)))
        heading.durations.fill(total / count)
        step = total / count or STEP
        points = _at_control_points(aim, count, step)
        points[0], points[1] = start.yaw - spin * step / 2, start.yaw + spin * step / 2
        if limits.vehicle is None and required is None:
            _steer(flight, step, rate, crawl, end_yaw, points, heading.derivatives)
            break
        needed = _at_control_points(required, count, step)
        needed[math.ceil(duration / step) + 2 :], needed[-2:] = math.nan, end_yaw
        turning = Turning(rate * step, min(acceleration * step, 2 * rate) * step)
        if steer_gently(flight, step, turning, crawl, points, needed, heading.derivatives):
            break
        wait += max(STEP, 0.1 * wait)
        check_duration(wait)
    if wait:
        path = path.then(Spline.constant(path.at(duration)[0], PATH_DEGREE, wait))
    return Trajectory(path, heading)


def _at_control_points(aim: Aim | None, count: int, step: float) -> Array:
    points = np.empty(count + 2)
    if aim is None:
        points.fill(math.nan)
    else:
        points[:] = aim((np.arange(count + 2) - 0.5) * step)
    return points


def _turning_time(turn: float, spin: float, rate: float, free: bool) -> float:
    """Seconds for a turn that begins at the rate `spin`, or only for that to die down if the yaw is free."""
    return STEP if free else abs(turn - spin * STEP / 2) / rate + STEP


@direct
@kernel
def _steer(
    flight: Array, step: float, rate: float, crawl: float, goal_yaw: float, points: Array, out: Array
) -> None:
    """Write the spline's pieces. The first two control points are given, and the rest hold aims or NaN.

    The last two come out equal, so the rate at the end is 0.
    """
    count, reach = len(out), rate * step
    row, began = 0, 0.0
    for k in range(2, count + 1):
        time, turn = (k - 0.5) * step, 0.0
        while row < len(flight) and time > began + flight[row, DURATION]:
            row, began = row + 1, began + flight[row, DURATION]
        if math.isnan(points[k]) and row < len(flight):
            points[k] = way_of_travel(flight, row, time - began, crawl)
        if not math.isnan(points[k]):
            turn = short_way(points[k] - points[k - 1])
        points[k] = points[k - 1] + min(max(turn, -reach), reach)
    if not math.isnan(goal_yaw):
        final = points[count] + short_way(goal_yaw - points[count])
        if abs(final - points[1]) > reach * (count - 1):
            final = points[1] + short_way(goal_yaw - points[1])
        for k in range(2, count + 1):  # Leave the way of travel only as late as the rate allows.
            points[k] = min(max(points[k], final - reach * (count - k)), final + reach * (count - k))
    points[count + 1] = points[count]
    write_spline(points, step, out)
