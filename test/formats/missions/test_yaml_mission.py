import codecs
import math

import pytest

from stitcher_ros import PlanningError, Waypoint, Zone, read_mission
from stitcher_ros.values.mission import Mission

TEXT = """\
waypoints:
  - [0, 0, 1.5]
  - position: [4, -2, 1e0]
    look_at: [5, 0, 1]
    speed: 1.5
    dwell: 2
  - {position: [8, 0, 2], yaw_deg: 90, radius: 0.5, speed: null}
zones:
  - {polygon: [[2, 1], [3, 1], [3, 2]], low: -.inf, high: 3}
  - polygon: [[-9, -9], [19, -9], [0, 19]]
    max_speed: 4
    fence: yes
land: true
"""
MISSION = Mission(
    (
        Waypoint((0, 0, 1.5)),
        Waypoint((4, -2, 1), look_at=(5, 0, 1), speed=1.5, dwell=2),
        Waypoint((8, 0, 2), 0.5, math.pi / 2),
    ),
    (Zone([(2, 1), (3, 1), (3, 2)], high=3), Zone([(-9, -9), (19, -9), (0, 19)], max_speed=4, fence=True)),
    land=True,
)


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        codecs.BOM_UTF8 + TEXT.replace("\n", " \r\n\r\n").encode(),
        TEXT.encode("utf-16"),
        TEXT.replace("  ", "\t").encode(),
        TEXT.replace("    ", "\t").encode(),
        TEXT.replace(" ", "\N{NO-BREAK SPACE}").replace("-2", "\N{MINUS SIGN}2").encode(),
        TEXT.replace("[0, 0, 1.5]", "(0, 0, 1.5)").replace("dwell", "Dwell").encode(),
    ],
)
def test_a_file_reads_alike_however_it_was_saved(tmp_path, content):
    (path := tmp_path / "mission.yaml").write_bytes(content)
    assert read_mission(path) == MISSION


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("dwell", "dwel", "waypoint 2, line 3: 'dwel', on line 6, is not one of"),
        ("dwell: 2", "speed: 2", "speed is given again on line 6"),
        ("dwell: 2", "dwell: [2]", "waypoint 2.*dwell must be one value"),
        ("speed: 1.5", "speed: 1,5", "waypoint 2.*decimal point"),
        ("speed: 1.5", "speed: -1", "waypoint 2.*speed is -1"),
        ("[0, 0, 1.5]", "[0, 0, 1,5]", "waypoint 1.*needs 3 numbers, and has 4"),
        ("[0, 0, 1.5]", "[0, .nan, 1]", "waypoint 1.*finite"),
        ("[0, 0, 1.5]", "{dwell: 1}", "waypoint 1.*no position"),
        ("yaw_deg", "yaw", "waypoint 3.*write yaw_deg"),
        ("[0, 0, 1.5]", "[2.9, 1.2, 1]", r"waypoint 1 \(2.9, 1.2, 1\) is 0.100 m inside zone 1"),
        ("[8, 0, 2]", "[80, 0, 2]", "waypoint 3 .* outside zone 2"),
        ("[0, 19]]", "[0, 19], [19, 19]]", "zone 2, line 10: The polygon crosses itself"),
        ("land: true", "land: perhaps", "land must be true or false"),
        ("land: true", "land: [true", "Line 14 is not valid YAML"),
        ("land: true", "land: " + "[" * 200_000, "nest"),
        ("land: true", "#" * 1_000_000, "limit for YAML"),
        ("  - [0, 0, 1.5]\n", "  - [0, 0, 1.5]\n" * 999, "over 1,000 waypoints"),
        (TEXT, "waypoints: []", "no waypoint"),
        (TEXT, "x,y,z\n1,2,3", "waypoints, zones"),
        (TEXT, "\n", "empty"),
    ],
    ids=lambda text: text[:20],
)
def test_a_fault_is_named_with_its_place(tmp_path, old, new, cause):
    (path := tmp_path / "mission.yaml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(PlanningError, match=f"mission.yaml: .*{cause}"):
        read_mission(path)


@pytest.mark.parametrize(("path", "cause"), [("no_such_mission", "does not exist"), (None, "path or a name")])
def test_what_is_no_file_is_refused(path, cause):
    with pytest.raises(PlanningError, match=cause):
        read_mission(path)
