"""The monitor of the scans: whether they come, and in time."""

import math

from stitcher_ros.pilot.status import Code, News
from stitcher_ros.world.live.feed import Feed

NO_SCAN_YET = News(Code.STALE_SCAN, "No scan has come yet, so no space has been seen to be empty.")
_STOPS = "The vehicle stops in the space that it has seen."


class ScanMonitor:
    """Tells scans that have stopped from scans that come late."""

    def __init__(self, feed: Feed) -> None:
        self._feed = feed
        self._stamp, self._age = -math.inf, 0.0  # Of the latest scan, when we first knew of it.

    def fault(self, now: float, timeout: float) -> News | None:
        """Why there are no good scans, if there are none."""
        stamp = self._feed.stamp(now)
        if stamp != self._stamp:
            self._stamp, self._age = stamp, now - stamp
        if refusal := self._feed.fault(now, timeout):
            return News(Code.INVALID_SCAN, refusal.message)
        if not self._feed.views:
            return NO_SCAN_YET
        if abs(now - stamp) <= timeout:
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
