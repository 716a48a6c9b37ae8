"""Small calls that reach every kernel of a plan, in two halves that share none."""

import numpy as np

from stitcher_ros.compiled.vec import ZERO, Vec
from stitcher_ros.primitives.collision import no_spheres_yet
from stitcher_ros.primitives.envelope import envelope_of
from stitcher_ros.primitives.quintic import COLUMNS, Knot, total_cost
from stitcher_ros.primitives.stop import STOP_PIECES, shortest_stop
from stitcher_ros.search.collision.known import conflict_time, flight_keeps_limits
from stitcher_ros.search.request import has_clearance
from stitcher_ros.search.routes.known.ribbon import RUN, shortest_way
from stitcher_ros.search.routes.known.route import find_route
from stitcher_ros.search.routes.known.straighten import straighten
from stitcher_ros.search.stitching.legs import lay_out
from stitcher_ros.search.stitching.restitch import restitch
from stitcher_ros.search.stitching.stitch import Rules, stitch
from stitcher_ros.search.stitching.velocity_graph import velocity_graph, velocity_samples
from stitcher_ros.search.stops.swerve import stop_around
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import State
from stitcher_ros.world import survey
from stitcher_ros.world.bvh import empty_bvh
from stitcher_ros.world.field import blank_field
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.space import Space

_ENDS = np.array([(-1.0, 0.0, 0.5), (1.0, 0.0, 0.5)])


def warm_up_routes() -> None:
    """The map's kernels, and stage 1."""
    post = [(0.0, 0.0, 0.1 * height) for height in range(11)]
    world = ObstacleMap(post, 0.3, 0.15, ((-2, -2, 0), (2, 2, 1)))
    world.distance(_ENDS)
    survey.warm_up()
    has_clearance(world, _ENDS[0])
    straighten(world.space, no_spheres_yet(), find_route(world, no_spheres_yet(), *_ENDS).path)
    shortest_way(world.grid, np.array([(0, 0, 0), (RUN, 0, 0)]))


def warm_up_flights() -> None:
    """The later stages, braking and the proofs, in a space that takes no kernel to build."""
    space = Space(empty_bvh(), blank_field(), Vec(-2.0, -2.0, 0.0), Vec(2.0, 2.0, 1.0), 0.3)
    spheres = no_spheres_yet()
    limits, settings, start = Limits(), Settings(), Knot(Vec(*_ENDS[0].tolist()), ZERO, ZERO)
    envelope, rho = envelope_of(limits), settings.time_weight

    waypoints, pinned = lay_out(envelope, rho, [_ENDS], True)
    graph = velocity_graph(envelope, velocity_samples(settings), waypoints, ZERO)
    flight = stitch(space, spheres, envelope, Rules.of(settings), graph, start, False)[0]
    assert flight is not None
    flight = restitch(space, spheres, envelope, rho, 1, flight, pinned[1:])
    shortest_stop(envelope, start, np.empty((STOP_PIECES, COLUMNS)))
    stop_around(space, spheres, envelope, start, space.clearance)
    conflict_time(space, spheres, flight, space.clearance)
    flight_keeps_limits(envelope, flight)
    total_cost(flight, rho)
    with_yaw(flight, limits, State(_ENDS[0]), None, True)
