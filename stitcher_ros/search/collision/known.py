"""Checking a whole flight against a map, which need not be the one that it was planned in."""

import math

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import kernel
from stitcher_ros.primitives.collision import TOLERANCE, is_clear, no_spheres_yet
from stitcher_ros.primitives.envelope import Envelope
from stitcher_ros.primitives.proof import keeps_limits
from stitcher_ros.primitives.quintic import DURATION, as_table, load_piece, until
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.space import Space

WAY_OUT = 2.5  # Clearances. A start that needs a longer way out is inside something.
BISECTIONS = 16
EXIT_SAMPLES = 2048
DEEP = 0.5  # Clearances. With less room than this, a flight could slip between the points of a wall.


def safe_time(world: ObstacleMap, path: Spline, must_leave: bool) -> float:
    """How long a path keeps the bounds and the clearance. Infinite if it always does.

    A path that begins too near the cloud is safe while it gets no nearer, and needs the whole clearance
    once it has had it. With `must_leave`, it has to get that far soon.
    """
    room, end = float(world.distance(path.derivatives[0, 0])), float(path.knots[-1])
    stretches = [(0.0, end, world.clearance)]
    if room < world.clearance - TOLERANCE:
        out = _exit_time(world, path, must_leave)
        if out is None:
            return 0.0
        stretches = [(0.0, min(out, end), room), (out, end, world.clearance)]
    for start, stop, clearance in stretches:
        if start <= stop:
            table = as_table(path.between(start, stop))
            if (time := conflict_time(world.space, no_spheres_yet(), table, clearance)) < math.inf:
                return start + time
    return math.inf


def _exit_time(world: ObstacleMap, path: Spline, must_leave: bool) -> float | None:
    """When a path first has the clearance, which may be never. None if its way there is no good."""
    times = path.knots[-1] * np.linspace(0, 1, EXIT_SAMPLES) ** 2
    positions = path.evaluate(times, 1)[0]
    rooms = world.distance(positions)
    count = np.count_nonzero(np.logical_and.accumulate(rooms < world.clearance))
    gained = np.minimum(np.maximum.accumulate(rooms[:count]), DEEP * world.clearance)
    if (rooms[:count] < gained - TOLERANCE).any():
        return None
    if count == len(times):
        return None if must_leave else math.inf
    soon = math.dist(positions[count], positions[0]) <= 2 * WAY_OUT * world.clearance
    return float(times[count]) if soon or not must_leave else None


@kernel
def flight_keeps_limits(envelope: Envelope, flight: Array) -> bool:
    """Whether every limit is proved to hold all along a table of primitives."""
    proved = True
    for row in range(len(flight)):
        proved = proved and keeps_limits(envelope, load_piece(flight, row))
    return proved


def conflict_time(space: Space, spheres: Array, flight: Array, clearance: float) -> float:
    """How long a table of primitives keeps the bounds and a clearance. Infinite if it always does."""
    return _conflict_time(space, spheres, np.ascontiguousarray(flight, float), clearance)


@direct
@kernel
def _conflict_time(space: Space, spheres: Array, flight: Array, clearance: float) -> float:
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
