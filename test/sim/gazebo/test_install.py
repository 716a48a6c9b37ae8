import os
import select
import signal
import subprocess
import sys

import pytest

from stitcher_ros import PlanningError
from stitcher_ros.sim.gazebo.install import find_gazebo, own_prefix


@pytest.fixture
def put_gz(tmp_path, monkeypatch):
    """A machine with no Gazebo, and a way to put a `gz` that tells a version into a prefix."""
    monkeypatch.setenv("PATH", str(tmp_path / "bin"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def put(prefix, version):
        (gz := prefix / "bin" / "gz").parent.mkdir(parents=True)
        gz.write_text(f"#!/bin/sh\necho {version}\n")
        gz.chmod(0o755)
        return str(gz)

    return put


def test_a_missing_gazebo_is_named_with_its_cure(put_gz):
    with pytest.raises(PlanningError, match=r"Gazebo Harmonic .* is missing.* `make gazebo-setup`"):
        find_gazebo.__wrapped__()


def test_the_gazebo_on_the_path_comes_first(put_gz, tmp_path):
    own = put_gz(own_prefix(), "8.10.0")
    assert find_gazebo.__wrapped__().words[0] == own
    assert put_gz(tmp_path, "10.0.0") == find_gazebo.__wrapped__().words[0]


def test_one_that_is_too_old_is_passed_over(put_gz, tmp_path):
    put_gz(tmp_path, "7.9.0")
    with pytest.raises(PlanningError, match="has gz-sim 7"):
        find_gazebo.__wrapped__()
    assert put_gz(own_prefix(), "8.10.0") == find_gazebo.__wrapped__().words[0]


def test_a_deaf_program_and_its_child_end_when_their_starter_is_killed():
    heard, held = os.pipe()  # It closes once every process that holds it has ended.
    starter = f"""
import time
from stitcher_ros.sim.gazebo.install import Program
from stitcher_ros.sim.gazebo.process import ChildProcess
deaf = 'trap "" INT TERM HUP; sleep 900 & echo up >/dev/fd/{held}; wait'
kept = ChildProcess(Program(("sh", "-c", deaf), {{}}), [], {{}}, {held})
time.sleep(900)"""
    with subprocess.Popen([sys.executable, "-c", starter], pass_fds=[held]) as process, open(heard) as pipe:
        os.close(held)
        first = pipe.readline()
        process.send_signal(signal.SIGKILL)
        assert (first, select.select([pipe], [], [], 60)[0]) == ("up\n", [pipe])
        assert pipe.read() == ""
