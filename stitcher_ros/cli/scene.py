"""From a command's arguments to a planner that is ready."""

import sys
import time
import warnings
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from stitcher_ros.cli.progress import reading_bar
from stitcher_ros.compiled.cache import is_cold
from stitcher_ros.parameters.config import Config
from stitcher_ros.parameters.cures import with_flags
from stitcher_ros.parameters.reading import read_parameters
from stitcher_ros.planner import Planner, warm_up
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.plan import Plan
from stitcher_ros.values.state import Array
from stitcher_ros.world.checks import check_map_options
from stitcher_ros.world.generated import load_points


def compile_planner() -> None:
    """Have every kernel ready, so that no timing includes the compiler."""
    if is_cold():
        print("Compiling the planner. This takes about a minute, once.", file=sys.stderr, flush=True)
    warm_up()


def load_config(options: Namespace) -> Config:
    """The parameters of --config, with those that flags override."""
    with _printing_warnings():
        config = read_parameters(options.config)
    flags = {name: value for name, value in vars(options).items() if value is not None}
    check_map_options(flags.get("clearance", 1.0), options.resolution, options.bounds)
    of_map = {
        name: flags[name] for name in ("clearance", "bounds", "resolution", "solid_ground") if name in flags
    }
    limits = replace(config.limits, max_speed=flags.get("max_speed", config.limits.max_speed))
    return replace(config, map=replace(config.map, **of_map), limits=limits)


def load_cloud(options: Namespace, config: Config) -> Array:
    """The points of MAP. With bounds, a mesh or a large cloud is read only near them."""
    choices = {name: getattr(options, name) for name in ("scale", "up", "height", "topic")}
    with _printing_warnings(), reading_bar(options.map):
        return load_points(options.map, config.map.clearance / 2, box=config.map.surroundings, **choices)


def load_planner(options: Namespace) -> tuple[Planner, float]:
    """The planner for MAP, --config and the flags, and the milliseconds that its map took to build."""
    config = load_config(options)
    points = load_cloud(options, config)
    compile_planner()
    began = time.perf_counter()
    world = config.map.build(points)
    build_ms = (time.perf_counter() - began) * 1e3
    return Planner(world, config.limits, config.settings), build_ms


def plan_flight(options: Namespace, planner: Planner) -> Plan:
    """From --start through each --via to --goal. If there is no such flight, --plot shows why."""
    try:
        return planner.plan(options.start, options.goal, options.via)
    except PlanningError as error:
        if options.plot:
            from stitcher_ros.cli.pictures.overview import draw_failure  # Matplotlib is slow to import.

            draw_failure(options.plot, error, planner.world, options.start, options.goal, options.via)
            print(f"Wrote {options.plot}.")
        raise


@contextmanager
def _printing_warnings() -> Iterator[None]:
    """As lines of ours, without Python's file names."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        yield
    for warning in caught:
        text = warning.message.args[0] if type(warning.message) is UserWarning else str(warning.message)
        print(f"stitcher: warning: {with_flags(text)}", file=sys.stderr)
