import numpy as np
import pytest
from builtin_interfaces.msg import Duration
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import Transform, Twist, Vector3
from nav_msgs.msg import Odometry
from ros_harness import LATCHED, RosGraph
from scenery import slab
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint
from visualization_msgs.msg import MarkerArray

from stitcher_ros.parameters.sensor import SensorOptions
from stitcher_ros.ros.vehicle_publisher import sensor_transform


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


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [({"start": [1, 2]}, "start needs 3 numbers"), ({"sensor.name": "depth"}, "clouds, not images")],
)
def test_parameters_that_it_cannot_fly_are_refused(tmp_path, parameters, cause):
    with RosGraph(tmp_path) as ros:
        sim = ros.start("sim_node", parameters)
        ros.wait_for(lambda: sim.poll() is not None, "the node to exit")
        assert sim.returncode == 2
        assert cause in sim.log


def test_it_flies_the_planners_vehicle_with_a_faulty_sensor_and_touches_down_when_that_has_landed(tmp_path):
    np.save(tmp_path / "floor.npy", slab((-4, -4, 0), (4, 4, 0), 0.1))
    parameters = {"start": [0, 0, 0.2], "map": str(tmp_path / "floor.npy"), "vehicle.name": "x500"}
    parameters |= {"sensor.name": "vlp16", "faults.blind_zone": 1.0, "wind.velocity": [5, 0, 0]}
    with RosGraph(tmp_path) as ros:
        ros.start("sim_node", parameters)
        odometry, scans = ros.listen(Odometry, "odom"), ros.listen(PointCloud2, "scan")
        ros.wait_for(lambda: odometry and scans, "odometry and a scan")
        assert 2 * odometry[-1].pose.pose.orientation.y == pytest.approx(-0.12 * 5 / 9.81, abs=0.005)
        ranges = np.linalg.norm(np.frombuffer(scans[-1].data, "<f4").reshape(-1, 3), axis=1)
        assert ranges[ranges > 0].min() == pytest.approx(1.0, abs=0.01)

        planner = ros.publisher(DiagnosticStatus, "stitcher/status", LATCHED)
        planner.publish(DiagnosticStatus(values=[KeyValue(key="state", value="landed")]))
        ros.wait_for(lambda: odometry[-1].pose.pose.position.z == pytest.approx(0.05), "the touchdown")


def test_the_scans_frame_is_placed_on_the_vehicle_as_the_sensor_is_mounted():
    camera = SensorOptions(name="d435", position=(0.1, 0, 0.2), rpy_deg=(0, 90, 0))
    message = sensor_transform("uav1/base_link", camera)
    assert (message.header.frame_id, message.child_frame_id) == ("uav1/base_link", "uav1/base_link/sensor")
    at, turn = message.transform.translation, message.transform.rotation
    assert (at.x, at.y, at.z) == (0.1, 0, 0.2)
    optical_axis = Rotation.from_quat([turn.x, turn.y, turn.z, turn.w]).apply((0, 0, 1))
    assert optical_axis == pytest.approx([0, 0, -1])
