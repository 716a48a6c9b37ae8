"""All of the planner's parameters, for its node, the command line and the library alike."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from stitcher_ros.parameters.fleet import FleetOptions
from stitcher_ros.parameters.flight import FlightOptions, GoalOptions
from stitcher_ros.parameters.map import MapOptions
from stitcher_ros.parameters.mission import MissionOptions
from stitcher_ros.parameters.odometry import OdometryOptions
from stitcher_ros.parameters.sensor import SensorGroup, SensorOptions
from stitcher_ros.parameters.vehicle import VehicleOptions, limits_for
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.option import check_fields, described, group_of, options_of, parse_values
from stitcher_ros.values.settings import Settings

NODE_NAME = "stitcher"
SENSOR_GROUPS = ("sensor", "sensor2", "sensor3", "sensor4")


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
    save_path: str = described("", "The .bt file that ~/save_map writes. With none, it is named by the time")
    vehicle: VehicleOptions = field(default_factory=VehicleOptions)
    mission: MissionOptions = field(default_factory=MissionOptions)
    odom: OdometryOptions = field(default_factory=OdometryOptions)
    sensor2: SensorGroup = field(default_factory=SensorGroup)
    sensor3: SensorGroup = field(default_factory=SensorGroup)
    sensor4: SensorGroup = field(default_factory=SensorGroup)

    def __post_init__(self) -> None:
        check_fields(self)
        if not self.frame_id:
            raise invalid_input("frame_id is empty. Name the world frame, such as map.")
        if (groups := list(self.sensors)) and groups[0] != SENSOR_GROUPS[0]:
            raise invalid_input(
                f"{groups[0]}.* is set, and sensor.* is not. Describe the first sensor there."
            )

    @property
    def sensors(self) -> dict[str, SensorGroup]:
        """The options of each sensor that is set, by the name of its group."""
        groups = {name: getattr(self, name) for name in SENSOR_GROUPS}
        return {name: options for name, options in groups.items() if options.build(group=name)}

    @property
    def warnings(self) -> tuple[str, ...]:
        """A sentence on each limit that asks more than the vehicle has, and on a clearance that it fills."""
        radius = self.vehicle.radius or (self.limits.vehicle and self.limits.vehicle.radius) or 0.0
        too_near = (
            f"map.clearance is {self.map.clearance:g} m, and the vehicle's radius is {radius:g} m, so it can "
            "touch an obstacle. Set map.clearance to the radius and the tracking error together."
        )
        return (*self.limits.warnings, *[too_near] * (0 < radius >= self.map.clearance))

    @classmethod
    def from_values(cls, given: Mapping[str, Any]) -> "Config":
        """From parameters by dotted name, as people type them. Those left out take their defaults."""
        config = group_of(cls, parse_values(OPTIONS, given))
        vehicle = config.vehicle.build()
        return replace(config, limits=limits_for(vehicle, config.limits)) if vehicle else config


OPTIONS = tuple(options_of(Config))
