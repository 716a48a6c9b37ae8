"""The planner node, on what real stacks send: repeats, lines, windows, ghosts and a twist of zero."""

import math

import numpy as np
import pytest
from cockpit import wall
from diagnostic_msgs.msg import DiagnosticStatus
from ideal_vehicle import PATIENT, IdealVehicle
from nav_msgs.msg import Path
from nav_msgs.srv import GetPlan
from planner_client import PlannerClient, SimulatedClock, as_dict, pose, reference_of
from ros_harness import LATCHED, RosGraph
from scenery import NOTHING, slab
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import Marker, MarkerArray

from stitcher_ros.ros.clouds import cloud_from_points

ROOMY = PATIENT | {"map.clearance": 0.42, "map.resolution": 0.2, "map.bounds": [-3, -4, -3, 40, 7, 5]}
FLOOR = slab((-3, -3, 0), (9, 3, 0), 0.2)


@pytest.fixture
def ros(tmp_path):
    with RosGraph(tmp_path) as graph:
        yield graph


def path(positions, yaw=0.0):
    return Path(poses=[pose(position, yaw) for position in positions])


def duration(flight):
    return flight.end_time - flight.start_time


def test_a_repeated_request_is_planned_once_and_logged_once(ros):
    planner = PlannerClient(ros, ROOMY)
    planner.set_map(FLOOR)
    vehicle = IdealVehicle(planner, (0, 0, 0.1))
    for topic, message in [
        ("goal_pose", pose((6, 0, 2))),
        ("goal_pose", pose((6, 0, 2), yaw=2.5)),
        ("waypoints", path([(2, 0, 2), (8, 0, 2), (8, 5, 2)])),
    ]:
        flights = len(vehicle.references)
        timer = planner.keep_sending(topic, lambda message=message: message)
        first = int(planner.status(state="flying", code="ok")["goal"])
        ros.wait_for(lambda flights=flights: len(vehicle.references) > flights, "the flight")
        planner.status(state="arrived")
        assert [planner.status()["state"] for _ in range(5)] == ["arrived"] * 5
        timer.cancel()
        assert len(vehicle.references) == flights + 1
        assert int(planner.status_now()["goal"]) > first + 5
    assert planner.process.log.count("Flying to") == planner.process.log.count("Arrived") == 3


def test_lines_ramps_and_yaws_are_flown_as_they_were_meant(ros):
    planner = PlannerClient(ros, ROOMY | {"limits.max_speed": 2, "goal.waypoint_yaw": True})
    planner.set_map(NOTHING)

    def flown(start, message):
        planner.place(start)
        ros.wait_for(lambda: planner.starts_at(start), "the start")
        planner.send("waypoints", message)
        end = message.poses[-1].pose.position
        return reference_of(planner.flight_to((end.x, end.y, end.z)))

    cells = np.round(np.linspace((0, 0), (15.2, 5), 300) / 0.05) * 0.05
    line = Path(poses=[pose((x, y, 2), math.atan2(5, 15.2)) for x, y in cells])
    assert duration(flown((0, 0, 2), line)) < 11

    heights = [0.5, 0.4, 0.3, 0.15, 0.0, -0.15, -0.3, -0.45, -0.6, -0.75, -0.9, -1.0]
    ramp = flown((0, 0, 0.5), path([(1 + x, 0, z) for x, z in enumerate(heights)]))
    assert max(ramp.at(time).position[2] for time in np.linspace(ramp.start_time, ramp.end_time)) < 0.6

    crab = flown((0, 0, 2), path([(4, 0, 2), (8, 0, 2), (12, 0, 2)], math.pi / 2))
    assert crab.at(crab.start_time + duration(crab) / 2).yaw == pytest.approx(math.pi / 2, abs=0.1)


