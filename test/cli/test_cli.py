"""`stitcher plan` and `stitcher fly`, and what every command does with bad input."""

import subprocess
import sys

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import cKDTree

from stitcher_ros import Limits, Vehicle, __version__
from stitcher_ros.cli.main import main
from stitcher_ros.world.generated import load_points

HEADER = "t,x,y,z,vx,vy,vz,ax,ay,az,jx,jy,jz,yaw,yaw_rate"
ANGULAR = "angular_ax,angular_ay,angular_az"
ACROSS = "--start -3 -3 1 --goal -3 3 1"


@pytest.fixture
def stitcher(capsys, tmp_path, monkeypatch):
    """Runs a command beside room.npy: 10 x 10 x 2 m, sealed in two at x = 2, with a screen."""
    monkeypatch.chdir(tmp_path)
    wall = np.mgrid[2:2:1j, -5:5:101j, 0:2:21j].reshape(3, -1).T
    screen = np.mgrid[-5:-1:41j, 0:0:1j, 0:2:21j].reshape(3, -1).T
    np.save("room.npy", np.vstack([wall, screen, [[5, 5, 2]]]))

    def run(command):
        try:
            status = main(command.split())
        except SystemExit as exit_:
            status = exit_.code
        printed = capsys.readouterr()
        return status, printed.out + printed.err

    return run


def read(path):
    return np.genfromtxt(path, delimiter=",", names=True, ndmin=1)


def vectors(table, prefix=""):
    return np.column_stack([table[prefix + axis] for axis in "xyz"])


def test_plan_saves_a_clear_flight_and_its_picture(stitcher):
    status, printed = stitcher(f"plan room.npy {ACROSS} --clearance 0.5 --out new/a.csv --plot new/a.PNG")
    assert status == 0, printed
    table = read("new/a.csv")
    assert ",".join(table.dtype.names) == f"{HEADER},{ANGULAR}"
    assert vectors(table)[[0, -1]] == pytest.approx(np.array([[-3, -3, 1], [-3, 3, 1]]))
    assert cKDTree(np.load("room.npy")).query(vectors(table))[0].min() >= 0.5 - 1e-6
    for value, slope, tolerance in (("", "v", 0.02), ("v", "a", 0.3)):
        differences = np.gradient(vectors(table, value), table["t"], axis=0)
        assert differences[1:-1] == pytest.approx(vectors(table, slope)[1:-1], abs=tolerance)
    assert np.asarray(Image.open("new/a.PNG")).std() > 10


def test_a_vehicle_on_the_command_line_replaces_the_files_and_keeps_its_own_limits(stitcher, tmp_path):
    (tmp_path / "a.yaml").write_text(
        "/**: {ros__parameters: {vehicle.name: crazyflie, limits.max_tilt_deg: 20}}"
    )
    status, printed = stitcher(f"plan room.npy {ACROSS} --config a.yaml --vehicle X500 --max-speed 3")
    assert status == 0, printed
    body_rate = Limits.of(Vehicle.named("x500")).max_body_rate
    assert all(f"up to {limit:.4g}\n" in printed for limit in (3, 20, body_rate))
    assert "the vehicle's radius is 0.39 m" in printed


def test_fly_adds_the_flown_position(stitcher):
    status, printed = stitcher(f"fly room.npy {ACROSS} --out a.csv --plot a.png")
    assert status == 0, printed
    table = read("a.csv")
    assert ",".join(table.dtype.names) == f"{HEADER},flown_x,flown_y,flown_z,{ANGULAR}"
    error = np.linalg.norm(vectors(table, "flown_") - vectors(table), axis=1).max()
    assert 0.001 < error < 0.15
    assert f"Tracking error: {error:.3f} m" in printed


@pytest.mark.parametrize("goal", ["-3 -3 1", "-3 -3 1.8"], ids=["the start", "straight above"])
def test_a_flight_with_no_track_is_still_flown_and_drawn(stitcher, goal):
    status, printed = stitcher(f"fly room.npy --start -3 -3 1 --goal {goal} --out a.csv --plot a.svg")
    assert status == 0, printed
    assert vectors(read("a.csv"))[-1] == pytest.approx(np.array(goal.split(), float))


