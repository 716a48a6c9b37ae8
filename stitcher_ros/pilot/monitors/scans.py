"""What can be wrong with the scans, or with the start of a flight on them."""

import math

import numpy as np

from stitcher_ros.compiled.vec import ZERO, as_vec
from stitcher_ros.pilot.status import Code, News
from stitcher_ros.primitives.collision import TOLERANCE
from stitcher_ros.primitives.envelope import allows, envelope_of
from stitcher_ros.search.collision.live import LEAST_UNSEEN
from stitcher_ros.search.request import is_moving
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import State, xyz
from stitcher_ros.world.live.feed import Feed
from stitcher_ros.world.live.live_map import LiveMap

_STOPS = "The vehicle stops in the space that it has seen."


class ScanMonitor:
    """Tells scans that have stopped from scans that come late."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._stamp, self._age = -math.inf, 0.0  # Of the latest scan, when we first knew of it.

    def fault(self, now: float, timeout: float) -> News | None:
        feed = self._feed
        if feed.time != self._stamp:
            self._stamp, self._age = feed.time, now - feed.time
        if feed.refusal:
            return News(Code.INVALID_SCAN, feed.refusal.message)
        if not feed.views:
            return News(Code.STALE_SCAN, "No scan has come yet, so no space has been seen to be empty.")
        if abs(now - feed.time) <= timeout:
            return None
        if abs(self._age) <= timeout:
            cause = f"The scans have stopped: none has come within sensor.timeout, {timeout:g} s."
        elif self._age > 0:
            cause = (
                f"The scans come late: each is older than sensor.timeout, {timeout:g} s. Check their clock."
            )
        else:
            cause = (
                f"The scans are stamped more than sensor.timeout, {timeout:g} s, ahead. Check their clock."
            )
        return News(Code.STALE_SCAN, f"{cause} {_STOPS}")


def check_start(world: LiveMap, start: State, limits: Limits) -> None:
    """Raises PlanningError for a start that is out of the bounds or the limits, or in unseen space."""
    position, (low, high) = start.position, world.bounds
    if np.maximum(low - position, position - high).max() > TOLERANCE:
        raise PlanningError(
            ErrorCode.START_OUTSIDE_BOUNDS,
            f"The start {xyz(position)} is outside the bounds, {xyz(low)} to {xyz(high)}. Give wider ones.",
            cures=[Cure.BOUNDS],
        )
    if is_moving(start) and not allows(
        envelope_of(limits), as_vec(start.velocity), as_vec(start.acceleration), ZERO
    ):
        raise PlanningError(
            ErrorCode.NO_TRAJECTORY,
            f"The start's velocity {xyz(start.velocity)} m/s or acceleration {xyz(start.acceleration)} m/s² "
            f"already breaks {limits}. Start within the limits, or raise them.",
            cures=[Cure.LIMITS],
        )
    if not is_moving(start) and world.distance_unseen(position) < LEAST_UNSEEN * world.clearance:
        raise PlanningError(
            ErrorCode.START_OCCUPIED,
            f"The space round the start {xyz(position)} has not been seen to be empty. Send a new goal to "
            f"vouch for free_at_start, {world.free_at_start:g} m, round the vehicle, or raise that.",
        )
