"""Which route to take: the one that was kept, a repaired one, a switchback, or the coarse memory's."""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.search.budget import Steps
from stitcher_ros.search.routes.live.brick_search import MAX_NODES
from stitcher_ros.search.routes.live.field_of_view import FieldOfView
from stitcher_ros.search.routes.live.mask import BlindZone
from stitcher_ros.search.routes.live.path import last_blocked, nearest_step
from stitcher_ros.search.routes.live.peek import peek
from stitcher_ros.search.routes.live.router import CAREFUL_NODES, USUAL_NODES, LiveRoute, NoRoute, Router
from stitcher_ros.values.errors import Cure, ErrorCode
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import SIDE
from stitcher_ros.world.live.bricks import in_metres, in_voxels
from stitcher_ros.world.live.live_map import LiveMap

REJOIN_STEPS = 120  # Of a kept path, among which the one beside the vehicle is looked for.
REPAIR_ROOM, MAX_GROWTH = 20, 0.35  # Steps clear of the block; the share of a route that repairs may add.
COMPARISON_PERIOD, MUCH_SHORTER = 1.0, 0.75  # Seconds between looks for a shorter route, and how short.
UNAIDED_NODES = 12_000  # From each end, before the coarse memory is asked.
SLIGHT = 8  # Bricks. A detour or a gain that is less than this counts for nothing.
WINDOW_SHARE = 0.45  # Of the fine window's width: how far a coarse route is followed at a time.
RAMP, LEAST_RAMP = 0.6, 0.05  # A switchback's slope as a share of the view's, and the least view in radians.
LONGEST_RAMP, MAX_LINE = 80.0, 100  # Voxels, and samples.
VIEWPOINT = 1.2  # The distance to look from, over the reach of the blind zone.
FURTHER_BACK = 0.5  # More with each look that was in vain, since the same viewpoint would show no more.


class Routers(NamedTuple):
    """A live map, and a router for each of its windows."""

    world: LiveMap
    fine: Router
    coarse: Router | None

    @classmethod
    def of(cls, world: LiveMap) -> "Routers":
        return cls(world, Router(world.fine), Router(world.coarse) if world.coarse else None)


