"""Requests as real stacks send them: again and again, and a little different each time."""

import math
from enum import Enum, auto

import numpy as np

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.passing import approaches
from stitcher_ros.values.state import Array

NEAR = 0.75  # Metres by which a pose may move from one request to the next, and still be that pose.
PAUSE = 2.0  # Seconds. After the arrival, a request that follows the last this soon is no new order.
_SAME = 1e-6  # Metres and radians.
_NUDGE = 0.2  # Metres. Less than half the way from one target to the next.
_TRAIL_STEP, _TRAIL_POINTS = 0.05, 100_000  # Metres, and how many are kept.


class Kind(Enum):
    NEW = auto()
    REPEAT = auto()  # The very same request, which needs no plan.
    AMENDMENT = auto()  # The same mission, a little changed.


class Stream:
    """The last request that was taken, and where the reference has been since its mission began."""

    def __init__(self) -> None:
        self.level: float | None = None  # The height at which that mission took a z of 0.
        self._last: Goal | None = None
        self._heard_at, self._patience = -math.inf, 0.0
        self._trail: list[Array] = []
        self._passed = 0

    @property
    def wants_trail(self) -> bool:
        return self._last is not None and len(self._last) > 1

    def follow(self, position: Array) -> None:
        """Hear where the reference is."""
        if not self._trail or math.dist(position, self._trail[-1]) >= _TRAIL_STEP:
            self._trail.append(position)
            del self._trail[:-_TRAIL_POINTS]

    def kind(self, goal: Goal, position: Array, now: float, underway: bool) -> Kind:
        """What a request is to the last. `underway` says that the last is still being flown, or kept."""
        if (last := self._last) is None:
            return Kind.NEW
        pause = now - self._heard_at
        if _shift(goal, last) <= _SAME and _same_yaws(goal, last) and _same_orders(goal, last):
            return Kind.REPEAT if underway or pause <= max(self._patience, PAUSE) else Kind.NEW
        if not (underway or pause <= self._patience) or not goal.is_plain:
            return Kind.NEW
        # It ends near where the last did, or runs on from there.
        end = last.positions[-1:]
        moved = math.dist(goal.positions[-1], end[0]) <= max(NEAR, math.dist(position, end[0]) / 2)
        runs_on = len(goal) > 1 and approaches(goal.positions, end, np.zeros(1, bool), NEAR)[1][0] <= NEAR
        return Kind.AMENDMENT if moved or runs_on else Kind.NEW

    def ahead(self, goal: Goal, sent: Goal, soon: Array) -> Goal:
        """A settled goal without the poses that its mission will have passed by the position `soon`."""
        if len(goal) == 1 or self._last is None or not self.wants_trail:
            return goal
        trail = np.array([*self._trail, soon, soon][: max(len(self._trail) + 1, 2)])
        places = approaches(trail, goal.positions[:-1], goal.loose[:-1], NEAR)[0]
        passed = int(np.count_nonzero(places < len(trail) - 1))
        if (
            passed
        ):  # A path that recedes takes the trail with it, so that a second lap is not taken for the first.
            del self._trail[: int(places[0])]
        if not goal.loose.any() and _shift(sent, self._last) <= _NUDGE:  # Targets may creep off the trail.
            passed = max(passed, self._passed)
        self._passed = passed
        return goal[passed:]

    def take(self, sent: Goal, kind: Kind, level: float, now: float) -> None:
        """Remember a request that was not refused."""
        if kind is Kind.NEW:
            self._trail, self._passed, self._patience, self.level = [], 0, 0.0, level
        else:
            self._patience = max(self._patience, PAUSE, 3 * (now - self._heard_at))
        self._last, self._heard_at = sent, now

    def forget(self) -> None:
        """Take the next request for a new one."""
        self._last = None


def _shift(goal: Goal, other: Goal) -> float:
    return float(np.abs(goal.positions - other.positions).max()) if len(goal) == len(other) else math.inf


def _same_yaws(goal: Goal, other: Goal) -> bool:
    turns = np.abs(np.angle(np.exp(1j * (goal.yaws - other.yaws))))
    return bool(((turns <= _SAME) | (np.isnan(goal.yaws) & np.isnan(other.yaws))).all())


def _same_orders(goal: Goal, other: Goal) -> bool:
    """Whether two ask the same of their poses. A mission or a landing is always a new order."""
    if any(each.zones is not None or each.approach is not None for each in (goal, other)):
        return False
    both_plain = goal.is_plain and other.is_plain
    return both_plain or all(goal.waypoint(index) == other.waypoint(index) for index in range(len(goal)))
