import codecs
import dataclasses
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from stitcher_ros import Limits, PlanningError, Settings
from stitcher_ros.parameters.config import OPTIONS
from stitcher_ros.parameters.files import read_sections
from stitcher_ros.parameters.reading import read_parameters

ROOT = Path(__file__).parents[2]
TYPED = """\
# Café test rig
stitcher:
  ros__parameters:
    map:
      clearance: 1
      bounds: [-10, -10, 0.5, 10, 1e1, 5]
    limits.max_speed: 5
    limits:
      max_climb_speed: "3"
    settings:
      directions: 5.0
      heuristic: Off
      yaw_mode: Hold
"""


@pytest.fixture
def load(tmp_path):
    def load(content):
        path = tmp_path / "parameters.yaml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_parameters(path)

    return load


def section(key, *lines):
    return f"{key}:\n  ros__parameters:\n" + "".join(f"    {line}\n" for line in lines)


def test_the_defaults_are_the_python_defaults():
    config = read_parameters()
    assert (config.limits, config.settings) == (Limits(), Settings())
    assert (config.map.resolution or None, config.map.box) == (None, None)


def test_the_shipped_file_holds_the_defaults_and_all_but_the_rare_settings():
    path = ROOT / "config" / "stitcher.yaml"
    assert read_parameters(path) == read_parameters()
    listed = {name for values in read_sections(path).values() for name in values}
    optional = ("settings.", "sensor", "fleet.", "vehicle.", "odom.", "mission.")
    assert {option.name for option in OPTIONS if not option.name.startswith(optional)} <= listed


def test_values_are_read_as_typed(load):
    config = load(TYPED)
    assert config.map.clearance == 1.0
    assert config.map.box == ((-10.0, -10.0, 0.5), (10.0, 10.0, 5.0))
    assert config.limits == Limits(max_speed=5.0, max_climb_speed=3.0)
    assert config.settings == Settings(directions=5, heuristic=False, yaw_mode="hold")


@pytest.mark.parametrize(
    "saved",
    [
        codecs.BOM_UTF8 + TYPED.encode(),
        TYPED.replace("\n", "\r\n").encode("utf-16"),
        TYPED.encode("utf-16-be"),
        TYPED.encode("cp1252"),
        TYPED.replace("  ", "\t"),
        TYPED.replace("  ", "\N{NO-BREAK SPACE} "),
        TYPED.replace("-10", "\N{MINUS SIGN}10"),
        f"---\n{TYPED}\n\n",
        TYPED.replace("stitcher:", "/**:"),
        TYPED.replace("stitcher:", "/drone1/stitcher:"),
        TYPED.replace("stitcher:", "renamed:"),
        TYPED + section("stitcher_sim", "start: [0, 0, 1]"),
    ],
    ids=range(12),
)
def test_a_file_saved_or_keyed_another_way_gives_the_same_config(load, saved):
    assert load(saved) == load(TYPED)


def test_a_section_for_the_planner_beats_one_for_every_node(load):
    config = load(
        section("stitcher", "limits.max_speed: 2") + section("/**", "limits.max_speed: 3", "map: a")
    )
    assert config.limits == dataclasses.replace(Limits(), max_speed=2.0)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("limits.max_sped: 2", "Did you mean limits.max_speed"),
        ("max_speed: 2", "Did you mean limits.max_speed"),
        ("limit: {max_speed: 2}", "Did you mean limits.max_speed"),
        ("Map.Clearance: 2", "Did you mean map.clearance"),
        ("limits.vmax: 2", "That group has: limits.max_speed"),
        ("limits:\n      max_speed:2", "line 4 .* a space after its colon"),
        ("limits.max_speed: fast", "limits.max_speed must be a finite number"),
        ("limits.max_speed: .nan", "limits.max_speed must be a finite number"),
        ("limits.max_speed: 2,5", "decimal point"),
        ("limits.max_speed: -2", "limits.max_speed is -2, and must be from"),
        ("limits.max_thrust: 9", "cannot hover"),
        ("map.bounds: [0, 0, 0, 1, 1]", "needs 6 numbers, and has 5"),
        ("settings.directions: 2.5", "whole number"),
        ("settings.yaw_mode: spin", "one of: travel, hold"),
        ("settings.heuristic: maybe", "true or false"),
        ("frame_id:", "frame_id is empty"),
        ("map.bounds: [0, 0", "line 4 is not valid YAML"),
        ("frame_id: a\n    frame_id: b", "line 4 sets frame_id to b, but it is already a"),
        ("frame_id: a\n\tsample_period: 1", "both tabs and spaces"),
        ("loop: &loop {again: *loop}", "not valid YAML"),
    ],
)
def test_a_bad_line_is_refused_with_its_cause(load, line, message):
    with pytest.raises(PlanningError, match=message) as refusal:
        load(section("stitcher", line))
    assert refusal.value.code == "invalid_input"


