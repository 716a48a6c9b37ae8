"""Noticing that the vehicle is getting nowhere, and learning which unseen places to keep out of."""

import math
from typing import NamedTuple

from stitcher_ros.compiled.vec import Vec
from stitcher_ros.search.routes.live.mask import BlindZone
from stitcher_ros.search.routes.live.router import NoRoute
from stitcher_ros.search.stitching.stitcher import Stitcher
from stitcher_ros.values.errors import ErrorCode
from stitcher_ros.values.state import Array, xyz
from stitcher_ros.world.live.live_map import LiveMap

PATIENCE = 0.35  # Seconds of looking at a place in vain, from a hover.
LINGER = 10.0  # Voxels. A vehicle that stays within this is not getting on.
SPOT = 2.0  # Voxels past the clearance that routes keep out of round a place, and more with each stall.
MAX_STALLS, ONE_PLACE = 16, 100.0  # So many within so many voxels, and there is no route.


class ProgressChecker(NamedTuple):
    """What has stalled the vehicle, although it looked."""

    unseeable: tuple[BlindZone, ...] = ()  # Places that later routes keep out of.
    stalls: int = 0  # How often it has stalled,
    place: Array | None = None  # since it first was near here.
    unseen: Vec | None = None  # What the last leg stopped short of, in voxels.
    waiting_since: float = math.inf  # At rest, facing that.
    lingering: tuple[Array, float] | None = None  # A place that it has stayed near, and since when.

    @property
    def may_stall(self) -> bool:
        """Whether another stall here would only change the route, and not end the search for one."""
        return self.stalls < MAX_STALLS

    def resumed(self) -> "ProgressChecker":
        """With the wait begun again, after a pause such as for want of scans."""
        return ProgressChecker(self.unseeable, self.stalls, self.place)

    def noting(
        self, world: LiveMap, position: Array, time: float, unseen: Vec | None, waits: bool
    ) -> "ProgressChecker":
        """With a new leg, which may stop short of an unseen place, and may only wait to see it.

        Raises NoRoute for another wait where it has stalled too often: only a leg that gets on ends that.
        """
        if waits and not self.may_stall and self._is_at_place(world, position):
            raise _unseeable(position)
        lingering = self.lingering
        if not lingering or math.dist(lingering[0], position) > LINGER * world.resolution:
            lingering = position, time
        since = min(self.waiting_since, time) if waits else math.inf
        return self._replace(unseen=unseen, waiting_since=since, lingering=lingering)

    def has_stalled(self, world: LiveMap, stitcher: Stitcher, time: float) -> bool:
        """Whether it has looked in vain from a hover, or has gone to and fro for longer than a turn takes."""
        if self.unseen is None or self.lingering is None:
            return False
        limits = stitcher.limits
        enough = math.pi / limits.max_yaw_rate + 2 * LINGER * world.resolution / limits.max_speed
        return time - self.waiting_since > PATIENCE or time - self.lingering[1] > enough + stitcher.ramp

    def stalled(self, world: LiveMap, position: Array, unseen: Vec | None) -> "ProgressChecker":
        """With one more stall, short of any unseen place. Raises NoRoute if there have been too many."""
        unseeable, stalls, place = self.unseeable, self.stalls, self.place
        if not self._is_at_place(world, position):
            stalls, place = 0, position
        if stalls >= MAX_STALLS:
            raise _unseeable(position)
        if unseen is not None:
            zone = BlindZone(unseen, world.fine.clearance + SPOT * (1 + stalls))
            unseeable = (*unseeable, zone)[-MAX_STALLS:]
        return ProgressChecker(unseeable, stalls + 1, place)

    def _is_at_place(self, world: LiveMap, position: Array) -> bool:
        return self.place is not None and math.dist(self.place, position) <= ONE_PLACE * world.resolution


def _unseeable(position: Array) -> NoRoute:
    return NoRoute(
        ErrorCode.NO_ROUTE,
        f"Every way on from {xyz(position)} leads through space that was looked at, and still not "
        "seen. Where the sensor's blanks say nothing, only space before a surface can be seen.",
    )
