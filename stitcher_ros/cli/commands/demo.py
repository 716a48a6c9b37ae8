"""`stitcher demo`: the real nodes fly a generated world, and the goal changes in mid-air."""

from argparse import ArgumentParser, Namespace
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from stitcher_ros.cli.output import report_written
from stitcher_ros.cli.pictures.animation import animate, track_ahead
from stitcher_ros.cli.pictures.flight import draw_flight
from stitcher_ros.cli.record import Record, describe_tracking
from stitcher_ros.cli.scene import compile_planner
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array
from stitcher_ros.world.generated import load_points
from stitcher_ros.world.obstacle_map import ObstacleMap

WORLD = "perlin"
CLEARANCE = 0.4  # Metres: the simulated vehicle's radius of 0.27 m, and room for its tracking error.
GOALS = ((5.0, 22.0, 2.0), (-23.0, 19.0, 2.0), (-14.0, 0.0, 2.0))
PICTURE, ANIMATION = Path("out/demo.png"), Path("out/demo.gif")


def add_arguments(_command: ArgumentParser) -> None:
    """It takes none."""


def run(_options: Namespace) -> None:
    """Fly, report and draw."""
    try:
        from stitcher_ros.ros.demo.flight import fly_nodes
    except ImportError as error:
        raise invalid_input(
            f"The demo needs ROS 2 ({error}). Source it, or run `make demo`, which sets one up."
        ) from error

    compile_planner()
    references, stamps, flown = fly_nodes(WORLD, CLEARANCE, GOALS)
    record = _record(references, stamps)._replace(flown=flown)
    world = ObstacleMap(load_points(WORLD), CLEARANCE)
    print(describe_tracking(record.position, flown, world))

    replaced = [track_ahead(old, new.start_time) for old, new in pairwise(references)]
    title = f"{WORLD}: flown by the ROS 2 nodes, with new goals in mid-air"
    draw_flight(PICTURE, title, record, world, Limits(), replaced)
    animate(ANIMATION, record, flown, references, world)
    report_written(PICTURE, ANIMATION)


def _record(references: Sequence[Reference], stamps: Array) -> Record:
    """What the reference in force asked for, at each stamp of the odometry."""
    starts = [reference.start_time for reference in references]
    active = np.searchsorted(starts, stamps, side="right") - 1
    setpoints = [references[index].at(now) for index, now in zip(active, stamps, strict=True)]
    return Record(stamps - starts[0], *map(np.array, zip(*setpoints, strict=True)))
