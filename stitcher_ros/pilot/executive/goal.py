"""A goal as the user gave it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.parameters.flight import GoalOptions
from stitcher_ros.search.request import named_targets
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import Array, checked_vector

_LINE_POSES = 5  # Fewer close poses than this are targets.


@dataclass(frozen=True, eq=False)
class Goal:
    """Positions (n, 3) to fly through in order, stopping at the last."""

    positions: Array
    yaws: Array  # (n,). NaN leaves one free.
    loose: Array  # (n,): whether a position is only part of a line, and need not be passed exactly.
    heights: Array | None = None  # (n,): each z as it was sent, where a 0 may stand for "keep the height".
    number: int = 0

    @classmethod
    def of(
        cls, positions: ArrayLike, yaws: ArrayLike | None = None, heights: ArrayLike | None = None
    ) -> "Goal":
        """From finite positions. Give `heights` for poses that may be RViz's, which has no z but 0."""
        positions = np.array(positions, float).reshape(-1, 3)
        yaws = np.full(len(positions), np.nan) if yaws is None else np.array(yaws, float)
        return cls(
            positions,
            yaws,
            np.zeros(len(positions), bool),
            None if heights is None else np.array(heights, float),
        )

    @classmethod
    def checked(cls, goal: ArrayLike, via: Iterable[ArrayLike] | None, yaw: float | None) -> "Goal":
        """From a program's arguments. Raises PlanningError."""
        *vias, (name, end) = named_targets(via, goal)
        points = [checked_vector(*named) for named in vias]
        last = np.nan if yaw is None else checked_number("goal_yaw", yaw)
        return cls.of([*points, checked_vector(name, end)], [*[np.nan] * len(points), last])  # type: ignore[arg-type]

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, chosen: slice | Array) -> "Goal":
        """Some of the poses of a settled goal."""
        return Goal(self.positions[chosen], self.yaws[chosen], self.loose[chosen], None, self.number)

    @property
    def yaw(self) -> float | None:
        """The yaw to end in, if there is one."""
        return None if math.isnan(self.yaws[-1]) else float(self.yaws[-1])

    def by_way_of(self, first: Array) -> "Goal":
        """A settled goal with one more target before the rest."""
        return Goal(
            np.vstack([first, self.positions]),
            np.append(np.nan, self.yaws),
            np.append(False, self.loose),
            None,
            self.number,
        )

    def ending_at(self, last: Array) -> "Goal":
        """A settled goal with another end, and any yaw there."""
        return replace(
            self, positions=np.vstack([self.positions[:-1], last]), yaws=np.append(self.yaws[:-1], np.nan)
        )

    def settled(self, height: float, options: GoalOptions) -> "Goal":
        """This goal with its heights and its lines decided, for a vehicle that is now at `height`."""
        positions = self.positions.copy()
        heights = [] if self.heights is None else self.heights.tolist()
        if 0 in heights and not _zero_is_meant(np.array(heights), options.min_height):
            for position, sent in zip(positions, heights, strict=True):
                if sent == 0:
                    position[2] = max(height, options.min_height)
                height = position[2]
        return replace(
            self, positions=positions, loose=_on_a_line(positions, options.line_spacing), heights=None
        )


def _zero_is_meant(heights: Array, min_height: float) -> bool:
    """Whether the other heights lead to 0: one is below `min_height`, or a step of their slope would do."""
    others = heights[heights != 0]
    if not len(others):
        return False
    steps = np.abs(np.diff(heights))[(heights[1:] != 0) & (heights[:-1] != 0)]
    return bool(others.min() < max(min_height, 0.0) or others.min() <= 1.01 * steps.max(initial=0.0))


def _on_a_line(positions: Array, spacing: float) -> Array:
    """Which positions lie inside a run of close ones. The run's ends are targets, but for the very first."""
    loose = np.zeros(len(positions), bool)
    if len(positions) >= _LINE_POSES:
        gaps = np.linalg.norm(np.diff(positions, axis=0), axis=1)
        for run in np.split(np.arange(len(positions)), np.flatnonzero(gaps >= spacing) + 1):
            if len(run) >= _LINE_POSES:
                loose[run[1:-1] if run[0] else run[:-1]] = True
    return loose
