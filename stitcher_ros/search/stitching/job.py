"""The record of one plan in the making."""

import time

from stitcher_ros.primitives.collision import no_spheres_yet
from stitcher_ros.search.routes.known.route import Route
from stitcher_ros.search.stitching.stitch import COLLIDING, OVER_LIMIT, Search
from stitcher_ros.search.stitching.velocity_graph import VelocityGraph
from stitcher_ros.values.plan import Stats


class Job:
    """What the stages of one plan share: safe spheres, counts, times and notes for the user."""

    def __init__(self, traced: bool) -> None:
        self.began, self.lapped_ms = time.perf_counter(), 0.0
        self.traced, self.spheres, self.stats = traced, no_spheres_yet(), Stats()
        self.notes: list[str] = []
        self.routes: list[Route] = []
        self.searches: list[tuple[VelocityGraph, Search]] = []  # Only if it is traced.

    def elapsed_ms(self) -> float:
        return (time.perf_counter() - self.began) * 1e3

    def lap_ms(self) -> float:
        """The time since the last lap."""
        before, self.lapped_ms = self.lapped_ms, (time.perf_counter() - self.began) * 1e3
        return self.lapped_ms - before

    def count(self, graph: VelocityGraph, search: Search) -> None:
        """Add a search to the record."""
        if self.traced:
            self.searches.append((graph, search))
        tally = search.tally.tolist()
        self.stats.nodes += len(graph.velocities)
        self.stats.edges += graph.edge_count
        self.stats.edges_generated += tally[-1]
        self.stats.pruned_limits += tally[OVER_LIMIT]
        self.stats.pruned_collision += tally[COLLIDING]
