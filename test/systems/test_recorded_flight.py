"""`stitcher review` on what the real nodes publish."""

import re
import time

import numpy as np
import pytest

pytest.importorskip("rclpy")
pytest.importorskip("rotorpy")

from bag_samples import write_timed
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from ros_harness import LATCHED, RosGraph
from scipy.spatial import cKDTree
from sensor_msgs.msg import PointCloud2
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.cli.main import main
from stitcher_ros.world.generated import load_points

TOPICS = {
    "/odom": (Odometry, 1000),
    "/goal_pose": (PoseStamped, 10),
    "/map_cloud": (PointCloud2, LATCHED),
    "/stitcher/status": (DiagnosticStatus, LATCHED),
    "/stitcher/trajectory": (MultiDOFJointTrajectory, LATCHED),
}


def test_a_flight_of_the_nodes_is_reviewed(tmp_path, capsys):
    recorded = []

    def record(topic, kind):
        name = f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"
        return lambda data: recorded.append((time.time(), topic, (name, data)))

    def heard(topic, words=b""):
        return [data for _, name, (_, data) in list(recorded) if name == topic and words in data]

    with RosGraph(tmp_path) as ros:
        for topic, (kind, qos) in TOPICS.items():
            ros.node.create_subscription(kind, topic, record(topic, kind), qos, raw=True)
        ros.start("map_node", {"map": "forest"})
        ros.start("sim_node", {"start": [0.0, 0.0, 1.5]})
        ros.start("planner.node", {"limits.max_speed": 4.0, "flight.odom_timeout": 60.0})
        ros.wait_for(lambda: heard("/odom") and heard("/map_cloud") and heard("/stitcher/status", b"idle"))
        goal = PoseStamped()
        goal.pose.position.x, goal.pose.position.y, goal.pose.position.z = 9.0, 4.0, 2.0
        ros.publisher(PoseStamped, "/goal_pose", subscribers=2).publish(goal)
        ros.wait_for(lambda: heard("/stitcher/status", b"arrived"), "the arrival")

    bag = write_timed(tmp_path / "flight", recorded)
    assert main(["review", str(bag), "--plot", str(tmp_path / "a.png")]) == 0
    text = capsys.readouterr().out
    assert re.search(r"goal +to \(9, 4, 2\).*flying.*arrived", text, re.DOTALL) and "Note" not in text
    places = [deserialize_message(data, Odometry).pose.pose.position for data in heard("/odom")]
    least = cKDTree(load_points("forest")).query(np.array([(p.x, p.y, p.z) for p in places]))[0].min()
    # The review also looks between the messages, which a busy machine sends further apart.
    assert least - 0.1 < float(re.search(r"Least clearance: ([\d.]+)", text)[1]) < least + 0.001
    assert 0 < float(re.search(r"Largest tracking error: ([\d.]+)", text)[1]) < 1
