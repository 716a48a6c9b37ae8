"""The DDS link's topics, QoS and fields. px4_msgs has no binary release, so stand-ins take its place."""

import math
import sys
from dataclasses import field, make_dataclass
from types import SimpleNamespace

import numpy as np
import pytest
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

from stitcher_ros.px4.link import Answer, Command, Status
from stitcher_ros.ros.px4.dds import DdsLink
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.reference import Setpoint

SETPOINT = Setpoint(*np.arange(12.0).reshape(4, 3), yaw=0.5, yaw_rate=-0.25)


def stand_in(names, **constants):
    """Like a ROS message, it has no room for a misspelt field."""
    members = [(name, object, field(default=0)) for name in ["timestamp", *names.split()]]
    return make_dataclass("Message", members, namespace=constants, slots=True)


def stand_ins():
    """The names, constants and versions of PX4 1.18."""
    return SimpleNamespace(
        VehicleStatus=stand_in(
            "nav_state arming_state failsafe system_id component_id", MESSAGE_VERSION=4, ARMING_STATE_ARMED=2
        ),
        VehicleOdometry=stand_in(
            "pose_frame position q velocity_frame velocity angular_velocity reset_counter",
            MESSAGE_VERSION=0,
            POSE_FRAME_NED=1,
            VELOCITY_FRAME_BODY_FRD=3,
        ),
        VehicleCommandAck=stand_in("command result target_component", MESSAGE_VERSION=1),
        VehicleLandDetected=stand_in("landed", MESSAGE_VERSION=0),
        VehicleControlMode=stand_in("flag_control_offboard_enabled"),
        FailsafeFlags=stand_in("local_position_invalid global_position_invalid auto_mission_missing"),
        OffboardControlMode=stand_in("position velocity acceleration"),
        TrajectorySetpoint=stand_in("position velocity acceleration jerk yaw yawspeed", MESSAGE_VERSION=0),
        VehicleCommand=stand_in(
            "command param1 param2 param3 param4 param5 param6 param7 target_system target_component "
            "source_system source_component from_external",
            MESSAGE_VERSION=0,
        ),
    )


class Graph:
    """Takes the node's place, and PX4's."""

    def __init__(self, types, namespace=""):
        self.types, self.qos, self.callbacks, self.sent = types, {}, {}, {}
        self.link = DdsLink(self, namespace)

    def create_subscription(self, kind, topic, callback, qos):
        self.qos[topic], self.callbacks[kind] = qos, callback

    def create_publisher(self, kind, topic, qos):
        self.qos[topic] = qos
        return SimpleNamespace(publish=self.sent.setdefault(topic.rpartition("/")[2], []).append)

    def say(self, name, **values):
        kind = getattr(self.types, name)
        self.callbacks[kind](kind(**values))


@pytest.fixture
def types(monkeypatch):
    monkeypatch.setitem(sys.modules, "px4_msgs.msg", stand_ins())
    return sys.modules["px4_msgs.msg"]


@pytest.fixture
def graph(types):
    return Graph(types)


@pytest.mark.parametrize(
    ("namespace", "root"), [("", "/fmu"), ("px4_1", "/px4_1/fmu"), ("/uav/a/", "/uav/a/fmu")]
)
def test_topics_carry_the_namespace_and_each_messages_version(types, namespace, root):
    assert {topic.removeprefix(root) for topic in Graph(types, namespace).qos} == {
        "/out/vehicle_status_v4",
        "/out/vehicle_odometry",
        "/out/vehicle_command_ack_v1",
        "/out/vehicle_land_detected",
        "/out/vehicle_control_mode",
        "/out/failsafe_flags",
        "/in/offboard_control_mode",
        "/in/trajectory_setpoint",
        "/in/vehicle_command",
    }


def test_messages_from_before_versioning_have_bare_topics(types):
    types.VehicleStatus = stand_in("nav_state")
    assert "/fmu/out/vehicle_status" in Graph(types).qos


def test_every_topic_is_best_effort_and_volatile(graph):
    policies = {(qos.reliability, qos.durability) for qos in graph.qos.values()}
    assert policies == {(ReliabilityPolicy.BEST_EFFORT, DurabilityPolicy.VOLATILE)}


