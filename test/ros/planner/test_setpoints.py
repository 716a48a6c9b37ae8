import queue
import time
from types import SimpleNamespace

from rclpy.serialization import deserialize_message
from trajectory_msgs.msg import MultiDOFJointTrajectory

from stitcher_ros import Limits, Trajectory
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.ros.planner.setpoints import SetpointStream


class SteppedNode:
    """A node that is its own clock, since no test may set the system's."""

    ros_time_is_active = False

    def __init__(self):
        self.step, self.published, self.readings = 0.0, queue.Queue(), queue.Queue()

    def create_publisher(self, *_):
        return SimpleNamespace(publish=self.published.put)

    def get_clock(self):
        return self

    def now(self):
        self.readings.put(step := self.step)
        return SimpleNamespace(nanoseconds=(time.monotonic() + step) * 1e9)

    def heights(self):
        while True:
            message = deserialize_message(self.published.get(timeout=60), MultiDOFJointTrajectory)
            yield message.points[0].transforms[0].translation.z


def test_no_setpoint_skips_ahead_when_the_system_clock_does():
    node = SteppedNode()
    stream, heights = SetpointStream(node, 200, "map"), node.heights()
    now_and_later = Trajectory.hover((0, 0, 1), duration=500).then(Trajectory.hover((0, 0, 2), duration=1))
    try:
        stream.follow(Flight.starting(now_and_later, time.monotonic(), Limits()))
        assert next(heights) == 1
        node.step = 1000.0
        for _ in range(3):
            while node.readings.get(timeout=60) != node.step:
                pass
        stream.follow(Flight.starting(Trajectory.hover((0, 0, 3)), 0.0, Limits()))
        assert next(height for height in heights if height != 1) == 3
    finally:
        stream.close()
