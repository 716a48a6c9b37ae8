"""The node as a process, between a probe and the scripted autopilot."""

import time
from pathlib import Path

import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import PoseStamped, Transform, Twist, Vector3
from nav_msgs.msg import Odometry
from px4_autopilot import HOLD, NAV_LAND, POSITION, SAFETY_BUTTON, Autopilot, free_port
from rclpy.time import Time
from ros_harness import LATCHED, RosGraph
from rosgraph_msgs.msg import Clock
from std_msgs.msg import String
from std_srvs.srv import Trigger
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

ROOT = Path(__file__).parents[2]
CONFIG = ["--params-file", ROOT / "config" / "px4.yaml"]


class Rig:
    def __init__(self, ros, px4):
        self.ros, self.px4 = ros, px4
        self.statuses = ros.listen(DiagnosticStatus, "stitcher_px4/status", LATCHED)
        self.odometry = ros.listen(Odometry, "odom")

    def start(self, **parameters):
        self.launch(**parameters)
        self.ros.wait_for(lambda: self.odometry and "PX4 is connected" in self.node.log, "a connection")

    def launch(self, **parameters):
        # Wide enough that a busy machine trips neither.
        patient = {"link_timeout": 60, "max_tracking_error": 20, "takeoff_height": 1}
        url = {"mavlink_url": f"udpin:127.0.0.1:{self.px4.bridge[1]}"}
        self.node = self.ros.start("px4.node", patient | url | parameters, CONFIG)

    def call(self, service):
        return self.ros.call(Trigger, f"stitcher_px4/{service}")

    def wait_for_status(self, **wanted):
        self.ros.wait_for(lambda: wanted.items() <= latest(self.statuses).items(), f"the status {wanted}")


def latest(statuses):
    return {item.key: item.value for item in statuses[-1].values} if statuses else {}


def hop(start, end, frame_id="map"):
    message = MultiDOFJointTrajectory()
    message.header.frame_id = frame_id
    message.header.stamp.sec, message.header.stamp.nanosec = divmod(time.time_ns(), 10**9)
    for seconds, (x, y, z) in ((0, start), (1, end)):
        place = Transform(translation=Vector3(x=x, y=y, z=z))
        message.points.append(
            MultiDOFJointTrajectoryPoint(
                transforms=[place],
                velocities=[Twist()],
                accelerations=[Twist()],
                time_from_start=Duration(sec=seconds),
            )
        )
    return message


@pytest.fixture
def rig(tmp_path):
    with Autopilot(free_port()).running() as px4, RosGraph(tmp_path) as ros:
        yield Rig(ros, px4)


def test_it_refuses_takes_off_flies_and_lands_in_an_offset_map(rig):
    ros, px4 = rig.ros, rig.px4
    px4.failed_checks = [(SAFETY_BUTTON, 3, 0xFFFFFFFF, 20)]
    rig.start(origin=[10, 20, 1])
    pose = rig.odometry[-1].pose.pose
    assert (pose.position.x, pose.position.y, pose.position.z) == pytest.approx((10, 20, 1))
    assert pose.orientation.z / pose.orientation.w == pytest.approx(1)  # North is a quarter turn from x.

    refusal = rig.call("takeoff")
    assert not refusal.success
    assert "refused to arm" in refusal.message
    rig.wait_for_status(state="standby", code="refused")
    px4.failed_checks = []
    assert rig.call("takeoff").success
    assert px4.position[2] < -0.7

    trajectories = ros.publisher(MultiDOFJointTrajectory, "stitcher/trajectory", LATCHED)
    trajectories.publish(hop((10.0, 20.0, 2.0), (10.0, 25.0, 2.0), frame_id="odom"))
    rig.wait_for_status(state="holding", code="trajectory_ignored")
    trajectories.publish(hop((10.0, 20.0, 2.0), (11.0, 20.0, 2.0)))
    ros.wait_for(lambda: np.allclose(px4.position, [0, 1, -1], atol=0.1), "a flight east")

    assert rig.call("land").success
    rig.wait_for_status(state="standby", code="ok")
    assert not px4.armed


def test_px4_lands_the_vehicle_when_the_planner_has_landed_and_only_once(rig):
    landed = DiagnosticStatus(values=[KeyValue(key="state", value="landed")])
    rig.start()
    planner = rig.ros.publisher(DiagnosticStatus, "stitcher/status", LATCHED)
    assert rig.call("takeoff").success
    planner.publish(landed)
    rig.ros.wait_for(lambda: "Landed and disarmed" in rig.node.log, "the landing")
    assert rig.call("takeoff").success
    planner.publish(landed)  # The same state, as with any later remark.
    assert rig.call("takeoff").message == "The vehicle is flying already."
    assert [command.command for command in rig.px4.commands].count(NAV_LAND) == 1


