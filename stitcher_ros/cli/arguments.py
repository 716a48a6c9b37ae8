"""The arguments that several commands take."""

import argparse
import math
from pathlib import Path
from typing import Any

from stitcher_ros.formats.reading import UPRIGHT
from stitcher_ros.values.vehicle import VEHICLE_NAMES

MAP_HELP = "a map file, a bag, or a world of ours: perlin, office, forest, walls, grove or warehouse"


class Once(argparse.Action):
    """Stores a position, and refuses a second: whoever gave two wanted both."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        if getattr(namespace, self.dest) is not None:
            raise argparse.ArgumentError(self, "given twice. To pass through a place on the way, use --via")
        setattr(namespace, self.dest, values)


def add_flight_arguments(command: argparse.ArgumentParser, missions: bool = False) -> None:
    """A map, a start, a goal and the way there or else a mission, and where to put the result."""
    command.add_argument("map", metavar="MAP", help=MAP_HELP)
    position: dict[str, Any] = {"nargs": 3, "type": number, "metavar": tuple("XYZ")}
    command.add_argument(
        "--start", action=Once, required=not missions, help="where to start, at rest", **position
    )
    aims = command.add_mutually_exclusive_group(required=True)
    aims.add_argument("--goal", action=Once, help="where to end, at rest", **position)
    if missions:
        aims.add_argument(
            "--mission",
            metavar="FILE",
            help="waypoints and zones: our YAML, a QGroundControl plan, or the example, inspection. "
            "It starts at the origin, or at --start",
        )
        command.add_argument(
            "--datum",
            nargs=3,
            type=number,
            metavar=("LAT", "LON", "HEIGHT"),
            help="where the map's origin is on Earth (default: the mission's home)",
        )
    command.add_argument(
        "--via", action="append", default=[], help="pass here on the way; may be repeated", **position
    )
    add_shared_options(
        command, "the trajectory", "the map, the flight and each limit, or else why there is none"
    )


def add_shared_options(command: argparse.ArgumentParser, saved: str, drawn: str) -> None:
    """All that a command which plans takes, besides what to plan."""
    command.add_argument(
        "--max-speed", metavar="M/S", type=number, help="top speed (default: 10, or --config's)"
    )
    command.add_argument(
        "--vehicle",
        metavar="NAME",
        type=str.lower,
        choices=VEHICLE_NAMES,
        help=f"keep its rotors in range: {', '.join(VEHICLE_NAMES)} (default: none, or --config's vehicle.*)",
    )
    command.add_argument("--out", metavar="FILE.csv", type=Path, help=f"save {saved}")
    add_map_options(command, drawn)


def add_map_options(command: argparse.ArgumentParser, drawn: str) -> None:
    """How to read MAP and build its map, and where to draw."""
    command.add_argument("--plot", metavar="FILE.png", type=Path, help=f"draw {drawn}")
    command.add_argument(
        "--config",
        metavar="FILE",
        type=Path,
        help="the planner node's parameter file, or a shipped one, such as agile",
    )
    add = command.add_argument_group("the map", "These override --config.").add_argument
    add("--clearance", metavar="M", type=number, help="metres kept from every point (default: 0.3)")
    add(
        "--bounds",
        nargs=6,
        type=number,
        metavar=("X0", "Y0", "Z0", "X1", "Y1", "Z1"),
        help="the box to stay in: its low corner, then its high one (default: the cloud's box)",
    )
    add("--resolution", metavar="M", type=number, help="side of a voxel (default: to suit the clearance)")
    add(
        "--solid-ground", action="store_true", default=None, help="take all under the lowest points for solid"
    )
    add = command.add_argument_group("the file").add_argument
    add("--scale", metavar="K", type=number, help="multiply its coordinates, as by 0.001 for millimetres")
    add(
        "--up",
        type=str.lower,
        choices=list(UPRIGHT),
        help="its axis that points up (default: z, or as it says)",
    )
    add(
        "--height",
        metavar="M",
        type=number,
        help="raise a Nav2 map to this (default: 2.5, or the bounds' top)",
    )
    add("--topic", help="the topic of a bag's cloud, if it has several")


def add_companion_topics(group: argparse._ArgumentGroup) -> None:
    """The topics that are read beside a sensor's scans."""
    group.add_argument("--camera-info", metavar="TOPIC", help="of the depth images' CameraInfo")
    group.add_argument("--odom", metavar="TOPIC", help="of the odometry")


def number(word: str) -> float:
    try:
        value = float(word.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"'{word.strip()}' is not a finite number, such as -2.5")
    return value


def positive(word: str) -> float:
    if (value := number(word)) <= 0:
        raise argparse.ArgumentTypeError(f"'{word.strip()}' is not more than 0")
    return value


def count(word: str) -> int:
    value = number(word)
    if value < 1 or not value.is_integer():
        raise argparse.ArgumentTypeError(f"'{word.strip()}' is not a whole number of 1 or more")
    return int(value)