def test_the_config_sets_limits_and_the_flag_overrides_its_clearance(stitcher, tmp_path):
    (tmp_path / "slow.yaml").write_text(
        "stitcher:\n  ros__parameters:\n    map: {clearance: 0.2}\n    limits: {max_speed: 2}\n"
    )
    tree = cKDTree(np.load("room.npy"))
    for flag, least, most in (("", 0.2, 0.8), ("--clearance 0.8", 0.8, np.inf)):
        assert stitcher(f"plan room.npy {ACROSS} --config slow.yaml --out a.csv {flag}")[0] == 0
        table = read("a.csv")
        assert np.linalg.norm(vectors(table, "v"), axis=1).max() <= 2 + 1e-6
        assert least - 1e-6 <= tree.query(vectors(table))[0].min() < most


def test_negative_numbers_parse_in_every_form(stitcher):
    assert stitcher("plan room.npy --start -3e0 -3. 1 --goal -.5 \N{MINUS SIGN}4 +1 --out a.csv")[0] == 0
    assert vectors(read("a.csv"))[[0, -1]] == pytest.approx(np.array([[-3, -3, 1], [-0.5, -4, 1]]))


@pytest.mark.parametrize(
    ("goal", "code"), [("4 0 1", "no_route"), ("2 0 1", "goal_occupied"), ("0 0 9", "goal_outside_bounds")]
)
def test_no_plan_is_status_one_and_keeps_the_old_file(stitcher, tmp_path, goal, code):
    (tmp_path / "a.csv").write_text("kept")
    status, printed = stitcher(f"plan room.npy --start -3 -3 1 --goal {goal} --out a.csv")
    assert (status, (tmp_path / "a.csv").read_text()) == (1, "kept")
    assert code in printed
    assert "See --" in printed


@pytest.mark.parametrize(("goal", "start"), [("4 0 1", "-3 -3 1"), ("0 0 9", "-3 -3 1"), ("0 0 1", "0 0 -9")])
def test_a_failure_is_drawn_with_what_the_start_can_reach(stitcher, goal, start):
    assert stitcher(f"plan room.npy --start {start} --goal {goal} --via -3 3 1 --plot a.png")[0] == 1
    red, green, blue = np.asarray(Image.open("a.png").convert("RGB"), int).T
    assert (((green - red > 20) & (green > blue)).mean() > 0.05) == (start == "-3 -3 1")


def test_flags_set_the_way_the_speed_and_the_bounds(stitcher):
    flags = "--via 0 -4 1.5 --via 1 4 1 --max-speed 2 --bounds -5 -5 0.9 1.2 5 1.6 --resolution 0.1"
    assert stitcher(f"plan room.npy {ACROSS} {flags} --out a.csv")[0] == 0
    table = read("a.csv")
    gaps = np.linalg.norm(vectors(table)[:, None] - [(0, -4, 1.5), (1, 4, 1)], axis=2)
    assert gaps.min(axis=0).max() < 0.02
    assert gaps[:, 0].argmin() < gaps[:, 1].argmin()
    assert np.linalg.norm(vectors(table, "v"), axis=1).max() <= 2 + 1e-6
    assert 0.9 - 1e-6 <= table["z"].min() <= table["z"].max() <= 1.6 + 1e-6


def test_a_file_in_millimetres_with_y_up_gives_the_same_flight(stitcher):
    np.save("turned.npy", np.load("room.npy")[:, [0, 2, 1]] * (1024, 1024, -1024))
    assert stitcher(f"plan room.npy {ACROSS} --out a.csv")[0] == 0
    assert stitcher(f"plan turned.npy {ACROSS} --scale {1 / 1024} --up Y --out b.csv")[0] == 0
    assert np.array_equal(read("a.csv"), read("b.csv"))


def test_a_parameter_that_is_not_ours_is_warned_of(stitcher, tmp_path):
    (tmp_path / "a.yaml").write_text("stitcher:\n  ros__parameters:\n    max_vel: 2.0\n")
    status, printed = stitcher(f"plan room.npy {ACROSS} --config a.yaml")
    assert status == 0
    assert "warning: a.yaml: There is no parameter named max_vel" in printed
    assert "Did you mean limits.max_speed?" in printed


