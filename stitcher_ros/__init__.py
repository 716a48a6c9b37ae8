"""Real-time quadrotor trajectory planning with STITCHER. Only the names below are public."""

from stitcher_ros.errors import ErrorCode, PlanningError
from stitcher_ros.limits import Limits
from stitcher_ros.settings import Settings
from stitcher_ros.state import State
from stitcher_ros.trajectory import Trajectory

__all__ = ["ErrorCode", "Limits", "PlanningError", "Settings", "State", "Trajectory"]
