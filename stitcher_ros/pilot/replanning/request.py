"""What a plan is asked for, and what planning remembers from one cycle to the next."""

import math
from collections.abc import Callable
from typing import NamedTuple

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.search.budget import Steps
from stitcher_ros.search.routes.live.field_of_view import FieldOfView
from stitcher_ros.search.routes.live.router import LiveRoute, NoRoute
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array, State


class Request(NamedTuple):
    """A leg that leaves `start` at `time`, through every position of a goal."""

    goal: Goal
    start: State
    time: float
    config: Config
    previous: Leg | None = None  # The last that was committed, perhaps toward another goal.
    before: Spline | None = None  # The path that leads to the start, for a vehicle's average to run on from.
    in_traffic: bool = False  # Whether the leg may be bent, and its yaw planned again.


Plans = Callable[[Request], Leg]  # It raises PlanningError.


class Refusal(NamedTuple):
    """That there was no route to some positions, at a time and at a count of the map's openings."""

    error: NoRoute
    positions: Array
    time: float = -math.inf
    openings: int = 0
    seen: int = 0  # Voxels round the last leg's start, when the first refusal since that leg was given.
    awaits_search: bool = False  # Whether the way to a place to look from is still being searched for.


class Memory(NamedTuple):
    """What planning has learnt. It is the planner's own, and no part of the map."""

    view: FieldOfView = FieldOfView()
    refusal: Refusal | None = None
    search: tuple[Array, Steps[LiveRoute]] | None = None  # One that ran out of budget, after its target.
