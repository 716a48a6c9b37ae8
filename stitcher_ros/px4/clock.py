"""PX4's time beside the bridge's. They part when a simulator runs slow, and the bridge on the wall clock."""

import math
from collections import deque

NO_CLOCK = (
    "use_sim_time is on, and nothing has come on /clock. Publish the simulator's clock there, as "
    "px4_gazebo.launch.xml does, or turn use_sim_time off."
)
CLOCK_STANDS = "/clock stands still: the simulator is paused, or whatever published its clock has gone."

# At a pace p, PX4's stock gain leaves a vehicle (1/p - 1) / 0.95 seconds of flight behind its setpoint.
_NOTABLE, _UNFLYABLE = 0.1, 0.25  # By how much the pace differs from 1. At 2 m/s, 0.23 m and 0.7 m.
_WINDOW = 5.0  # Seconds over which the pace is taken.
_JITTER = 0.3  # Seconds by which a link may hold up a message.
_LONGEST_GAP = 1.0  # Seconds. A longer silence is a pause, and says nothing of the pace.
_SAME_CLOCK = 0.25  # Seconds. Clocks that agree so well are one: a simulator's, or synchronised.
_OFFSET_WINDOW = 2.0  # Seconds of messages that bound the offset.
_ROUNDING = 1e-3  # Seconds. Some of PX4's stamps are whole milliseconds.


class Pace:
    """How many of PX4's seconds pass in one of ours."""

    def __init__(self) -> None:
        self._times: deque[tuple[float, float]] = deque()  # Ours and PX4's.
        self._reported = math.nan

    def note(self, ours: float, px4s: float) -> None:
        """Take in the time on a message that has just arrived."""
        if self._times:
            passed, advance = ours - self._times[-1][0], px4s - self._times[-1][1]
            if advance == 0:
                return
            if passed > _LONGEST_GAP or not 0 < advance < passed + _JITTER:  # A reboot, or a backlog's end.
                self._times.clear()
        self._times.append((ours, px4s))
        while ours - self._times[0][0] > _WINDOW:
            self._times.popleft()

    @property
    def is_unflyable(self) -> bool:
        """Whether a flight would end in a tracking error."""
        return self._differs_by(_UNFLYABLE)

    def complaint(self) -> str:
        """Sentences that name the cause and the cure, or none while the clocks keep pace."""
        if not self._differs_by(_NOTABLE):
            return ""
        ours, px4s = self._spans()
        if not math.isclose(px4s / ours, self._reported, rel_tol=_UNFLYABLE):  # Or each would be news.
            self._reported = px4s / ours
        return (
            f"PX4's time runs at {self._reported:.2f} of the bridge's clock, so the vehicle cannot keep to a "
            "trajectory. Run on the simulator's clock: launch px4_gazebo.launch.xml, or publish /clock and "
            "set use_sim_time."
        )

    def _differs_by(self, share: float) -> bool:
        ours, px4s = self._spans()
        return abs(px4s - ours) > share * ours + _JITTER

    def _spans(self) -> tuple[float, float]:
        if not self._times:
            return 0.0, 0.0
        first, last = self._times[0], self._times[-1]
        return last[0] - first[0], last[1] - first[1]


class ClockOffset:
    """Our time less PX4's, between the bounds that the latest messages put on it.

    No message arrives before it was stamped, and no answer is stamped before it was asked for. So a delay
    that varies drops out, and a steady one does too if it is the same both ways.
    """

    def __init__(self) -> None:
        self._bounds: deque[tuple[float, float, float]] = deque()  # Our time, the least offset and the most.
        self._offset = 0.0

    def note(self, ours: float, px4s: float, asked_at: float = -math.inf) -> None:
        """Take in the time on a message that has just arrived, and when we asked for it, if we did."""
        self._bounds.append((ours, asked_at - px4s, ours - px4s))
        least, most, kept = -math.inf, math.inf, 0
        # Older bounds that contradict the newer are from before a reboot, a pause or a drift.
        for time, low, high in reversed(self._bounds):
            if ours - time > _OFFSET_WINDOW or max(least, low) > min(most, high) + _ROUNDING:
                break
            least, most, kept = max(least, low), min(most, high), kept + 1
        while len(self._bounds) > kept:
            self._bounds.popleft()
        self._offset = most if least == -math.inf else (least + most) / 2

    def age(self, px4s: float, ours: float) -> float:
        """How many of our seconds ago PX4's clock read `px4s`."""
        return max(ours - px4s - self._offset, 0.0)


def sample_time(px4s: float, age: float, now: float) -> float:
    """When an estimate held, on our clock. Scans are placed by it, so a late stamp smears the map."""
    return px4s if abs(now - age - px4s) < _SAME_CLOCK else now - age
