"""Real-time quadrotor trajectory planning with STITCHER. Only the names below are public."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stitcher_ros.cli.pictures.plan import draw_plan
from stitcher_ros.formats.flight import read_flight, write_flight
from stitcher_ros.parameters.reading import read_parameters
from stitcher_ros.planner import Planner
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import State
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.values.vehicle import Vehicle
from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.values.zone import Zone
from stitcher_ros.world.generated import generated_world
from stitcher_ros.world.missions import read_mission
from stitcher_ros.world.obstacle_map import ObstacleMap

if TYPE_CHECKING:
    from stitcher_ros.pilot.pilot import Pilot
    from stitcher_ros.world.live.live_map import LiveMap
    from stitcher_ros.world.live.sensor import Sensor
    from stitcher_ros.world.replay import replay_bag

__version__ = "0.3.0"

__all__ = [
    "ErrorCode",
    "Limits",
    "LiveMap",
    "ObstacleMap",
    "Pilot",
    "Planner",
    "PlanningError",
    "Sensor",
    "Settings",
    "State",
    "Trajectory",
    "Vehicle",
    "Waypoint",
    "Zone",
    "__version__",
    "draw_plan",
    "generated_world",
    "read_flight",
    "read_mission",
    "read_parameters",
    "replay_bag",
    "write_flight",
]

# These load on first use, so that a program which only plans starts sooner.
_LATER = {
    "LiveMap": "world.live.live_map",
    "Pilot": "pilot.pilot",
    "Sensor": "world.live.sensor",
    "replay_bag": "world.replay",
}


def __getattr__(name: str) -> Any:
    if name not in _LATER:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_LATER[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *_LATER})
