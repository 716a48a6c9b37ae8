import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from geometry_msgs.msg import Transform, Twist, Vector3
from nav_msgs.msg import Odometry
from ros_harness import LATCHED, RosGraph
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from visualization_msgs.msg import MarkerArray


def hop(ros, frame_id, *corners):
    """From rest at each corner to rest at the next, two seconds apart."""
    message = MultiDOFJointTrajectory()
    message.header.frame_id, message.header.stamp = frame_id, ros.node.get_clock().now().to_msg()
    message.points = [
        MultiDOFJointTrajectoryPoint(
            transforms=[Transform(translation=Vector3(x=float(x), y=float(y), z=float(z)))],
            velocities=[Twist()],
            accelerations=[Twist()],
            time_from_start=Duration(sec=2 * index),
        )
        for index, (x, y, z) in enumerate(corners)
    ]
    return message


def place(pose):
    return np.array([pose.position.x, pose.position.y, pose.position.z])


def test_it_ignores_bad_trajectories_flies_a_good_one_and_exits_cleanly(tmp_path):
    with RosGraph(tmp_path) as ros:
        sim = ros.start("sim_node", {"start": [-4, 2.5, 1], "frame_id": "world"})
        odometry = ros.listen(Odometry, "odom")
        markers = ros.listen(MarkerArray, "stitcher_sim/vehicle")
        trajectories = ros.publisher(MultiDOFJointTrajectory, "stitcher/trajectory", LATCHED)

        trajectories.publish(hop(ros, "map", (-4, 2.5, 1), (-4, 3.5, 1)))
        ros.wait_for(lambda: "in the frame 'map'" in sim.log, "a refusal of the frame")
        trajectories.publish(hop(ros, "world", (30, 0, 1), (31, 0, 1)))
        ros.wait_for(lambda: "m from the vehicle" in sim.log, "a refusal of a distant trajectory")
        ros.wait_for(lambda: odometry and markers, "odometry and a marker")
        assert place(odometry[-1].pose.pose) == pytest.approx([-4, 2.5, 1])
        assert (odometry[-1].header.frame_id, odometry[-1].child_frame_id) == ("world", "base_link")

        goal = (-3, 2.5, 1.5)
        trajectories.publish(hop(ros, "world", (-4, 2.5, 1), goal))
        ros.wait_for(lambda: np.allclose(place(odometry[-1].pose.pose), goal, atol=0.01), "the arrival")
        ros.wait_for(lambda: np.allclose(place(markers[-1].markers[0].pose), goal, atol=0.01), "its marker")
        assert sim.interrupt() == 0
        assert "Traceback" not in sim.log


def test_a_start_of_two_numbers_is_refused(tmp_path):
    with RosGraph(tmp_path) as ros:
        sim = ros.start("sim_node", {"start": [1, 2]})
        ros.wait_for(lambda: sim.poll() is not None, "the node to exit")
        assert sim.returncode == 2
        assert "start needs 3 numbers" in sim.log
