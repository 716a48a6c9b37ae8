import csv
from pathlib import Path

import numpy as np
import pytest

from stitcher_ros.cli.main import main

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
