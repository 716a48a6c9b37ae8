"""Finding Gazebo, and a Python that has its bindings."""

import functools
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from stitcher_ros.values.errors import PlanningError, invalid_input

TRANSPORT_SCRIPT = Path(__file__).with_name("transport.py")
OLDEST_VERSION = 8  # Of gz-sim. That is Harmonic.

_PATIENCE = 60.0  # Seconds for a program to answer, on a busy machine with a cold disk.
_CURE = (
    "Run `make gazebo-setup`, which makes one from conda-forge, or install Gazebo Harmonic with its "
    "Python bindings (see docs/gazebo.md)."
)


class Program(NamedTuple):
    """The start of a command, and the variables that it needs beside ours."""

    words: tuple[str, ...]
    variables: dict[str, str]


def own_prefix() -> Path:
    """Where `make gazebo` keeps the Gazebo that it makes. Every checkout shares it."""
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "stitcher_ros", "gazebo")


@functools.cache
def find_gazebo() -> Program:
    """`gz sim`, from the PATH or else from `make gazebo`."""
    faults = []
    for gz in _gz_commands():
        program = Program((str(gz), "sim"), _activation(gz.parents[1]))
        version = _output(program, "--versions").partition(".")[0]
        if version.isdigit() and int(version) >= OLDEST_VERSION:
            return program
        faults.append(f"{gz} has gz-sim {version}" if version.isdigit() else f"`{gz} sim` does not run")
    cause = " and ".join(faults) or f"`gz` is neither on the PATH nor in {own_prefix()}"
    raise invalid_input(f"Gazebo Harmonic (gz-sim {OLDEST_VERSION}) or later is missing: {cause}. {_CURE}")


@functools.cache
def find_transport() -> Program:
    """`transport.py`, run by the first Python that can import Gazebo's bindings."""
    beside_gz = [gz.with_name("python3") for gz in _gz_commands()]
    pythons = [
        python
        for python in dict.fromkeys([*beside_gz, Path(sys.executable), Path("/usr/bin/python3")])
        if python.exists()
    ]
    for python in pythons:
        # A conda environment is whole in itself, and the paths of a sourced ROS would only mislead it.
        apart = {"PYTHONPATH": "", "LD_LIBRARY_PATH": ""} if _is_conda(python.parents[1]) else {}
        program = Program((str(python), str(TRANSPORT_SCRIPT)), apart)
        if _output(program, "--check") == "ok":
            return program
    raise invalid_input(
        "Gazebo's Python bindings (gz.transport and gz.msgs) are missing: none of "
        f"{', '.join(map(str, pythons))} can import them. {_CURE}"
    )


def _gz_commands() -> Iterator[Path]:
    for folders in (None, own_prefix() / "bin"):
        if found := shutil.which("gz", path=folders):
            yield Path(found).resolve()


def _is_conda(prefix: Path) -> bool:
    return (prefix / "conda-meta").is_dir()


def _activation(prefix: Path) -> dict[str, str]:
    """What Gazebo needs of `conda activate`, so that no conda tool has to be at hand."""
    if not _is_conda(prefix):
        return {}
    return {
        "PATH": os.pathsep.join([str(prefix / "bin"), os.environ.get("PATH", os.defpath)]),
        "OGRE_RESOURCE_PATH": str(prefix / "lib" / "OGRE"),
        "OGRE2_RESOURCE_PATH": str(prefix / "lib" / "OGRE-Next"),
        # A sourced ROS points these at its own build of Gazebo's libraries.
        "GZ_CONFIG_PATH": str(prefix / "share" / "gz"),
        "LD_LIBRARY_PATH": "",
    }


def _output(program: Program, argument: str) -> str:
    """What a program prints, or nothing if it cannot be run."""
    try:
        return subprocess.run(
            [*program.words, argument],
            env=os.environ | program.variables,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=_PATIENCE,
        ).stdout.strip()
    except (OSError, subprocess.TimeoutExpired):
        return ""


if __name__ == "__main__":  # scripts/set-up-gazebo asks.
    try:
        print(
            f"Gazebo is {find_gazebo().words[0]}, and its bindings are those of {find_transport().words[0]}."
        )
    except PlanningError as error:
        sys.exit(error.message)
