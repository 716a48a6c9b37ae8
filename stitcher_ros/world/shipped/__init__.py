"""Two worlds in SDF, outdoors and indoors, which are maps and which Gazebo can run. And a mission in one."""

from pathlib import Path

SHIPPED = {name: Path(__file__).with_name(f"{name}.sdf") for name in ("grove", "warehouse")}
SHIPPED_MISSIONS = {"inspection": Path(__file__).with_name("inspection.yaml")}  # In `warehouse`.
SHIPPED_GOALS = {"grove": (25.0, 0.0, 1.5), "warehouse": (22.0, -3.0, 1.5)}  # From (0, 0, 1.5).
