"""Stages 2 and 3, against the paper's own claims."""

import numpy as np
import pytest
from referee import PROFILES, assert_safe, norm
from scenery import clutter, free_places, open_air

from stitcher_ros import Limits, ObstacleMap, Planner, PlanningError, Settings
from stitcher_ros.compiled.vec import ZERO, as_vec
from stitcher_ros.primitives.collision import no_spheres_yet
from stitcher_ros.primitives.envelope import envelope_of
from stitcher_ros.primitives.quintic import DURATION, Knot
from stitcher_ros.search.stitching.stitch import SOURCE, TARGET, UNREACHED, Rules, stitch
from stitcher_ros.search.stitching.velocity_graph import velocity_graph, velocity_samples

ELEVEN_SPEEDS = tuple(np.linspace(0, 1, 11))


def zigzag(count, seed=0):
    return np.random.default_rng(seed).uniform((4, -6, -1), (8, 6, 1), (count, 3)).cumsum(axis=0) - (25, 0, 0)


@pytest.mark.parametrize(("waypoints", "edges"), [(4, 1023), (6, 2945), (8, 4867)])
def test_the_graph_has_the_size_in_the_papers_proposition(waypoints, edges):
    start, *via, goal = zigzag(waypoints)
    plan = Planner(open_air(), settings=Settings.paper(speeds=ELEVEN_SPEEDS)).plan(start, goal, via)
    assert len(plan.waypoints) == waypoints
    assert (plan.stats.nodes, plan.stats.edges) == (31 * (waypoints - 2) + 2, edges)


def test_velocities_lie_on_the_cone_around_the_bisector_of_a_turn():
    samples = velocity_samples(Settings.paper(speeds=(0, 0.5), cone_deg=30))
    waypoints = np.array([(0, 0, 0), (5, 0, 0), (5, 1, 0)], dtype=float)
    rest, *moving = velocity_graph(envelope_of(Limits()), samples, waypoints, ZERO).velocities[1:-1]
    assert norm(rest) == 0
    assert norm(moving) == pytest.approx(5)
    assert sorted(np.degrees(np.arctan2(y, x)) for x, y, _ in moving) == pytest.approx([30, 45, 60])


@pytest.mark.parametrize("edge_cost", ["time", "lqmt"])
def test_a_star_finds_dijkstras_cost_with_fewer_edges(edge_cost):
    random = np.random.default_rng(0)
    points, bounds = clutter(random)
    world, generated = ObstacleMap(points, bounds=bounds), np.zeros(2)
    planners = [
        Planner(
            world,
            settings=Settings(
                speeds=ELEVEN_SPEEDS, directions=3, edge_cost=edge_cost, heuristic=guided, restitch=0
            ),
        )
        for guided in (True, False)
    ]
    for start, via, goal in free_places(random, world, 45).reshape(-1, 3, 3):
        a_star, dijkstra = (planner.plan(start, goal, [via]) for planner in planners)
        assert a_star.trajectory.duration == pytest.approx(dijkstra.trajectory.duration)
        assert a_star.stats.cost == pytest.approx(dijkstra.stats.cost)
        generated += a_star.stats.edges_generated, dijkstra.stats.edges_generated
    assert generated[0] < generated[1]


@pytest.mark.parametrize("limits", PROFILES.values(), ids=PROFILES)
@pytest.mark.parametrize("seed", range(3))
def test_the_heuristic_never_exceeds_the_true_time_to_go(limits, seed):
    settings = Settings(
        time_weight=1e5, speeds=ELEVEN_SPEEDS, directions=3, edge_cost="time", heuristic=False
    )
    envelope, waypoints = envelope_of(limits), zigzag(6, seed)
    graph = velocity_graph(envelope, velocity_samples(settings), waypoints, ZERO)
    start = Knot(as_vec(waypoints[0]), ZERO, ZERO)
    flight, search = stitch(
        open_air().space, no_spheres_yet(), envelope, Rules.of(settings), graph, start, True
    )
    # It falls by no more than the duration of any safe primitive, and is 0 at the goal.
    kept = search.arrivals[search.arrivals != UNREACHED]
    fall = graph.time_to_go[search.edges[kept, SOURCE]] - graph.time_to_go[search.edges[kept, TARGET]]
    assert len(kept) > 20
    assert (fall <= search.durations[kept]).all()
    assert graph.time_to_go[-1] == 0
    assert 0.3 * flight[:, DURATION].sum() < graph.time_to_go[0] <= flight[:, DURATION].sum()


def test_lengthening_solves_what_the_published_algorithm_cannot():
    start, *via, goal = zigzag(4)
    with pytest.raises(PlanningError, match="rescue") as refusal:
        Planner(open_air(), Limits(max_speed=2), Settings.paper()).plan(start, goal, via)
    assert refusal.value.code == "no_trajectory"
    planner = Planner(open_air(), Limits(max_speed=2))
    assert_safe(planner, planner.plan(start, goal, via).trajectory, start, goal)


def test_the_trace_holds_each_primitive_that_the_counts_speak_of():
    random = np.random.default_rng(1)
    points, bounds = clutter(random)
    world = ObstacleMap(points, bounds=bounds)
    start, *via, goal = free_places(random, world, 6)
    plan = Planner(world).plan(start, goal, via, trace=True)
    kept, over_limit, colliding = np.bincount(plan.trace.verdicts)
    assert (over_limit, colliding) == (plan.stats.pruned_limits, plan.stats.pruned_collision)
    assert len(plan.waypoints) - 1 <= kept
    assert len(plan.trace.velocities) == plan.stats.nodes
    for end in (0, -1):
        assert norm(plan.trace.candidates[:, end, None] - plan.waypoints).min(axis=1).max() < 1e-6
