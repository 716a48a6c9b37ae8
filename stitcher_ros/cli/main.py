"""The `stitcher` command: its arguments, and its exit status."""

import argparse
import os
import sys
from collections.abc import Sequence
from importlib import import_module

from stitcher_ros.formats.reading import within_memory
from stitcher_ros.parameters.cures import with_flags
from stitcher_ros.values.errors import ErrorCode, PlanningError

NO_PLAN, BAD_INPUT, INTERRUPTED = 1, 2, 130

# Each is the module of its name in `commands`.
COMMANDS = {
    "plan": "Plan one flight.",
    "info": "Describe a map: its extent, its spacing, its strays, and when it leaks.",
    "fly": "Plan one flight, and fly it in simulation.",
    "check": "Measure a sensor, in a bag or on live topics, and print the parameters to fly it.",
    "review": "Show what happened in a recorded flight.",
    "demo": "Fly the real ROS 2 nodes in simulation, and write pictures into out/.",
    "gazebo": "Fly the real ROS 2 nodes in Gazebo, on the vehicle's sensor alone.",
    "compile": "Compile the kernels once, so that no launch waits for that.",
    "bench": "Time the planner on many queries.",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return its exit status."""
    words = sys.argv[1:] if arguments is None else arguments
    options = _parser(words[0] if words else "").parse_args([_shield_negative(word) for word in words])
    status = 0
    try:
        with within_memory("This"):
            status = options.run(options) or 0
        sys.stdout.flush()
    except PlanningError as error:
        print(f"stitcher: {error.code}: {with_flags(error.message)}", file=sys.stderr)
        return BAD_INPUT if error.code in (ErrorCode.INVALID_INPUT, ErrorCode.MAP_TOO_LARGE) else NO_PLAN
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:  # The reader, such as `head`, has all that it wants.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return status


def _parser(chosen: str) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="stitcher",
        description="Plan quadrotor trajectories with STITCHER. Units are SI, and z is up.",
        epilog="The exit status is 0 on success, 1 for no plan or a failed check, and 2 for bad input.",
    )
    version = import_module("stitcher_ros").__version__
    parser.add_argument("--version", action="version", version=f"%(prog)s {version}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name, summary in COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if name == chosen:  # Only its module is imported, so `plan` works without ROS or RotorPy.
            module = import_module(f"stitcher_ros.cli.commands.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def _shield_negative(word: str) -> str:
    """argparse takes `-1e3` and `-2.` for flags. With a space in front they are values, and still numbers."""
    try:
        float(word)
    except ValueError:
        return word
    return f" {word}" if word.startswith("-") else word
