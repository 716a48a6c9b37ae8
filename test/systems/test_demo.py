import os
import re
import subprocess
import sys
from pathlib import Path

from PIL import Image

from stitcher_ros.ros.demo.graph import private_environment


def test_the_demo_flies_on_scans_changes_goal_in_mid_air_and_draws_the_flight(tmp_path):
    command = [sys.executable, "-m", "stitcher_ros", "demo"]
    demo = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert demo.returncode == 0, demo.stdout + demo.stderr
    first, *later = map(float, re.findall(r"sent at ([\d.]+) m/s", demo.stdout))
    assert first == 0 < min(later)
    assert float(re.search(r"Tracking error: ([\d.]+) m", demo.stdout)[1]) > 0
    assert float(re.search(r"([\d.]+) m planned", demo.stdout)[1]) >= 0.4
    assert int(re.search(r"(\d+) flights were committed", demo.stdout)[1]) > 5
    assert Image.open(tmp_path / "out/demo.png").width > 1000
    assert Image.open(tmp_path / "out/demo.gif").n_frames > 50
    assert (tmp_path / "out/demo.gif").stat().st_size < 2_000_000


def test_the_fleet_demo_keeps_its_vehicles_apart(tmp_path):
    command = [sys.executable, "-m", "stitcher_ros", "demo", "--fleet"]
    demo = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert demo.returncode == 0, demo.stdout + demo.stderr
    assert 0.999 <= float(re.search(r"separation: [\d.]+ m flown, ([\d.]+) m planned", demo.stdout)[1]) < 3
    assert Image.open(tmp_path / "out/fleet.gif").n_frames > 50


def test_the_demo_never_shares_the_users_domain_or_peers():
    usual = private_environment({}, Path("logs"))["ROS_DOMAIN_ID"]
    theirs = {
        "ROS_DOMAIN_ID": usual,
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",
        "ROS_STATIC_PEERS": "127.0.0.2",
        "PATH": os.defpath,
    }
    ours = private_environment(theirs, Path("logs"))
    assert ours["ROS_DOMAIN_ID"] != usual
    assert (ours["ROS_AUTOMATIC_DISCOVERY_RANGE"], ours["ROS_LOCALHOST_ONLY"]) == ("LOCALHOST", "1")
    assert "ROS_STATIC_PEERS" not in ours
    assert ours["PATH"] == os.defpath
