"""A vehicle for the planner node whose odometry is its reference, and which may carry a sensor."""

import numpy as np
from nav_msgs.msg import Odometry
from planner_client import START
from ros_harness import LATCHED
from scipy.spatial.transform import Rotation
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.ros.followers import odometry_message
from stitcher_ros.ros.runtime import seconds
from stitcher_ros.ros.unpack import reference_from_bytes
from stitcher_ros.values.reference import Reference

# A busy machine can hold any process up, and that is not what these tests are about.
PATIENT = {"flight.odom_timeout": 60, "flight.max_tracking_error": 20}


class IdealVehicle:
    """Its odometry is off by `offset`, and shows the share `twist` of the velocity."""

    def __init__(self, planner, start=START):
        self.references, self.offset, self.twist = [Reference.hover(start)], np.zeros(3), 1.0
        self.before_odometry = lambda stamp, position, attitude: None
        self._node = node = planner.ros.node
        node.create_subscription(
            MultiDOFJointTrajectory,
            planner.name("stitcher/trajectory"),
            lambda data: self.references.append(reference_from_bytes(data, "map")),
            LATCHED,
            raw=True,
        )
        self._odometry = planner.ros.publisher(Odometry, planner.name("odom"))
        self.timer = node.create_timer(0.05, self._measure)

    @property
    def now(self):
        return self.references[-1].at(self._node.get_clock().now().nanoseconds * 1e-9)

    def track(self, since=1):
        """The positions (n, 3) that it was sent through, and will be, from one reference on."""
        flights = self.references[since:]
        ends = [*(flight.start_time for flight in flights[1:]), flights[-1].end_time]
        return np.array(
            [
                flight.at(time).position
                for flight, end in zip(flights, ends, strict=True)
                for time in np.arange(flight.start_time, end + 0.02, 0.02).clip(max=end)
            ]
        )

    def _measure(self):
        stamp = self._node.get_clock().now().to_msg()
        at = self.references[-1].at(seconds(stamp))
        position, attitude = at.position + self.offset, Rotation.from_euler("z", at.yaw).as_quat()
        self.before_odometry(stamp, position, attitude)
        self._odometry.publish(
            odometry_message(stamp, "map", position, self.twist * at.velocity, attitude, (0, 0, 0))
        )
