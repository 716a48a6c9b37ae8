"""`~/progress`: how far the goal that is under way has got."""

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from stitcher_ros.pilot.pilot import Pilot

PERIOD = 0.2  # Seconds between two messages.


class ProgressPublisher:
    """Publishes while there is a goal, and someone listens."""

    def __init__(self, node: Node, pilot: Pilot) -> None:
        self._pilot, self._name = pilot, node.get_fully_qualified_name()
        self._publisher = node.create_publisher(DiagnosticStatus, "~/progress", 10)
        node.create_timer(PERIOD, self._publish, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _publish(self) -> None:
        if not self._publisher.get_subscription_count() or (progress := self._pilot.progress) is None:
            return
        values = {
            "state": self._pilot.status.state.value,
            "passed": str(progress.passed),
            "distance_left": f"{progress.distance_left:.2f}",
            "time_left": f"{progress.time_left:.2f}",
        }
        message = "Passed {passed}, with {distance_left} m and {time_left} s left.".format_map(values)
        pairs = [KeyValue(key=key, value=value) for key, value in values.items()]
        self._publisher.publish(DiagnosticStatus(name=self._name, message=message, values=pairs))
