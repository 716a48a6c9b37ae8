"""The yaw on scans. A camera looks where the exploratory trajectory goes, and at what holds it up."""

from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.vec import Vec
from stitcher_ros.primitives.quintic import as_spline
from stitcher_ros.search.routes.live.field_of_view import FieldOfView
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
    flown, (exploratory, seen_for, unseen, _) = as_spline(committed), visibility
    along = np.linspace(0.0, seen_for, SAMPLES)
    track = as_spline(exploratory).evaluate(along, 1)[0]
    if unseen is not None:
        track[-1] = unseen
    lengths = np.append(0.0, np.linalg.norm(np.diff(track, axis=0), axis=1).cumsum())

    def aim(times: Array) -> Array:
        ahead = np.searchsorted(lengths, np.interp(times, along, lengths) + AHEAD * clearance)
        here = flown.evaluate(times.clip(0.0, flown.durations.sum()), 1)[0]
        return view.yaws_toward(track[np.minimum(ahead, SAMPLES - 1)] - here, UNDERFOOT * clearance)

    if unseen is not None:
        last = float(aim(np.array([np.inf]))[0])
        goal_yaw = None if np.isnan(last) else last
    return with_yaw(committed, limits, start, goal_yaw, True, aim)