def test_a_flight_through_a_sparse_hill_has_a_note_and_solid_ground_takes_it_over(stitcher):
    x, y = np.mgrid[0:41, 0:21].reshape(2, -1)
    np.save("hill.npy", np.column_stack([x, y, np.maximum(0, 10 - abs(x - 20))]))
    command = "plan hill.npy --start 2 10 3 --goal 38 10 3 --clearance 0.42"
    printed = stitcher(command)[1]
    assert "may leak through a surface" in printed
    assert "See --clearance, --solid-ground." in printed
    assert stitcher(f"{command} --solid-ground")[0] == 1  # The cloud's box ends at the ridge.
    status, printed = stitcher(f"{command} --solid-ground --bounds 0 0 0 40 20 14 --out a.csv --plot a.png")
    assert (status, "leak" in printed) == (0, False)
    assert read("a.csv")["z"].max() > 10.4


def test_no_route_names_the_stray_that_stretched_the_bounds(stitcher):
    shell = np.mgrid[-1:1:21j, -1:1:21j, -1:1:21j].reshape(3, -1).T
    np.save("box.npy", np.vstack([shell[np.abs(shell).max(axis=1) == 1], (9, 8, 7)]))
    status, printed = stitcher("plan box.npy --start 0 0 0 --goal 3 3 3")
    assert status == 1
    assert "the stray point (9, 8, 7)" in printed


def test_info_describes_a_map_that_is_too_large_to_plan_in(stitcher):
    np.save("site.npy", np.vstack([np.mgrid[0:41, 0:21, 0:1].reshape(3, -1).T, (9000, 8000, 700)]))
    status, printed = stitcher("info site.npy --plot a.png")
    assert status == 0, printed
    for fact in ("862 points", "to (9000, 8000, 700)", "1 m between", "about 0.71 m", "too many", "--bounds"):
        assert fact in printed
    assert "without the stray point (9000, 8000, 700) it spans 40.0 x 20.0 x 0.0 m" in printed
    assert np.asarray(Image.open("a.png")).std() > 10
    assert "at 0.3 m it holds\n  strays   none" in stitcher("info forest")[1]


def test_a_terminal_shows_a_bar_while_a_large_file_is_read(stitcher, monkeypatch):
    monkeypatch.setattr("stitcher_ros.cli.progress.LARGE_BYTES", 1000)
    assert "Reading" not in stitcher("info room.npy")[1]
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert "Reading room.npy   0%" in stitcher("info room.npy")[1]


def test_the_version_is_the_packages(stitcher):
    assert stitcher("--version") == (0, f"stitcher {__version__}\n")


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("", "required"),
        (f"plan absent.pcd {ACROSS}", "absent.pcd"),
        (f"plan ofice {ACROSS}", "office"),
        ("plan room.npy --start nan 0 1 --goal 0 3 1", "'nan' is not a finite number"),
        ("plan room.npy --start -inf 0 1 --goal 0 3 1", "'-inf' is not a finite number"),
        ("plan room.npy --start 0 0 --goal 0 3 1", "expected 3"),
        (f"plan room.npy {ACROSS} --clearance -1", "clearance"),
        (f"plan room.npy {ACROSS} --config absent.yaml", "absent.yaml"),
        (f"plan room.npy {ACROSS} --plot a.doc", "must end in"),
        (f"plan room.npy {ACROSS} --out .", "is a folder"),
        (f"plan room.npy {ACROSS} --out ./room.npy", "would overwrite MAP"),
        (f"plan room.npy {ACROSS} --out a.png --plot a.png", "would overwrite --out"),
        (f"plan room.npy {ACROSS} --out room.npy/a.csv", "Cannot write"),
        (f"plan room.npy {ACROSS} --out a.json", "would hold CSV"),
        (f"plan room.npy {ACROSS} --goal 0 0 1", "--goal: given twice"),
        (f"plan room.npy {ACROSS} --start 0 0 1", "--start: given twice"),
        (f"plan room.npy {ACROSS} --bounds 1 1 1 0 0 0", "See --bounds"),
        (f"plan room.npy {ACROSS} --resolution 0", "See --resolution"),
        (f"plan room.npy {ACROSS} --max-speed 0", "max_speed is 0"),
        (f"plan room.npy {ACROSS} --scale -1", "See --scale"),
        (f"plan room.npy {ACROSS} --height 2", "for Nav2 maps. Leave it out. See --height"),
        (f"plan office {ACROSS} --up y", "takes no up"),
        ("info room.npy --plot room.npy", "must end in"),
        ("bench room.npy --count 0", "whole number"),
        ("bench room.npy --queries absent.csv", "absent.csv"),
        ("bench room.npy --clearance 20", "too little free space"),
    ],
)
def test_bad_input_is_status_two_and_names_its_cause(stitcher, command, cause):
    status, printed = stitcher(command)
    assert status == 2
    assert cause in printed


