"""A vehicle with real drivers' sensors, in a room, for the planner node to map."""

import numpy as np
from driver_samples import SWEEP, camera_info, depth_image, depths
from ideal_vehicle import PATIENT
from nav_msgs.msg import Odometry
from planner_client import PlannerClient
from rclpy.time import Time
from ros_harness import LATCHED
from scipy.spatial.transform import Rotation
from sensor_msgs.msg import PointCloud2

from stitcher_ros.ros.clouds import points_from_cloud
from stitcher_ros.ros.followers import odometry_message
from stitcher_ros.ros.runtime import clock_seconds

PLACE = np.array([0.0, 0.0, 2.0])
ROOMY = PATIENT | {"map.bounds": [-9, -9, -1, 9, 9, 6], "sensor.timeout": 60}
LIDAR = ROOMY | {"sensor.name": "lidar", "sensor.elevation_deg": [-31, 31], "sensor.step_deg": 2}
SHARP = 0.06  # Metres: a voxel's centre is up to 0.05 from the wall in it.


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
