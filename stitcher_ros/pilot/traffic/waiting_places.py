"""Places to wait in: short of a goal that is held, or out of another's way."""

from collections.abc import Iterator

import numpy as np

from stitcher_ros.pilot.context import Context
from stitcher_ros.pilot.replanning import line
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.zones.proof import ROUTE_MARGIN

_DRAWS = 96
_OFF_ROUTE = 1.2  # Separations from the way that another wants to take.
_SPARE = 0.2  # Separations more than it needs, that a place keeps from everything.
_CLIMBING = 0.5  # How much of the draw's spread is vertical.


def waiting_places(
    context: Context,
    around: Array,
    reach: float,
    coming_from: Array,
    arrival: float,
    now: float,
    route: tuple[Trajectory, float] | None,
) -> Iterator[Array]:
    """Free places within a reach of a position, those that make the least detour to it first.

    They keep a distance from any `route` that another vehicle wants to take.
    """
    airspace, world, config = context.airspace, context.map, context.config
    assert world is not None
    random = airspace.random()
    offsets = random.normal(size=(_DRAWS, 3)) * (1, 1, _CLIMBING)
    offsets *= reach * np.sqrt(random.random((_DRAWS, 1))) / np.linalg.norm(offsets, axis=1, keepdims=True)
    places = (around + offsets).clip(*world.bounds)
    places = places[world.has_room(places) & (world.zones.room(places) >= ROUTE_MARGIN)]
    if route and len(places):
        places = places[line.distances(route[0], places) > _OFF_ROUTE * route[1]]
    if len(places):
        detours = np.linalg.norm(places - coming_from, axis=1) + 2 * np.linalg.norm(places - around, axis=1)
        places = places[np.argsort(detours)]
        holders = airspace.holders(places, arrival, now, world, config, _SPARE)
        yield from (place for place, holder in zip(places, holders, strict=True) if holder is None)
