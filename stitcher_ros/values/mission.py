"""What a mission file asks for."""

from dataclasses import dataclass

from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.values.zone import Zone


@dataclass(frozen=True)
class Mission:
    """Waypoints to fly in order, of which the last is the goal, and the zones to keep on the way."""

    waypoints: tuple[Waypoint, ...]
    zones: tuple[Zone, ...] = ()
    go_home: bool = False  # Whether the vehicle goes home after the last waypoint.
    land: bool = False  # Whether it lands after that.
    warnings: tuple[str, ...] = ()  # What the file holds that is not flown.