def test_bench_counts_failures_and_saves_a_row_for_each_query(stitcher, tmp_path):
    (tmp_path / "q.csv").write_text(
        "id,sx,sy,sz,gx,gy,gz\n0,-3,-3,1,4,0,1\n1,-3,-3,1,-3,3,1\n2,0,0,1,0,4,1\n"
    )
    status, printed = stitcher("bench room.npy --queries q.csv --out a.csv --plot a.png")
    assert status == 0, printed
    assert "Success: 2 of 3, no_route: 1." in printed
    rows = np.genfromtxt("a.csv", delimiter=",", names=True, dtype=None, encoding="utf-8")
    assert rows["result"].tolist() == ["no_route", "ok", "ok"]
    planning = next(line for line in printed.splitlines() if "planning (ms)" in line).split()
    assert (planning[-3], planning[-1]) == tuple(f"{f(rows['plan_ms']):.2f}" for f in (np.median, np.max))


def test_bench_draws_the_same_solvable_queries_each_time(stitcher):
    ends = []
    for _ in range(2):
        assert "Success: 8 of 8." in stitcher("bench room.npy --count 8 --out a.csv")[1]
        ends.append(np.hstack([vectors(read("a.csv"), "s"), vectors(read("a.csv"), "g")]))
    assert (ends[0] == ends[1]).all()
    assert ((ends[0][:, 0] < 2) == (ends[0][:, 3] < 2)).all()  # Never across the sealed wall.


def test_bench_reruns_the_papers_experiments(stitcher):
    status, printed = stitcher("bench perlin --paper --count 30 --out a.csv")
    assert status == 0, printed
    edges = next(line for line in printed.splitlines() if line.startswith("  4 ")).split()
    total, dijkstra, a_star = map(int, edges[2:5])
    assert a_star < dijkstra <= total == 1023  # The paper's count for 4 waypoints and 31 velocities.
    assert "Failures in the first 30 queries" in printed
    assert len(read("a.csv")) == 3 * 30


def test_a_plan_imports_none_of_the_libraries_that_are_slow_to_load():
    command = "-X importtime -m stitcher_ros plan walls --start 0 0 1.5 --goal 18 0 3"
    report = subprocess.run([sys.executable, *command.split()], capture_output=True, text=True, check=True)
    imported = {line.split("|")[-1].strip() for line in report.stderr.splitlines()}
    assert "numba" in imported
    assert not imported & {"scipy.interpolate", "scipy.optimize", "scipy.spatial", "matplotlib"}


def test_the_module_plans_on_a_generated_world_without_ros_or_rotorpy(tmp_path):
    program = (
        "import runpy, sys; sys.modules.update(rclpy=None, rotorpy=None);"
        "runpy.run_module('stitcher_ros', run_name='__main__')"
    )

    def run(command):
        arguments = [sys.executable, "-c", program, *command.split()]
        return subprocess.run(arguments, cwd=tmp_path, capture_output=True, text=True)

    assert run("plan walls --start 0 0 1.5 --goal 18 0 3 --out a.csv").returncode == 0
    assert cKDTree(load_points("walls")).query(vectors(read(tmp_path / "a.csv")))[0].min() >= 0.3 - 1e-6
    for command, advice in (("demo", "needs ROS 2"), ("fly walls --start 0 0 2 --goal 1 0 2", "RotorPy")):
        refused = run(command)
        assert refused.returncode == 2
        assert advice in refused.stderr
