"""Places to wait in: short of a goal that is held, or out of another's way."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.maps.interface import Chart
from stitcher_ros.pilot.replanning import line
from stitcher_ros.pilot.traffic.airspace import Airspace
from stitcher_ros.pilot.traffic.announcement import Intent
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.state import Array, State

_DRAWS = 96
_OFF_ROUTE = 1.2  # Separations from the way that another wants to take.
_SPARE = 0.2  # Separations more than it needs, that a place keeps from everything.
_CLIMBING = 0.5  # How much of the draw's spread is vertical.


def waiting_places(
    airspace: Airspace,
    chart: Chart,
    config: Config,
    around: Array,
    reach: float,
    coming_from: Array,
    arrival: float,
    now: float,
    giving_way_to: Intent | None = None,
) -> Iterator[Array]:
    """Free places within a reach of a position, those that make the least detour to it first."""
    random = airspace.random()
    offsets = random.normal(size=(_DRAWS, 3)) * (1, 1, _CLIMBING)
    offsets *= reach * np.sqrt(random.random((_DRAWS, 1))) / np.linalg.norm(offsets, axis=1, keepdims=True)
    places = (around + offsets).clip(*chart.bounds)
    places = places[chart.has_room(places)]
    if giving_way_to is not None and giving_way_to.goal is not None and len(places):
        start, goal = State(giving_way_to.committed.end), Goal.of(giving_way_to.goal)
        with suppress(PlanningError):
            route = chart.onward(goal, start, now, config, None).plan.trajectory
            places = places[
                line.distances(route, places)
                > _OFF_ROUTE * max(airspace.fleet.room.with_(giving_way_to.room))
            ]
    if len(places):
        detours = np.linalg.norm(places - coming_from, axis=1) + 2 * np.linalg.norm(places - around, axis=1)
        places = places[np.argsort(detours)]
        holders = airspace.holders(places, arrival, now, chart, config, _SPARE)
        yield from (place for place, holder in zip(places, holders, strict=True) if holder is None)
