import numpy as np
import pytest
from cockpit import START, room, wall
from planner_client import xyz

from stitcher_ros import Planner, Settings
from stitcher_ros.ros.planner.markers import flight_markers


def test_each_verdict_is_drawn_and_the_kept_candidates_miss_the_wall():
    world = room(wall(4, y=(-6, 2)), wall(8, y=(-2, 6)))
    plan = Planner(world, settings=Settings.paper()).plan(START, (12, 0, 2), trace=True)
    markers = flight_markers(plan.trajectory, plan, 10.0, "site").markers
    drawn = {marker.ns: np.array([xyz(point) for point in marker.points]) for marker in markers}
    assert {marker.header.frame_id for marker in markers} == {"site"}
    assert drawn["trajectory"][[0, -1]] == pytest.approx(np.array([START, (12, 0, 2)]))
    assert len(drawn["candidates_over_limit"]) and len(drawn["candidates_colliding"])
    assert world.distance(drawn["candidates_kept"]).min() >= 0.3 - 1e-4
