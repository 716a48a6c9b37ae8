"""`stitcher demo`: the real nodes fly a generated world on scans alone, or as a fleet."""

from argparse import ArgumentParser, Namespace
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from stitcher_ros.cli.output import report_written
from stitcher_ros.cli.pictures.animation import animate_fleet, animate_scans
from stitcher_ros.cli.pictures.flight import draw_flight
from stitcher_ros.cli.record import describe_tracking, norm
from stitcher_ros.cli.references import asked_for
from stitcher_ros.cli.scene import compile_planner
from stitcher_ros.formats.flight import Record
from stitcher_ros.pilot.warm_up import warm_up, warm_up_live, warm_up_traffic
from stitcher_ros.sim.faults import TYPICAL
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.reference import Reference
from stitcher_ros.world.generated import load_points
from stitcher_ros.world.live.sensor import SENSORS
from stitcher_ros.world.obstacle_map import ObstacleMap

if TYPE_CHECKING:
    from stitcher_ros.ros.demo.flight import Log

CLEARANCE = 0.4  # Metres: the simulated vehicle's radius of 0.27 m, and room for its tracking error.
WORLD, SENSOR = "perlin", "lidar"
FAULTS = {name: TYPICAL[name] for name in ("noise", "lost_rays")}
GOALS = ((5.0, 22.0, 2.0), (-23.0, 19.0, 2.0), (-14.0, 0.0, 2.0))
PICTURE, ANIMATION = Path("out/demo.png"), Path("out/demo.gif")

FLEET_WORLD, FLEET_SPEED, SEPARATION = "forest", 4.0, 1.0
CORNERS = ((-9.0, -4.0, 2.0), (9.0, -4.0, 2.0), (9.0, 4.0, 2.0), (-9.0, 4.0, 2.0))
FLEET_BOUNDS = [-13.0, -8.0, 1.7, 13.0, 8.0, 2.3]  # Too low to pass over another, which would not show.
FLEET_ANIMATION = Path("out/fleet.gif")


def add_arguments(command: ArgumentParser) -> None:
    command.add_argument("--fleet", action="store_true", help="four vehicles swap places, and keep apart")


def run(options: Namespace) -> None:
    """Fly, report and draw."""
    try:
        from stitcher_ros.ros.demo.flight import fly_fleet, fly_on_scans
    except ImportError as error:
        raise invalid_input(
            f"The demo needs ROS 2 ({error}). Source it, or run `make demo`, which sets one up."
        ) from error

    compile_planner()  # Here and once, and not in each node.
    warm_up()
    if options.fleet:
        warm_up_traffic()
        parameters = {
            "map.clearance": CLEARANCE,
            "limits.max_speed": FLEET_SPEED,
            "fleet.separation": SEPARATION,
            "map.bounds": FLEET_BOUNDS,
        }
        routes = [(corner, CORNERS[index - 2]) for index, corner in enumerate(CORNERS)]
        _report_fleet(fly_fleet(FLEET_WORLD, dict(parameters), routes))
    else:
        warm_up_live()
        world = ObstacleMap(load_points(WORLD), CLEARANCE)
        _report_scans(fly_on_scans(WORLD, world, SENSOR, FAULTS, GOALS), world)


def _report_scans(log: "Log", world: ObstacleMap) -> None:
    record = _record(log, log.stamps)._replace(flown=log.flown)
    print(describe_tracking(record.position, log.flown, world))
    title = f"{WORLD}: flown by the ROS 2 nodes on a {SENSOR}'s scans alone, with new goals in mid-air"
    draw_flight(PICTURE, title, record, world, Limits())
    animate_scans(ANIMATION, log, world, SENSORS[SENSOR])
    report_written(PICTURE, ANIMATION)


def _report_fleet(logs: list["Log"]) -> None:
    world, stamps = ObstacleMap(load_points(FLEET_WORLD), CLEARANCE), logs[0].stamps
    planned = [_record(log, stamps).position for log in logs]
    flown = [np.column_stack([np.interp(stamps, log.stamps, axis) for axis in log.flown.T]) for log in logs]
    gaps = [
        min(norm(one - other).min() for one, other in combinations(tracks, 2)) for tracks in (flown, planned)
    ]
    print(describe_tracking(np.vstack(planned), np.vstack(flown), world))
    print(f"Least separation: {gaps[0]:.3f} m flown, {gaps[1]:.3f} m planned, {SEPARATION:g} m asked for.")
    animate_fleet(FLEET_ANIMATION, logs, world, SEPARATION)
    report_written(FLEET_ANIMATION)


def _record(log: "Log", stamps: np.ndarray) -> Record:
    return asked_for([Reference.hover(log.flown[0]), *log.references], stamps)
