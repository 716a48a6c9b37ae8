"""What the pilot knows of space, whatever kind of map tells it."""

import math
from abc import ABC, abstractmethod
from functools import cached_property, partial

import numpy as np

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg, notes_on_moves
from stitcher_ros.pilot.status import News
from stitcher_ros.planner import Planner
from stitcher_ros.primitives.collision import TOLERANCE
from stitcher_ros.search.collision.known import first_conflict
from stitcher_ros.values.capacity import MAX_COORDINATE
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import Array, State
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.space import Space


class Chart(ABC):
    """A map, and the questions that a pilot asks of it."""

    clearance: float
    bounds: tuple[Array, Array]  # Low and high. They may be infinite.
    least_share = 1.0  # Of the clearance. A stop that keeps this much is no emergency, and keeps its goal.

    @property
    def revision(self) -> int:
        """It grows whenever the map changes."""
        return 0

    @cached_property
    def space(self) -> Space:
        """What a kernel may check a bent flight against, before `admits` does. Here, only the bounds."""
        low, high = (as_vec(corner.clip(-MAX_COORDINATE, MAX_COORDINATE)) for corner in self.bounds)
        return ObstacleMap([], self.clearance, bounds=((0, 0, 0), (0, 0, 0))).space._replace(
            low=low, high=high
        )

    @property
    def steers(self) -> bool:
        """Whether the yaw is the chart's to choose, because a sensor must look where the vehicle goes."""
        return False

    @property
    @abstractmethod
    def greeting(self) -> str:
        """What the status says when this map is first used."""

    @property
    def warning(self) -> str | None:
        """What the user should know of the map, for as long as it holds."""
        return None

    def meet(self, state: State) -> None:  # noqa: B027
        """Hear where the vehicle is."""

    def fault(self, now: float, config: Config) -> News | None:
        """Why the map is not being kept up to date, if it should be and is not."""
        return None

    @abstractmethod
    def distance(self, positions: Array) -> Array:
        """From each of (n, 3) positions to the nearest known obstacle. Past the clearance, a lower bound."""

    @abstractmethod
    def onward(self, goal: Goal, start: State, time: float, config: Config, previous: Leg | None) -> Leg:
        """A leg that leaves `start` at `time`, through every position of a goal. Raises PlanningError.

        This only asks: the leg may never be flown. `previous` is the last that was, perhaps to another goal.
        """

    @abstractmethod
    def first_conflict(self, trajectory: Trajectory, since: float) -> float | None:
        """The first time from `since` on at which a flight that is being flown is no longer safe."""

    def can_wait(self, leg: Leg, elapsed: float) -> bool:
        """Whether a leg that stops short loses nothing if it is not extended, so many seconds into it."""
        return False

    def admits(self, trajectory: Trajectory) -> bool:
        """Whether a new flight is safe to its end."""
        return self.first_conflict(trajectory, 0.0) is None

    @abstractmethod
    def brake(self, state: State, limits: Limits) -> Trajectory:
        """A short, safe flight to a hover. Raises PlanningError."""

    def has_room(self, positions: Array) -> Array:
        """Whether each of (n, 3) positions keeps the clearance from what is known."""
        return self.distance(positions) >= self.clearance - TOLERANCE / 2

    def safe_until(self, flight: Flight, now: float) -> float:
        """When what is left of a flight first breaks the clearance or the bounds. It may be never."""
        if now >= flight.end_time:
            return math.inf
        conflict = self.first_conflict(flight.trajectory, max(now - flight.start_time, 0.0))
        return math.inf if conflict is None else flight.start_time + conflict


class KnownChart(Chart):
    """A whole map, in which space with no points is free."""

    def __init__(self, world: ObstacleMap) -> None:
        self.world, self.clearance, self.bounds = world, world.clearance, world.bounds
        self.space, self._planner = world.space, Planner(world)

    @property
    def greeting(self) -> str:
        return f"The map of {len(self.world.points):,} points is ready."

    def distance(self, positions: Array) -> Array:
        return self.world.distance(positions)

    def onward(self, goal: Goal, start: State, time: float, config: Config, previous: Leg | None) -> Leg:
        if self._planner.limits is not config.limits or self._planner.settings is not config.settings:
            self._planner = Planner(self.world, config.limits, config.settings)
        nearest = (self.world.nearest_free(wanted, config.goal.tolerance) for wanted in goal.positions)
        # With no free place nearby, the planner gets the position as given, and names what is wrong with it.
        targets = np.array(
            [wanted if free is None else free for wanted, free in zip(goal.positions, nearest, strict=True)]
        )
        request = partial(self._planner.plan, start, targets[-1], targets[:-1], goal.yaw)
        plan = request()
        notes = plan.notes + notes_on_moves(goal, targets)
        return Leg(goal, targets, start, plan, plan.trajectory, True, notes, partial(request, trace=True))

    def first_conflict(self, trajectory: Trajectory, since: float) -> float | None:
        return first_conflict(self.world, trajectory, since)

    def brake(self, state: State, limits: Limits) -> Trajectory:
        return Planner(self.world, limits).brake(state)
