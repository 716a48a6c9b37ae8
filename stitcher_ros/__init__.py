"""Real-time quadrotor trajectory planning with STITCHER. Only the names below are public."""

from stitcher_ros.errors import ErrorCode, PlanningError

__all__ = ["ErrorCode", "PlanningError"]