class RoutePlanner:
    """Finds routes for a vehicle at one position. Positions are in metres.

    They keep out of its blind zone there, and out of the places that it has looked at and still not seen.
    """

    def __init__(
        self,
        routers: Routers,
        view: FieldOfView | None,
        position: Array,
        unseeable: tuple[BlindZone, ...] = (),
        stalls: int = 0,
        braking: Array | float = 0.0,
    ) -> None:
        """With no `view`, all unseen space is taken for free. `stalls` counts those near here.

        `braking` is about the offset from the vehicle to where it would come to rest.
        """
        (self._world, self._fine, self._coarse), self._view = routers, view
        self._position, self._braking = position, braking
        # What a camera has not seen may only be out of view. After a stall, seen space has led nowhere.
        self._shuns_occlusion = not (view is None or view.steers or stalls)
        self._standoff = VIEWPOINT + FURTHER_BACK * max(stalls - 1, 0)
        eye, self._is_masked = as_vec(self._in_voxels(position)), False
        self._zones = (view.blind_zone(eye, self._fine.clearance), *unseeable) if view else ()

    def lay_mask(self) -> None:
        """Have the mask in place. Only a search needs it, so a flight that is kept does not pay for it."""
        if not self._is_masked:
            self._fine.mask.lay(self._zones)
            self._is_masked = True

    def rest_of(self, route: LiveRoute, position: Array) -> LiveRoute:
        """A route without the part that is behind a position."""
        step = nearest_step(route.path[:REJOIN_STEPS], as_vec(self._in_voxels(position)))
        return route._replace(path=route.path[step:])

    def route(self, position: Array, target: Array, kept: LiveRoute | None = None) -> Steps[LiveRoute]:
        """The kept route if it is still good, or else a new one. Raises NoRoute."""
        self.lay_mask()
        start = self._in_voxels(position)
        if kept and (repaired := (yield from self._repaired(kept, start))):
            return repaired
        halt = position if math.dist(position, self._position) else position + self._braking
        if self._view and (look := peek(self._world, self._view, halt, target)):
            return look
        if switchback := (yield from self._switchback(position, target)):
            return switchback
        end = self._in_voxels(target)
        for most in (UNAIDED_NODES, MAX_NODES) if self._coarse else (MAX_NODES,):
            route = yield from self._through_the_window(start, end, most)
            if self._coarse and not (route.arrives or route.to_viewpoint):
                route = yield from self._from_memory(self._coarse, start, route, end)
            if not route.cut_short:
                break
        return route._replace(openings=self._world.openings)

    def whole_route(self, position: Array, target: Array) -> Steps[LiveRoute]:
        """A route that goes on past the window, by the coarse memory or else straight. Raises NoRoute."""
        self.lay_mask()
        route = yield from self._fine.route(*self._in_voxels(np.array([position, target])))
        if route.arrives or self._coarse is None:
            return route
        coarse, leaves = self._coarse.window.bricks, in_metres(self._world.fine.bricks, route.path[-1])
        beyond = yield from self._coarse.route(*in_voxels(coarse, np.array([leaves, target])))
        return LiveRoute(np.vstack((route.path, self._in_voxels(in_metres(coarse, beyond.path)))), True)

    def better_route(self, route: LiveRoute, position: Array, target: Array, time: float) -> Steps[LiveRoute]:
        """A new route if this one is blocked, or if an obstacle has gone and left a much shorter one."""
        if last_blocked(self._fine.mask.bare, route.path) >= 0:
            return (yield from self.route(position, target, route))
        if (
            route.openings == self._world.openings
            or time < route.compared + COMPARISON_PERIOD
            or not route.arrives
        ):
            return route
        new = yield from self.route(position, target)
        better = new if new.arrives and len(new.path) < MUCH_SHORTER * len(route.path) else route
        return better._replace(openings=new.openings, compared=time)

    def _repaired(self, route: LiveRoute, start: Array) -> Steps[LiveRoute | None]:
        """The route if it is open, or with a short detour if that will do and it was hard to find."""
        if (span := self._fine.blocked_span(path := route.path)) is None:
            return route
        begin, end = max(span[0] - REPAIR_ROOM, 0), span[1] + REPAIR_ROOM
        if route.hard_won and end < len(path):
            with suppress(NoRoute):
                detour = yield from self._fine.route(
                    path[begin] if begin else start, path[end], CAREFUL_NODES
                )
                grown = route.grown + max(len(detour.path) - (end + 1 - begin), 0)
                if detour.arrives and grown < MAX_GROWTH * len(path):
                    return route._replace(
                        path=np.vstack((path[:begin], detour.path, path[end + 1 :])), grown=grown
                    )
        return None

    def _through_the_window(self, start: Array, target: Array, most: int) -> Steps[LiveRoute]:
        """A route outside the mask. If only that is in the way, a route to where it would be in view."""
        try:
            return (yield from self._fine.route(start, target, most, shuns_occlusion=self._shuns_occlusion))
        except NoRoute:
            if not self._zones:
                raise
        unmasked = yield from self._fine.route(start, target, masked=False)
        if (span := self._fine.blocked_span(unmasked.path)) is None:  # The vehicle has moved since.
            return unmasked
        hidden = unmasked.path[span[0]]
        if route := (
            yield from self._fine.to_viewpoint(start, hidden, self._standoff * self._zones[0].radius)
        ):
            return route
        raise NoRoute(
            ErrorCode.NO_ROUTE,
            f"The way on leads through {self._fine.place(hidden)}, which the sensor cannot be brought to "
            "see. Raise free_at_start if that is beside the start, lower the clearance, or widen the bounds.",
            cures=[Cure.CLEARANCE, Cure.BOUNDS],
        )

    def _switchback(self, position: Array, target: Array) -> Steps[LiveRoute | None]:
        """For a target that is too far above or below the view: a route out to the turn of a ramp."""
        world, view, offset = self._world, self._view, target - position
        if view is None or view.could_see(offset) or math.hypot(*offset) < world.clearance:
            return None
        samples = min(int(math.hypot(*offset) / world.clearance) + 2, MAX_LINE)
        line = np.linspace(position, target, samples)[1:]
        if world.is_free(line).all() or world.distance(line).min() < world.clearance:
            return None
        slope = math.tan(RAMP * max(view.up if offset[2] > 0 else -view.down, LEAST_RAMP))
        rise = min(abs(offset[2]) / 2 / world.resolution, slope * LONGEST_RAMP)
        start, turn = self._in_voxels(np.array([position, target]))
        turn[2] = start[2] + math.copysign(rise, offset[2])
        distance = max(rise / slope, VIEWPOINT * self._zones[0].radius)
        return (yield from self._fine.to_viewpoint(start, turn, distance))

    def _from_memory(self, memory: Router, start: Array, route: LiveRoute, target: Array) -> Steps[LiveRoute]:
        """For a route that does not arrive: itself, or the start of the coarse memory's. Raises NoRoute.

        The memory takes narrow gaps for closed, so a route that has found one stands if it is much shorter.
        """
        leaves, steps = route.path[-1], math.inf
        if not route.cut_short and (beyond := (yield from self._guide(memory, leaves, target))) is not None:
            if len(beyond) - abs(beyond[-1] - beyond[0]).sum() / SIDE < SLIGHT and not route.hard_won:
                return route
            steps = len(route.path) / SIDE + len(beyond)
        if (guide := (yield from self._guide(memory, start, target))) is None:
            # The memory is believed only if it knows the way that the window has found, and that is no gain.
            gain = math.dist(start, target) - math.dist(leaves, target)
            in_vain = steps == math.inf and gain < SLIGHT * SIDE and not route.cut_short
            if in_vain and (yield from self._guide(memory, start, leaves)) is not None:
                raise self._fine.walled_in(start, target)
            return route
        if steps < MUCH_SHORTER * len(guide):
            return route
        fine = self._world.fine.bricks
        held = guide.clip(np.add(fine.first, 0.5), np.add(fine.last, 0.5))
        outside = np.flatnonzero(abs(held - guide).max(axis=1) > SIDE)
        if (turn := outside.min(initial=int(WINDOW_SHARE * min(fine.wrap[:2])))) >= len(guide) - 1:
            return route  # The target is near, so the window can find all of the way.
        with suppress(NoRoute):
            led = yield from self._fine.route(start, held[turn])
            return led._replace(arrives=False, hard_won=True, cut_short=False)
        return route

    def _guide(self, memory: Router, start: Array, target: Array) -> Steps[Array | None]:
        """The coarse memory's path, if it has one. It is in fine voxels, with steps a brick long."""
        coarse, fine = memory.window.bricks, self._world.fine.bricks
        start, target = in_voxels(coarse, in_metres(fine, np.array([start, target])))
        with suppress(NoRoute):
            route = yield from memory.route(start, target, USUAL_NODES, careful=False)
            return self._in_voxels(in_metres(coarse, route.path))
        return None

    def _in_voxels(self, positions: Array) -> Array:
        return in_voxels(self._world.fine.bricks, positions)
