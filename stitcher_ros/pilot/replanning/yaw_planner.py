"""The yaw on scans. A camera looks where the exploratory trajectory goes, and at what holds it up."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import kernel, stack_floats
from stitcher_ros.compiled.vec import Vec, load, most, norm
from stitcher_ros.search.routes.live.field_of_view import FieldOfView
from stitcher_ros.search.tables import knot_on, track_until
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import Trajectory

SAMPLES = 32
AHEAD = 10.0  # Clearances along the flight, to the place that it looks at.
UNDERFOOT = 0.5  # Clearances. A place this near gives no direction.


class Visibility(NamedTuple):
    """An exploratory trajectory that is seen for so many seconds, and then nears an unseen place."""

    exploratory: Array
    seen_for: float
    unseen: Array | None
    spot: Vec | None  # The same place, in voxels.


def looking_ahead(
    committed: Array,
    visibility: Visibility,
    view: FieldOfView,
    clearance: float,
    limits: Limits,
    start: State,
    goal_yaw: float | None,
) -> Trajectory:
    """The committed flight with its yaw. If it stops short, it ends facing the unseen place."""
    exploratory, seen_for, unseen, _ = visibility
    track = track_until(exploratory, seen_for, SAMPLES)
    if unseen is not None:
        track[-1] = unseen

    def aim(times: Array) -> Array:
        yaws = np.empty(len(times))
        bearings_ahead(committed, track, seen_for, clearance, times, yaws)
        return yaws - view.facing

    if unseen is not None:
        last = aim(np.array([math.inf])).item()
        goal_yaw = None if math.isnan(last) else last
    return with_yaw(committed, limits, start, goal_yaw, True, aim)


@kernel
def bearings_ahead(
    flight: Array, track: Array, duration: float, clearance: float, times: Array, bearings: Array
) -> None:
    """Write the bearing at each time from a flight to a place further along a track, or NaN for none.

    The track has `SAMPLES` positions, which are passed at even steps over a duration.
    """
    lengths, last = stack_floats(SAMPLES), SAMPLES - 1
    lengths[0] = 0.0
    for index in range(last):
        lengths[index + 1] = lengths[index] + norm(load(track, index + 1, 0) - load(track, index, 0))
    for k in range(len(times)):
        time = most(times[k], 0.0)
        steps = last * time / duration if time < duration else float(last)
        index = min(int(steps), last - 1)
        wanted = lengths[index] + (steps - index) * (lengths[index + 1] - lengths[index]) + AHEAD * clearance
        while index < last and lengths[index] < wanted:
            index += 1
        x, y, _ = load(track, index, 0) - knot_on(flight, time).position
        bearings[k] = math.atan2(y, x) if math.hypot(x, y) > UNDERFOOT * clearance else math.nan
