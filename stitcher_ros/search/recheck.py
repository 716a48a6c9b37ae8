"""Checking a whole flight against a map, which need not be the one that it was planned in."""

import math

import numpy as np

from stitcher_ros.jit import kernel
from stitcher_ros.primitives.collision import TOLERANCE, is_clear, no_spheres_yet
from stitcher_ros.primitives.quintic import DURATION, as_table, load_piece, until
from stitcher_ros.search.escape import REACH
from stitcher_ros.state import Array
from stitcher_ros.trajectory import Trajectory
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.space import Space

BISECTIONS = 16
EXIT_SAMPLES = 2048


def first_conflict(world: ObstacleMap, trajectory: Trajectory, since: float = 0.0) -> float | None:
    """The first time from `since` on at which a flight breaks the clearance or the bounds, if it does.

    A flight that begins too near the cloud is in no conflict if it gets out soon, and gets no nearer.
    """
    since = min(max(since, 0.0), trajectory.duration)
    room = float(world.distance(trajectory.sample(since).position[0]))
    stretches = [(since, trajectory.duration, world.clearance)]
    if room < world.clearance - TOLERANCE:
        out = _exit_time(world, trajectory, since)
        if out is None:
            return since
        stretches = [(since, out, room), (out, trajectory.duration, world.clearance)]
    for start, end, clearance in stretches:
        time = conflict_time(
            world._space, no_spheres_yet(), as_table(trajectory._path.between(start, end)), clearance
        )
        if time < math.inf:
            return start + time
    return None


def _exit_time(world: ObstacleMap, trajectory: Trajectory, since: float) -> float | None:
    """When a flight first has its clearance, if that is near where it began."""
    times = since + (trajectory.duration - since) * np.linspace(0, 1, EXIT_SAMPLES) ** 2
    positions = trajectory.sample(times).position
    near = np.logical_and.accumulate(
        np.linalg.norm(positions - positions[0], axis=1) <= 2 * REACH * world.clearance
    )
    out = np.flatnonzero(world.distance(positions[near]) >= world.clearance)
    return float(times[out[0]]) if len(out) else None


@kernel
def conflict_time(space: Space, spheres: Array, flight: Array, clearance: float) -> float:
    """How long a table of primitives keeps the bounds and a clearance. Infinite if it always does."""
    elapsed = 0.0
    for row in range(len(flight)):
        piece = load_piece(flight, row)
        if not is_clear(space, spheres, piece, clearance):
            safe, unsafe = 0.0, piece.duration
            for _ in range(BISECTIONS):
                middle = 0.5 * (safe + unsafe)
                if is_clear(space, spheres, until(piece, middle), clearance):
                    safe = middle
                else:
                    unsafe = middle
            return elapsed + safe
        elapsed += flight[row, DURATION]
    return math.inf
