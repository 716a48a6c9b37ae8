"""Noticing that the vehicle is getting nowhere, and learning which unseen places to keep out of."""

import math
from typing import NamedTuple

from stitcher_ros.compiled.vec import Vec
from stitcher_ros.search.routes.live.mask import Doubt
from stitcher_ros.search.routes.live.route_planner import Kit
from stitcher_ros.search.routes.live.router import NoWay
from stitcher_ros.values.errors import ErrorCode
from stitcher_ros.values.state import Array, xyz

PATIENCE = 0.35  # Seconds of looking at a place in vain, from a hover.
LINGER = 10.0  # Voxels. A vehicle that stays within this is not getting on.
SPOT = 2.0  # Voxels past the clearance that routes keep out of round a place, and more with each setback.
MAX_SETBACKS, ONE_PLACE = 16, 100.0  # So many within so many voxels, and there is no way.


class Setbacks(NamedTuple):
    """What has held the vehicle up, although it looked."""

    spots: tuple[Doubt, ...] = ()  # Unseen places that later routes keep out of.
    times: int = 0  # How often it was held up,
    place: Array | None = None  # since it first was near here.
    unseen: Vec | None = None  # What the last leg stopped short of, in voxels.
    waiting_since: float = math.inf  # At rest, facing that.
    lingering: tuple[Array, float] | None = None  # A place that it has stayed near, and since when.

    def resumed(self) -> "Setbacks":
        """After a pause, as for want of scans, the wait begins again."""
        return Setbacks(self.spots, self.times, self.place)

    def noting(self, kit: Kit, position: Array, time: float, unseen: Vec | None, waits: bool) -> "Setbacks":
        """With a new leg, which may stop short of an unseen place, and may only wait to see it."""
        lingering = self.lingering
        if not lingering or math.dist(lingering[0], position) > LINGER * kit.world.resolution:
            lingering = position, time
        since = min(self.waiting_since, time) if waits else math.inf
        return self._replace(unseen=unseen, waiting_since=since, lingering=lingering)

    def is_stuck(self, kit: Kit, time: float) -> bool:
        """Whether it has looked in vain from a hover, or has gone to and fro for longer than a turn takes."""
        if self.unseen is None or self.lingering is None:
            return False
        limits = kit.stitcher.limits
        enough = math.pi / limits.max_yaw_rate + 2 * LINGER * kit.world.resolution / limits.max_speed
        return time - self.waiting_since > PATIENCE or time - self.lingering[1] > enough + kit.stitcher.ramp

    def one_more(self, kit: Kit, position: Array, spot: Vec | None) -> "Setbacks":
        """Raises NoWay if there have been too many."""
        spots, times, place = self.spots, self.times, self.place
        if place is None or math.dist(place, position) > ONE_PLACE * kit.world.resolution:
            times, place = 0, position
        if times >= MAX_SETBACKS:
            raise NoWay(
                ErrorCode.NO_ROUTE,
                f"Every way on from {xyz(position)} leads through space that was looked at, and still not "
                "seen. With missing_is_free off, only space with a surface in range behind it can be seen.",
            )
        if spot is not None:
            spots = (*spots, Doubt(spot, kit.prover.clearance + SPOT * (1 + times)))[-MAX_SETBACKS:]
        return Setbacks(spots, times + 1, place)