def test_a_setpoint_fills_every_field_and_leaves_the_time_to_px4(graph):
    graph.say("VehicleStatus", nav_state=14)
    graph.link.send_setpoint(SETPOINT)
    (mode,), (sent,) = graph.sent["offboard_control_mode"], graph.sent["trajectory_setpoint"]
    assert (mode.position, mode.timestamp, sent.timestamp) == (True, 0, 0)
    vectors = np.array([sent.position, sent.velocity, sent.acceleration, sent.jerk])
    assert vectors.dtype == np.float32
    assert vectors.ravel().tolist() == list(range(12))
    assert (sent.yaw, sent.yawspeed) == (0.5, -0.25)


def test_a_setpoint_without_a_position_asks_for_velocity_control(graph):
    graph.say("VehicleStatus", nav_state=14)
    graph.link.send_setpoint(Setpoint.at_rest([math.nan] * 3, 0))
    (mode,), (sent,) = graph.sent["offboard_control_mode"], graph.sent["trajectory_setpoint"]
    assert (mode.position, mode.velocity) == (False, True)
    assert np.isnan(sent.position).all()


@pytest.mark.parametrize(("nav_state", "offboard_enabled"), [(2, True), (14, False)])
def test_outside_offboard_mode_only_the_proof_of_life_is_sent(graph, nav_state, offboard_enabled):
    graph.say("VehicleStatus", nav_state=nav_state)
    graph.say("VehicleControlMode", flag_control_offboard_enabled=offboard_enabled)
    graph.link.send_setpoint(SETPOINT)
    assert len(graph.sent["offboard_control_mode"]) == 1
    assert graph.sent["trajectory_setpoint"] == []


def test_a_command_goes_to_the_vehicle_that_was_heard(graph):
    graph.say("VehicleStatus", system_id=3, component_id=1)
    graph.link.send_command(Command.OFFBOARD)
    (sent,) = graph.sent["vehicle_command"]
    assert (sent.command, sent.param1, sent.param2) == (176, 1.0, 6.0)
    assert (sent.target_system, sent.target_component, sent.from_external) == (3, 1, True)

    graph.say("VehicleCommandAck", command=176, result=2, target_component=190)
    graph.say("VehicleCommandAck", command=176, result=1, target_component=sent.source_component)
    assert graph.link.poll(0.0) == [Answer(176, 1)]


def test_status_and_odometry_are_reported_once_and_in_order(graph):
    graph.say("VehicleStatus", nav_state=14)  # Not yet known whether it flies.
    graph.say("VehicleLandDetected", landed=False)
    graph.say("VehicleStatus", nav_state=5, arming_state=2, failsafe=True)
    motion = {"position": [1, 2, -3], "q": [0, 0, 0, 1], "velocity": [2, 0, 0], "angular_velocity": [0, 0, 1]}
    graph.say("VehicleOdometry", pose_frame=2, velocity_frame=2, **motion)  # Not aligned with north.
    graph.say("VehicleOdometry", pose_frame=1, velocity_frame=1, reset_counter=7, **motion)
    status, estimate = graph.link.poll(0.0)
    assert status == Status("Return", armed=True, landed=False, failsafe=True)
    assert [list(part) for part in estimate[:4]] == [[1, 2, -3], [2, 0, 0], [0, 0, 0, 1], [0, 0, 1]]
    assert estimate.resets == 7
    assert graph.link.poll(0.0) == []


def test_reasons_come_from_the_failsafe_flags(graph):
    assert graph.link.complaints() == []
    graph.say("FailsafeFlags", local_position_invalid=True, auto_mission_missing=True)
    assert graph.link.complaints() == ["no valid position estimate"]


def test_the_flags_tell_of_a_local_position_without_a_global_one(graph):
    assert not graph.link.lacks_global_position()
    graph.say("FailsafeFlags", global_position_invalid=True, local_position_invalid=True)
    assert not graph.link.lacks_global_position()
    graph.say("FailsafeFlags", global_position_invalid=True)
    assert graph.link.lacks_global_position()


def test_without_px4_msgs_the_error_says_what_to_do(monkeypatch):
    monkeypatch.setitem(sys.modules, "px4_msgs.msg", None)
    with pytest.raises(PlanningError, match=r"needs px4_msgs.*link:=mavlink"):
        DdsLink(None)
