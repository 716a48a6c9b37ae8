"""The arguments that several commands take."""

import argparse
import math
from pathlib import Path

MAP_HELP = "a map file, or a generated world: perlin, office, forest or walls"


def add_flight_arguments(command: argparse.ArgumentParser) -> None:
    """A map, a start and a goal, and where to put the result."""
    command.add_argument("map", metavar="MAP", help=MAP_HELP)
    for flag, text in (("--start", "where to start, at rest"), ("--goal", "where to end, at rest")):
        command.add_argument(flag, nargs=3, type=number, required=True, metavar=tuple("XYZ"), help=text)
    add_shared_options(command, "the trajectory", "the map, the flight and each limit")


def add_shared_options(command: argparse.ArgumentParser, saved: str, drawn: str) -> None:
    command.add_argument(
        "--clearance",
        metavar="M",
        type=number,
        help="metres kept from every point (default: 0.3, or --config's)",
    )
    command.add_argument("--config", metavar="FILE", type=Path, help="the planner node's parameter file")
    command.add_argument("--out", metavar="FILE.csv", type=Path, help=f"save {saved}")
    command.add_argument("--plot", metavar="FILE.png", type=Path, help=f"draw {drawn}")


def number(word: str) -> float:
    try:
        value = float(word.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise argparse.ArgumentTypeError(f"'{word.strip()}' is not a finite number, such as -2.5")
    return value


def count(word: str) -> int:
    value = number(word)
    if value < 1 or not value.is_integer():
        raise argparse.ArgumentTypeError(f"'{word.strip()}' is not a whole number of 1 or more")
    return int(value)
