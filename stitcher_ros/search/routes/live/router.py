"""Stage 1 on a live map: the way to a target, kept for as long as nothing blocks it."""

import math
from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.search.routes.live.brick_search import (
    ARRIVED,
    ENCLOSED,
    MAX_NODES,
    SPENT,
    VOXELS,
    Outcome,
    Quest,
    new_workspace,
    search,
)
from stitcher_ros.search.routes.live.mask import Doubt, Doubts
from stitcher_ros.search.routes.live.path import last_blocked, nearest_entrance, trace
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError
from stitcher_ros.values.state import Array, xyz
from stitcher_ros.world.live.bits import SIDE, Triple, bit_of
from stitcher_ros.world.live.bricks import in_metres
from stitcher_ros.world.live.window import Window

POCKET_BUDGET = 4_000  # Nodes, to measure the space that a target is walled in.
CAREFUL_BUDGET, CAREFUL_GREED = 6_000, 1.08  # A first search, which in the open finds nearly the best way.
USUAL_BUDGET = 60_000
MENDING_BUDGET = 2_000  # A way that took more than a first search to find is mended rather than found again,
MOST_MENDING, MENDING_ROOM = (
    50,
    20,
)  # until it has grown by so many steps. The mend begins and ends so many clear of the block.
SOLID = 8.0  # Clearances. A walled-in space with no more than this on a side is taken to be an obstacle.
FIRST_CAPACITY = 4096  # Voxels of a path.


class Way(NamedTuple):
    """The centres (n, 3) of the voxels to pass, in voxels."""

    path: Array
    arrives: bool  # Whether they lead to the target. If not, the way on is to be found from near their end.
    to_look: bool = False  # Whether they lead to a place to look from, so that they are flown to their end.
    mendable: int = 0  # By how many more steps it may grow in mending.
    openings: int = 0  # The map's count of them when it was last compared with a new way,
    compared: float = -math.inf  # and the time of that.


class NoWay(PlanningError):
    """No route. It knows the place nearest the target that can be reached, in voxels."""

    def __init__(
        self, code: ErrorCode, message: str, nearest: Array | None = None, cures: Iterable[Cure] = ()
    ) -> None:
        super().__init__(code, message, cures)
        self.nearest = nearest


