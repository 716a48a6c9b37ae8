"""`stitcher fly`: one flight by the pilot, in simulation: on the whole map, or on a sensor's scans of it."""

from argparse import ArgumentParser, Namespace
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from stitcher_ros.cli.arguments import add_flight_arguments
from stitcher_ros.cli.output import check_outputs
from stitcher_ros.cli.report import report_flight
from stitcher_ros.cli.scene import load_config, load_planner, plan_flight
from stitcher_ros.formats.flight import Record
from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.pilot.warm_up import warm_up_live
from stitcher_ros.planner import Planner
from stitcher_ros.sim.closed_loop import exact_config, fly_live
from stitcher_ros.sim.scanner import Scanner, ScanningSimulator
from stitcher_ros.sim.simulator import Simulator, fly
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.plan import Plan, Stats
from stitcher_ros.values.state import State
from stitcher_ros.world.live.sensor import SENSORS
from stitcher_ros.world.obstacle_map import ObstacleMap


def add_arguments(command: ArgumentParser) -> None:
    add_flight_arguments(command)
    command.add_argument(
        "--sensor",
        metavar="NAME",
        choices=SENSORS,
        help=f"fly on its scans alone: {', '.join(SENSORS)} (default: none, or --config's)",
    )
    command.add_argument(
        "--simulator", choices=("rotorpy", "gazebo"), default="rotorpy", help="what flies (default: rotorpy)"
    )


def run(options: Namespace) -> None:
    check_outputs(options)
    planner, config = load_planner(options)[0], load_config(options)
    config = exact_config(config, planner.world, options.sensor)
    (_fly_on_scans if config.sensor.build() else _fly_on_the_map)(options, planner, config)


def _fly_on_the_map(options: Namespace, planner: Planner, config: Config) -> None:
    """Nothing changes the flight once it is planned, so the vehicle can follow it afterwards."""
    pilot = Pilot(planner.world, config=config)
    pilot.place(State(options.start))
    pilot.go_to(options.goal, options.via)
    flight = pilot.update(0.0)
    if flight is None or pilot.leg is None:
        plan_flight(options, planner)  # It draws the cause, and raises it without the pilot's "kept".
        raise invalid_input(pilot.status.message)
    record = Record.of(flight.trajectory)
    with _vehicle(options, planner.world, config) as vehicle:
        flown = fly(flight.trajectory, record.times, vehicle)
    report_flight(options, planner, pilot.leg.plan, record._replace(flown=flown))


def _fly_on_scans(options: Namespace, planner: Planner, config: Config) -> None:
    """What was flown is reported and saved even if it did not arrive, when it is wanted most."""
    warm_up_live()
    with _vehicle(options, planner.world, config) as vehicle:
        flown = fly_live(vehicle, config, options.goal, options.via)
    if flown.trajectory.duration or not flown.failure:
        record, cycles = Record.of(flown.trajectory), flown.scan_ms if len(flown.scan_ms) else np.zeros(1)
        note = (
            f"That is the sum over {len(flown.scan_ms):,} scans. From scan to flight took "
            f"{np.median(cycles):.1f} ms at the median, and {cycles.max():.1f} ms at most."
        )
        plan = Plan(flown.trajectory, record.position[[0, -1]], Stats(total_ms=cycles.sum()), notes=(note,))
        report_flight(options, planner, plan, record._replace(flown=flown.flown_at(record.times)))
    if failure := flown.failure:
        raise failure


def _vehicle(options: Namespace, world: ObstacleMap, config: Config) -> AbstractContextManager[Any]:
    if options.simulator == "gazebo":
        from stitcher_ros.sim.gazebo.vehicle import GazeboVehicle
        from stitcher_ros.sim.gazebo.world_file import sdf_file

        return GazeboVehicle(sdf_file(options.map) or world.points, options.start, config.sensor)
    if config.sensor.build():
        return nullcontext(ScanningSimulator(Scanner(world.points, config.sensor), options.start))
    return nullcontext(Simulator(options.start))
