"""`stitcher bench --scans`, on bags of a lidar in a round room, and by a clock that the tests move."""

import csv
from types import SimpleNamespace

import numpy as np
import pytest
from bag_samples import cloud, odometry, write_timed

from stitcher_ros import LiveMap, Sensor
from stitcher_ros.cli.benchmarks import scans as benchmark
from stitcher_ros.cli.main import main

AROUND, UP = np.radians(np.mgrid[-179.5:180, -15:16:2].reshape(2, -1))
WALLS = 4 * np.column_stack([np.cos(UP) * np.cos(AROUND), np.cos(UP) * np.sin(AROUND), np.sin(UP)])
SCANS = [(time, "/points", cloud(time, "lidar", WALLS)) for time in 100 + np.arange(4) / 10]


def poses(topic="/odom", start=99.9):
    """At 1 m/s along x, through the origin at the first scan."""
    times = start + np.arange(30) / 50
    return [(time, topic, odometry(time, "map", "base_link", (time - 100, 0, 1))) for time in times]


@pytest.fixture
def bench(tmp_path, capsys):
    """Gives the exit status, and the words that were printed."""

    def bench(messages, *flags):
        status = main(["bench", str(write_timed(tmp_path / "bag", messages)), "--scans", *map(str, flags)])
        return status, " ".join("".join(capsys.readouterr()).split())

    return bench


def test_each_pass_starts_empty_and_each_scan_keeps_its_best_time(bench, monkeypatch, tmp_path):
    costs, clock, taken = iter([9, 1, 5, 4, 8, 3, 2, 6]), [0.0], []

    class Costly(LiveMap):
        def add_scan(self, sensor, points, position, attitude, time):
            taken.append((self.revision > 0, sensor, round(position[0], 3)))
            clock[0] += next(costs) / 1e3
            super().add_scan(sensor, points, position, attitude, time)

    monkeypatch.setattr("stitcher_ros.parameters.sensor.LiveMap", Costly)
    monkeypatch.setattr(benchmark, "time", SimpleNamespace(perf_counter=lambda: clock[0]))
    status, text = bench(SCANS + poses(), "--sensor", "vlp16", "--passes", 2, "--out", tmp_path / "a.csv")
    assert status == 0 and "warning" not in text
    assert taken == [(x > 0, Sensor.named("vlp16"), x) for x in (0, 0.1, 0.2, 0.3)] * 2
    assert "empty map 8.00 ms later scans, median 2.00 ms later scans, worst 4.00 ms" in text
    with (tmp_path / "a.csv").open() as file:
        rows = list(csv.DictReader(file))
    assert [float(row["scan_ms"]) for row in rows] == pytest.approx([8, 1, 2, 4])
    assert {row["points"] for row in rows} == {"5760"}


def test_one_scan_needs_no_description_and_no_poses(bench):
    status, text = bench(SCANS, "--count", 1)
    assert status == 0 and "1 × 5,760 points" in text and "taken to stand still" in text
    assert "first scan" in text and "later" not in text


def test_one_of_several_odometries_can_be_chosen(bench):
    status, text = bench(SCANS + poses("/a") + poses("/b", start=90), "--odom", "/a")
    assert status == 0 and "4 × 5,760 points" in text


@pytest.mark.parametrize(
    ("messages", "flags", "cause"),
    [
        (poses(), (), "No topic has clouds"),
        (SCANS + poses("/a") + poses("/b"), (), "Set --odom to one of: /a, /b"),
        (SCANS + poses(start=90), (), "The map took no scan. 4 of 4 scans have no poses"),
        (SCANS, ("--sensor", "sonar"), "sonar"),
    ],
    ids=["no scans", "two odometries", "no poses then", "unknown sensor"],
)
def test_what_cannot_be_timed_is_refused(bench, messages, flags, cause):
    status, text = bench(messages, *flags)
    assert status == 2 and cause in text
