"""Routes through one window of a live map, and the cause where there is none."""

import math
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.search.budget import Steps
from stitcher_ros.search.routes.live.brick_search import (
    ARRIVED,
    AT_EDGE,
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

SLICE = 2_000  # Nodes between two looks at the budget.
CAREFUL_NODES, CAREFUL_GREED = 6_000, 1.08  # A first search, which in the open finds nearly the best route.
FORWARD_SLICE = 700  # Nodes from the start, for each slice from the target.
USUAL_NODES = 60_000  # For a search that has something to fall back on.
SOLID = 8.0  # Clearances. A walled-in space with no more than this on a side is taken to be an obstacle.
FIRST_CAPACITY = 4096  # Voxels of a path.


class LiveRoute(NamedTuple):
    """The centres (n, 3) of the voxels to pass, in voxels."""

    path: Array
    arrives: bool  # Whether they lead to the target. If not, the route goes on from near their end.
    to_viewpoint: bool = False  # Whether they lead to a place to look from, and so are flown to their end.
    hard_won: bool = False  # Whether it took more than a first search, and so is worth repairing.
    cut_short: bool = False  # Whether its search ran out of nodes, and could be given more.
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


class _Search:
    """One search, which goes on slice by slice, each on the map as it then is."""

    def __init__(self, bricks: Callable[[], Bricks], work: Workspace, query: Query) -> None:
        self._bricks, self._work, self._query = bricks, work, query
        self.verdict, self._node, self.nodes = NOT_BEGUN

    def run(self, most: int) -> Steps[int]:
        """Go on until it has ended or has so many nodes. Returns how many it has gained."""
        first = self.nodes
        while self.verdict == SPENT:
            so_far = Outcome(self.verdict, self._node, before := self.nodes)
            found = search(self._bricks(), self._work, self._query, so_far, min(before + SLICE, most))
            self.verdict, self._node, self.nodes = found
            yield self.nodes - before
            if self.nodes == before:
                break
        return self.nodes - first

    def path(self) -> Array:
        """The voxels from its start to where it ended, or else to the nearest that it came."""
        nodes, query = self._work.nodes, self._query
        voxels = int(nodes[self._node, VOXELS])
        exact = self.verdict == ARRIVED and not query.standoff
        bit = bit_of(*query.goal) if exact else (voxels & -voxels).bit_length() - 1
        count, path = FIRST_CAPACITY, np.empty((0, 3))
        while count > len(path):
            path = np.empty((count, 3))
            count = trace(nodes, self._node, bit, bit_of(*query.start), path)
        return path[:count][::-1].copy()


class Router:
    """Searches one window. Positions and the clearance are in its voxels."""

    def __init__(self, window: Window) -> None:
        self.window, self.clearance, self.mask = window, window.clearance, BlindZoneMask(window)
        self._spare = [new_workspace(window.bricks) for _ in range(2)]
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
        self,
        start: Array,
        target: Array,
        most: int = MAX_NODES,
        masked: bool = True,
        careful: bool = True,
        shuns_occlusion: bool = False,
    ) -> Steps[LiveRoute]:
        """A route to the target, or toward it as far as the window or `most` nodes go. Raises NoRoute.

        Only the first, careful search `shuns_occlusion`. In a maze, that would turn the vehicle to and fro.
        """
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
                raise self.walled_in(start, target, 0, None)
            last = entrance
        if careful:
            with self._search(Query(first, last, 0.0, CAREFUL_GREED, shuns_occlusion), masked) as ahead:
                yield from ahead.run(min(most, CAREFUL_NODES))
                # With its target inside the window, it may have come to the edge only to stay in seen space.
                if ahead.verdict in ((ARRIVED,) if held else (ARRIVED, AT_EDGE)) or most <= CAREFUL_NODES:
                    return LiveRoute(ahead.path(), ahead.verdict == ARRIVED)
        return (yield from self._from_both_ends(Query(first, last, 0.0), most if held else 0, most, masked))

    def to_viewpoint(self, start: Array, place: Array, distance: float) -> Steps[LiveRoute | None]:
        """A route to anywhere at the height of a place and so far from it, or to as near that as can be.

        Even inside the free ball, each step back or toward that height shows more.
        """
        if not (first := self._entrance(self.mask.bricks, start, leaving=True)):
            return None
        query = Query(first, _voxel(place), distance / SIDE)
        with self._search(query, True) as ahead:
            yield from ahead.run(USUAL_NODES)
            path = ahead.path()
        return LiveRoute(path, False, to_viewpoint=True) if math.dist(path[-1], start) > SIDE / 2 else None

    def place(self, position: Array) -> str:
        """A position as messages quote it."""
        return xyz(in_metres(self.window.bricks, position))

    def walled_in(
        self, start: Array, target: Array, pocket: int = MAX_NODES, nearest: Array | None = None
    ) -> NoRoute:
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
            nearest,
            [Cure.CLEARANCE, Cure.BOUNDS],
        )

    def _from_both_ends(self, forward: Query, most_back: int, most: int, masked: bool) -> Steps[LiveRoute]:
        """Search from each end in turn, since only a search from inside a closed space soon ends.

        A greedy search prefers the corner that is nearer its own goal. So the one from the target keeps to
        the side that the vehicle has taken, where the other would turn it back, and it has the larger share.
        With no floor in the bounds, a closed building would have a way in through the unseen ground.
        """
        backward = Query(forward.goal, forward.start, 0.0, above_ground=self.window.moves)
        with self._search(forward, masked) as ahead, self._search(backward, masked) as behind:
            gained = 1
            while gained and ahead.verdict == SPENT and behind.verdict != ENCLOSED:
                gained = (yield from behind.run(min(behind.nodes + SLICE, most_back))) if most_back else 0
                if behind.verdict == ARRIVED:
                    return LiveRoute(behind.path()[::-1].copy(), True, hard_won=True)
                gained += yield from ahead.run(min(ahead.nodes + FORWARD_SLICE, most))
            path = ahead.path()
            # A later scan may have blocked the start, which the search from the target then never reaches.
            closed = behind.verdict == ENCLOSED and last_blocked(self._bricks(masked), path[:1]) < 0
            if ahead.verdict == ENCLOSED or (closed and ahead.verdict != ARRIVED):
                start, target = np.add(forward[:2], 0.5)
                raise self.walled_in(start, target, behind.nodes if closed else MAX_NODES, path[-1])
            cut_short = ahead.verdict == SPENT and most < MAX_NODES
            return LiveRoute(path, ahead.verdict == ARRIVED, hard_won=True, cut_short=cut_short)

    @contextmanager
    def _search(self, query: Query, masked: bool) -> Iterator[_Search]:
        """A search in memory that no other is using, since one may wait for a later cycle."""
        work = self._spare.pop() if self._spare else new_workspace(self.window.bricks)
        try:
            yield _Search(lambda: self._bricks(masked), work, query)
        finally:
            self._spare.append(work)

    def _bricks(self, masked: bool) -> Bricks:
        return self.mask.bricks if masked else self.mask.bare

    def _entrance(self, bricks: Bricks, position: Array, leaving: bool) -> Triple | None:
        index = nearest_entrance(bricks, as_vec(position), self._around, self.clearance, leaving)
        return None if index < 0 else _voxel(position + self._around[index])


def _voxel(position: Array) -> Triple:
    x, y, z = map(math.floor, position.tolist())
    return x, y, z
