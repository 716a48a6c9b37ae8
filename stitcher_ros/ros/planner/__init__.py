"""The planner node, `stitcher`."""
