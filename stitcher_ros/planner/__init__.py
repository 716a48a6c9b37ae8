"""`Planner`: one flight through a known map. `drafting.py` has the method's stages, in order."""

from stitcher_ros.planner.planner import Planner, warm_up

__all__ = ["Planner", "warm_up"]