def test_ctrl_c_after_an_automatic_take_off_leaves_px4_in_hold(rig):
    rig.start(auto_takeoff=True)
    rig.wait_for_status(state="holding")
    assert rig.node.interrupt() == 0
    rig.ros.wait_for(lambda: rig.px4.mode == HOLD, "Hold mode")
    assert "Traceback" not in rig.node.log


def test_beside_a_simulator_it_names_a_missing_clock_takes_the_origin_and_hands_over_with_no_clock(rig):
    ros, px4 = rig.ros, rig.px4
    px4.has_global_position = False
    inhibitions = ros.listen(String, "stitcher/inhibit", LATCHED)
    rig.launch(use_sim_time=True, origin_topic="truth")
    rig.wait_for_status(code="no_clock")
    assert "nothing has come on /clock" in rig.call("takeoff").message
    assert "MAVLink" not in rig.node.log
    assert "stitcher_px4/takeoff" in ros.wait_for(lambda: inhibitions)[-1].data

    clocks, truths, truth = ros.publisher(Clock, "/clock"), ros.publisher(Odometry, "truth"), Odometry()
    truth.pose.pose.position.x, truth.pose.pose.position.z = 2.0, 0.227

    def relay():
        clocks.publish(Clock(clock=Time(seconds=px4.time).to_msg()))
        truths.publish(truth)

    timer = ros.node.create_timer(0.02, relay)
    ros.wait_for(lambda: rig.odometry and "no global position" in latest(rig.statuses)["warnings"])
    assert rig.odometry[0].pose.pose.position == truth.pose.pose.position
    assert rig.call("takeoff").success
    ros.wait_for(lambda: inhibitions[-1].data == "", "goals to be let through")

    timer.cancel()
    rig.wait_for_status(state="holding", code="no_clock")
    assert rig.node.interrupt() == 0
    assert "refused to enter Hold mode or enter Position mode" in rig.node.log
    assert px4.commands[-1].command == NAV_LAND


def test_it_warns_of_the_planners_limits_and_after_a_takeover_has_goals_refused(rig):
    ros, px4 = rig.ros, rig.px4
    px4.parameters["MPC_XY_VEL_MAX"] = 1.0
    planner = ros.listen(DiagnosticStatus, "stitcher/status", LATCHED)
    ros.start("map_node", {"map": "walls"})
    ros.start("planner.node", {"flight.max_tracking_error": 20, "flight.odom_timeout": 60}, CONFIG)
    rig.start(takeoff_height=2.5)
    rig.wait_for_status(warnings="limits.max_speed lets the planner ask for 2, but MPC_XY_VEL_MAX allows 1.")

    assert rig.call("takeoff").success
    goal = PoseStamped()
    goal.header.frame_id, goal.pose.position.x, goal.pose.position.z = "map", 18.0, 3.0
    goals = ros.publisher(PoseStamped, "goal_pose")
    goals.publish(goal)
    ros.wait_for(lambda: np.linalg.norm(px4.position[:2]) > 0.3, "the vehicle to set out")
    px4.mode = POSITION
    rig.wait_for_status(state="released", code="takeover")
    ros.wait_for(lambda: latest(planner)["state"] == "stopped", "the planner to stop")
    stopped, goal.pose.position.y = latest(planner)["goal"], 1.0
    goals.publish(goal)
    ros.wait_for(lambda: latest(planner)["goal"] != stopped, "an answer")
    assert latest(planner)["code"] == "not_in_control"
    assert "(takeover)" in planner[-1].message
    assert "Call stitcher_px4/takeoff" in planner[-1].message


def test_the_planner_flies_the_descent_and_px4_the_touchdown(rig):
    ros, px4 = rig.ros, rig.px4
    planner = ros.listen(DiagnosticStatus, "stitcher/status", LATCHED)
    ros.start("map_node", {"map": "warehouse"})
    ros.start("planner.node", {"flight.max_tracking_error": 20, "flight.odom_timeout": 60})
    rig.start()
    assert rig.call("takeoff").success
    ros.wait_for(lambda: latest(planner).get("maps") == "1", "the map")
    ros.wait_for(lambda: ros.call(Trigger, "stitcher/land").success, "the planner to take the landing")
    ros.wait_for(lambda: any(command.command == NAV_LAND for command in px4.commands), "Land mode")
    assert px4.setpoints[-1].z > -0.5  # It was flown down from 1 m.
    ros.wait_for(lambda: "Landed and disarmed" in rig.node.log, "the touchdown")
    assert latest(planner)["state"] == "landed" and not px4.armed


def test_a_bad_url_ends_the_node_with_a_message(tmp_path):
    with RosGraph(tmp_path) as ros:
        node = ros.start("px4.node", {"mavlink_url": "udpin:14540"})
        ros.wait_for(lambda: node.poll() == 2, "an exit")
        assert "Cannot open mavlink_url" in node.log
