"""From a command's arguments to a planner that is ready."""

import sys
import time
from argparse import Namespace

from stitcher_ros.compiled.cache import is_cold
from stitcher_ros.parameters.reading import read_parameters
from stitcher_ros.planner import Planner, warm_up
from stitcher_ros.world.generated import load_points
from stitcher_ros.world.obstacle_map import ObstacleMap, check_map_options


def compile_planner() -> None:
    """Have every kernel ready, so that no timing includes the compiler."""
    if is_cold():
        print("Compiling the planner. This takes about a minute, once.", file=sys.stderr, flush=True)
    warm_up()


def load_planner(options: Namespace) -> tuple[Planner, float]:
    """The planner for MAP, --config and --clearance, and the milliseconds that its map took to build."""
    config = read_parameters(options.config)
    clearance = config.map.clearance if options.clearance is None else options.clearance
    check_map_options(clearance, config.map.resolution or None, config.map.box)
    points = load_points(options.map, spacing=clearance / 2)
    compile_planner()
    began = time.perf_counter()
    world = ObstacleMap(points, clearance, config.map.resolution or None, config.map.box)
    build_ms = (time.perf_counter() - began) * 1e3
    return Planner(world, config.limits, config.settings), build_ms
