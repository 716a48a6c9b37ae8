"""The positions of a goal, moved clear of what the scans have shown."""

import math

import numpy as np

from stitcher_ros.search.routes.live.path import PLANNED
from stitcher_ros.search.routes.live.router import NoRoute
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError
from stitcher_ros.values.state import Array, xyz
from stitcher_ros.world.live.live_map import LiveMap

STEPS = 6  # Across the tolerance, in the search for a free position.
SPARE = 0.6  # Voxels that a moved position keeps beyond the clearance, or each scan would move it again.

_OFFSETS = np.indices((2 * STEPS + 1,) * 3).reshape(3, -1).T / STEPS - 1


def free_targets(world: LiveMap, wanted: Array, before: Array | None, tolerance: float) -> Array:
    """Each position, or one within the tolerance. One that was moved `before` stays until it is free."""
    targets = wanted.clip(*world.bounds)
    if len(outside := np.flatnonzero(np.linalg.norm(targets - wanted, axis=1) > tolerance)):
        raise PlanningError(
            ErrorCode.GOAL_OUTSIDE_BOUNDS,
            f"The {_name(int(outside[0]), wanted)} is outside the bounds, "
            f"{xyz(world.bounds[0])} to {xyz(world.bounds[1])}. Move it, or give wider bounds.",
            cures=[Cure.BOUNDS],
        )
    if before is not None and before.tolist() != targets.tolist():  # What moved one may have been dust.
        freed = world.is_free(targets) & (
            world.distance(targets) >= world.clearance + SPARE * world.resolution
        )
        targets = np.where(freed[:, None], targets, before)
    for index in np.flatnonzero(world.distance(targets) < world.clearance + 2 * PLANNED * world.resolution):
        if (free := nearest_free(world, wanted[index], tolerance, seen=False)) is not None:
            targets[index] = free
        elif index == 0:  # The flight can go as far as the pose before any other.
            raise NoRoute(
                ErrorCode.GOAL_OCCUPIED,
                f"The target {xyz(wanted[0])} is {world.distance(wanted[0]):.3f} m from a return, and the "
                f"clearance is {world.clearance:g} m. Move it into free space, or lower that.",
                cures=[Cure.CLEARANCE],
            )
    return targets


def nearest_free(world: LiveMap, position: Array, tolerance: float, seen: bool) -> Array | None:
    """The nearest position with room. It prefers one that has been seen, and with `seen` takes no other."""
    candidates = (position + tolerance * _OFFSETS).clip(*world.bounds)
    moves = np.linalg.norm(candidates - position, axis=1)
    candidates = candidates[np.argsort(moves, kind="stable")[: np.count_nonzero(moves <= tolerance)]]
    spare = min(SPARE * world.resolution, tolerance / STEPS + 2 * PLANNED * world.resolution)
    candidates = candidates[world.distance(candidates) >= world.clearance + spare]
    certain = candidates[world.is_free(candidates)]
    return certain[0] if len(certain) else None if seen or not len(candidates) else candidates[0]


def seen_targets(world: LiveMap, targets: Array, wanted: Array, position: Array, tolerance: float) -> Array:
    """For a vehicle that is held up beside its next target: a target that it has seen all round."""
    if math.dist(position, wanted[0]) > tolerance + world.clearance:
        return targets
    free = nearest_free(world, wanted[0], tolerance, seen=True)
    return targets if free is None else np.vstack((free, targets[1:]))


def _name(index: int, positions: Array) -> str:
    return f"{'goal' if index == len(positions) - 1 else f'via point {index + 1}'} {xyz(positions[index])}"
