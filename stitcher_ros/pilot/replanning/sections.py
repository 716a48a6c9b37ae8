"""How much of a goal is planned at once, and when the rest is."""

import math

import numpy as np

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.leg import Leg

WHOLE, SECTION = 100, 64  # The most poses that are planned whole, and a section of more.
REJOIN = slice(SECTION - 32, SECTION - 8)  # The poses at one of which the next section takes over.


def section_of(goal: Goal, one_heading: bool) -> int:
    """How many of a goal's poses to plan for now: up to a dwell or a descent, and never very many.

    With `one_heading`, also up to a waypoint's yaw or a change of `look_at`. The vehicle stops to turn there,
    since a flight that is planned again on the way could not promise a heading ahead of time.
    """
    count = len(goal) - (goal.approach is not None and len(goal) > 1)
    if count > WHOLE and not goal.loose.any():
        count = SECTION
    for index, at in enumerate(() if goal.waypoints is None else goal.waypoints[: count - 1]):
        onward = goal.waypoint(index + 1).look_at
        if at.dwell or (one_heading and (at.yaw is not None or not np.array_equal(at.look_at, onward))):  # type: ignore[arg-type]
            return index + 1
    return count


def next_section_due(leg: Leg) -> float:
    """Seconds into a leg at which to plan on: after any dwell, or in time not to slow for a mere cut."""
    if not leg.beyond:
        return math.inf
    if len(leg.section) < SECTION or leg.goal.waypoint(-1 - leg.beyond).dwell:
        return leg.done_after
    # A plan that starts at speed may overshoot a corner that is near, so start where it is slowest.
    times = leg.passing_times[REJOIN].clip(max=leg.done_after)
    return float(times[np.linalg.norm(leg.trajectory.path.evaluate(times, 2)[1], axis=1).argmin()])
