"""The planner's status: latched on ~/status, repeated on /diagnostics, and logged."""

from collections.abc import Mapping

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from stitcher_ros.pilot.status import Code, FlightState, Status
from stitcher_ros.ros.runtime import LATCHED

_REPEAT_PERIOD = 1.0  # Seconds. An aggregator calls a silent node stale.
_LOG_REPEAT_PERIOD = 1.0  # Seconds between two log lines with the same error code.
_WARNINGS = (Code.NO_MAP, Code.NO_START, Code.CLOCK_PAUSED, Code.OFF_REFERENCE)  # Unless a goal fails.


class StatusPublisher:
    """Publishes each status with the figures that go with it."""

    def __init__(self, node: Node) -> None:
        self._node = node
        self._status = node.create_publisher(DiagnosticStatus, "~/status", LATCHED)
        self._diagnostics = node.create_publisher(DiagnosticArray, "/diagnostics", 10)
        self._message = DiagnosticStatus()
        self._steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._logged: tuple[Status | None, float] = (None, 0.0)
        node.create_timer(_REPEAT_PERIOD, self._repeat, clock=self._steady)

    def publish(self, status: Status, figures: Mapping[str, float]) -> None:
        values = {"state": status.state.value, "code": status.code.value, "goal": str(status.goal)}
        values |= {name: f"{value:.3f}".removesuffix(".000") for name, value in figures.items()}
        self._message = DiagnosticStatus(
            level=_level(status),
            name=self._node.get_fully_qualified_name(),
            message=status.message,
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        self._status.publish(self._message)
        self._repeat()
        self._log(status)

    def _repeat(self) -> None:
        diagnostics = DiagnosticArray(status=[self._message])
        diagnostics.header.stamp = self._node.get_clock().now().to_msg()
        self._diagnostics.publish(diagnostics)

    def _log(self, status: Status) -> None:
        (last, when), now = self._logged, self._steady.now().nanoseconds * 1e-9
        if status == last or (
            last and last.code == status.code != Code.OK and now - when < _LOG_REPEAT_PERIOD
        ):
            return
        self._logged, logger = (status, now), self._node.get_logger()
        if status.code == Code.OK:
            logger.info(f"{status.state.value}: {status.message}")
        elif _level(status) == DiagnosticStatus.WARN:
            logger.warning(f"{status.state.value}, {status.code.value}: {status.message}")
        else:
            logger.error(f"{status.state.value}, {status.code.value}: {status.message}")


def _level(status: Status) -> bytes:
    if status.code == Code.OK:
        return DiagnosticStatus.OK
    mild = status.code in _WARNINGS and status.state != FlightState.FAILED
    return DiagnosticStatus.WARN if mild else DiagnosticStatus.ERROR