class Router:
    """Finds ways through one window. Positions and the clearance are in its voxels."""

    def __init__(self, window: Window) -> None:
        self.window, self.clearance, self.doubts = window, window.clearance, Doubts(window)
        self._work = new_workspace(window.bricks)
        reach = math.ceil(self.clearance) + 3
        around = np.indices((2 * reach + 1,) * 3).reshape(3, -1).T - reach
        # Nearest first, and then highest: a vehicle that stands on the floor leaves it upward.
        self._around = np.ascontiguousarray(around[np.lexsort((-around[:, 2], (around**2).sum(axis=1)))])

    def is_open(self, path: Array) -> bool:
        return last_blocked(self.doubts.bricks, path) < 0

    def mended(self, way: Way, start: Array) -> Way | None:
        """The way with a short detour round what has blocked it, if one will do."""
        path, end = way.path, last_blocked(self.doubts.bricks, way.path) + MENDING_ROOM
        if way.mendable <= 0 or end >= len(path):
            return None
        begin = max(self._first_blocked(path) - MENDING_ROOM, 0)
        with suppress(NoWay):
            detour = self.direct(path[begin] if begin else start, path[end], MENDING_BUDGET)
            growth = max(len(detour.path) - (end + 1 - begin), 0)
            if detour.arrives and growth < way.mendable:
                mended = np.vstack((path[:begin], detour.path, path[end + 1 :]))
                return way._replace(path=mended, mendable=way.mendable - growth)
        return None

    def way(self, start: Array, target: Array, doubts: list[Doubt], lookout: float) -> Way:
        """A way that keeps out of the doubts, which have been cast. Raises NoWay.

        If only they are in the way, it leads to a place `lookout` from them, where they are in view.
        """
        try:
            return self.direct(start, target)
        except NoWay:
            if not doubts:
                raise
        self.doubts.cast([])
        try:
            path = self.direct(start, target).path
        finally:
            self.doubts.cast(doubts)
        doubted = path[self._first_blocked(path)]
        if way := self.way_to_look(start, doubted, lookout):
            return way
        raise NoWay(
            ErrorCode.NO_ROUTE,
            f"The way on leads through {self._place(doubted)}, which the sensor cannot be brought to see. "
            "Raise free_at_start if that is beside the start, lower the clearance, or widen the bounds. With "
            "missing_is_free off, only space with a surface in range behind it can be seen.",
            cures=[Cure.CLEARANCE, Cure.BOUNDS],
        )

    def way_to_look(self, start: Array, place: Array, distance: float) -> Way | None:
        """A way to anywhere at the height of a place and so far from it, or else to as near that as can be.

        Even inside the free ball, each step back or toward that height shows more.
        """
        if not (first := self._entrance(start, leaving=True)):
            return None
        quest = Quest(first, _voxel(place), distance / SIDE, USUAL_BUDGET)
        path = self._path(quest, search(self.doubts.bricks, self._work, quest))
        return Way(path, arrives=False, to_look=True) if math.dist(path[-1], start) > SIDE / 2 else None

    def direct(self, start: Array, target: Array, budget: int = MAX_NODES) -> Way:
        """A way to the target, or toward it as far as the window or the budget goes. Raises NoWay."""
        bricks = self.doubts.bricks
        if not (first := self._entrance(start, leaving=True)):
            raise NoWay(
                ErrorCode.START_OCCUPIED,
                f"No straight way out of {self._place(start)} keeps from getting nearer what the scans show. "
                "Move the vehicle, or lower the clearance.",
                cures=[Cure.CLEARANCE],
            )
        last = _voxel(target)
        if held := all(SIDE * bricks.low[axis] <= last[axis] < SIDE * bricks.high[axis] for axis in range(3)):
            if not (entrance := self._entrance(target, leaving=False)):
                raise self._walled_in(start, target, 0, None)
            last = entrance
        quest = Quest(first, last, 0.0, min(budget, USUAL_BUDGET))
        found = search(
            bricks, self._work, quest._replace(budget=min(budget, CAREFUL_BUDGET), greed=CAREFUL_GREED)
        )
        if found.verdict == SPENT:
            found = search(bricks, self._work, quest)
        if found.verdict not in (ARRIVED, ENCLOSED) and budget > USUAL_BUDGET:
            if held:  # Out in the open, a search for a target that is walled in would never end.
                back = search(bricks, self._work, Quest(last, first, 0.0, USUAL_BUDGET))
                if back.verdict == ENCLOSED:
                    raise self._walled_in(start, target, back.nodes, None)
            if held or found.verdict == SPENT:
                found = search(bricks, self._work, quest._replace(budget=budget))
        path = self._path(quest, found)
        if found.verdict == ENCLOSED:
            back = search(bricks, self._work, Quest(last, first, 0.0, POCKET_BUDGET)) if held else found
            pocket = back.nodes if held and back.verdict == ENCLOSED else MAX_NODES
            raise self._walled_in(start, target, pocket, path[-1])
        return Way(path, found.verdict == ARRIVED, mendable=MOST_MENDING * (found.nodes > CAREFUL_BUDGET))

    def _first_blocked(self, path: Array) -> int:
        return len(path) - 1 - max(last_blocked(self.doubts.bricks, np.ascontiguousarray(path[::-1])), 0)

    def _entrance(self, position: Array, leaving: bool) -> Triple | None:
        index = nearest_entrance(self.doubts.bricks, as_vec(position), self._around, self.clearance, leaving)
        return None if index < 0 else _voxel(position + self._around[index])

    def _path(self, quest: Quest, found: Outcome) -> Array:
        voxels = int(self._work.nodes[found.node, VOXELS])
        exact = found.verdict == ARRIVED and not quest.standoff
        bit = bit_of(*quest.goal) if exact else (voxels & -voxels).bit_length() - 1
        count, path = FIRST_CAPACITY, np.empty((0, 3))
        while count > len(path):
            path = np.empty((count, 3))
            count = trace(self.doubts.bricks, self._work.nodes, found.node, bit, bit_of(*quest.start), path)
        return path[:count][::-1].copy()

    def _walled_in(self, start: Array, target: Array, pocket: int, nearest: Array | None) -> NoWay:
        """The refusal for a target in a pocket of so many bricks."""
        metres = self.clearance * self.doubts.bricks.resolution
        if pocket <= (SOLID * self.clearance / SIDE) ** 3:
            return NoWay(
                ErrorCode.GOAL_OCCUPIED,
                f"The scans show that {self._place(target)} lies in an obstacle, for a clearance of "
                f"{metres:g} m. Move the goal into free space, or lower the clearance.",
                cures=[Cure.CLEARANCE],
            )
        return NoWay(
            ErrorCode.NO_ROUTE,
            f"No route from {self._place(start)} to {self._place(target)} keeps {metres:g} m from what the "
            "scans show, within the bounds. Lower the clearance, or widen the bounds.",
            target if nearest is None else nearest,
            cures=[Cure.CLEARANCE, Cure.BOUNDS],
        )

    def _place(self, position: Array) -> str:
        return xyz(in_metres(self.doubts.bricks, position))


def _voxel(position: Array) -> Triple:
    x, y, z = map(math.floor, position.tolist())
    return x, y, z
