"""A goal as the user gave it."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.parameters.flight import GoalOptions
from stitcher_ros.planner.headings import yaw_at
from stitcher_ros.search.request import Place, named_targets
from stitcher_ros.values.state import Array, checked_angle
from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.world.zones import Zones

_LINE_POSES = 5  # Fewer close poses than this are targets.


@dataclass(frozen=True, eq=False)
class Goal:
    """Positions (n, 3) to fly through in order, stopping at the last."""

    positions: Array
    yaws: Array  # (n,). NaN leaves one free.
    loose: Array  # (n,): whether a position is only part of a line, and need not be passed exactly.
    heights: Array | None = None  # (n,): each z as it was sent, where a 0 may stand for "keep the height".
    number: int = 0
    waypoints: Array | None = None  # (n,) objects: each pose's Waypoint, if any was given as one.
    indices: Array | None = None  # (n,): each pose's place in the whole request, once some are behind.
    zones: Zones | None = None  # A mission's, which hold from its acceptance.
    goes_home: bool = False  # Whether home is still to be added to its end.
    lands: bool = False  # Whether a landing follows it.
    approach: Array | None = None  # If its last leg is a descent to the ground, where that begins.
    escapes: bool = False  # Whether it is the way out of forbidden space.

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
    def checked(cls, goal: Place, via: Iterable[Place] | None, yaw: float | None) -> "Goal":
        """From a program's arguments. Raises PlanningError."""
        places = named_targets(via, goal)
        waypoints = [Waypoint.of(place, name) for name, place in places]
        last = waypoints[-1].yaw if yaw is None else checked_angle("goal_yaw", yaw)
        plain = cls.of([at.position for at in waypoints], [*[np.nan] * (len(places) - 1), last])  # type: ignore[arg-type, list-item]
        if not any(isinstance(place, Waypoint) for _, place in places):
            return plain
        return replace(plain, waypoints=np.array(waypoints, object))

    def __len__(self) -> int:
        return len(self.positions)

    def __getitem__(self, chosen: slice | Array) -> "Goal":
        """Some of the poses of a settled goal."""
        return replace(
            self,
            positions=self.positions[chosen],
            yaws=self.yaws[chosen],
            loose=self.loose[chosen],
            waypoints=None if self.waypoints is None else self.waypoints[chosen],
            indices=self._indices[chosen],
        )

    @property
    def _indices(self) -> Array:
        return np.arange(len(self)) if self.indices is None else self.indices

    @property
    def passed(self) -> int:
        """How many poses of the whole request come before these."""
        return int(self._indices[0])

    @property
    def via_count(self) -> int:
        """How many of the request's own poses are still to be passed before the last."""
        return int(np.count_nonzero(np.diff(self._indices)))

    @property
    def is_plain(self) -> bool:
        """Whether it asks for positions and yaws alone."""
        return self.waypoints is None and self.approach is None and not (self.lands or self.goes_home)

    @property
    def yaw(self) -> float | None:
        """The yaw to end in, if there is one."""
        if math.isnan(self.yaws[-1]):
            return None if self.waypoints is None else yaw_at(self.waypoints[-1])
        return float(self.yaws[-1])

    def waypoint(self, index: int) -> Waypoint:
        return Waypoint.of(self.positions[index]) if self.waypoints is None else self.waypoints[index]

    def name(self, index: int) -> str:
        """What a message calls a pose."""
        return "goal" if index == len(self) - 1 else f"via point {self._indices[index] + 1}"

    def inserting(self, index: int, position: Array) -> "Goal":
        """A settled goal with one more plain target, before that of an index or after the last."""
        order = np.insert(np.arange(len(self)), index, min(index, len(self) - 1))
        longer = self[order]
        longer.positions[index], longer.yaws[index], longer.loose[index] = position, np.nan, False
        longer._indices[index] += index == len(self)
        if longer.waypoints is not None:
            longer.waypoints[index] = Waypoint(
                position, speed=self.waypoint(order[index]).speed if index < len(self) else None
            )
        return longer

    def carried(self, turn: float, offset: Array) -> "Goal":
        """The same in a frame that has moved: turned about the origin's vertical, and then shifted."""
        cos, sin = math.cos(turn), math.sin(turn)

        def moved(points: Array) -> Array:
            return points @ np.array([[cos, sin, 0.0], [-sin, cos, 0.0], [0.0, 0.0, 1.0]]) + offset

        def carry(at: Waypoint) -> Waypoint:
            yaw, look_at = (
                None if at.yaw is None else at.yaw + turn,
                None if at.look_at is None else moved(at.look_at),
            )
            return replace(at, position=moved(at.position), yaw=yaw, look_at=look_at)

        if self.approach is not None:  # The ground was found in the pilot's own frame.
            return self
        waypoints = None if self.waypoints is None else np.array([*map(carry, self.waypoints)], object)
        return replace(self, positions=moved(self.positions), yaws=self.yaws + turn, waypoints=waypoints)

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
            self,
            positions=positions,
            loose=_on_a_line(positions, options.line_spacing * (self.waypoints is None)),
            heights=None,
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
