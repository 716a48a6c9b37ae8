"""What the planner returns."""

from dataclasses import dataclass
from enum import IntEnum

from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory


@dataclass
class Stats:
    """Where the time went, and how much of the graph was searched."""

    route_ms: float = 0.0  # Stage 1.
    velocity_ms: float = 0.0  # Stage 2.
    stitch_ms: float = 0.0  # Stage 3.
    restitch_ms: float = 0.0
    total_ms: float = 0.0
    nodes: int = 0  # In the whole graph.
    edges: int = 0
    edges_generated: int = 0
    pruned_limits: int = 0
    pruned_collision: int = 0
    cost: float = 0.0  # ρT + ∫|jerk|²


class Verdict(IntEnum):
    """What the checks made of a primitive."""

    KEPT = 0
    OVER_LIMIT = 1
    COLLIDING = 2


@dataclass(frozen=True, eq=False)
class Trace:
    """The inside of each stage, for drawing."""

    route: Array  # (n, 3): the path through the grid.
    velocity_origins: Array  # (m, 3)
    velocities: Array  # (m, 3)
    candidates: Array  # (k, points, 3): each primitive that was checked, as a line.
    verdicts: Array  # (k,)
    spheres: Array  # (s, 4): centre and radius.


@dataclass(frozen=True, eq=False)
class Plan:
    """A trajectory, the waypoints (n, 3) that it was stitched through, and notes for the user."""

    trajectory: Trajectory
    waypoints: Array
    stats: Stats
    notes: tuple[str, ...] = ()
    trace: Trace | None = None
