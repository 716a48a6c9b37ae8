"""The inside of a search, gathered for drawing."""

import numpy as np

from stitcher_ros.primitives.collision import RADIUS
from stitcher_ros.primitives.quintic import COLUMNS, DURATION
from stitcher_ros.search.routes.known.route import Route
from stitcher_ros.search.stitching.stitch import Search
from stitcher_ros.search.stitching.velocity_graph import VelocityGraph
from stitcher_ros.values.plan import Trace
from stitcher_ros.values.state import Array

POINTS = 12  # In the line that stands for a primitive.
_FACTORIALS = np.array([1.0, 1.0, 2.0, 6.0, 24.0, 120.0])


def trace_of(routes: list[Route], searches: list[tuple[VelocityGraph, Search]], spheres: Array) -> Trace:
    """One picture of all the routes and searches that a plan took."""
    none = np.empty((0, 3))
    origins = [np.repeat(graph.waypoints, np.diff(graph.first_node), axis=0) for graph, _ in searches]
    records = [search.checked[: search.tally[:-1].sum()] for _, search in searches]
    checked = np.concatenate([np.empty((0, COLUMNS + 1)), *records])
    times = np.outer(checked[:, DURATION], np.linspace(0, 1, POINTS))
    taylor = times[..., None] ** np.arange(len(_FACTORIALS)) / _FACTORIALS
    return Trace(
        route=np.concatenate([none, *(route.path for route in routes)]),
        velocity_origins=np.concatenate([none, *origins]),
        velocities=np.concatenate([none, *(graph.velocities for graph, _ in searches)]),
        candidates=taylor @ checked[:, :DURATION].reshape(-1, len(_FACTORIALS), 3),
        verdicts=checked[:, COLUMNS].astype(int),
        spheres=spheres[spheres[:, RADIUS] > 0],
    )
