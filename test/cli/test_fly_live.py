"""`stitcher fly` and `stitcher bench`, where they drive the pilot."""

import csv
import re

import numpy as np
import pytest
from scenery import slab
from scipy.spatial import cKDTree

from stitcher_ros.cli.main import main
from stitcher_ros.formats.flight import read_flight

# 10 x 10 x 3 m, with a screen, and sealed in two at x = 2.
ROOM = np.vstack([slab((2, -5, 0), (2, 5, 3), 0.1), slab((-5, 0, 0), (-2, 0, 3), 0.1), [[5, 5, 3]]])


@pytest.fixture
def fly(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("room.npy", ROOM)

    def run(arguments, command="fly"):
        status = main([command, "room.npy", *arguments.split()])
        return status, "".join(capsys.readouterr())

    return run


@pytest.mark.parametrize("sensor", ["lidar", "x500_depth"])
def test_a_flight_on_scans_goes_round_a_screen_and_is_saved_as_one_smooth_flight(fly, sensor):
    status, printed = fly(f"--start -3 -3 1.5 --goal -3 3 1.5 --sensor {sensor} --out a.csv")
    assert status == 0 and "scans" in printed, printed
    flight = read_flight("a.csv")
    assert flight.position[[0, -1]] == pytest.approx(np.array([[-3, -3, 1.5], [-3, 3, 1.5]]))
    assert cKDTree(ROOM).query(flight.position)[0].min() >= 0.3
    slopes = np.gradient(flight.position, flight.times, axis=0)
    assert slopes[1:-1] == pytest.approx(flight.velocity[1:-1], abs=0.02)
    assert 0.001 < np.linalg.norm(flight.flown - flight.position, axis=1).max() < 0.2


def test_a_flight_on_scans_that_finds_no_way_says_so_and_is_still_saved(fly):
    status, printed = fly("--start -4 -1 1.5 --goal 4 0 1.5 --sensor lidar --out a.csv")
    assert status == 1 and "no_route" in printed
    assert read_flight("a.csv").flown[:, 0].max() < 2


@pytest.mark.parametrize(
    "ends",
    [
        "0 0 1 --goal 4 0 1",
        "0 0 1 --goal 1.8 0 1",
        "0 0 -0.05 --goal 1 0 1",
        "0 0 1 --goal 0 0 3.1",
    ],
)
def test_on_a_known_map_it_refuses_just_what_plan_does(fly, ends):
    refusal = fly(f"--start {ends}")
    assert refusal[0] == 1 and refusal == fly(f"--start {ends}", "plan")


def test_on_a_known_map_a_height_of_zero_is_obeyed(fly):
    assert fly("--start 0 0 0 --goal 1 0 0 --out a.csv")[0] == 0
    assert read_flight("a.csv").position[[0, -1], 2] == pytest.approx(0)


def test_the_benchmark_compares_a_flight_on_scans_with_one_on_the_map(fly, tmp_path, capsys):
    (tmp_path / "queries.csv").write_text("sx,sy,sz,gx,gy,gz\n-3,-3,1.5,-3,3,1.5\n0,0,1.5,2,0,1.5\n")
    printed = fly("--sensor lidar --queries queries.csv --out a.csv", "bench")[1]
    assert printed.count("Clean: 1 of 2") == 1 and "Arrived: 1." in printed
    with (tmp_path / "a.csv").open() as file:
        round_the_screen, into_the_wall = csv.DictReader(file)
    assert 0.9 < float(round_the_screen["flight_s"]) / float(round_the_screen["known_s"]) < 3
    assert into_the_wall["result"] == "goal_occupied"
    assert (round_the_screen["arrived"], into_the_wall["arrived"]) == ("1", "0")
    assert list(round_the_screen)[-2:] == ["scan_ms", "arrived"]


def figure(printed, label):
    return float(re.search(rf"{label}: (-?[\d.]+) m", printed)[1])


def test_a_flight_that_touches_the_world_fails_and_the_suggested_clearance_mends_it(fly):
    flight = "--start -3 -2 1.5 --goal -3 2 1.5 --wind 0 -5 0 --gusts 2 --out a.csv --clearance"
    status, printed = fly(f"{flight} 0.2")
    assert status == 1 and "The vehicle touched the world" in printed
    nearest = cKDTree(ROOM).query(read_flight("a.csv").flown)[0].min()
    assert figure(printed, "Least gap") == pytest.approx(nearest - 0.27, abs=0.005)
    status, printed = fly(f"{flight} {figure(printed, 'Suggested clearance')}")
    assert status == 0 and figure(printed, "Least gap") > 0, printed


def test_it_flies_the_configs_vehicle_until_that_has_settled(fly, tmp_path):
    (tmp_path / "my.yaml").write_text("vehicle: {name: x500, rotor_lag: 0.15}\nmap: {clearance: 0.8}\n")
    status, printed = fly("--start -3 -3 1.5 --goal 0 -3 1.5 --config my.yaml --out a.csv")
    assert status == 0 and "radius of 0.39 m" in printed and "give 0.2 to 8.5 N" in printed, printed
    flight = read_flight("a.csv")
    speeds = np.linalg.norm(np.gradient(flight.flown, flight.times, axis=0), axis=1)
    assert speeds[flight.velocity.any(axis=1)][-1] > 0.02 and speeds[-25:].max() < 0.011


def test_a_take_off_from_the_floor_is_no_contact(fly):
    np.save("room.npy", np.vstack([ROOM, slab((-5, -5, 0), (2, 5, 0), 0.1)]))
    status, printed = fly("--start -3 -3 0.05 --goal 0 -3 1.5")
    assert status == 0 and figure(printed, "Least gap") > 0, printed


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("--fault dust", "--fault needs a sensor"),
        ("--sensor lidar --fault lost-rays=15", "lost_rays is 15, and must be from 0 to 1"),
        ("--gusts -1", "gusts is -1"),
        ("--seed 0.5", "whole number"),
        ("--simulator gazebo --wind 1 0 0", "still air"),
    ],
)
def test_conditions_that_are_wrong_or_would_do_nothing_are_refused(fly, arguments, cause):
    status, printed = fly(f"--start -3 -3 1.5 --goal 0 -3 1.5 {arguments}")
    assert status == 2 and cause in printed, printed


@pytest.mark.parametrize("sensor", ["", "--sensor lidar --fault lost_rays"], ids=["map", "scans"])
def test_a_mission_is_flown_from_the_floor_to_a_landing_at_home(fly, tmp_path, sensor):
    np.save("room.npy", np.vstack([ROOM, slab((-5, -5, 0), (2, 5, 0), 0.1)]))
    (tmp_path / "round.yaml").write_text(
        "waypoints: [[0, 0, 1.5], {position: [0, -3.5, 1.5], dwell: 1}]\n"
        "zones: [{polygon: [[-0.5, -2], [0.5, -2], [0.5, -1.5], [-0.5, -1.5]]}]\n"
        "go_home: true\nland: true\n"
    )
    status, printed = fly(f"--mission round.yaml --out a.csv {sensor}")
    assert status == 0 and ", 0.05), 0.00 m from where it started" in printed, printed
    flight = read_flight("a.csv")
    x, y, z = flight.flown.T
    assert z[0] == pytest.approx(0.05) and z[-1] < 0.25
    assert not ((abs(x) < 0.5) & (abs(y + 1.75) < 0.25)).any()
    assert np.ptp(flight.times[np.linalg.norm(flight.flown - (0, -3.5, 1.5), axis=1) < 0.05]) > 1
