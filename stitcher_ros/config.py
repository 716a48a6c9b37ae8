"""The planner's parameters, for its node and for the command line's `--config` alike."""

from stitcher_ros.options import Option

OPTIONS = (Option("frame_id", "map", "The world frame, with z up."),)
