"""The planner node on frames that tf joins. It needs tf2, which has no wheel."""

import numpy as np
import pytest
from cockpit import START, wall
from driver_samples import lidar_cloud, off_the_walls, sweep
from ideal_vehicle import PATIENT
from nav_msgs.msg import Odometry
from planner_client import PlannerClient, pose
from ros_harness import LATCHED, RosGraph
from sensor_msgs.msg import PointCloud2
from sensor_rig import LIDAR, SHARP, Rig
from visualization_msgs.msg import MarkerArray

tf2_ros = pytest.importorskip("tf2_ros")


@pytest.fixture
def ros(tmp_path):
    with RosGraph(tmp_path) as graph:
        yield graph


class Localiser:
    """Says twenty times a second that `odom` lies `y` along the y axis of `map`."""

    def __init__(self, ros):
        self.y, self._node, self._broadcaster = 0.0, ros.node, tf2_ros.TransformBroadcaster(ros.node)
        ros.node.create_timer(0.05, self._send)

    def _send(self):
        step = tf2_ros.TransformStamped(child_frame_id="odom")
        step.header.frame_id, step.header.stamp = "map", self._node.get_clock().now().to_msg()
        step.transform.translation.y = self.y
        self._broadcaster.sendTransform(step)


def test_in_odom_a_map_that_was_sent_in_map_follows_a_jump(ros):
    planner, localiser = (
        PlannerClient(ros, PATIENT | {"frame_id": "odom", "goal.tolerance": 0}),
        Localiser(ros),
    )
    planner.set_map(wall(6, y=(-1, 1)))
    localiser.y = -4.0
    planner.status(maps=2)
    planner.keep_sending("odom", lambda: planner.odometry(START, frame="odom"))
    planner.send("goal_pose", pose((6, 4, 2), frame="odom"))
    planner.status(goal=1, code="goal_occupied")
    planner.send("goal_pose", pose((6, 0, 2), frame="odom"))
    planner.flight_to((6, 0, 2))


def test_in_map_a_jump_is_warned_of_with_its_cure(ros):
    planner, localiser = PlannerClient(ros, PATIENT), Localiser(ros)
    planner.set_map(wall(6, y=(-1, 1)))
    planner.keep_sending("odom", lambda: planner.odometry(START, frame="odom"))
    ros.wait_for(lambda: planner.starts_at(START), "the odometry")
    assert planner.status_now()["warnings"] == ""
    localiser.y = 0.5
    ros.wait_for(lambda: planner.starts_at(np.add(START, (0, 0.5, 0))), "the jump")
    ros.wait_for(lambda: "jumped by 0.50 m" in planner.status_now()["warnings"], "the warning")
    assert "Set frame_id to 'odom'" in planner.status_now()["warnings"]


def test_a_yawing_ousters_turned_frame_is_placed_by_tf_through_its_sweep(ros):
    rig, broadcaster = Rig(ros, LIDAR, yaw_rate=2.0), tf2_ros.TransformBroadcaster(ros.node)
    turned = tf2_ros.TransformStamped(child_frame_id="os_lidar")
    turned.header.frame_id = "base_link"
    turned.transform.rotation.z, turned.transform.rotation.w = 1.0, 0.0
    tf2_ros.StaticTransformBroadcaster(ros.node).sendTransform(turned)

    def repeat_on_tf(odometry):
        step = tf2_ros.TransformStamped(header=odometry.header, child_frame_id="base_link")
        step.transform.translation.z = odometry.pose.pose.position.z
        step.transform.rotation = odometry.pose.pose.orientation
        broadcaster.sendTransform(step)

    def cloud(time):
        points, times = sweep(rig.pose_at, time)
        return lidar_cloud("ouster", points * (-1, -1, 1), times, "os_lidar")

    ros.node.create_subscription(Odometry, "odom", repeat_on_tf, 100)
    rig.keep_sending("scan", PointCloud2, cloud)
    assert off_the_walls(rig.mapped()).max() < SHARP


def test_in_odom_a_goal_that_was_sent_in_map_follows_a_jump_and_keeps_its_number(ros):
    planner = PlannerClient(ros, PATIENT | {"frame_id": "odom", "limits.max_speed": 0.2})
    localiser = Localiser(ros)
    planner.set_map(wall(-3))
    planner.keep_sending("odom", lambda: planner.odometry(START, frame="odom"))
    planner.send("goal_pose", pose((9, 0, 2)))
    planner.flight_to((9, 0, 2))
    localiser.y = -1.0
    planner.flight_to((9, 1, 2))
    assert planner.status_now()["goal"] == "1"


def test_in_odom_a_mission_in_map_follows_a_jump_with_its_zones(ros):
    (file := ros.folder / "mission.yaml").write_text(
        "waypoints: [[9, 0, 2]]\nzones: [{polygon: [[4, 2], [5, 2], [5, 3]]}]"
    )
    parameters = {
        "frame_id": "odom",
        "limits.max_speed": 0.2,
        "mission.file": file,
        "mission.frame_id": "map",
    }
    planner, localiser = PlannerClient(ros, PATIENT | parameters), Localiser(ros)
    markers = ros.listen(MarkerArray, "stitcher/markers", LATCHED)
    planner.set_map(wall(-3))
    planner.keep_sending("odom", lambda: planner.odometry(START, frame="odom"))
    planner.flight_to((9, 0, 2))
    localiser.y = -1.0
    planner.flight_to((9, 1, 2))

    def zone_ys():
        return {point.y for marker in markers[-1].markers if marker.ns == "zones" for point in marker.points}

    ros.wait_for(lambda: markers and zone_ys() == {3, 4}, "the zone to follow")
