"""All of the planner's parameters, for its node, the command line and the library alike."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from stitcher_ros.parameters.fleet import FleetOptions
from stitcher_ros.parameters.flight import FlightOptions, GoalOptions
from stitcher_ros.parameters.map import MapOptions
from stitcher_ros.parameters.sensor import SensorOptions
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.option import check_fields, described, group_of, options_of, parse_values
from stitcher_ros.values.settings import Settings

NODE_NAME = "stitcher"


@dataclass(frozen=True)
class Config:
    """Each parameter is the attribute of its name: `map.clearance` is `config.map.clearance`."""

    frame_id: str = described("map", "The world frame, with z up", live=False)
    setpoint_rate: float = described(50.0, "Messages a second on ~/setpoint", 1, 500, live=False)
    sample_period: float = described(0.02, "Most seconds between the points of ~/trajectory", 0.001, 1)
    map: MapOptions = field(default_factory=MapOptions)
    goal: GoalOptions = field(default_factory=GoalOptions)
    flight: FlightOptions = field(default_factory=FlightOptions)
    sensor: SensorOptions = field(default_factory=SensorOptions)
    fleet: FleetOptions = field(default_factory=FleetOptions)
    limits: Limits = field(default_factory=Limits)
    settings: Settings = field(default_factory=Settings)

    def __post_init__(self) -> None:
        check_fields(self)
        if not self.frame_id:
            raise invalid_input("frame_id is empty. Name the world frame, such as map.")

    @classmethod
    def from_values(cls, given: Mapping[str, Any]) -> "Config":
        """From parameters by dotted name, as people type them. Those left out take their defaults."""
        return group_of(cls, parse_values(OPTIONS, given))


OPTIONS = tuple(options_of(Config))
