"""The stages of the planner: route, velocity graph, stitching, re-stitching and yaw."""
