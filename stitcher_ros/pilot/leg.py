"""One plan toward a goal, and how much of that goal it has done by a time."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.executive.passing import EXACT, passes
from stitcher_ros.pilot.status import News
from stitcher_ros.values.plan import Plan
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.values.trajectory import Trajectory

LINE_REACH = 1.0  # Metres within which a flight counts as passing a position on a line.


@dataclass(frozen=True, eq=False)
class Leg:
    """On a known map the plan is flown whole. On a live one it is exploratory, and is flown in part."""

    goal: Goal
    targets: Array  # The goal's positions, once moved into free space.
    start: State
    plan: Plan
    trajectory: Trajectory  # What may be flown from the start. It is safe to its end, and ends at rest.
    complete: bool = True  # Whether that end is its section's.
    notes: tuple[str, ...] = ()  # What the user should know.
    retrace: Callable[[], Plan] | None = None  # Gives the same plan again, with the inside of each stage.
    detoured: bool = False  # Whether it stops short for the traffic, and not for the map.
    steered: bool = False  # Whether its yaw is the planner's, since a sensor must look where it goes.
    beyond: int = 0  # How many of the goal's poses come after the section that it is for.
    settling: float = 0.0  # Seconds by which the published flight comes to rest later.
    skipped: tuple[News, ...] = ()  # The waypoints that were left out, and why.

    @property
    def section(self) -> Goal:
        """The poses that it is planned for."""
        return self.goal[: -self.beyond] if self.beyond else self.goal

    @property
    def end(self) -> Array:
        """The last target of its section."""
        return self.targets[-1 - self.beyond]

    @property
    def descends(self) -> bool:
        """Whether it is a landing's last, to the ground."""
        return self.goal.approach is not None and len(self.goal) == 1 and self.complete

    @property
    def done_after(self) -> float:
        """Seconds until its section is flown, with any dwell. It is never, for one that stops short."""
        return (
            self.trajectory.duration + self.goal.waypoint(-1 - self.beyond).dwell + self.settling
            if self.complete
            else math.inf
        )

    @cached_property
    def passing_times(self) -> Array:
        """When the trajectory is done with each position but the last. Never, if it does not reach one."""
        count, times = len(self.goal) - 1 - self.beyond, np.full(len(self.goal) - 1, math.inf)
        if count > 0:
            loose = self.goal.loose[:count]
            reach = np.where(loose, LINE_REACH, 10 * EXACT)
            if self.goal.waypoints is not None:
                reach += [at.radius for at in self.goal.waypoints[:count]]
            times[:count] = passes(self.trajectory, self.targets[:count], loose, reach)[0]
        if self.beyond:
            times[count] = self.done_after
        return times

    def left_after(self, elapsed: float) -> Goal:
        """The goal without the positions that this leg passes in its first `elapsed` seconds."""
        if elapsed <= 0 or len(self.goal) == 1:
            return self.goal
        passed = np.count_nonzero(self.passing_times <= elapsed + 2e-6)
        return self.goal[passed:] if passed else self.goal


def notes_on_moves(goal: Goal, targets: Array) -> tuple[str, ...]:
    """Tell of the positions that were moved into free space."""
    (*moves, last), notes = map(math.dist, targets.tolist(), goal.positions.tolist()), []
    if last:
        notes.append(f"The goal {xyz(goal.positions[-1])} was moved {last:.2f} m to free space.")
    if count := sum(map(bool, moves)):
        notes.append(f"Waypoints moved to free space: {count}, by up to {max(moves):.2f} m.")
    return tuple(notes)
