"""The planner node as the PX4 bridge sees it: its limits, and the switch that inhibits it."""

from rcl_interfaces.msg import Parameter as ParameterMessage
from rcl_interfaces.srv import GetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.task import Future
from std_msgs.msg import String

from stitcher_ros.parameters.config import OPTIONS, Config
from stitcher_ros.ros.runtime import LATCHED
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.limits import Limits

_PLANNER = "stitcher"
# The limits that are left at their defaults follow from the vehicle.
_NAMES = [option.name for option in OPTIONS if option.name.startswith(("limits.", "vehicle."))]


class PlannerClient:
    """Nothing here waits for the planner, which may be absent."""

    def __init__(self, node: Node) -> None:
        self.limits: Limits | None = None
        self._request: Future | None = None
        self._inhibition: str | None = None
        self._inhibitions = node.create_publisher(String, f"{_PLANNER}/inhibit", LATCHED)
        self._parameters = node.create_client(GetParameters, f"{_PLANNER}/get_parameters")

    def inhibit(self, reason: str) -> None:
        """Have the planner stop, and answer every goal with `reason`, until it is empty."""
        if reason != self._inhibition:
            self._inhibition = reason
            self._inhibitions.publish(String(data=reason))

    def ask_limits(self) -> None:
        """Have `limits` brought up to date."""
        if self._request is not None:
            self._parameters.remove_pending_request(self._request)
        if self._parameters.service_is_ready():
            self._request = self._parameters.call_async(GetParameters.Request(names=_NAMES))
            self._request.add_done_callback(self._on_limits)

    def _on_limits(self, future: Future) -> None:
        self._request = None
        try:
            pairs = zip(_NAMES, future.result().values, strict=True)
            given = {
                name: Parameter.from_parameter_msg(ParameterMessage(name=name, value=value)).value
                for name, value in pairs
            }
            self.limits = Config.from_values(given).limits
        except (PlanningError, ValueError):  # It is still starting, or is not our planner.
            self.limits = None