def test_a_ghost_an_empty_cloud_and_a_twist_of_zero(ros):
    planner = PlannerClient(ros, ROOMY | {"limits.max_speed": 2, "use_sim_time": True})
    clock = SimulatedClock(planner)
    planner.set_map(NOTHING)
    clock.begin((0, 0, 2))
    planner.send("goal_pose", pose((38, 0, 2)))
    flight = reference_of(planner.flight_to((38, 0, 2)))

    def fly_on(flight, seconds, offset=0.0):
        for _ in range(round(seconds / 0.1)):
            clock.now += 0.1
            clock.measure(flight.at(clock.now).position + offset)
        return flight.at(clock.now)

    ghost = np.add(fly_on(flight, 3).position, (0.35, 0, 0))
    status = planner.status(code="ok", level=DiagnosticStatus.WARN)
    assert "twist" in status["warnings"]
    planner.send("map_cloud", cloud_from_points([ghost], "map"))
    planner.status(code="collision_ahead")
    planner.send("map_cloud", cloud_from_points(NOTHING, "map"))
    assert "map.allow_wipe" in planner.status(code="invalid_cloud")["message"]
    assert planner.set_parameter("map.allow_wipe", True).successful
    planner.trajectories.clear()
    planner.send("map_cloud", cloud_from_points(NOTHING, "map"))
    planner.status(state="flying", code="ok", goal=1)

    flight = reference_of(planner.flight_to((38, 0, 2)))
    fly_on(flight, 3)
    assert planner.set_parameter("flight.max_tracking_error", 1).successful
    planner.trajectories.clear()
    fly_on(flight, 0.5, (0, 1.2, 0))
    planner.status(code="off_reference")
    stop = reference_of(ros.wait_for(lambda: planner.trajectories)[0])
    assert stop.at(stop.start_time).velocity == pytest.approx(flight.at(stop.start_time).velocity, abs=0.2)


def test_a_cloud_that_is_a_window_does_not_collapse_the_bounds(ros):
    planner = PlannerClient(ros, ROOMY | {"map.bounds": [0] * 6, "limits.max_speed": 0.5})
    planner.send("map_cloud", cloud_from_points(NOTHING, "map"))
    assert "map.bounds" in planner.status(code="invalid_cloud")["message"]
    planner.set_map(np.vstack([FLOOR, wall(-3, (0, 0), (0, 4))]))
    IdealVehicle(planner)
    planner.send("goal_pose", pose((8, 0, 2)))
    planner.status(state="flying", code="ok")
    for count in (2, 3):
        assert planner.set_map(np.add(FLOOR, (count, 0, 0)), count)["code"] == "ok"
    assert len(planner.trajectories) == 1
    planner.send("goal_pose", pose((11, 1, 3)))
    planner.flight_to((11, 1, 3))


def test_an_inhibit_refuses_goals_until_it_or_its_publisher_goes_and_rviz_is_told(ros):
    planner = PlannerClient(ros, ROOMY | {"limits.max_speed": 0.2})
    planner.set_map(NOTHING)
    IdealVehicle(planner)
    shown = {topic: ros.listen(MarkerArray, f"stitcher/{topic}", LATCHED) for topic in ("markers", "caption")}

    def text(topic):
        markers = shown[topic][-1].markers if shown[topic] else []
        return " ".join(" ".join(m.text.split()) for m in markers if m.type == Marker.TEXT_VIEW_FACING)

    planner.send("goal_pose", pose((30, 0, 2)))
    planner.status(state="flying")
    planner.send("goal_pose", pose((30, 0, 90)))
    ros.wait_for(
        lambda: "goal 1: flying goal 2: refused, goal_outside_bounds" in text("markers"), "the labels"
    )

    inhibit = ros.publisher(String, "stitcher/inhibit", LATCHED)
    inhibit.publish(String(data="The pilot has the sticks."))
    planner.status(state="stopped", code="not_in_control")
    planner.send("goal_pose", pose((30, 1, 2)))
    assert planner.status(goal=3, code="not_in_control")["message"] == "The pilot has the sticks."
    ros.wait_for(
        lambda: text("caption").startswith("failed, not_in_control The pilot has the"), "the caption"
    )

    def flies_to(goal):
        timer = planner.keep_sending("goal_pose", lambda: pose(goal))
        planner.flight_to(goal)
        timer.cancel()

    inhibit.publish(String())
    flies_to((30, 2, 2))
    inhibit.publish(String(data="Landing."))
    planner.status(code="not_in_control", message="Landing.")
    ros.node.destroy_publisher(inhibit)
    flies_to((30, 3, 2))
    assert ros.call(Trigger, "stitcher/stop").success

    assert planner.process.interrupt() == 0
    ros.wait_for(lambda: text("caption") == "the planner has exited", "the last caption")


def test_a_refused_plan_leaves_the_flying_goal_as_it_was(ros):
    planner = PlannerClient(ros, ROOMY | {"limits.max_speed": 0.2})
    planner.set_map(NOTHING)
    IdealVehicle(planner)
    planner.send("goal_pose", pose((30, 0, 2)))
    flying = planner.status(state="flying", goal=1)
    assert not ros.call(GetPlan, "stitcher/plan", GetPlan.Request(goal=pose((30, 0, 90)))).plan.poses
    assert planner.status(code="goal_outside_bounds")["goal"] == "0"
    assert planner.status(goal=1, state="flying", code="ok")["message"] == flying["message"]
    assert not any(
        status["goal"] == "1" and status["code"] == "goal_outside_bounds"
        for status in map(as_dict, planner.statuses)
    )
