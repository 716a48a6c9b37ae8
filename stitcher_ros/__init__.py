"""Real-time quadrotor trajectory planning with STITCHER. Only the names below are public."""

from stitcher_ros.planner import Planner
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import State
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.obstacle_map import ObstacleMap

__all__ = [
    "ErrorCode",
    "Limits",
    "ObstacleMap",
    "Planner",
    "PlanningError",
    "Settings",
    "State",
    "Trajectory",
]
