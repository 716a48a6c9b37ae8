"""What users stored with a release opens whole. The files in `stored/` are its own: never edit them."""

import csv
from operator import attrgetter
from pathlib import Path

import numpy as np
import pytest
import yaml

from stitcher_ros import Limits, Settings, read_flight, read_parameters, write_flight
from stitcher_ros.cli.main import main
from stitcher_ros.parameters.config import OPTIONS
from stitcher_ros.parameters.files import read_sections
from stitcher_ros.ros.px4.node import OPTIONS as BRIDGE_OPTIONS

STORED = Path(__file__).parent / "stored"
FLIGHT = ["walls", "--start", "0", "0", "1.5", "--goal", "0.3", "-0.2", "1.6"]


def rows_of(path):
    with path.open(newline="") as file:
        return list(csv.reader(file))


def test_the_default_parameter_file_means_what_it_did():
    config = read_parameters(STORED / "stitcher.yaml")
    assert (config.limits, config.settings, config.map.clearance) == (Limits(), Settings(), 0.3)
    assert (config.sensor, config.fleet) == (read_parameters().sensor, read_parameters().fleet)


def test_the_px4_parameter_file_means_what_it_did():
    config = read_parameters(STORED / "px4.yaml")
    assert config.limits == Limits(2, 7.5, 12, 15, 0.5, 1.5, 1, 4, 0.8)
    assert (config.map.clearance, config.goal.min_height, config.sample_period) == (2, 2.5, 0.05)


@pytest.mark.parametrize("name", ["stitcher.yaml", "px4.yaml"])
def test_every_stored_parameter_is_still_taken(name):
    for key, values in read_sections(STORED / name).items():
        options = {option.name: option for option in (BRIDGE_OPTIONS if key.endswith("px4") else OPTIONS)}
        assert values and all(options[each].parse(value) is not None for each, value in values.items())


@pytest.mark.parametrize("path", sorted(STORED.glob("0.2.0/*.yaml")), ids=lambda path: path.name)
def test_the_planner_takes_each_limit_and_setting_as_it_was_stored(path):
    config = read_parameters(path)
    values = {name: value for section in read_sections(path).values() for name, value in section.items()}
    stored = {name: value for name, value in values.items() if name.startswith(("limits.", "settings."))}
    assert stored
    for name, value in stored.items():
        assert np.array_equal(attrgetter(name)(config) or 0, yaml.safe_load(str(value).replace("'", ""))), (
            name
        )


@pytest.mark.parametrize("name", ["plan.csv", "fly.csv"])
def test_a_flight_opens_whole_and_is_saved_as_it_was(tmp_path, name):
    flight, table = read_flight(STORED / name), np.loadtxt(STORED / name, delimiter=",", skiprows=1)
    assert (np.column_stack([column for column in flight if column is not None]) == table).all()
    assert len(flight) == 8, "programs unpack it"
    write_flight(tmp_path / name, flight)
    assert rows_of(tmp_path / name) == rows_of(STORED / name)


@pytest.mark.parametrize(
    ("name", "command"),
    [
        ("plan.csv", ["plan", *FLIGHT]),
        ("fly.csv", ["fly", *FLIGHT]),
        ("bench.csv", ["bench", "walls", "--queries", str(STORED / "bench.csv")]),
        ("paper.csv", ["bench", "walls", "--paper", "--count", "2", "--queries", str(STORED / "paper.csv")]),
    ],
)
def test_new_columns_go_after_the_old(tmp_path, name, command):
    assert main([*command, "--config", str(STORED / "stitcher.yaml"), "--out", str(tmp_path / name)]) == 0
    old, new = rows_of(STORED / name), rows_of(tmp_path / name)
    assert new[0][: len(old[0])] == old[0]
    if command[0] == "bench":
        assert [row[:8] for row in new] == [row[:8] for row in old]
