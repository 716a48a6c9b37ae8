"""The planner node's missions, and the services that pause them, and bring the vehicle home and down."""

import numpy as np
import pytest
from cockpit import START
from diagnostic_msgs.msg import DiagnosticStatus
from ideal_vehicle import PATIENT, IdealVehicle
from planner_client import PlannerClient, as_dict
from ros_harness import LATCHED, PATIENCE, RosGraph
from std_msgs.msg import String
from std_srvs.srv import Trigger
from visualization_msgs.msg import MarkerArray

FLOOR = np.mgrid[-2:9:0.1, -5:5:0.1, 0:1].reshape(3, -1).T
SITE = PATIENT | {"map.bounds": [-2, -5, 0, 9, 5, 4], "limits.max_speed": 4}
MISSION = """\
waypoints:
  - {position: [2, 0, 2], dwell: 0.5}
  - {position: [7, 0, 2], speed: 2}
zones:
  - polygon: [[4, -1], [5, -1], [5, 1], [4, 1]]
"""


@pytest.fixture
def ros(tmp_path):
    with RosGraph(tmp_path) as graph:
        yield graph


def saved(ros, text, name="mission.yaml"):
    (ros.folder / name).write_text(text)
    return str(ros.folder / name)


def test_a_mission_waits_for_the_vehicle_keeps_its_zone_and_ends_on_the_ground_at_home(ros):
    inhibit = ros.node.create_publisher(String, "stitcher/inhibit", LATCHED)
    inhibit.publish(String(data="It is disarmed."))
    progress = ros.listen(DiagnosticStatus, "stitcher/progress")
    markers = ros.listen(MarkerArray, "stitcher/markers", LATCHED)
    planner = PlannerClient(ros, SITE | {"mission.file": saved(ros, MISSION + "go_home: true\nland: true\n")})
    planner.set_map(FLOOR)
    ros.wait_for(inhibit.get_subscription_count, "the planner to be inhibited")
    vehicle = IdealVehicle(planner)
    ros.wait_for(lambda: "not started. It is disarmed." in planner.status_now()["warnings"], "the warning")
    assert not planner.trajectories

    inhibit.publish(String())
    assert planner.status(state="landed")["warnings"] == ""
    track = vehicle.track()
    assert np.linalg.norm(track - (7, 0, 2), axis=1).min() < 0.05
    assert not ((abs(track[:, 0] - 4.5) < 0.5) & (abs(track[:, 1]) < 1)).any()
    assert track[-1, :2] == pytest.approx(START[:2], abs=0.3) and track[-1, 2] < 0.35
    heard = list(map(as_dict, progress))
    assert {"0", "1"} <= {values["passed"] for values in heard} and float(heard[0]["distance_left"]) > 6
    assert "zones" in {marker.ns for marker in markers[-1].markers}


def test_the_services_pause_resume_go_home_and_land_and_a_bad_mission_changes_nothing(ros):
    planner = PlannerClient(ros, SITE)
    planner.set_map(FLOOR)
    vehicle = IdealVehicle(planner)

    def call(name):
        return ros.call(Trigger, f"stitcher/{name}")

    assert not call("resume").success and "mission.file" in call("start_mission").message
    assert planner.set_parameter("mission.file", saved(ros, MISSION.replace("0.5", "3"))).successful
    planner.status(state="flying")
    assert call("pause").success
    planner.status(state="paused")
    refusal = planner.set_parameter(
        "mission.file", saved(ros, MISSION.replace("[7, 0", "[4.5, 0"), "bad.yaml")
    )
    assert not refusal.successful and "aypoint 2" in refusal.reason
    assert call("resume").success
    planner.status(state="arrived")
    assert vehicle.now.position == pytest.approx((7, 0, 2), abs=1e-3)
    assert call("go_home").success
    planner.status(state="arrived")
    assert vehicle.now.position == pytest.approx(START, abs=1e-3)
    assert call("land").success
    planner.status(state="landed")
    assert vehicle.now.position[2] < 0.35


def test_a_mission_that_cannot_be_read_ends_the_node_with_its_cause(ros):
    node = ros.start("planner.node", {"mission.file": saved(ros, "waypoints: [[1, 2]]")})
    assert node.wait(PATIENCE) == 2
    assert "mission.yaml" in node.log and "Traceback" not in node.log
