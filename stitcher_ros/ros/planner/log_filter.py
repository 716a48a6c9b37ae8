"""Which statuses are worth a line in the log, where goals may come twenty times a second."""

import math

from stitcher_ros.pilot.status import Code, Status

PERIOD = 1.0  # Seconds between two lines of one state and code, in a stream.
BURST = 5  # So many lines of good news may come at once, as they do at the start.
PAUSE = 2.0  # Seconds after which the same answer to another goal is no mere repeat.


class LogFilter:
    """A new state or code is always logged, a repeat never, and a stream of changes once a second."""

    def __init__(self) -> None:
        self._last: Status | None = None
        self._heard_at = -math.inf
        self._logged_at: dict[tuple[str, str], float] = {}
        self._spare_from = -math.inf  # Each line uses up a period, and those unused add up to a burst.
        self._unlogged: Status | None = None

    def admits(self, status: Status, now: float) -> bool:
        last, pause = self._last, now - self._heard_at
        self._last, self._heard_at = status, now
        if last and last[:3] == status[:3] and (last.goal == status.goal or pause < PAUSE):
            return False
        self._unlogged = status
        return self.overdue(now) is not None

    def overdue(self, now: float) -> Status | None:
        """The latest status, if it was held back and may be logged now. So the log ends as things stand."""
        if (status := self._unlogged) is None:
            return None
        kind, spare_from = (status.state, status.code), max(self._spare_from, now - BURST * PERIOD)
        spare = status.code == Code.OK and spare_from <= now - PERIOD
        if not spare and now - self._logged_at.get(kind, -math.inf) < PERIOD:
            return None
        self._logged_at[kind], self._spare_from, self._unlogged = now, min(spare_from + PERIOD, now), None
        return status
