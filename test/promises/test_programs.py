"""A program that uses every name in the manual of release 0.1.0. Add to it, but never change what it uses."""

import re
from importlib.metadata import entry_points
from pathlib import Path

import numpy as np
import pytest

from stitcher_ros import ErrorCode, Limits, ObstacleMap, Planner, PlanningError, Settings, State, Trajectory
from stitcher_ros.cli.main import main

ROOT = Path(__file__).parents[2]
WALL = [(5, y, z) for y in np.arange(-2, 2, 0.1) for z in np.arange(0, 3, 0.1)]
BOUNDS = ((-1, -5, 0), (11, 5, 3))


def has_all(thing, names):
    return all(getattr(thing, name) is not None for name in names.split())


def test_the_map(tmp_path):
    np.save(tmp_path / "wall.npy", WALL)
    for world in (
        ObstacleMap(WALL, 0.3, 0.1, BOUNDS),
        ObstacleMap(points=WALL, clearance=0.3, resolution=0.1, bounds=BOUNDS),
        ObstacleMap.from_file(tmp_path / "wall.npy", 0.3, 0.1, BOUNDS),
        ObstacleMap.from_file(path=str(tmp_path / "wall.npy"), clearance=0.3, resolution=0.1, bounds=BOUNDS),
    ):
        assert (world.points.shape, world.clearance, world.resolution) == ((len(WALL), 3), 0.3, 0.1)
        assert np.array_equal(world.bounds, BOUNDS)
        assert world.distance(positions=[(4, 0, 1)]) == pytest.approx([1])
        assert world.nearest_free(position=(5, 0, 1), tolerance=0.1) is None


def test_limits_and_settings_keep_their_order_names_and_defaults():
    limits = {
        "max_speed": 10,
        "min_thrust": 0.85,
        "max_thrust": 18.75,
        "max_tilt_deg": 60,
        "max_body_rate": 6,
    }
    limits |= {"max_climb_speed": None, "max_descent_speed": None, "max_jerk": None, "max_yaw_rate": 2}
    assert Limits(*limits.values()) == Limits(**limits) == Limits()
    settings = {
        "time_weight": 1000,
        "speeds": (0.25, 0.55, 1),
        "directions": 1,
        "cone_deg": 20,
        "edge_cost": "lqmt",
    }
    settings |= {"heuristic": True, "prove": True, "rescue": True, "restitch": 20, "yaw_mode": "travel"}
    assert Settings(*settings.values()) == Settings(**settings)
    assert Settings.paper(edge_cost="time", yaw_mode="hold").speeds == (0, 0.25, 0.5, 0.75, 1)


def test_plans_and_trajectories():
    planner = Planner(world=ObstacleMap(WALL, bounds=BOUNDS), limits=Limits(max_speed=5), settings=Settings())
    start = State(position=(0, 0, 1), velocity=(1, 0, 0), acceleration=(0, 0, 0), yaw=0.5)
    plan = planner.plan(start=start, goal=(10, 0, 1), via=[(3, 3, 2)], goal_yaw=0, trace=True)
    assert has_all(plan, "trajectory waypoints notes stats trace")
    assert has_all(plan.stats, "route_ms velocity_ms stitch_ms restitch_ms total_ms nodes edges")
    assert has_all(plan.stats, "edges_generated pruned_limits pruned_collision cost")
    flight = plan.trajectory
    states = flight.sample(times=np.linspace(0, flight.duration, 7))
    assert has_all(states, "position velocity acceleration jerk yaw yaw_rate thrust attitude body_rate")
    stopped = flight.between(start=0, end=1.0).then(other=planner.brake(state=flight.state_at(time=1.0)))
    end = stopped.state_at(stopped.duration)
    hover = Trajectory.hover(position=end.position, yaw=end.yaw, duration=2)
    assert stopped.then(hover).duration == pytest.approx(stopped.duration + 2)


def test_errors():
    codes = (
        "invalid_input map_too_large start_occupied goal_occupied start_outside_bounds goal_outside_bounds"
    )
    for code in [*codes.split(), "no_route", "no_trajectory"]:
        assert ErrorCode[code.upper()] == code
    with pytest.raises(PlanningError) as refusal:
        Planner(ObstacleMap(WALL, bounds=BOUNDS)).plan((0, 0, 1), (5, 0, 1))
    assert refusal.value.code == "goal_occupied"


@pytest.mark.parametrize("command", ["plan", "fly"])
def test_the_commands_flags_and_exit_statuses(tmp_path, command):
    words = [command, "walls", "--start", "0", "0", "1.5", "--clearance", "0.5", "--goal"]
    assert main([*words, "0", "-1", "2", "--plot", str(tmp_path / "flight.png")]) == 0
    assert (tmp_path / "flight.png").stat().st_size
    assert main([*words, "4.4", "0", "2"]) == 1
    assert main([*words, "0", "-1", "2", "--config", str(tmp_path / "absent.yaml")]) == 2


def test_the_executables():
    scripts = {script.name: script for script in entry_points(group="console_scripts")}
    for name in ("stitcher", "stitcher_planner", "stitcher_map", "stitcher_sim", "stitcher_px4"):
        assert callable(scripts[name].load())


@pytest.mark.parametrize(
    ("name", "more"), [("planner", ""), ("sim", "start"), ("px4", "link drag auto_takeoff")]
)
def test_the_launch_arguments(name, more):
    declared = re.findall(r'<arg name="(\w+)"', (ROOT / "launch" / f"{name}.launch.xml").read_text("utf-8"))
    assert set(f"map config namespace rviz use_sim_time {more}".split()) <= set(declared)
