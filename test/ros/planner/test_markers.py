import itertools

import numpy as np
import pytest
from cockpit import START, Cockpit, room, wall
from planner_client import xyz
from rclpy.serialization import deserialize_message
from visualization_msgs.msg import Marker, MarkerArray

from stitcher_ros import Planner, Settings
from stitcher_ros.parameters.flight import GoalOptions
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.status import Code, FlightState, Status
from stitcher_ros.ros.planner.captions import GoalBoard, caption_shape
from stitcher_ros.ros.planner.markers import flight_shape, search_shapes
from stitcher_ros.ros.planner.outlines import outline_shapes
from stitcher_ros.ros.shapes import marker_array_bytes
from stitcher_ros.values.zone import Zone


def as_heard(shapes, frame_id="map"):
    return deserialize_message(marker_array_bytes(shapes, frame_id), MarkerArray).markers


@pytest.mark.parametrize("frame_id", ["map", "site", "a/long/frame"])
def test_each_verdict_is_drawn_and_the_kept_candidates_miss_the_wall(frame_id):
    world = room(wall(6, y=(-6, 4)), wall(9, y=(-4, 6)))
    plan = Planner(world, settings=Settings.paper()).plan(START, (12, 0, 2), trace=True)
    markers = as_heard([flight_shape(plan.trajectory, 10.0), *search_shapes(plan, 10.0)], frame_id)
    drawn = {marker.ns: np.array([xyz(point) for point in marker.points]) for marker in markers}
    assert {marker.header.frame_id for marker in markers} == {frame_id}
    assert drawn["trajectory"][[0, -1]] == pytest.approx(np.array([START, (12, 0, 2)]))
    assert len(markers[1].colors) == len(markers[1].points) and markers[1].colors[0].b == 1
    assert len(drawn["candidates_over_limit"]) and len(drawn["candidates_colliding"])
    assert world.distance(drawn["candidates_kept"]).min() >= 0.3 - 1e-4
    # RViz clears only the namespace that a DELETEALL names, and takes two markers of one name for an error.
    assert (markers[0].action, markers[0].ns) == (Marker.DELETEALL, "")
    assert len({(marker.ns, marker.id) for marker in markers}) == len(markers)
    assert {marker.pose.orientation.w for marker in markers} == {1.0}


def test_each_goal_is_drawn_with_what_became_of_it():
    cockpit, board = Cockpit(room(wall(4, y=(-6, 2)))), GoalBoard()

    numbers = itertools.count(1)

    def labels(*position):
        if position:
            board.add(next(numbers), Goal.of(position, heights=position[2:]), cockpit.pilot.leg)
            cockpit.go(position)
        while cockpit.statuses:
            board.hear(cockpit.statuses.pop(0))
        caption = caption_shape(np.array(START), Status(FlightState.FLYING, Code.OK, ""))
        markers = as_heard(board.shapes(cockpit.pilot.leg, np.array(START), cockpit.config.goal, caption))
        balls = [tuple(xyz(marker.pose.position)) for marker in markers if marker.type == Marker.SPHERE]
        return dict(
            zip(balls, (marker.text.split("\n")[0] for marker in markers if marker.text), strict=True)
        )

    assert labels(90, 0, 0) == {(90, 0, 2): "goal 1: failed, goal_outside_bounds"}
    assert labels(9, 0, 2) == {(9, 0, 2): "goal 2: flying"}
    assert labels(9, 0, 2) == {(9, 0, 2): "goal 3: flying"}
    assert labels(9, 0, 70) == {
        (9, 0, 2): "goal 3: flying",
        (9, 0, 70): "goal 4: refused, goal_outside_bounds",
    }
    cockpit.run(10)
    assert labels()[9, 0, 2] == "goal 3: arrived"
    assert labels(9, 3, 2) == {(9, 3, 2): "goal 5: flying"}


def test_a_caption_is_short_and_in_the_letters_that_rviz_has():
    status = Status(FlightState.FAILED, Code.INVALID_SCAN, "It spans ±45° of 'Küche'. " * 100)
    _, caption = as_heard([caption_shape(np.zeros(3), status)])
    assert caption.text.startswith("failed, invalid_scan\nIt spans +/-45 deg of 'K?che'.")
    assert caption.text.isascii() and len(caption.text) < 300
    assert 0 < caption.scale.x < caption.scale.z  # The width of a space.


def test_a_goal_at_the_vehicle_hides_neither_it_nor_its_caption_which_names_it_and_expires():
    board, status = GoalBoard(), Status(FlightState.WAITING, Code.OK, "", goal=1)
    board.add(1, Goal.of((9, 0, 2)), None)
    board.hear(status)

    def drawn(*vehicle):
        caption = caption_shape(np.array(vehicle), status, "uav1")
        return as_heard([caption, *board.shapes(None, np.array(vehicle), GoalOptions(), caption, "uav1")])[1:]

    caption, ball = drawn(9.0, 1.0, 2.0)
    assert (caption.text, ball.type) == ("uav1: waiting", Marker.SPHERE) and ball.color.a < 0.5
    labels = [marker for marker in drawn(0.0, 0.0, 2.0) if marker.text]
    assert [label.text for label in labels] == ["uav1: waiting", "uav1 goal 1: waiting"]
    assert all(0 < label.lifetime.sec < 5 for label in labels)


@pytest.mark.parametrize("code", [Code.LATE_NEIGHBOUR, Code.CLOCKS_DISAGREE, Code.INVALID_TRAFFIC])
def test_a_goal_whose_commit_a_fault_of_the_fleet_delays_is_not_called_refused(code):
    board, status, vehicle = GoalBoard(), Status(FlightState.FLYING, code, "", goal=1), np.zeros(3)
    board.add(1, Goal.of((30, 0, 2)), None)
    board.hear(status)
    *_, label = board.shapes(None, vehicle, GoalOptions(), caption_shape(vehicle, status))
    assert label.text == f"goal 1: flying, {code}"


def test_the_bounds_and_each_kind_of_zone_are_outlined_and_an_endless_zone_ends_at_the_bounds():
    triangle = [(0, 0), (2, 0), (0, 2)]
    zones = [Zone(triangle), Zone(triangle, 1, 2, max_speed=1), Zone(triangle, low=7, fence=True)]
    _, bounds, *drawn = as_heard(outline_shapes((np.array([-1.0, -2, 0.5]), np.array([3.0, 4, 5.5])), zones))
    edges = np.array([xyz(point) for point in bounds.points]).reshape(-1, 2, 3)
    assert sorted(np.linalg.norm(edges[:, 1] - edges[:, 0], axis=1)) == [4] * 4 + [5] * 4 + [6] * 4
    assert [{point.z for point in marker.points} for marker in drawn] == [{0.5, 5.5}, {1, 2}, {7}]
    assert len({str(marker.color) for marker in drawn}) == 3
