"""Routes round what is larger than the window, and to goals that are walled in. The windows are shrunk."""

import math
from dataclasses import replace

import numpy as np
import pytest
from live_world import CAMERA, LIDAR, Boxes, Trip, show

from stitcher_ros import Limits, LiveMap, Sensor, State
from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.pilot.replanning.live_step import NODES_PER_STEP
from stitcher_ros.pilot.replanning.request import Memory
from stitcher_ros.search.budget import Budget
from stitcher_ros.search.routes.live import router
from stitcher_ros.search.routes.live.field_of_view import FieldOfView
from stitcher_ros.search.routes.live.mask import BlindZone
from stitcher_ros.search.routes.live.route_planner import RoutePlanner, Routers
from stitcher_ros.search.routes.live.router import NoRoute
from stitcher_ros.world.live import live_map
from stitcher_ros.world.live.bricks import in_metres, in_voxels

START, FAST = (0.0, 0.0, 1.5), Limits(max_speed=6)
FIELD = {"bounds": ((-20, -45, 1), (70, 45, 2))}
SHORT_LIDAR = Sensor(8, (-180, 180), (-45, 45), 3)


@pytest.fixture
def small_windows(monkeypatch):
    monkeypatch.setattr(live_map, "FINE_BRICKS", 2**15)  # 25 m across,
    monkeypatch.setattr(live_map, "COARSE_BRICKS", 2**15)  # and 102 m.


def wall(x0, y0, x1, y1):
    return (x0, y0, 0), (x1, y1, 3)


def points_of(*boxes):
    """Dense points in boxes, which are flat or thin."""
    grids = [np.meshgrid(*map(np.arange, low, np.add(high, 0.01), [0.1] * 3)) for low, high in boxes]
    return np.vstack([np.reshape(grid, (3, -1)).T for grid in grids])


def route_on(world, start, goal, view=None):
    world.start_at(start)
    planner = RoutePlanner(Routers.of(world), view, np.array(start))
    route = Budget(math.inf).run(planner.route(np.array(start), np.array(goal)))
    return in_metres(world.fine.bricks, route.path)


def travelled(trip, axis):
    return np.abs(np.diff(np.array(trip.track)[:, axis])).sum()


@pytest.mark.parametrize("goal", [(38.0, 0.0, 1.5), (55.0, 6.0, 1.5)], ids=["near", "far"])
def test_a_long_dead_end_is_entered_once(small_windows, goal):
    truth = Boxes(wall(0, 2, 34, 2.2), wall(0, -2.2, 34, -2), wall(34, -2.2, 34.2, 2.2))
    trip = Trip(truth, START, SHORT_LIDAR, FAST, options=FIELD)
    trip.arrives(goal, 35)
    assert travelled(trip, 0) < 2 * 34 + goal[0] + 8


@pytest.mark.parametrize(("sensor", "goal"), [(SHORT_LIDAR, (7.0, 0.0, 1.5)), (CAMERA, (25.0, -3.0, 1.5))])
def test_it_keeps_to_the_side_of_a_long_wall_that_it_has_taken(small_windows, sensor, goal):
    trip = Trip(Boxes(wall(4, -28, 4.2, 28)), START, sensor, FAST, options=FIELD)
    trip.arrives(goal, 45)
    assert travelled(trip, 1) < 2 * 28 + 20


def test_a_wall_from_bound_to_bound_blocks_it_although_no_window_holds_it_all(small_windows):
    bounds = ((-20, -20, 1), (70, 20, 2))
    trip = Trip(Boxes(wall(4, -22, 4.2, 22)), START, SHORT_LIDAR, FAST, options={"bounds": bounds})
    status = trip.fly((8.0, 0.0, 1.5), 50)
    assert (status.state, status.code) == ("blocked", "no_route")


def test_a_goal_in_a_building_that_is_wider_than_the_window_is_blocked(small_windows):
    trip = Trip(Boxes(wall(4, -10, 24, 10)), START, SHORT_LIDAR, FAST, options=FIELD)
    status = trip.fly((12.0, 0.0, 1.5), 50)
    assert (status.state, status.code) == ("blocked", "no_route")
    assert trip.run(5, until=("flying",)).state == "blocked"


def test_a_door_that_is_too_narrow_for_the_coarse_memory_is_still_taken(small_windows):
    world = LiveMap(prior=points_of(wall(4, -40, 4, 2), wall(4, 2.9, 4, 40)), **FIELD)
    assert route_on(world, START, (40.0, 0.0, 1.5))[-1, 0] > 8


def test_a_prior_keeps_the_route_out_of_a_dead_end_that_runs_past_the_window(small_windows):
    prior = points_of(wall(2, 2, 34, 2), wall(2, -2, 34, -2), wall(34, -2, 34, 2))
    path = route_on(LiveMap(prior=prior, **FIELD), START, (40.0, 0.0, 1.5))
    assert path[-1, 0] > 5 and abs(path[-1, 1]) > 2


