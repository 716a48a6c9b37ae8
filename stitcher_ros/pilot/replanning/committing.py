"""The committed flight: the hopeful one, for as long as a proved stop still fits in seen space."""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.primitives.collision import no_spheres_yet
from stitcher_ros.primitives.envelope import Envelope
from stitcher_ros.primitives.quintic import COLUMNS, Knot
from stitcher_ros.primitives.stop import STOP_PIECES, shortest_stop
from stitcher_ros.search.collision.known import conflict_time
from stitcher_ros.search.collision.live import TOLERANCE, Breach, first_breach
from stitcher_ros.search.routes.live.mask import Doubts
from stitcher_ros.search.stitching.corridor import Corridor, space_along, space_of
from stitcher_ros.search.stops.swerve import stop_around
from stitcher_ros.search.tables import knot_on, part_of
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.world.checks import Box
from stitcher_ros.world.live.bricks import in_voxels
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.room import ALL_UNSEEN

FAR = 1e9  # Metres. It stands for no bound.
STEP, LATER = 0.1, 0.2  # Seconds: the least that a stop takes from a flight, and between the later tries.
LATER_TRIES, SOONER_TRIES = 4, 10
SWERVE_MARGIN, SWERVE_REACH, SWERVE_RAMPS = 0.5, 2.0, 400  # Voxels, straight stops, and tries.


class Commitment(NamedTuple):
    """Primitives that end at rest, and for how many seconds they are the hopeful flight's."""

    table: Array
    follows: float


def no_stop(state: State) -> PlanningError:
    return PlanningError(
        ErrorCode.NO_TRAJECTORY,
        f"From {xyz(state.position)} at {math.hypot(*state.velocity):.2f} m/s, no stop fits in the space "
        "that has been seen to be empty.",
    )


class Prover:
    """Checks flights against one map, as it is at the time."""

    def __init__(self, world: LiveMap, doubts: Doubts) -> None:
        self._world, self.clearance = world, world.clearance / world.resolution
        self.bounds: Box = world.bounds[0].clip(-FAR), world.bounds[1].clip(max=FAR)
        self.doubts = doubts
        self._fence, self._no_spheres = space_of(np.empty((0, 3)), self.bounds, 0.0), no_spheres_yet(0)

    def breach(self, table: Array, caution: int = ALL_UNSEEN, spare: float = TOLERANCE) -> Breach:
        """With the default `spare`, a flight that passes keeps the whole clearance."""
        return first_breach(self.doubts.bricks, table, self.clearance + spare, caution)

    def time_in_bounds(self, table: Array) -> float:
        return conflict_time(self._fence, self._no_spheres, table, 0.0)

    def stop(self, envelope: Envelope, start: Knot) -> Array | None:
        """The shortest stop, if that is safe."""
        table = np.empty((STOP_PIECES, COLUMNS))
        found = shortest_stop(envelope, start, table) and self.breach(table).time == math.inf
        return table if found and self.time_in_bounds(table) == math.inf else None

    def swerving_stop(self, envelope: Envelope, start: Knot) -> Array | None:
        """The shortest stop if that is safe, and else one that goes round what is in its way."""
        straight = np.empty((STOP_PIECES, COLUMNS))
        if (table := self.stop(envelope, start)) is not None or not shortest_stop(envelope, start, straight):
            return table
        bricks = self.doubts.bricks
        here = in_voxels(bricks, np.array([start.position]))
        reach = math.dist(start.position, knot_on(straight, math.inf).position) / bricks.resolution
        space = space_along(
            bricks,
            Corridor(here, self.clearance, SWERVE_MARGIN, SWERVE_REACH * reach + 2 * self.clearance),
            self.bounds,
        )
        table = stop_around(space, no_spheres_yet(), envelope, start, space.clearance, SWERVE_RAMPS)
        return table if table is not None and self.breach(table).time == math.inf else None

    def commit(
        self, envelope: Envelope, hopeful: Array, until: float, enough: float, standoff: float
    ) -> Commitment | None:
        """Follow a flight that is safe until a time, and stop at least `standoff` metres short of there.

        It brakes after `enough` seconds if it can. Else later, as it must before a bend; else sooner.
        """
        limit, latest = knot_on(hopeful, until).position, min(enough, until - STEP)
        later = (enough + LATER * tries for tries in range(1, LATER_TRIES + 1))
        sooner = (latest * (1 - tries / SOONER_TRIES) for tries in range(1, SOONER_TRIES))
        for time in (latest, *(time for time in later if time < until - LATER), *sooner):
            stop = self.stop(envelope, knot_on(hopeful, time)) if time > 0 else None
            if stop is not None and math.dist(knot_on(stop, math.inf).position, limit) >= standoff:
                return Commitment(np.vstack((part_of(hopeful, 0.0, time), stop)), time)
        return None
