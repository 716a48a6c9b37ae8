"""A user of the planner node, as tests need one."""

import math

import numpy as np
from cockpit import BOUNDS, START
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point, PoseStamped, PoseWithCovarianceStamped, Quaternion
from nav_msgs.msg import Odometry
from nav_msgs.srv import GetPlan
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile
from rclpy.time import Time
from ros_harness import LATCHED
from rosgraph_msgs.msg import Clock
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros.ros.clouds import cloud_from_points
from stitcher_ros.ros.followers import reference_from_message


def pose(position, yaw=0.0, frame="map"):
    message = PoseStamped()
    message.header.frame_id = frame
    message.pose.position = Point(**dict(zip("xyz", map(float, position), strict=True)))
    message.pose.orientation = Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))
    return message


def xyz(vector):
    return np.array([vector.x, vector.y, vector.z])


def positions(trajectory):
    return np.array([xyz(point.transforms[0].translation) for point in trajectory.points])


def seconds(stamp):
    return stamp.sec + stamp.nanosec * 1e-9


def reference_of(trajectory):
    return reference_from_message(trajectory, "map")


def as_dict(status):
    return {pair.key: pair.value for pair in status.values} | {
        "message": status.message,
        "level": status.level,
    }


class SimulatedClock:
    """Time for a planner with use_sim_time, which passes only as the test measures the vehicle."""

    def __init__(self, planner):
        self.now, self._planner = 100.0, planner

    def begin(self, position):
        """Measure until the planner hears. It drops what comes from a publisher that it has yet to find."""

        def heard():
            self.measure(position)
            return self._planner.starts_at(position)

        self._planner.ros.wait_for(heard, "the planner to hear the odometry")
        self.measure(position)  # The time was sent a moment sooner, and may have been too soon.

    def measure(self, position):
        """Send the time, and odometry with a twist of zero. Return once the planner has taken both."""
        planner, stamp = self._planner, Time(seconds=self.now).to_msg()
        odometry = planner.odometry(position)
        odometry.header.stamp = stamp
        planner.send("/clock", Clock(clock=stamp), 1)
        planner.send("odom", odometry)
        # Subscriptions are served before services, and one round trip lets the messages arrive.
        for _ in range(2):
            planner.ros.call(GetParameters, planner.name("stitcher/get_parameters"))


class PlannerClient:
    """Starts a planner in a room with no ceiling but its bounds, and waits until it is ready."""

    def __init__(self, ros, parameters=None, arguments=(), namespace="", environment=None):
        self.ros, self._namespace, self._publishers = ros, namespace, {}
        parameters = {"map.bounds": [*BOUNDS[0], *BOUNDS[1]]} | (parameters or {})
        arguments = [*arguments, "-r", f"__ns:=/{namespace}"]
        deep = QoSProfile(depth=1000, durability=LATCHED.durability)
        self.statuses = ros.listen(DiagnosticStatus, self.name("stitcher/status"), deep)
        self.trajectories = ros.listen(MultiDOFJointTrajectory, self.name("stitcher/trajectory"), deep)
        self._read = 0
        self.process = ros.start("planner.node", parameters, arguments, environment)
        self.status(state="idle")

    def name(self, relative):
        return f"{self._namespace}/{relative}".lstrip("/")

    def send(self, topic, message, qos=LATCHED):
        if topic not in self._publishers:
            self._publishers[topic] = self.ros.publisher(type(message), self.name(topic), qos)
        self._publishers[topic].publish(message)

    def status(self, **wanted):
        """The next status with these keys, as a dict that also has its message and level."""

        def found():
            while self._read < len(self.statuses):
                status = self.statuses[self._read]
                self._read += 1
                values = as_dict(status)
                if all(values.get(key) in (value, str(value)) for key, value in wanted.items()):
                    return values
            return None

        return self.ros.wait_for(found, f"a status with {wanted}")

    def status_now(self):
        """The latest status, after which `status` looks only at later ones."""
        self._read = len(self.statuses)
        return as_dict(self.statuses[self._read - 1])

    def starts_at(self, position):
        """Whether a plan would start at a position, which shows that the node has heard of it."""
        request = GetPlan.Request(goal=pose(np.add(position, (0, 0, 0.1))))
        poses = self.ros.call(GetPlan, self.name("stitcher/plan"), request).plan.poses
        return bool(poses) and np.allclose(xyz(poses[0].pose.position), position)

    def set_map(self, points, count=1, frame="map"):
        self.send("map_cloud", cloud_from_points(points, frame))
        return self.status(maps=count)

    def place(self, position=START):
        message = PoseWithCovarianceStamped()
        message.pose.pose = pose(position).pose
        self.send("initialpose", message)

    def odometry(self, position, yaw=0.0, velocity=(0.0, 0.0, 0.0), frame="map"):
        message = Odometry(child_frame_id="base_link")
        message.header.frame_id = frame
        message.pose.pose = pose(position, yaw).pose
        linear = message.twist.twist.linear
        linear.x, linear.y, linear.z = map(float, velocity)
        return message

    def flight_to(self, end):
        """The first trajectory that ends at a position."""

        def found():
            ends = (
                (message, xyz(message.points[-1].transforms[0].translation)) for message in self.trajectories
            )
            return next((message for message, last in ends if np.allclose(last, end, atol=1e-5)), None)

        return self.ros.wait_for(found, f"a trajectory to {end}")

    def set_parameter(self, name, value):
        request = SetParameters.Request(parameters=[Parameter(name, value=value).to_parameter_msg()])
        return self.ros.call(SetParameters, self.name("stitcher/set_parameters"), request).results[0]

    def keep_sending(self, topic, make_message, qos=10):
        """Publish what a function gives, twenty times a second. Cancel the returned timer to stop."""
        publisher = self.ros.publisher(type(make_message()), self.name(topic), qos)
        return self.ros.node.create_timer(0.05, lambda: publisher.publish(make_message()))
