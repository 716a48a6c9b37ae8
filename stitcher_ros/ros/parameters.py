"""A node whose parameters are described, ranged, and read as people type them."""

import math
import sys
from collections.abc import Collection, Sequence
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from stitcher_ros.parameters.config import OPTIONS as PLANNER_OPTIONS
from stitcher_ros.parameters.files import Arguments
from stitcher_ros.parameters.spelling import check_names
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.option import Option, parse_values

_ROS_OPTIONS = (
    Option("use_sim_time", False, "Take the time from /clock."),
    Option("start_type_description_service", True, "Serve descriptions of message types."),
)


class ConfiguredNode(Node):
    """A node that declares its options, and keeps their parsed values in `self.values`, by name.

    `self.warnings` has a sentence on each parameter that was meant for it, and that it does not have.
    """

    def __init__(self, name: str, options: Sequence[Option]) -> None:
        grouped = {option.name for option in options if "." in option.name}
        arguments = Arguments.split(sys.argv)
        given = arguments.values(name, own=grouped)
        known = [option.name for option in (*options, *_ROS_OPTIONS)]
        # A file for every node also brings the planner's parameters to the others.
        unknown = given.keys() - known - {option.name for option in PLANNER_OPTIONS}
        self.warnings = check_names(unknown, arguments.addressed_to(name), known)
        self.values = parse_values(options, given)
        self._options = {option.name: option for option in options}

        overrides = [Parameter(key, value=value) for key, value in parse_values(_ROS_OPTIONS, given).items()]
        super().__init__(name, parameter_overrides=overrides)
        for option in options:
            value = self.values[option.name]
            if isinstance(value, tuple):
                value = list(value) or None  # ROS has no type for an empty list.
            self.declare_parameter(option.name, value, _descriptor(option))
        self.add_on_set_parameters_callback(self._on_set_parameters)

        for warning in self.warnings:
            self.get_logger().warning(warning)

    def apply_parameters(self, values: dict[str, Any], changed: Collection[str]) -> None:
        """Put new values of live options to use, or raise PlanningError to refuse them all."""
        raise NotImplementedError("A node with live options must apply them.")

    def _on_set_parameters(self, parameters: list[Parameter]) -> SetParametersResult:
        changes = {}
        try:
            for parameter in parameters:
                if parameter.name not in self._options:
                    continue
                if parameter.value is None:
                    raise invalid_input(f"{parameter.name} cannot be deleted.")
                changes[parameter.name] = self._options[parameter.name].parse(parameter.value)
            if changed := [name for name, value in changes.items() if value != self.values[name]]:
                self.apply_parameters(self.values | changes, changed)
        except PlanningError as error:
            return SetParametersResult(successful=False, reason=error.message)
        self.values |= changes
        return SetParametersResult(successful=True)


def _descriptor(option: Option) -> ParameterDescriptor:
    # With a static type, ROS would refuse `ros2 param set ... 5` where 5.0 is wanted.
    descriptor = ParameterDescriptor(
        description=option.description, read_only=not option.live, dynamic_typing=True
    )
    if option.choices:
        descriptor.additional_constraints = f"One of: {', '.join(option.choices)}"
    if math.isfinite(option.low) and math.isfinite(option.high):
        if isinstance(option.default, float):
            low, high = float(option.low), float(option.high)
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
        elif isinstance(option.default, int):
            descriptor.integer_range = [IntegerRange(from_value=int(option.low), to_value=int(option.high))]
    return descriptor
