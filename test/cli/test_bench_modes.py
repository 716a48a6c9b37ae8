import csv
import re
import subprocess
from pathlib import Path

import numpy as np
import pytest

from stitcher_ros.cli.benchmarks.tiled import tile
from stitcher_ros.cli.main import main
from stitcher_ros.parameters.map import MapOptions

AGILE = Path(__file__).parents[2] / "config" / "agile.yaml"


def bench(tmp_path, *arguments):
    np.save(tmp_path / "posts.npy", np.random.default_rng(0).uniform(0, (14, 14, 3), (60, 3)))
    assert main(["bench", str(tmp_path / "posts.npy"), "--out", str(tmp_path / "rows.csv"), *arguments]) == 0
    with open(tmp_path / "rows.csv", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_the_agile_file_flies_nearer_the_bound(tmp_path):
    usual, agile = (bench(tmp_path, "--count", "8", *more) for more in ((), ("--config", str(AGILE))))
    assert {row["result"] for row in usual + agile} == {"ok"}
    usual, agile = (np.median([float(row["over_bound"]) for row in rows]) for rows in (usual, agile))
    assert 0.8 < agile < 0.85 * usual


def test_replanning_is_tried_from_states_along_each_flight(tmp_path, capsys):
    rows = bench(tmp_path, "--replan", "--count", "3")
    assert "Success: 15 of 15" in capsys.readouterr().out
    assert len({row["max_tilt_deg"] for row in rows}) == 3


def test_tracking_flies_each_time_weight_and_draws_them(tmp_path, monkeypatch):
    pytest.importorskip("rotorpy")
    monkeypatch.setattr("stitcher_ros.cli.benchmarks.tracking.TIME_WEIGHTS", (1e4,))
    usual, hasty = bench(tmp_path, "--track", "--count", "1", "--plot", str(tmp_path / "errors.png"))
    assert float(hasty["flight_s"]) < float(usual["flight_s"])
    assert 0 < float(usual["error_m"]) < 0.2
    assert (tmp_path / "errors.png").stat().st_size > 5000


def figures(printed, label):
    """The numbers in a row of a printed table."""
    row = re.search(rf"^ +{re.escape(label)} +(.*)$", printed, re.MULTILINE)[1]
    return [float(word.replace(",", "")) for word in row.split() if word != "ms"]


def test_the_time_outside_the_stages_completes_the_plans_time(tmp_path, capsys):
    rows = bench(tmp_path, "--count", "5", "--passes", "2")
    assert list(rows[0])[-3:] == ["over_bound", "outside_ms", "outside_percent"]
    parts = ("route_ms", "velocity_ms", "stitch_ms", "restitch_ms", "outside_ms")
    shares = [100 * float(row["outside_ms"]) / sum(float(row[part]) for part in parts) for row in rows]
    assert [float(row["outside_percent"]) for row in rows] == pytest.approx(shares)
    assert min(shares) > 0
    printed = capsys.readouterr().out
    assert figures(printed, "as a share (%)")[0] == pytest.approx(np.median(shares), abs=0.006)


@pytest.mark.parametrize(
    "bounds", [(), ("--bounds", "1", "1", "0", "12", "13", "3")], ids=["cloud", "bounds"]
)
def test_the_tiled_map_is_ten_times_as_large_and_gets_the_same_queries(tmp_path, capsys, bounds):
    flags = "--count", "5", "--resolution", "0.1", *bounds
    rows = bench(tmp_path, "--tiled", "--passes", "2", *flags)
    printed = capsys.readouterr().out
    assert "Success on both: 5 of 5." in printed
    assert 6 < figures(printed, "memory (MB)")[2] < 12
    ratio = np.median([float(row["tiled_plan_ms"]) / float(row["plan_ms"]) for row in rows])
    assert f"takes {ratio:.2f} times as long" in printed
    plain = bench(tmp_path, *flags)
    assert [(row["sx"], row["flight_s"]) for row in rows] == [(row["sx"], row["flight_s"]) for row in plain]


def test_tiles_repeat_only_what_is_within_the_bounds():
    options = MapOptions(bounds=(0, 0, 0, 2, 3, 1))
    points = np.array([(1, 1, 0.5), (-0.1, 1, 0.5)])
    options, tiled = tile(options, points, np.array(options.box))
    assert options.bounds == (0, 0, 0, 10, 6, 1)
    copies = [(x, y, 0.5) for x in (1, 3, 5, 7, 9) for y in (1, 4)]
    assert sorted(map(tuple, tiled)) == [(-0.1, 1, 0.5), *copies]


def test_a_tiled_map_with_no_solved_query_still_gives_its_size(tmp_path, capsys):
    (tmp_path / "q.csv").write_text("sx,sy,sz,gx,gy,gz\n5,5,1,5,5,99\n")
    bench(tmp_path, "--tiled", "--passes", "1", "--queries", str(tmp_path / "q.csv"))
    printed = capsys.readouterr().out
    assert figures(printed, "points") == [60, 600, 10]
    assert "Success on both: 0 of 1.\n" in printed


def test_the_compile_is_timed_in_an_empty_cache_that_is_then_removed(monkeypatch, tmp_path, capsys):
    runs = []

    def pretend(command, env, **_):
        cache = Path(env["NUMBA_CACHE_DIR"])
        runs.append((command[-1], cache, len(list(cache.iterdir()))))
        (cache / "kernel").touch()
        return subprocess.CompletedProcess(command, 0)

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(subprocess, "run", pretend)
    assert main(["bench", "--start-up", "--out", str(tmp_path / "a.csv")]) == 0
    (command, cache, files), *starts = runs
    assert (command, files) == ("compile", 0)
    assert {start[1:] for start in starts} == {(cache, 1)}
    assert not cache.exists() and not list(tmp_path.iterdir())
    printed = capsys.readouterr()
    assert "stitcher compile, from nothing" in printed.out and "writes no --out" in printed.err


def test_a_compile_that_fails_gives_no_time(monkeypatch, capsys):
    monkeypatch.setattr(subprocess, "run", lambda command, **_: subprocess.CompletedProcess(command, -9))
    assert main(["bench", "--start-up"]) == 2
    printed = capsys.readouterr()
    assert "compile` ended with status -9" in printed.err and not printed.out


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--tiled --sensor lidar", "--sensor does not go with --tiled"),
        ("--sensor lidar --passes 2", "--passes does not go with --sensor"),
        ("--node --plot a.png", "--plot does not go with --node"),
        ("--scans --scale 0", "--scale does not go with --scans"),
        ("--odom /odom", "--odom names a topic for --scans"),
    ],
)
def test_an_option_that_a_mode_has_no_use_for_is_refused(capsys, flags, cause):
    assert main(["bench", *flags.split()]) == 2
    assert cause in capsys.readouterr().err
