"""Whole flights in a real Gazebo, judged by its true poses against the worlds' own geometry."""

import os
import re
import subprocess
import sys
import time
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from gazebo_harness import require_gazebo
from sdf_samples import link, model, world

from stitcher_ros import read_parameters
from stitcher_ros.cli.benchmarks.courses import fly_course
from stitcher_ros.cli.commands.gazebo import PARAMETERS
from stitcher_ros.cli.main import main
from stitcher_ros.parameters.config import Config
from stitcher_ros.ros.gazebo.sim_node import OPTIONS
from stitcher_ros.sim.gazebo.airframe import RADIUS

ROOT = Path(__file__).parents[2]
PILLAR = "<pose>4 0.1 3 0 0 0</pose>" + link("<cylinder><radius>0.5</radius><length>6</length></cylinder>")
GOAL = ["--goal", "7", "0", "1.5"]


@pytest.fixture
def yard(tmp_path):
    """A pillar in the way."""
    require_gazebo()
    return str(world(tmp_path, model(link("<plane/>"), "ground") + model(PILLAR)))


@pytest.mark.parametrize(
    "sensor", [[], ["--sensor", "x500_depth", "--max-speed", "2"]], ids=["map", "camera"]
)
def test_fly_saves_gazebos_poses_round_a_pillar(sensor, yard, tmp_path):
    out = tmp_path / "flight.csv"
    words = ["fly", yard, "--simulator", "gazebo", "--start", "0", "0", "1.5", *GOAL, "--out", str(out)]
    assert main([*words, *sensor]) == 0
    table = np.genfromtxt(out, delimiter=",", names=True)
    planned, flown = (np.column_stack([table[kind + axis] for axis in "xyz"]) for kind in ("", "flown_"))
    assert 0 < np.linalg.norm(flown - planned, axis=1).max() < 0.12
    assert flown[-1] == pytest.approx((7, 0, 1.5), abs=0.1)
    assert np.hypot(flown[:, 0] - 4, flown[:, 1] - 0.1).min() > 0.5 + RADIUS


def test_a_course_is_flown_on_the_lidar_at_speed():
    require_gazebo()
    outcome = fly_course(0, Config.from_values(PARAMETERS | {"sensor.name": "lidar", "limits.max_speed": 5}))
    assert (outcome.failure, outcome.seconds < 12, 0.28 < outcome.nearest < 1) == ("", True, True), outcome


def test_the_real_nodes_fly_on_the_camera(yard, tmp_path):
    command = [sys.executable, "-m", "stitcher_ros", "gazebo", yard, *GOAL, "--headless"]
    ran = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
    assert ran.returncode == 0, ran.stdout + ran.stderr
    assert "Arrived at (7, 0, 1.5)" in ran.stdout
    assert float(re.search(r"Least clearance: (\S+) m flown", ran.stdout)[1]) > RADIUS
    assert (tmp_path / "out" / "gazebo.png").stat().st_size > 10_000


def running_with(word):
    """The processes whose command holds a word."""
    listed = subprocess.run(
        ["grep", "-lsF", "-f-", *Path("/proc").glob("[0-9]*/cmdline")],
        input=word,
        capture_output=True,
        text=True,
    )
    return listed.stdout.split()


def wait_for(condition):
    deadline = time.monotonic() + 180
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.2)


def test_gazebo_ends_when_what_started_its_node_is_killed(yard, tmp_path):
    node = f"'{sys.executable}' -m stitcher_ros.ros.gazebo.sim_node --ros-args -p world:='{yard}'; true"
    (folder := tmp_path / "temporary").mkdir()
    variables = os.environ | {"TMPDIR": str(folder), "ROS_LOG_DIR": str(tmp_path), "ROS_DOMAIN_ID": "101"}
    with (
        (tmp_path / "log").open("w") as log,
        subprocess.Popen(["sh", "-c", node], env=variables, stderr=log) as shell,
    ):
        try:
            wait_for(lambda: "Hovering" in (tmp_path / "log").read_text())
            assert running_with(str(folder))
        finally:
            shell.kill()
    wait_for(lambda: not running_with(str(folder)) and not list(folder.iterdir()))


def test_with_no_gazebo_the_command_says_how_to_get_one(tmp_path):
    variables = os.environ | {"PATH": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path)}
    ran = subprocess.run(
        [sys.executable, "-m", "stitcher_ros", "gazebo"], env=variables, capture_output=True, text=True
    )
    assert (ran.returncode, "Gazebo" in ran.stderr, "make gazebo-setup" in ran.stderr) == (2, True, True)


def test_the_launch_file_flies_as_the_command_does():
    assert read_parameters(ROOT / "config" / "gazebo.yaml") == Config.from_values(PARAMETERS)
    launch = ElementTree.parse(ROOT / "launch" / "gazebo.launch.xml")
    given = {param.get("name") for param in launch.iterfind("node/param[@name]")}
    assert given <= {option.name for option in OPTIONS}
    assert launch.find("include/arg[@name='use_sim_time']").get("value") == "true"
