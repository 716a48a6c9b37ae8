"""A goal as the user gave it, and the legs that are planned to reach it."""

import math
from dataclasses import dataclass, replace

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.planner import Planner
from stitcher_ros.values.capacity import MAX_SAMPLES
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.plan import Plan
from stitcher_ros.values.state import Array, State, xyz

_PASSING_STEP = 0.01  # Seconds between the samples that show which via points are behind us.
_MAX_PASSING_SAMPLES = 200_000


@dataclass(frozen=True, eq=False)
class Goal:
    """Positions (n, 3) to fly through in order, stopping at the last."""

    positions: Array
    yaw: float | None = None
    level: tuple[bool, ...] = ()  # For each position, whether it keeps the height of the one before.
    number: int = 0

    def from_height(self, height: float, min_height: float) -> "Goal":
        """This goal with every height settled, for a vehicle that is now at `height`."""
        positions = np.array(self.positions, float)
        for position, level in zip(positions, self.level, strict=False):
            if level:
                position[2] = max(height, min_height)
            height = position[2]
        return replace(self, positions=positions, level=())


@dataclass(frozen=True, eq=False)
class Leg:
    """One plan toward a goal, and what it was made from."""

    goal: Goal
    targets: Array  # The goal's positions, once moved into free space.
    planner: Planner
    start: State
    plan: Plan

    @classmethod
    def planned(cls, goal: Goal, planner: Planner, start: State, config: Config) -> "Leg":
        """Plan to a goal, moved within the tolerance if need be. Raises PlanningError."""
        nearest = (planner.world.nearest_free(wanted, config.goal.tolerance) for wanted in goal.positions)
        # With no free place nearby, the planner gets the position as given, and names what is wrong with it.
        targets = np.array(
            [wanted if free is None else free for wanted, free in zip(goal.positions, nearest, strict=True)]
        )
        plan = planner.plan(start, targets[-1], targets[:-1], goal.yaw)
        if (samples := math.ceil(plan.trajectory.duration / config.sample_period)) >= MAX_SAMPLES:
            raise invalid_input(
                f"A flight of {plan.trajectory.duration:,.0f} s takes {samples:,} samples, and the limit is "
                f"{MAX_SAMPLES:,}. Raise sample_period, or send a nearer goal."
            )
        return cls(goal, targets, planner, start, plan)

    @property
    def notes(self) -> list[str]:
        """What the user should know about this plan."""
        moves = np.linalg.norm(self.targets - self.goal.positions, axis=1)
        notes = list(self.plan.notes)
        if moves[-1]:
            notes.append(
                f"The goal {xyz(self.goal.positions[-1])} was moved {moves[-1]:.2f} m to free space."
            )
        if count := np.count_nonzero(moves[:-1]):
            notes.append(f"Waypoints moved to free space: {count}, by up to {moves[:-1].max():.2f} m.")
        return notes

    def traced(self) -> Plan:
        """The same plan again, with the inside of each stage."""
        return self.planner.plan(self.start, self.targets[-1], self.targets[:-1], self.goal.yaw, trace=True)

    def left_after(self, elapsed: float) -> Goal:
        """The goal without the via points that this leg passes in its first `elapsed` seconds."""
        if len(self.targets) == 1 or elapsed <= 0:
            return self.goal
        count = min(math.ceil(elapsed / _PASSING_STEP), _MAX_PASSING_SAMPLES)
        flown = self.plan.trajectory.sample(np.linspace(0.0, elapsed, count + 1)).position
        reach = np.linalg.norm(np.diff(flown, axis=0), axis=1).max()
        passed = 0
        for via in self.targets[:-1]:
            near = np.flatnonzero(np.linalg.norm(flown - via, axis=1) <= reach)
            if not len(near):
                break
            flown, passed = flown[near[0] :], passed + 1
        return replace(self.goal, positions=self.goal.positions[passed:])
