"""Watches on time: a clock that runs, and a sender that leaves room for other work."""

import math
from collections import deque

from stitcher_ros.pilot.status import Code, News

MAX_GOALS_PER_SECOND = 100
PAUSE_PATIENCE = 1.0  # Seconds of real time for which the clock may stand still unremarked.
_CLOCK_JITTER = 0.01  # Seconds that the clock may step back unremarked.
LEAP = 0.1  # Seconds that the system clock may gain at once unremarked.
_SLEW = 1e-3  # Seconds a second that it may lose, at most, while it is being corrected.
_LONGEST_STALL = 1.0  # Seconds between reading it and reading real time.


class ClockWatch:
    """Notices a clock that jumps back or stands still."""

    def __init__(self) -> None:
        self.last = -math.inf
        self._moved_at = math.inf  # In real time.

    def jumped_back(self, now: float, real_time: float) -> bool:
        """Take a reading, and say whether it is earlier than the last."""
        jumped = now < self.last - _CLOCK_JITTER
        if jumped or now > self.last:
            self.last, self._moved_at = now, real_time
        return jumped

    def is_paused(self, real_time: float) -> bool:
        return real_time - self._moved_at > PAUSE_PATIENCE


class LeapWatch:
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


class GoalWatch:
    """Refuses goals that come faster than any use needs, so that a runaway sender cannot starve the rest."""

    def __init__(self) -> None:
        self.count = 0
        self._admitted: deque[float] = deque([-math.inf], maxlen=MAX_GOALS_PER_SECOND)

    def excess(self, real_time: float) -> News | None:
        """Count a goal, and say if it is one too many."""
        self.count += 1
        if 0.0 <= real_time - self._admitted[0] < 1.0:
            return News(Code.TOO_MANY_GOALS, f"The limit is {MAX_GOALS_PER_SECOND} goals a second.")
        self._admitted.append(real_time)
        return None
