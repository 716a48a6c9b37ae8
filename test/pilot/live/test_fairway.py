"""The way across open country, on its own and in flight."""

import numpy as np
import pytest
from live_world import LIDAR, Boxes, Trip, show

from stitcher_ros import Limits, LiveMap
from stitcher_ros.pilot.live.fairway import fairway
from stitcher_ros.world.live.bricks import in_metres, in_voxels

START, FAR = (0.0, 0.0, 1.5), (60.0, 0.0, 1.5)
COUNTRY = {"bounds": ((-3, -15, 1), (63, 15, 2))}


def posts(*corners, side=0.6):
    return [((x, y, -1), (x + side, y + side, 4)) for x, y in corners]


def way_through(boxes, target=FAR, velocity=(0, 0, 0), options=COUNTRY):
    world = LiveMap(0.3, **options)
    show(world, Boxes(*boxes), LIDAR, START, scans=48)
    bricks = world.fine.bricks
    start, end = in_voxels(bricks, np.array([START, target]))
    path = fairway(bricks, start, np.array(velocity, float), end, 200)
    return None if path is None else in_metres(bricks, path)


@pytest.mark.parametrize("target", [FAR, (-30, 41, 1.5), (5, -50, 6)])
def test_with_nothing_in_the_way_it_is_the_straight_line(target):
    way, line = way_through([], target, options={}), np.subtract(target, START)
    assert np.allclose(np.cross(way - START, line), 0)
    assert np.linalg.norm(way[-1, :2]) == pytest.approx(20)
    assert (way[-1] - START) @ line > 0


def test_it_takes_the_only_gap_in_a_wall():
    way = way_through([((4, -20, -1), (4.2, 1.5, 4)), ((4, 2.7, -1), (4.2, 20, 4))])
    assert 1.75 < np.interp(4.1, way[:, 0], way[:, 1]) < 2.45


def test_there_is_none_through_a_wall():
    assert way_through([((2, -20, -1), (2.2, 20, 4))]) is None


@pytest.mark.parametrize("side", [-1, 1])
def test_it_passes_a_post_on_the_side_that_the_vehicle_is_heading_for(side):
    boxes = posts((1.5, -0.3))
    way = way_through(boxes, velocity=(0.8, 0.6 * side, 0))
    assert side * np.interp(1.8, way[:, 0], way[:, 1]) > 0.55
    assert Boxes(*boxes).distance(way[:18]).min() > 0.2


@pytest.mark.parametrize("seed", range(2))
def test_a_wood_is_crossed_on_fairways_with_no_stall_and_little_detour(seed):
    corners = np.random.default_rng(seed).uniform((3, -8), (56, 8), (70, 2))
    trip = Trip(Boxes(*posts(*corners)), START, options=COUNTRY)
    trip.fly(FAR, 5)
    assert trip.pilot.leg.hope.way.fair
    assert trip.run(20).state == "arrived"
    steps = np.linalg.norm(np.diff(trip.track, axis=0), axis=1)
    assert steps[15:-15].min() > 0.2
    assert steps.sum() < 1.04 * 60


def test_a_dead_end_that_is_deeper_than_a_fairway_is_entered_once():
    truth = Boxes(((2, 2, -1), (40, 2.2, 4)), ((2, -2.2, -1), (40, -2, 4)), ((40, -2.2, -1), (40.2, 2.2, 4)))
    trip = Trip(truth, START, limits=Limits(max_speed=5), options=COUNTRY)
    trip.arrives(FAR, 45)
    inside = np.array([4 < x < 40 and abs(y) < 2 for x, y, _ in trip.track])
    assert np.count_nonzero(inside[1:] & ~inside[:-1]) == 1


def test_a_wall_before_a_via_point_does_not_bar_fairways_after_it():
    trip = Trip(Boxes(((25, -12, -1), (25.2, 12, 4))), START, options=COUNTRY)
    trip.fly((0, 14, 1.5), 1, via=[(55, 0, 1.5)])
    barred = False
    while len(trip.pilot.leg.goal) == 2 and trip.now < 40:
        trip.step()
        barred |= trip.pilot.leg.setbacks.open_within < 45
    trip.run(0.5)
    assert barred
    assert trip.pilot.leg.setbacks.open_within > 45
