"""The planner node on what real drivers send, over real DDS."""

import numpy as np
import pytest
from driver_samples import SWEEP, camera_info, depth_image, depths, lidar_cloud, off_the_walls, sweep
from ideal_vehicle import PATIENT
from nav_msgs.msg import Odometry
from planner_client import PlannerClient
from rclpy.time import Time
from ros_harness import LATCHED, RosGraph
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import CameraInfo, Image, LaserScan, PointCloud2

from stitcher_ros.ros.clouds import cloud_from_points, points_from_cloud
from stitcher_ros.ros.followers import odometry_message
from stitcher_ros.ros.runtime import clock_seconds

PLACE = np.array([0.0, 0.0, 2.0])
ROOMY = PATIENT | {"map.bounds": [-9, -9, -1, 9, 9, 6], "sensor.timeout": 60}
LIDAR = ROOMY | {"sensor.name": "lidar", "sensor.elevation_deg": [-31, 31], "sensor.step_deg": 2}
SHARP = 0.06  # Metres: a voxel's centre is up to 0.05 from the wall in it.


@pytest.fixture
def ros(tmp_path):
    with RosGraph(tmp_path) as graph:
        yield graph


class Rig:
    """A vehicle that hovers and yaws. Its odometry is of an IMU, in a frame that `imu` tilts too."""

    def __init__(self, ros, parameters, yaw_rate=0.0, frame="map", imu=(0, 0, 0)):
        self.planner, self._ros = PlannerClient(ros, parameters), ros
        self._maps = ros.listen(PointCloud2, "stitcher/live_map", LATCHED)
        self._odometry = ros.publisher(Odometry, "odom", 100)
        self._yaw_rate, self._frame, self.imu = yaw_rate, frame, Rotation.from_euler("xyz", imu, degrees=True)
        self._time = self._began = clock_seconds(ros.node)

    def pose_at(self, times):
        yaws = self._yaw_rate * (np.atleast_1d(times) - self._began)
        return PLACE, Rotation.from_rotvec(yaws[:, None] * (0, 0, 1)) * self.imu

    def keep_sending(self, topic, kind, make):
        """Five times a second, what `make` gives for a sweep ago, and then the odometry up to now."""
        publisher = self._ros.publisher(kind, topic, 1)

        def send():
            now, back = clock_seconds(self._ros.node), self.imu.inv()
            publisher.publish(make(now - 1.2 * SWEEP))
            for time in np.linspace(max(self._time, now - 2 * SWEEP), now, 9)[1:]:
                attitude = (back * self.pose_at(time)[1]).as_quat()[0]
                stamp, still = Time(seconds=time).to_msg(), np.zeros(3)
                self._odometry.publish(
                    odometry_message(stamp, self._frame, back.apply(PLACE), still, attitude, still)
                )
            self._time = now

        return self._ros.node.create_timer(2 * SWEEP, send)

    def image(self, time, mounting=(0, 0, 0)):
        turn = self.pose_at(time)[1][0] * Rotation.from_euler("xyz", mounting, degrees=True)
        image = depth_image(depths(camera_info(), PLACE, turn))
        image.header.stamp = Time(seconds=time).to_msg()
        return image

    def mapped(self, is_enough=lambda points: len(points) > 2000):
        def points():
            return (
                points_from_cloud(self._maps[-1]) if self._maps and self._maps[-1].width else np.empty((0, 3))
            )

        self._ros.wait_for(lambda: is_enough(points()), "the map")
        return points()

    def refusal(self, cause):
        """The first `invalid_scan` that names a cause."""
        while cause not in (message := self.planner.status(code="invalid_scan")["message"]):
            pass
        return message


def test_a_depth_image_maps_sharp_walls_once_its_camera_info_comes(ros):
    rig = Rig(ros, ROOMY | {"sensor.name": "depth", "sensor.rpy_deg": [0, 10, 0]}, yaw_rate=0.5)
    rig.keep_sending("depth/image", Image, lambda time: rig.image(time, (0, 10, 0)))
    rig.refusal("no CameraInfo has come on /depth/camera_info")
    ros.node.create_publisher(CameraInfo, "depth/camera_info", LATCHED).publish(camera_info())
    rig.planner.status(code="ok")
    assert off_the_walls(rig.mapped()).max() < SHARP


@pytest.mark.parametrize("driver", ["livox", "velodyne"])
def test_a_lidar_that_yaws_at_two_radians_a_second_maps_sharp_walls(ros, driver):
    rig = Rig(ros, LIDAR, yaw_rate=2.0)
    rig.keep_sending("scan", PointCloud2, lambda time: lidar_cloud(driver, *sweep(rig.pose_at, time)))
    assert off_the_walls(rig.mapped()).max() < SHARP


def test_clouds_in_a_frame_that_is_not_level_map_level_walls(ros):
    tilt = [0, 30, 0]
    rig = Rig(ros, LIDAR | {"odom.rpy_deg": tilt}, frame="camera_init", imu=tilt)

    def registered(time):
        points = rig.imu.apply(sweep(rig.pose_at, time)[0]) + PLACE
        return cloud_from_points(rig.imu.inv().apply(points), "camera_init", Time(seconds=time).to_msg())

    rig.keep_sending("scan", PointCloud2, registered)
    assert off_the_walls(rig.mapped()).max() < SHARP


def test_a_wrong_type_a_wrong_frame_and_another_clock_are_each_named_with_a_cure(ros):
    rig = Rig(ros, LIDAR | {"sensor.timeout": 0.6})
    with RosGraph(ros.folder, ros.domain) as driver:  # One participant cannot give a topic two types.
        driver.node.create_publisher(LaserScan, "scan", 1)
        assert "Remap" in rig.refusal("/scan carries sensor_msgs/msg/LaserScan")
    sent = {}

    def cloud(time):
        points, times = sweep(rig.pose_at, time, step_deg=2)
        return lidar_cloud("ouster", points, times - sent.get("lag", 0), sent.get("frame", "os_sensor"))

    rig.keep_sending("scan", PointCloud2, cloud)
    for fault, cause, cure in [
        ({"frame": "camera_init"}, "in the frame 'camera_init'", "frame_id"),
        ({"frame": "os_lidar"}, "turned 180°", "sensor.rpy_deg"),
        ({"lag": 3700}, "behind this node's clock", "ROS's time"),
    ]:
        rig.planner.status(code="ok")
        sent = fault
        assert cure in rig.refusal(cause)
        sent = {}
    rig.planner.status(code="ok")
    assert off_the_walls(rig.mapped()).max() < SHARP


def test_a_lidar_and_a_downward_camera_fill_one_map(ros):
    rig = Rig(ros, LIDAR | {"sensor2.name": "depth", "sensor2.rpy_deg": [0, 90, 0]})
    rig.keep_sending("scan", PointCloud2, lambda time: lidar_cloud("ouster", *sweep(rig.pose_at, time)))

    def is_below(points):
        return np.hypot(*points[:, :2].T) < 1

    assert not is_below(rig.mapped()).any()
    ros.node.create_publisher(CameraInfo, "depth2/camera_info", LATCHED).publish(camera_info())
    rig.keep_sending("depth2/image", Image, lambda time: rig.image(time, (0, 90, 0)))
    assert off_the_walls(rig.mapped(lambda points: is_below(points).sum() > 200)).max() < SHARP
