"""The record of one plan in the making."""

import time
from dataclasses import dataclass, field

from stitcher_ros.primitives.collision import no_spheres_yet
from stitcher_ros.search.routes.known.route import Route
from stitcher_ros.search.stitching.stitch import COLLIDING, OVER_LIMIT, Search
from stitcher_ros.search.stitching.velocity_graph import VelocityGraph
from stitcher_ros.values.plan import Stats
from stitcher_ros.values.state import Array


@dataclass
class Job:
    """What the stages of one plan share: safe spheres, counts, times and notes for the user."""

    traced: bool
    spheres: Array = field(default_factory=no_spheres_yet)
    stats: Stats = field(default_factory=Stats)
    notes: list[str] = field(default_factory=list)
    routes: list[Route] = field(default_factory=list)
    searches: list[tuple[VelocityGraph, Search]] = field(default_factory=list)
    began: float = field(default_factory=time.perf_counter)
    lapped_ms: float = 0.0

    def elapsed_ms(self) -> float:
        return (time.perf_counter() - self.began) * 1e3

    def lap_ms(self) -> float:
        """The time since the last lap."""
        before, self.lapped_ms = self.lapped_ms, (time.perf_counter() - self.began) * 1e3
        return self.lapped_ms - before

    def count(self, graph: VelocityGraph, search: Search) -> None:
        """Add a search to the record."""
        self.searches.append((graph, search))
        tally = search.tally.tolist()
        self.stats.nodes += len(graph.velocities)
        self.stats.edges += len(search.edges)
        self.stats.edges_generated += tally[-1]
        self.stats.pruned_limits += tally[OVER_LIMIT]
        self.stats.pruned_collision += tally[COLLIDING]