@pytest.mark.parametrize("side", [-1, 1])
def test_a_lidar_is_routed_past_an_obstacle_on_the_side_that_has_been_seen(side):
    world = LiveMap(prior=points_of(wall(3, -1, 3, 1)), bounds=((-2, -5, 1), (10, 5, 2)))
    world.start_at(START)
    world.fine.assume_seen(np.array([3.0, 2.5 * side, 1.5]), 2.5)
    path = route_on(world, START, (7.0, -0.5 * side, 1.5), FieldOfView())
    assert side * path[abs(path[:, 0] - 3).argmin(), 1] > 1


def test_the_window_gets_back_what_it_left_behind(small_windows):
    world, truth = LiveMap(**FIELD), Boxes(wall(3, -1, 3.2, 1))
    show(world, truth, LIDAR, START)
    show(world, Boxes(), CAMERA, (30.0, 0.0, 1.5))
    assert not len(world.occupied())
    show(world, Boxes(), CAMERA, (-6.0, 0.0, 1.5))
    assert world.distance((2.8, 0.0, 1.5)) < 0.35
    assert truth.distance(world.occupied()).max() < 0.2


def shed(door, slope):
    """Its walls and roof, and the ground near it, but not the floor inside."""
    points = points_of(
        *(wall(4, -3, 4, 0), wall(4, door, 4, 3), wall(10, -3, 10, 3)),
        *(wall(4, -3, 10, -3), wall(4, 3, 10, 3), ((4, -3, 3), (10, 3, 3))),
        ((-2, -9, 0), (17, 9, 0)),
    )
    points = points[(points[:, 2] > 0) | (abs(points[:, :2] - (7, 0)).max(axis=1) >= 2.95)]
    return points + np.outer(points[:, 0], (0, 0, slope))


@pytest.mark.parametrize("slope", [0.0, 0.08])
def test_there_is_no_way_into_a_building_through_the_ground(slope):
    with pytest.raises(NoRoute) as refusal:
        route_on(LiveMap(prior=shed(0.0, slope)), (12.0, 0.0, 2.0), (7.0, 0.0, 2.0))
    assert refusal.value.code == "no_route"
    path = route_on(LiveMap(prior=shed(1.0, slope)), (12.0, 0.0, 2.0), (7.0, 0.0, 2.0))
    assert math.dist(path[-1], (7, 0, 2)) < 0.1 and path[:, 2].min() > 0


def test_a_goal_in_a_building_on_open_ground_is_blocked_within_the_budget(monkeypatch):
    trip = Trip(Boxes(((4, -2, 0), (8, 2, 3)), ((-99, -99, -1), (99, 99, 0))), START, LIDAR)
    search, work = router.search, {}

    def counted(bricks, space, query, before, most):
        found = search(bricks, space, query, before, most)
        work[trip.now] = work.get(trip.now, 0) + found.nodes - before.nodes
        return found

    monkeypatch.setattr(router, "search", counted)
    status = trip.fly((6.0, 0.0, 1.5), 60)
    assert (status.state, status.code) == ("blocked", "no_route")
    assert NODES_PER_STEP <= max(work.values()) <= NODES_PER_STEP + router.SLICE


@pytest.mark.parametrize("clearance", [0.6, 0.8])
def test_a_large_vehicle_goes_between_pillars_and_not_round_their_field(clearance):
    places = [(x, y + 1.5 * (x % 2)) for x in range(5, 21, 3) for y in range(-9, 10, 3)]
    prior = points_of(*(wall(x - 0.25, y - 0.25, x + 0.25, y + 0.25) for x, y in places))
    world = LiveMap(clearance, bounds=((-3, -20, 1), (27, 20, 2)), prior=prior)
    assert abs(route_on(world, START, (24.0, 0.0, 1.5))[:, 1]).max() < 4


def test_each_look_in_vain_sends_a_camera_further_back():
    """A place that it has looked at, and still not seen, closes a corridor."""
    world = LiveMap(0.3, bounds=((-15, -0.5, 1), (9, 0.5, 2)), free_at_start=4)
    start, goal = np.array([START, (8.0, 0.0, 1.5)])
    world.start_at((-3, 0, 1.5))
    world.add_scan(replace(CAMERA, missing_is_free=False), np.zeros((0, 3)), start, (0, 0, 0, 1), 0.0)
    view = FieldOfView.of(world.feed.views, State(start), Memory().view)
    unseeable = (BlindZone(as_vec(in_voxels(world.fine.bricks, np.array((2.0, 0, 1.5)))), 11.0),)

    def viewpoint(stalls):
        planner = RoutePlanner(Routers.of(world), view, start, unseeable, stalls)
        route = Budget(math.inf).run(planner.route(start, goal))
        assert route.to_viewpoint
        return in_metres(world.fine.bricks, route.path[-1])[0]

    assert viewpoint(0) == viewpoint(1) > viewpoint(2) + 0.3 > viewpoint(4) + 0.9