def test_a_file_that_is_not_for_one_planner_is_refused(load, tmp_path):
    with pytest.raises(PlanningError, match="several planners"):
        load(section("/a/stitcher", "frame_id: a") + section("/b/stitcher", "frame_id: b"))
    with pytest.raises(PlanningError, match="only for camera"):
        load(section("camera", "exposure: 3"))
    with pytest.raises(PlanningError, match="not a parameter file"):
        load("1 2 3\n")
    with pytest.raises(PlanningError, match="is empty"):
        load("")
    with pytest.raises(PlanningError, match="does not exist"):
        read_parameters(tmp_path / "missing.yaml")


@given(
    start=st.integers(0, len(TYPED)),
    cut=st.integers(0, 20),
    patch=st.text(" \n\t:-[]{},&*!?#'\"a1.\0", max_size=6),
)
def test_a_damaged_file_loads_or_raises_only_a_planning_error(tmp_path_factory, start, cut, patch):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_bytes((TYPED[:start] + patch + TYPED[start + cut :]).encode())
    try:
        assert read_parameters(path).limits.max_speed > 0
    except PlanningError as error:
        assert error.code == "invalid_input"


@pytest.mark.parametrize(
    "bounds",
    [
        "[[-1, -2, 0], [1, 2, 3]]",
        "((-1, -2, 0), (1, 2, 3))",
        "[(-1, -2, 0), (1, 2, 3)]",
        "\n    - [-1, -2, 0]\n    - [1, 2, 3]",
        "!!python/tuple\n    - - -1\n      - -2\n      - 0\n    - !!python/tuple [1, 2, 3]",
    ],
)
def test_bounds_may_be_two_corners_as_in_python(load, bounds):
    assert load(section("stitcher", f"map.bounds: {bounds}")).map.box == ((-1, -2, 0), (1, 2, 3))
    with pytest.raises(PlanningError, match="a nested list"):
        load(section("stitcher", "map.bounds: [[-1, 1], [-2, 2], [0, 3]]"))


@pytest.mark.parametrize("key", ["stitcher", "/**"])
@pytest.mark.parametrize(
    ("name", "meant"),
    [
        ("max_vel", "limits.max_speed"),
        ("v_max", "limits.max_speed"),
        ("manager.maxVelocity", "limits.max_speed"),
        ("max_acc", "limits.max_thrust"),
        ("max_vel_z", "limits.max_climb_speed"),
        ("robot_radius", "map.clearance"),
        ("obstacles_inflation", "map.clearance"),
        ("voxel_size", "map.resolution"),
        ("global_frame", "frame_id"),
        # These came after the first release, whose files must go on opening.
        ("solid_ground", "map.solid_ground"),
        ("sensor.max_rang", "sensor.max_range"),
    ],
)
def test_another_planners_name_is_warned_of_and_the_file_still_opens(load, key, name, meant):
    with pytest.warns(UserWarning, match=f"no parameter named {name}.* Did you mean {meant}"):
        assert load(section(key, f"{name}: 2.0", "limits.max_jerk: 9")).limits == Limits(max_jerk=9)


@pytest.mark.filterwarnings("error")
def test_only_a_name_that_was_meant_for_the_planner_is_warned_of(load):
    load(
        section("/**", "exposure: 3")
        + section("stitcher", "use_sim_time: true", "qos_overrides./odom.depth: 5")
    )
    with pytest.warns(UserWarning, match="no parameter named exposure, so that is ignored.$"):
        load(section("stitcher", "exposure: 3"))
