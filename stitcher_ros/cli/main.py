"""The `stitcher` command: its arguments, and its exit status."""

import argparse
import math
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

from stitcher_ros.values.errors import ErrorCode, PlanningError

NO_PLAN, BAD_INPUT, INTERRUPTED = 1, 2, 130

_MAP_HELP = "a map file, or a generated world: perlin, office, forest or walls"


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = sys.argv[1:] if arguments is None else arguments
    options = _parser().parse_args([_shield_negative(word) for word in words])
    try:
        # Each command imports only what it needs, so `plan` works without ROS or RotorPy.
        import_module(f"stitcher_ros.cli.commands.{options.module}").run(options)
        sys.stdout.flush()
    except PlanningError as error:
        print(f"stitcher: {error.code}: {error}", file=sys.stderr)
        return BAD_INPUT if error.code in (ErrorCode.INVALID_INPUT, ErrorCode.MAP_TOO_LARGE) else NO_PLAN
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stitcher",
        description="Plan quadrotor trajectories with STITCHER. Units are SI, and z is up.",
        epilog="The exit status is 0 on success, 1 when no plan exists, and 2 for bad input.",
    )
    commands = parser.add_subparsers(dest="command", required=True)

    def add_command(name: str, module: str, summary: str) -> argparse.ArgumentParser:
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        command.set_defaults(module=module)
        return command

    for name, summary in (
        ("plan", "Plan one flight."),
        ("fly", "Plan one flight, and fly it in simulation."),
    ):
        command = add_command(name, "plan", summary)
        command.add_argument("map", metavar="MAP", help=_MAP_HELP)
        for flag, text in (("--start", "where to start, at rest"), ("--goal", "where to end, at rest")):
            command.add_argument(flag, nargs=3, type=_number, required=True, metavar=tuple("XYZ"), help=text)
        _add_shared_options(command, "the trajectory", "the map, the flight and each limit")

    add_command("demo", "demo", "Fly the real ROS 2 nodes in simulation, and write pictures into out/.")

    bench = add_command("bench", "bench", "Time the planner on many queries.")
    bench.add_argument(
        "map", metavar="MAP", nargs="?", default="perlin", help=f"{_MAP_HELP} (default: perlin)"
    )
    bench.add_argument(
        "--queries", metavar="FILE.csv", type=Path, help="columns sx,sy,sz,gx,gy,gz (default: seeded pairs)"
    )
    bench.add_argument("--count", metavar="N", type=_count, help="how many queries (default: all, or 200)")
    bench.add_argument("--paper", action="store_true", help="rerun the experiments of the STITCHER paper")
    _add_shared_options(bench, "one row for each plan", "the planning times")
    return parser


def _add_shared_options(command: argparse.ArgumentParser, saved: str, drawn: str) -> None:
    command.add_argument(
        "--clearance",
        metavar="M",
        type=_number,
        help="metres kept from every point (default: 0.3, or --config's)",
    )
    command.add_argument("--config", metavar="FILE", type=Path, help="the planner node's parameter file")
    command.add_argument("--out", metavar="FILE.csv", type=Path, help=f"save {saved}")
    command.add_argument("--plot", metavar="FILE.png", type=Path, help=f"draw {drawn}")


def _shield_negative(word: str) -> str:
    """argparse takes `-1e3` and `-2.` for flags. With a space in front they are values, and still numbers."""
    try:
        float(word)
    except ValueError:
        return word
    return f" {word}" if word.startswith("-") else word


def _number(word: str) -> float:
    try:
        number = float(word.replace("\N{MINUS SIGN}", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise argparse.ArgumentTypeError(f"'{word.strip()}' is not a finite number, such as -2.5")
    return number


def _count(word: str) -> int:
    number = _number(word)
    if number < 1 or not number.is_integer():
        raise argparse.ArgumentTypeError(f"'{word.strip()}' is not a whole number of 1 or more")
    return int(number)
