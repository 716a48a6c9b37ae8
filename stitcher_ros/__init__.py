"""Real-time quadrotor trajectory planning with STITCHER. Only the names below are public."""

from stitcher_ros.errors import ErrorCode, PlanningError
from stitcher_ros.limits import Limits
from stitcher_ros.planner import Planner
from stitcher_ros.settings import Settings
from stitcher_ros.state import State
from stitcher_ros.trajectory import Trajectory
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
