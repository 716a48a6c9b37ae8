"""How far a goal has got."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.values.state import length_through

_SAMPLE_PERIOD, _MOST_SAMPLES = 0.05, 2_000


class Progress(NamedTuple):
    """How many via points are behind, and the metres and seconds left.

    Past the committed flight these are of straight lines at top speed, and so too small.
    """

    passed: int
    distance_left: float
    time_left: float


def progress_of(context: Context, goal: Goal, now: float, under_way: bool) -> Progress | None:
    """For what is left of a goal, if the vehicle's place is known. With `under_way`, the flight is for it."""
    if (start := context.departure(now)) is None:
        return None
    reference, position, ahead, distance, seconds = context.reference, start.position, goal, 0.0, 0.0
    if under_way and (flight := reference.published) and (leg := reference.leg):
        seconds = max(flight.end_time - now, 0.0)
        times = np.linspace(now, now + seconds, min(int(seconds / _SAMPLE_PERIOD), _MOST_SAMPLES) + 2)
        track = flight.trajectory.sample(times - flight.start_time).position
        distance, position, ahead = length_through(track), track[-1], leg.left_after(leg.trajectory.duration)
        if leg.complete:
            seconds, ahead = max(reference.joined + leg.done_after - now, 0.0), leg.goal[len(leg.section) :]
    for index, target in enumerate(ahead.positions):
        at, length = ahead.waypoint(index), math.dist(position, target)
        distance, position = distance + length, target
        seconds += length / min(at.speed or math.inf, context.config.limits.max_speed) + at.dwell
    return Progress(goal.passed, distance, seconds)
