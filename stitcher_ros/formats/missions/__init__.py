"""Mission files: our own YAML, QGroundControl's plans, and `QGC WPL 110` lists."""

import os
import re
from pathlib import Path

from numpy.typing import ArrayLike

from stitcher_ros.formats.missions.geodesy import checked_place
from stitcher_ros.formats.missions.parsed import Parsed, at
from stitcher_ros.formats.missions.qgc_plan import parse_plan
from stitcher_ros.formats.missions.qgc_wpl import parse_wpl
from stitcher_ros.formats.missions.yaml_mission import parse_yaml
from stitcher_ros.formats.text import read_text
from stitcher_ros.values.errors import invalid_input


def parse_mission(path: str | os.PathLike[str], datum: ArrayLike | None) -> Parsed:
    """The mission in a file. Its content tells its format, and failing that its suffix."""
    origin = None if datum is None else checked_place("datum", datum)
    text = read_text(path).replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
    suffix = Path(path).suffix.lower()
    with at(str(path)):
        if not text.strip():
            raise invalid_input("The file is empty.")
        if re.search(r"^\W*QGC\W+WPL", text[:4096], re.IGNORECASE | re.MULTILINE) or suffix == ".waypoints":
            parsed = parse_wpl(text, origin)
        elif re.search(r'"fileType"\s*:', text) or suffix == ".plan":
            parsed = parse_plan(text, origin)
        else:
            parsed = parse_yaml(text)
        if not parsed.mission.waypoints:
            raise invalid_input("The mission has no waypoint.")
    return parsed
