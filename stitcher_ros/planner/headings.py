"""The headings that waypoints ask for: a yaw at one, or a point to face on the leg to it."""

import math
from collections.abc import Sequence

import numpy as np

from stitcher_ros.primitives.heading import STEP, short_way
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.values.waypoint import Waypoint

OVERHEAD = 0.2  # Metres. A point this near to straight above or below gives no heading.
YAW_ERROR, LOOK_ERROR = 0.01, 0.04  # Radians, at a waypoint and along a leg.
SUPPORT = 1.5 * STEP  # Seconds to either side of a time, within which control points move the yaw there.
CHECK_PERIOD = 0.04  # Seconds.


def bearings(positions: Array, points: Array) -> Array:
    """The yaw that faces each point from each position. NaN where a point is NaN, or overhead."""
    x, y = (points - positions).T[:2]
    return np.where(np.hypot(x, y) > OVERHEAD, np.arctan2(y, x), math.nan)


def yaw_toward(position: Array, point: Array | None) -> float | None:
    """The same for one point. None if there is no heading."""
    return None if point is None or math.isnan(yaw := float(bearings(position, point))) else yaw


def yaw_at(waypoint: Waypoint) -> float | None:
    """The heading on arriving at a waypoint, if it asks for one."""
    return waypoint.yaw if waypoint.look_at is None else yaw_toward(waypoint.position, waypoint.look_at)


def must_turn(position: Array, yaw: float | None, onward: Waypoint) -> bool:
    """Whether the leg from a position begins with another heading, which takes a turn on the spot."""
    wanted = yaw_toward(position, onward.look_at)
    return yaw is not None and wanted is not None and abs(short_way(wanted - yaw)) > LOOK_ERROR / 2


def asks_for_headings(waypoints: Sequence[Waypoint]) -> bool:
    """Whether any is wanted on the way, and not only at the end."""
    on_the_way = [at for at in waypoints[:-1] if at.yaw is not None or at.look_at is not None]
    return bool(on_the_way) or waypoints[-1].look_at is not None


class Headings:
    """The yaw wanted along a path that passes some waypoints at some times."""

    def __init__(self, waypoints: Sequence[Waypoint], times: Array, path: Spline) -> None:
        self._path, self._times, self._end = path, times, float(path.knots[-1])
        self._points = np.array([(math.nan,) * 3 if at.look_at is None else at.look_at for at in waypoints])
        yaws = np.array([math.nan if at.yaw is None else at.yaw for at in waypoints[:-1]])
        turned = np.flatnonzero(~np.isnan(yaws))
        self._yaw_times, self._yaws = times[turned], np.unwrap(yaws[turned])

    def required(self, times: Array) -> Array:
        """The yaw for control points at some times, or NaN. It reaches a little past where it is wanted."""
        positions = self._path.evaluate(times.clip(0.0, self._end), 1)[0]
        choices = [bearings(positions, self._point_at(times + shift)) for shift in (0.0, STEP, -STEP)]
        choices.insert(1, self._held_yaws(times))
        wanted = choices[0]
        for choice in choices[1:]:
            wanted = np.where(np.isnan(wanted), choice, wanted)
        return wanted

    def misses(self, flight: Trajectory, since: float) -> Array:
        """The times at which a flight's yaw is off. A point need be faced only from `since` on."""
        times = np.union1d(np.arange(0.0, self._times[-1], CHECK_PERIOD), self._times)
        times = times[times >= since]
        wanted = bearings(self._path.evaluate(times, 1)[0], self._point_at(times))
        allowed = np.repeat([LOOK_ERROR, YAW_ERROR], [len(times), len(self._yaws)])
        times, wanted = np.append(times, self._yaw_times), np.append(wanted, self._yaws)
        errors = flight.heading.evaluate(times, 1)[0, :, 0] - wanted
        return times[np.cos(errors) < np.cos(allowed)]

    def settling_time(self, start: State, limits: Limits) -> float:
        """Seconds for a start that is under way, or faces elsewhere, to turn to the first leg's point."""
        wanted = float(bearings(start.position, self._points[0]))
        error = 0.0 if math.isnan(wanted) else abs(short_way(wanted - start.yaw))
        if error <= LOOK_ERROR and not (start.velocity.any() or start.yaw_rate):
            return 0.0
        rate, acceleration = (
            limits.max_yaw_rate,
            limits.vehicle.yaw_acceleration if limits.vehicle else math.inf,
        )
        turning = (
            2 * error / rate + 3 * math.sqrt(error / acceleration) + 2 * abs(start.yaw_rate) / acceleration
        )
        return min(turning + 3 * STEP, float(self._times[0]))

    def _point_at(self, times: Array) -> Array:
        return self._points[np.searchsorted(self._times[:-1], times)]

    def _held_yaws(self, times: Array) -> Array:
        """The nearest waypoint's yaw, if it is near. Between two that are close, the yaw runs evenly."""
        if not len(self._yaws):
            return np.full(len(times), math.nan)
        edges = np.concatenate(([-math.inf], self._yaw_times, [math.inf]))
        later = np.searchsorted(self._yaw_times, times) + 1
        behind, ahead = times - edges[later - 1], edges[later] - times
        held = np.where(
            np.minimum(behind, ahead) <= SUPPORT, self._yaws[later - 1 - (behind < ahead)], math.nan
        )
        return np.where(behind + ahead < 2 * SUPPORT, np.interp(times, self._yaw_times, self._yaws), held)
