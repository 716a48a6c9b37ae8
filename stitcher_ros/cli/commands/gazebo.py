"""`stitcher gazebo`: the real nodes fly a quadrotor in Gazebo, through a world that they have no map of."""

import json
import math
import os
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from stitcher_ros.cli.arguments import count, number
from stitcher_ros.cli.benchmarks.courses import fly_courses
from stitcher_ros.cli.output import printing_warnings, report_written
from stitcher_ros.cli.pictures.flight import draw_flight
from stitcher_ros.cli.record import describe_tracking
from stitcher_ros.cli.references import asked_for
from stitcher_ros.cli.scene import compile_planner
from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.warm_up import warm_up_live
from stitcher_ros.sim.gazebo.airframe import RADIUS
from stitcher_ros.sim.gazebo.install import find_gazebo, find_transport
from stitcher_ros.sim.ground import Ground
from stitcher_ros.sim.simulator import Track
from stitcher_ros.sim.verdict import Verdict, describe_mission
from stitcher_ros.sim.wind import Wind
from stitcher_ros.values.errors import ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.state import xyz
from stitcher_ros.world.generated import FAR_GOALS, START, load_points
from stitcher_ros.world.live.sensor import SENSORS
from stitcher_ros.world.missions import read_mission
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.shipped import SHIPPED_GOALS

# As in config/gazebo.yaml.
PARAMETERS = {
    "sensor.name": "x500_depth",
    "map.clearance": 0.35,
    "limits.max_speed": 2.0,
    "limits.max_tilt_deg": 35.0,
    "limits.max_body_rate": 3.0,
}
PICTURE = Path("out/gazebo.png")

_GOALS = SHIPPED_GOALS | FAR_GOALS


def add_arguments(command: ArgumentParser) -> None:
    worlds = f"an SDF world, a map file, or {', '.join(_GOALS)} (default: grove)"
    command.add_argument("world", metavar="WORLD", nargs="?", help=worlds)
    position: dict[str, Any] = {"nargs": 3, "type": number, "metavar": tuple("XYZ")}
    command.add_argument(
        "--start", help="where it is at first (default: 0 0 1.5, or a mission's origin)", **position
    )
    aims = command.add_mutually_exclusive_group()
    aims.add_argument("--goal", help="where to fly", **position)
    aims.add_argument(
        "--mission", metavar="FILE", help="a mission to fly, or the warehouse's example: inspection"
    )
    sensors = f"{', '.join(SENSORS)} (default: %(default)s)"
    command.add_argument(
        "--sensor", metavar="NAME", choices=SENSORS, default=PARAMETERS["sensor.name"], help=sensors
    )
    speed = "top speed (default: %(default)s)"
    command.add_argument(
        "--max-speed", metavar="M/S", type=number, default=PARAMETERS["limits.max_speed"], help=speed
    )
    command.add_argument("--headless", action="store_true", help="open no window, even with a screen")
    courses = "in place of WORLD, fly N seeded worlds of pillars and walls, with no ROS"
    command.add_argument("--courses", metavar="N", type=count, help=courses)


def run(options: Namespace) -> None:
    parameters = PARAMETERS | {"sensor.name": options.sensor, "limits.max_speed": options.max_speed}
    config = Config.from_values(parameters)
    if options.courses and (options.world or options.start or options.goal or options.mission):
        raise invalid_input(
            "--courses makes its own worlds. Give no WORLD, --start, --goal or --mission with it."
        )
    find_gazebo()
    find_transport()
    compile_planner()
    warm_up_live()
    if options.courses:
        fly_courses(range(options.courses), config)
    else:
        _fly_nodes(options, parameters, config)


def _fly_nodes(options: Namespace, parameters: dict[str, object], config: Config) -> None:
    try:
        from stitcher_ros.ros.gazebo.flight import fly_in_gazebo
    except ImportError as error:
        raise invalid_input(
            f"This needs ROS 2 ({error}). Source it, or run `make gazebo`, which sets one up. "
            "`stitcher fly --simulator gazebo` needs none."
        ) from error

    name, clearance = options.world or "grove", config.map.clearance
    truth = ObstacleMap(load_points(name, clearance / 4), clearance)  # Only to judge and draw the flight by.
    mission = goal = None
    if options.mission:
        with printing_warnings():
            mission = read_mission(options.mission)
        parameters = parameters | {"mission.file": json.dumps(options.mission)}
    elif not (goal := options.goal or _GOALS.get(name)):
        raise invalid_input(f"Give --goal X Y Z. Only {', '.join(_GOALS)} have one of their own.")
    ground = Ground(truth.points)
    start = ground.lifted(options.start or ((0, 0, 0) if mission else START))
    if ground.level(start) is None:
        _check_room("start", start, truth, ErrorCode.START_OCCUPIED)
    if goal:
        _check_room("goal", goal, truth, ErrorCode.GOAL_OCCUPIED)
    shown = not options.headless and bool(os.environ.get("DISPLAY") or os.environ.get("WAYLAND_DISPLAY"))
    print(f"Starting Gazebo on '{name}', and a planner that has no map but its {options.sensor}.", flush=True)
    references, rows = fly_in_gazebo(name, start.tolist(), goal, parameters, shown)

    whole, landed = Track(rows[:, 0], rows[:, 1:]), bool(mission and mission.land)
    tracked = whole.times <= (
        references[-1].end_time if landed else math.inf
    )  # A touchdown has no reference.
    flown = whole.positions[tracked]
    record = asked_for(references, whole.times[tracked])._replace(flown=flown)
    verdict = Verdict.of(record.times, record.position, flown, truth, RADIUS, landed)
    print(describe_tracking(record.position, flown, truth), verdict.describe(Wind()), sep="\n")
    if mission:
        print(describe_mission(mission, whole, landed))
    title = f"{Path(name).name}: flown in Gazebo with no map, on {options.sensor}"
    draw_flight(PICTURE, title, record, truth, config.limits, zones=mission.zones if mission else ())
    report_written(PICTURE)
    if verdict.failure:
        raise verdict.failure


def _check_room(end: str, place: ArrayLike, truth: ObstacleMap, code: ErrorCode) -> None:
    if (room := truth.distance(place)) < truth.clearance:
        message = f"The {end} {xyz(place)} is {room:.2f} m from the world, and needs {truth.clearance:g} m."
        raise PlanningError(code, message)
