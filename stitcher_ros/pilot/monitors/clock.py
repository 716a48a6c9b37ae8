"""The monitors of time: a clock that runs, and a sender that leaves room for other work."""

import math
from collections import deque

from stitcher_ros.pilot.status import Code, News

MAX_GOALS_PER_SECOND = 100
PAUSE_PATIENCE = 1.0  # Seconds of real time for which the clock may stand still unremarked,
_STALLS, _STALL_MEMORY = 3.0, 0.5  # or so many times its usual stall, over so many of its own seconds.
_CLOCK_JITTER = 0.01  # Seconds that the clock may step back unremarked.
_PACE_PERIOD = 1.0  # Seconds of real time over which its pace is taken.
LEAP = 0.1  # Seconds that the system clock may gain at once unremarked.
_SLEW = 1e-3  # Seconds a second that it may lose, at most, while it is being corrected.
_LONGEST_STALL = 1.0  # Seconds between reading it and reading real time.


class ClockMonitor:
    """Notices a clock that jumps back or stands still, and how slowly a simulated one runs."""

    def __init__(self) -> None:
        self.last = -math.inf
        self.pace = 1.0  # Its seconds in a real one, but no more than 1.
        self._still_since = math.inf  # In real time, from the first reading that showed no change.
        self._mark = (-math.inf, -math.inf)  # Both times, when the pace was last taken.
        self._stalls: deque[tuple[float, float]] = deque()  # When it stood still lately, and for how long.

    def jumped_back(self, now: float, real_time: float) -> bool:
        """Take a reading, and say whether it is earlier than the last."""
        jumped = now < self.last - _CLOCK_JITTER
        if not (jumped or now > self.last):
            self._still_since = min(self._still_since, real_time)
            return False
        gained, elapsed = now - self._mark[0], real_time - self._mark[1]
        if jumped or elapsed == math.inf or self.is_paused(real_time):
            self._mark = now, real_time
        elif elapsed >= _PACE_PERIOD:
            self.pace, self._mark = min(gained / elapsed, 1.0), (now, real_time)
        if self._still_since < real_time:
            self._stalls.append((now, real_time - self._still_since))
        while self._stalls and not 0 <= now - self._stalls[0][0] <= _STALL_MEMORY:
            self._stalls.popleft()
        self.last, self._still_since = now, math.inf
        return jumped

    def excuse(self, seconds: float) -> None:
        """Leave out of a pause some real time in which we were too busy to hear the clock."""
        self._still_since += seconds

    def is_paused(self, real_time: float) -> bool:
        """Whether it has stood still for far longer than it does by habit, as while Gazebo renders."""
        if (still := real_time - self._still_since) <= PAUSE_PATIENCE:
            return False
        return still > _STALLS * sorted([0.0, 0.0, *(seconds for _, seconds in self._stalls)])[-2]


class LeapMonitor:
    """Notices a system clock that is stepped forward, which would skip part of a flight."""

    def __init__(self, tolerance: float = LEAP) -> None:
        self._tolerance, self._lead, self._read_at = tolerance, math.inf, 0.0

    def leapt(self, now: float, real_time: float) -> bool:
        """Take a reading. A stall between the two clocks only ever lowers the lead, so keep the highest."""
        lead, expected = now - real_time, self._lead - _SLEW * (real_time - self._read_at)
        first = expected == math.inf
        self._lead = lead if first else min(max(lead, expected), lead + _LONGEST_STALL)
        self._read_at = real_time
        return lead > expected + self._tolerance


class GoalCounter:
    """Refuses goals that come faster than any use needs, so that a runaway sender cannot starve the rest."""

    def __init__(self) -> None:
        self._admitted: deque[float] = deque([-math.inf], maxlen=MAX_GOALS_PER_SECOND)

    def excess(self, real_time: float) -> News | None:
        """Count a goal, and say if it is one too many."""
        if 0.0 <= real_time - self._admitted[0] < 1.0:
            return News(Code.TOO_MANY_GOALS, f"The limit is {MAX_GOALS_PER_SECOND} goals a second.")
        self._admitted.append(real_time)
        return None
