"""Stages 2 to 4: the velocity graph, the search over primitives, and re-stitching."""
