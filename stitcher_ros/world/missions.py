"""A mission from a file or by name, checked whole."""

import os
import warnings
from dataclasses import replace

from numpy.typing import ArrayLike

from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.mission import Mission
from stitcher_ros.world.shipped import SHIPPED_MISSIONS
from stitcher_ros.world.zones import Zones


def read_mission(path: str | os.PathLike[str], datum: ArrayLike | None = None) -> Mission:
    """The mission in a YAML, `.plan` or `QGC WPL 110` file, or our example `inspection`.

    `datum` is the latitude, longitude and height of the map's origin, and the default is the file's home.
    What the file holds that is not flown gives a warning. Raises `PlanningError`.
    """
    from stitcher_ros.formats.missions import at, parse_mission  # Its libraries are slow to import.

    if not isinstance(path, str | os.PathLike):
        raise invalid_input(f"A mission is a file's path or a name, not {path!r:.80}.")
    mission, names = parse_mission(SHIPPED_MISSIONS.get(os.fspath(path), path), datum)
    with at(str(path)):
        positions = (waypoint.position for waypoint in mission.waypoints)
        Zones(mission.zones).check(list(zip(names, positions, strict=True)))
    mission = replace(mission, warnings=tuple(f"{path}: {text}" for text in mission.warnings))
    for text in mission.warnings:
        warnings.warn(text, stacklevel=2)
    return mission
