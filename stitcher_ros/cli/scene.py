"""From a command's arguments to a planner that is ready."""

import sys
import time
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from stitcher_ros.cli.missions import load_mission
from stitcher_ros.cli.output import print_warning, printing_warnings
from stitcher_ros.cli.progress import reading_bar
from stitcher_ros.compiled.cache import is_cold
from stitcher_ros.parameters.config import Config
from stitcher_ros.parameters.reading import read_parameters
from stitcher_ros.parameters.vehicle import VehicleOptions, limits_for
from stitcher_ros.planner import Planner, warm_up
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.mission import Mission
from stitcher_ros.values.plan import Plan
from stitcher_ros.values.state import Array
from stitcher_ros.values.vehicle import Vehicle
from stitcher_ros.values.zone import Zone
from stitcher_ros.world.checks import check_map_options
from stitcher_ros.world.generated import load_points


def compile_planner() -> None:
    """Have every kernel ready, so that no timing includes the compiler."""
    announce_compiler()
    warm_up()


def announce_compiler() -> None:
    """Say why there will be a wait, if there will."""
    if is_cold():
        print("Compiling the planner. This takes about a minute, once.", file=sys.stderr, flush=True)


def read_config(path: Path | None) -> Config:
    """The parameters of a file, or the defaults."""
    with printing_warnings():
        return read_parameters(path)


def load_config(options: Namespace) -> Config:
    """The parameters of --config, with those that flags override."""
    config = read_config(options.config)
    flags = {name: value for name, value in vars(options).items() if value is not None}
    check_map_options(flags.get("clearance", 1.0), options.resolution, options.bounds)
    of_map = {
        name: flags[name] for name in ("clearance", "bounds", "resolution", "solid_ground") if name in flags
    }
    limits = replace(config.limits, max_speed=flags.get("max_speed", config.limits.max_speed))
    config = replace(config, map=replace(config.map, **of_map), limits=limits)
    return _for_vehicle(config, flags["vehicle"]) if "vehicle" in flags else config


def _for_vehicle(config: Config, name: str) -> Config:
    """With a ready vehicle in place of the file's. Limits that were worked out for that one are let go."""
    worked_out = config.limits.vehicle.usable_limits() if config.limits.vehicle else {}
    unset = {
        key: getattr(Limits(), key)
        for key, value in worked_out.items()
        if getattr(config.limits, key) == value
    }
    limits = limits_for(Vehicle.named(name), replace(config.limits, **unset))
    return replace(config, vehicle=VehicleOptions(name), limits=limits)


def load_cloud(options: Namespace, config: Config) -> Array:
    """The points of MAP. With bounds, a mesh or a large cloud is read only near them."""
    choices = {name: getattr(options, name) for name in ("scale", "up", "height", "topic")}
    with printing_warnings(), reading_bar(options.map):
        return load_points(options.map, config.map.clearance / 2, box=config.map.surroundings, **choices)


def load_planner(options: Namespace, zones: Sequence[Zone] = ()) -> tuple[Planner, float]:
    """The planner for MAP, --config and the flags, and the milliseconds that its map took to build."""
    config = load_config(options)
    for warning in config.warnings:
        print_warning(warning)
    points = load_cloud(options, config)
    compile_planner()
    began = time.perf_counter()
    world = config.map.build(points)
    build_ms = (time.perf_counter() - began) * 1e3
    return Planner(world, config.limits, config.settings, zones), build_ms


def plan_flight(options: Namespace, planner: Planner, mission: Mission | None = None) -> Plan:
    """From --start through the waypoints of a mission, or the options'. If that fails, --plot shows why."""
    mission = mission or load_mission(options)
    *via, goal = mission.waypoints
    try:
        return planner.plan(options.start, goal, via)
    except PlanningError as error:
        if options.plot:
            from stitcher_ros.cli.pictures.overview import draw_failure  # Matplotlib is slow to import.

            places = [waypoint.position for waypoint in via]
            draw_failure(
                options.plot, error, planner.world, options.start, goal.position, places, mission.zones
            )
            print(f"Wrote {options.plot}.")
        raise
