"""Which way to go: the one that was kept, a mended one, a switchback, or one that memory advises."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.pilot.live.hope import Stitcher
from stitcher_ros.pilot.replanning.committing import Prover
from stitcher_ros.search.routes.live.field_of_view import Sight
from stitcher_ros.search.routes.live.mask import Doubt
from stitcher_ros.search.routes.live.router import NoWay, Router, Way
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bricks import in_metres, in_voxels
from stitcher_ros.world.live.live_map import LiveMap

REJOIN = 120  # Steps of a kept path, among which the one beside the vehicle is looked for.
COMPARISONS, MUCH_SHORTER = 1.0, 0.75  # Seconds between looks for a shorter way, and how short it must be.
WINDOW_SHARE = 0.35  # Of the fine window's width: how far a remembered route is followed at a time.
RAMP, LEAST_RAMP = 0.6, 0.05  # A switchback's slope as a share of the view's, and the least view in radians.
LONGEST_RAMP, MAX_LINE = 80.0, 100  # Voxels, and samples.
LOOKOUT = 1.2  # The distance to look from, over the reach of the blind spot.


class Kit(NamedTuple):
    """All that plans on one live map, for one vehicle."""

    world: LiveMap
    prover: Prover
    router: Router
    far_router: Router | None  # Through the coarse memory.
    stitcher: Stitcher
    sight: Sight


class Guide:
    """Finds ways from about one place, with the doubts that hold there. Positions are in metres."""

    def __init__(self, kit: Kit, spots: tuple[Doubt, ...]) -> None:
        self._bricks, self._router, self._stitcher = kit.router.doubts.bricks, kit.router, kit.stitcher
        self._kit, self._spots = kit, spots
        self._doubts: list[Doubt] = []

    def rest_of(self, way: Way, position: Array) -> Way:
        """A way without the part that is behind a position."""
        offsets = way.path[:REJOIN] - in_voxels(self._bricks, position)
        return way._replace(path=way.path[np.einsum("ij,ij->i", offsets, offsets).argmin() :])

    def way(self, position: Array, target: Array, kept: Way | None) -> Way:
        """The kept way if it is still good, or else a new one. Raises NoWay."""
        router, start = self._router, in_voxels(self._bricks, position)
        self._cast_doubts(start)
        lasts = kept and (kept.arrives or kept.to_look or len(kept.path) > self._stitcher.steps)
        if kept and lasts and router.is_open(kept.path):
            return kept
        if kept and lasts and (mended := router.mended(kept, start)):
            return mended
        if switchback := self._switchback(position, target):
            return switchback
        way = router.way(
            start, in_voxels(self._bricks, target), self._doubts, LOOKOUT * self._doubts[0].radius
        )
        if not (way.arrives or way.to_look) and self._kit.far_router and router.window.forgot:
            way = self._remembered_way(self._kit.far_router, position, way, target) or way
        return way._replace(openings=self._kit.world.openings)

    def better_way(self, way: Way, position: Array, target: Array, time: float) -> Way | None:
        """A new way if this one is blocked, or the better of the two if an obstacle has gone since."""
        if not self._router.is_open(way.path):
            return self.way(position, target, way)
        if way.openings == self._kit.world.openings or time < way.compared + COMPARISONS or not way.arrives:
            return None
        new = self.way(position, target, None)
        better = new if new.arrives and len(new.path) < MUCH_SHORTER * len(way.path) else way
        return better._replace(openings=new.openings, compared=time)

    def _cast_doubts(self, start: Array) -> None:
        if not self._doubts:
            self._doubts = [self._kit.sight.blind_spot(as_vec(start), self._router.clearance), *self._spots]
            self._router.doubts.cast(self._doubts)

    def _switchback(self, position: Array, target: Array) -> Way | None:
        """For a target that is too far above or below the view: a way out to the turn of a ramp."""
        world, sight, offset = self._kit.world, self._kit.sight, target - position
        if sight.could_see(offset) or math.hypot(*offset) < world.clearance:
            return None
        samples = min(int(math.hypot(*offset) / world.clearance) + 2, MAX_LINE)
        line = np.linspace(position, target, samples)[1:]
        if world.is_free(line).all() or world.distance(line).min() < world.clearance:
            return None
        slope = math.tan(RAMP * max(sight.up if offset[2] > 0 else -sight.down, LEAST_RAMP))
        rise = min(abs(offset[2]) / 2 / world.resolution, slope * LONGEST_RAMP)
        start, turn = in_voxels(self._bricks, np.array([position, target]))
        turn[2] = start[2] + math.copysign(rise, offset[2])
        return self._router.way_to_look(start, turn, max(rise / slope, LOOKOUT * self._doubts[0].radius))

    def _remembered_way(self, far_router: Router, position: Array, way: Way, target: Array) -> Way | None:
        """The start of a better way, if the coarse memory has a dead end where this leaves the window."""
        coarse, fine = far_router.window.bricks, self._bricks
        steps = int(WINDOW_SHARE * (min(fine.wrap[:2]) + 1))  # Each is a fine brick long.
        start, leaves, end = in_voxels(coarse, np.array([position, in_metres(fine, way.path[-1]), target]))
        with suppress(NoWay):
            beyond = far_router.direct(leaves, end).path
            if len(beyond) - abs(beyond[-1] - beyond[0]).sum() < steps / 2:
                return None
        with suppress(NoWay):
            turn = in_metres(coarse, far_router.direct(start, end).path[: steps + 1][-1])
            return self._router.direct(*in_voxels(fine, np.array([position, turn])))._replace(arrives=False)
        return None
