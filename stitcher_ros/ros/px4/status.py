"""The bridge's status and warnings, in its log, on ~/status and on /diagnostics."""

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from stitcher_ros.px4.state import Code, StatusUpdate
from stitcher_ros.ros.runtime import LATCHED


class StatusPublisher:
    """The status is the latest update, so `publish` comes before the first `review`."""

    _latest: StatusUpdate

    def __init__(self, node: Node) -> None:
        self._node = node
        self._warnings: list[str] = []
        self._statuses = node.create_publisher(DiagnosticStatus, "~/status", LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)

    def publish(self, update: StatusUpdate) -> None:
        """Log and publish a change."""
        self._latest = update
        line = f"{update.phase.value}: {update.message}"
        if update.code is Code.OK:  # rclpy wants one line of code for each severity.
            self._node.get_logger().info(line)
        else:
            self._node.get_logger().warning(line)
        self._statuses.publish(self._status())

    def review(self, warnings: list[str]) -> None:
        """Log each warning that is new, and repeat the status for diagnostics tools."""
        known, self._warnings = self._warnings, warnings
        for warning in warnings:
            if warning not in known:
                self._node.get_logger().warning(warning)
        if warnings != known:
            self._statuses.publish(self._status())
        report = DiagnosticArray(status=[self._status()])
        report.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(report)

    def _status(self) -> DiagnosticStatus:
        update = self._latest
        if update.code is Code.OK:
            level = DiagnosticStatus.WARN if self._warnings else DiagnosticStatus.OK
        elif update.code is Code.TRAJECTORY_IGNORED:
            level = DiagnosticStatus.WARN
        else:
            level = DiagnosticStatus.ERROR
        values = {
            "state": update.phase.value,
            "code": update.code.value,
            "warnings": " ".join(self._warnings),
        }
        return DiagnosticStatus(
            level=level,
            name=self._node.get_fully_qualified_name(),
            message=update.message,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
