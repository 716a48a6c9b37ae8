"""The planner's status: latched on ~/status, repeated on /diagnostics, and logged."""

import time
from collections.abc import Callable, Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from stitcher_ros.pilot.status import Code, FlightState, Status
from stitcher_ros.ros.planner.log_filter import LogFilter
from stitcher_ros.ros.runtime import LATCHED

_REPEAT_PERIOD = 1.0  # Seconds. An aggregator calls a silent node stale.
# These are mild, unless a goal fails.
_WARNINGS = (
    Code.NO_MAP,
    Code.NO_START,
    Code.CLOCK_PAUSED,
    Code.OFF_REFERENCE,
    Code.STALE_SCAN,
    Code.GOAL_HELD,
    Code.WAY_HELD,
    Code.ZONE_BREACH,
)


class StatusPublisher:
    """Publishes each status with the `figures` of the moment."""

    def __init__(self, node: Node, figures: Callable[[], Mapping[str, float]]) -> None:
        self._node, self._figures, self._name = node, figures, node.get_fully_qualified_name()
        self._status = node.create_publisher(DiagnosticStatus, "~/status", LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._latest: Status | None = None
        self._filter = LogFilter()
        node.create_timer(_REPEAT_PERIOD, self._repeat, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def publish(self, status: Status) -> None:
        self._latest, message = status, self._message(status)
        self._status.publish(message)
        self._diagnose(message)
        if self._filter.admits(status, time.monotonic()):
            self._log(status)

    def _message(self, status: Status) -> DiagnosticStatus:
        values = {"state": status.state.value, "code": status.code.value, "goal": str(status.goal)}
        values |= {name: f"{value:.3f}".removesuffix(".000") for name, value in self._figures().items()}
        values["warnings"] = "\n".join(status.warnings)
        return DiagnosticStatus(
            level=level_of(status),
            name=self._name,
            message=status.message,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )

    def _repeat(self) -> None:
        if self._latest:
            self._diagnose(self._message(self._latest))
        if unlogged := self._filter.overdue(time.monotonic()):
            self._log(unlogged)

    def _diagnose(self, message: DiagnosticStatus) -> None:
        diagnostics = DiagnosticArray(status=[message])
        diagnostics.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(diagnostics)

    def _log(self, status: Status) -> None:
        logger = self._node.get_logger()
        if status.code == Code.OK and status.message not in status.warnings:
            logger.info(f"{status.state.value}: {status.message}")
        elif level_of(status) == DiagnosticStatus.WARN:
            logger.warning(f"{status.state.value}, {status.code.value}: {status.message}")
        else:
            logger.error(f"{status.state.value}, {status.code.value}: {status.message}")


def level_of(status: Status) -> bytes:
    if status.code == Code.OK:
        return DiagnosticStatus.WARN if status.warnings else DiagnosticStatus.OK
    mild = status.code in _WARNINGS and status.state != FlightState.FAILED
    return DiagnosticStatus.WARN if mild else DiagnosticStatus.ERROR
