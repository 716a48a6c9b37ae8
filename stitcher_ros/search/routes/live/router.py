"""Routes through one window of a live map, and the cause where there is none."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.search.budget import Steps
from stitcher_ros.search.routes.live.brick_search import (
    ARRIVED,
    ENCLOSED,
    MAX_NODES,
    NOT_BEGUN,
    SPENT,
    VOXELS,
    Outcome,
    Query,
    Workspace,
    new_workspace,
    search,
)
from stitcher_ros.search.routes.live.mask import BlindZoneMask
from stitcher_ros.search.routes.live.path import last_blocked, nearest_entrance, trace
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError
from stitcher_ros.values.state import Array, xyz
from stitcher_ros.world.live.bits import SIDE, Triple, bit_of
from stitcher_ros.world.live.bricks import Bricks, in_metres
from stitcher_ros.world.live.window import Window

SLICE = 3_000  # Nodes between two looks at the budget.
CAREFUL_NODES, CAREFUL_GREED = 6_000, 1.08  # A first search, which in the open finds nearly the best route.
USUAL_NODES = 60_000  # After so many, the target may be walled in, and a search from its end would show that.
SOLID = 8.0  # Clearances. A walled-in space with no more than this on a side is taken to be an obstacle.
FIRST_CAPACITY = 4096  # Voxels of a path.


class LiveRoute(NamedTuple):
    """The centres (n, 3) of the voxels to pass, in voxels."""

    path: Array
    arrives: bool  # Whether they lead to the target. If not, the route goes on from near their end.
    to_viewpoint: bool = False  # Whether they lead to a place to look from, and so are flown to their end.
    hard_won: bool = False  # Whether it took more than a first search, and so is worth repairing.
    grown: int = 0  # By how many steps repairs have lengthened it.
    openings: int = 0  # The map's count of them when it was last compared with a new route,
    compared: float = -math.inf  # and the time of that.


class NoRoute(PlanningError):
    """No route. It may know the place nearest the target that can be reached, in voxels."""

    def __init__(
        self, code: ErrorCode, message: str, nearest: Array | None = None, cures: Iterable[Cure] = ()
    ) -> None:
        super().__init__(code, message, cures)
        self.nearest = nearest


class Router:
    """Searches one window. Positions and the clearance are in its voxels."""

    def __init__(self, window: Window) -> None:
        self.window, self.clearance, self.mask = window, window.clearance, BlindZoneMask(window)
        self._spare = [new_workspace(window.bricks)]
        reach = math.ceil(self.clearance) + 3
        around = np.indices((2 * reach + 1,) * 3).reshape(3, -1).T - reach
        # Nearest first, and then highest: a vehicle that stands on the floor leaves it upward.
        self._around = np.ascontiguousarray(around[np.lexsort((-around[:, 2], (around**2).sum(axis=1)))])

    def blocked_span(self, path: Array) -> tuple[int, int] | None:
        """The first and last steps of a path that the map or the mask now blocks, if there are any."""
        bricks = self.mask.bricks
        if (last := last_blocked(bricks, path)) < 0:
            return None
        return len(path) - 1 - last_blocked(bricks, np.ascontiguousarray(path[::-1])), last

    def route(
        self, start: Array, target: Array, most: int = MAX_NODES, masked: bool = True
    ) -> Steps[LiveRoute]:
        """A route to the target, or toward it as far as the window or `most` nodes go. Raises NoRoute."""
        bricks, last = self._bricks(masked), _voxel(target)
        if not (first := self._entrance(bricks, start, leaving=True)):
            raise NoRoute(
                ErrorCode.START_OCCUPIED,
                f"No straight way out of {self.place(start)} keeps from getting nearer what the scans show. "
                "Move the vehicle, or lower the clearance.",
                cures=[Cure.CLEARANCE],
            )
        if held := all(SIDE * bricks.low[axis] <= last[axis] < SIDE * bricks.high[axis] for axis in range(3)):
            if not (entrance := self._entrance(bricks, target, leaving=False)):
                raise self._walled_in(start, target, 0, None)
            last = entrance
        query = Query(first, last, 0.0)
        with self._workspace() as work:
            found = yield from self._search(
                work, query._replace(greed=CAREFUL_GREED), min(most, CAREFUL_NODES), masked
            )
            if (hard_won := found.verdict == SPENT) and most > CAREFUL_NODES:
                found = yield from self._search(work, query, min(most, USUAL_NODES), masked)
            if found.verdict != ARRIVED and held and most > USUAL_NODES:
                nearest = self._path(work, query, found)[-1] if found.verdict == ENCLOSED else None
                if route := (yield from self._from_the_target(start, target, query, nearest, masked)):
                    return route
            if found.verdict == SPENT:
                found = yield from self._search(work, query, most, masked, found)
            path = self._path(work, query, found)
        if found.verdict == ENCLOSED:
            raise self._walled_in(start, target, MAX_NODES, path[-1])
        return LiveRoute(path, found.verdict == ARRIVED, hard_won=hard_won)

    def to_viewpoint(self, start: Array, place: Array, distance: float) -> Steps[LiveRoute | None]:
        """A route to anywhere at the height of a place and so far from it, or to as near that as can be.

        Even inside the free ball, each step back or toward that height shows more.
        """
        if not (first := self._entrance(self.mask.bricks, start, leaving=True)):
            return None
        query = Query(first, _voxel(place), distance / SIDE)
        with self._workspace() as work:
            path = self._path(work, query, (yield from self._search(work, query, USUAL_NODES, True)))
        return LiveRoute(path, False, to_viewpoint=True) if math.dist(path[-1], start) > SIDE / 2 else None

    def place(self, position: Array) -> str:
        """A position as messages quote it."""
        return xyz(in_metres(self.window.bricks, position))

    def _from_the_target(
        self, start: Array, target: Array, query: Query, nearest: Array | None, masked: bool
    ) -> Steps[LiveRoute | None]:
        """Search backward, since out in the open a search for a target that is walled in would never end.

        A search from a start that is itself walled in, at best to `nearest`, only measures the target's room.
        """
        back, most = Query(query.goal, query.start, 0.0), MAX_NODES if nearest is None else SLICE
        with self._workspace() as work:
            found = yield from self._search(work, back, most, masked)
            if found.verdict == ARRIVED:
                return LiveRoute(self._path(work, back, found)[::-1].copy(), True, hard_won=True)
        if found.verdict == ENCLOSED:
            raise self._walled_in(start, target, found.nodes, nearest)
        return None

    def _search(
        self, work: Workspace, query: Query, most: int, masked: bool, found: Outcome = NOT_BEGUN
    ) -> Steps[Outcome]:
        """Search slice by slice, each on the map as it then is."""
        while True:
            before = found.nodes
            found = search(self._bricks(masked), work, query, found, min(before + SLICE, most))
            yield found.nodes - before
            if found.verdict != SPENT or found.nodes == before:
                return found

    @contextmanager
    def _workspace(self) -> Iterator[Workspace]:
        """Memory that no other search is using, since one may wait for a later cycle."""
        work = self._spare.pop() if self._spare else new_workspace(self.window.bricks)
        try:
            yield work
        finally:
            self._spare.append(work)

    def _bricks(self, masked: bool) -> Bricks:
        return self.mask.bricks if masked else self.window.bricks

    def _entrance(self, bricks: Bricks, position: Array, leaving: bool) -> Triple | None:
        index = nearest_entrance(bricks, as_vec(position), self._around, self.clearance, leaving)
        return None if index < 0 else _voxel(position + self._around[index])

    def _path(self, work: Workspace, query: Query, found: Outcome) -> Array:
        voxels = int(work.nodes[found.node, VOXELS])
        exact = found.verdict == ARRIVED and not query.standoff
        bit = bit_of(*query.goal) if exact else (voxels & -voxels).bit_length() - 1
        count, path = FIRST_CAPACITY, np.empty((0, 3))
        while count > len(path):
            path = np.empty((count, 3))
            count = trace(work.nodes, found.node, bit, bit_of(*query.start), path)
        return path[:count][::-1].copy()

    def _walled_in(self, start: Array, target: Array, pocket: int, nearest: Array | None) -> NoRoute:
        """The refusal for a target in a pocket of so many bricks."""
        metres = self.clearance * self.window.bricks.resolution
        if pocket <= (SOLID * self.clearance / SIDE) ** 3:
            return NoRoute(
                ErrorCode.GOAL_OCCUPIED,
                f"The scans show that {self.place(target)} lies in an obstacle, for a clearance of "
                f"{metres:g} m. Move the goal into free space, or lower the clearance.",
                cures=[Cure.CLEARANCE],
            )
        return NoRoute(
            ErrorCode.NO_ROUTE,
            f"No route from {self.place(start)} to {self.place(target)} keeps {metres:g} m from what the "
            "scans show, within the bounds. Lower the clearance, or widen the bounds.",
            target if nearest is None else nearest,
            [Cure.CLEARANCE, Cure.BOUNDS],
        )


def _voxel(position: Array) -> Triple:
    x, y, z = map(math.floor, position.tolist())
    return x, y, z
