"""The planner node as the PX4 bridge sees it: its limits, and whether it has a goal."""

from dataclasses import fields

from diagnostic_msgs.msg import DiagnosticStatus
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.task import Future
from std_msgs.msg import String
from std_srvs.srv import Trigger

from stitcher_ros.ros.runtime import LATCHED
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.limits import Limits

_PLANNER = "stitcher"
_STATES_WITH_A_GOAL = ("waiting", "flying", "blocked")


class PlannerClient:
    """Nothing here waits for the planner, which may be absent."""

    def __init__(self, node: Node) -> None:
        self.limits: Limits | None = None
        self._has_goal = False
        self._request: Future | None = None
        self._inhibition: str | None = None
        self._inhibitions = node.create_publisher(String, f"{_PLANNER}/inhibit", LATCHED)
        self._parameters = node.create_client(GetParameters, f"{_PLANNER}/get_parameters")
        self._stop = node.create_client(Trigger, f"{_PLANNER}/stop")
        node.create_subscription(DiagnosticStatus, f"{_PLANNER}/status", self._on_status, LATCHED)

    def inhibit(self, reason: str) -> None:
        """Have the planner stop, and answer every goal with `reason`, until it is empty."""
        if reason != self._inhibition:
            self._inhibition = reason
            self._inhibitions.publish(String(data=reason))

    def drop_goal(self) -> bool:
        """Stop the planner if it has a goal, so that it cannot come back to it. Returns whether it had."""
        if not (self._has_goal and self._stop.service_is_ready()):
            return False
        self._has_goal = False
        self._stop.call_async(Trigger.Request())
        return True

    def ask_limits(self) -> None:
        """Have `limits` brought up to date."""
        if self._request is not None:
            self._parameters.remove_pending_request(self._request)
        if self._parameters.service_is_ready():
            names = [f"limits.{field.name}" for field in fields(Limits)]
            self._request = self._parameters.call_async(GetParameters.Request(names=names))
            self._request.add_done_callback(self._on_limits)

    def _on_status(self, status: DiagnosticStatus) -> None:
        self._has_goal = any(
            item.key == "state" and item.value in _STATES_WITH_A_GOAL for item in status.values
        )

    def _on_limits(self, future: Future) -> None:
        self._request = None
        given = {}
        try:
            for field, value in zip(fields(Limits), future.result().values, strict=True):
                number = value.double_value or value.integer_value
                given[field.name] = None if number == 0 and field.default is None else float(number)
            self.limits = Limits(**given)  # type: ignore[arg-type]
        except (PlanningError, ValueError):  # It is still starting, or is not our planner.
            self.limits = None
