"""The libraries that read some formats for us. Each is an extra, imported on first use."""

from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from pathlib import Path
from typing import Any

from stitcher_ros.values.errors import PlanningError, invalid_input

_PACKAGES = {"las": "'laspy[lazrs]'", "meshes": "trimesh pycollada lxml", "bags": "rosbags"}


def library(module: str, extra: str, path: Path) -> Any:
    """The module, or an error that names the extra which brings it."""
    try:
        return import_module(module)
    except ImportError as error:
        raise missing(path, error.name or module, extra) from None


def missing(path: Path, module: str, extra: str) -> PlanningError:
    """The error for a file that needs a library which is not installed."""
    return invalid_input(
        f"{path} needs {module.partition('.')[0]}, which is missing. "
        f"Install this package's `{extra}` extra: pip install {_PACKAGES[extra]}."
    )


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Report whatever a library raises in the block as damage to the file."""
    try:
        yield
    except (PlanningError, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:  # Each library has errors of its own, and lazrs's panics are no Exception.
        cause = f"{type(error).__name__}: {error}" if len(str(error)) < 20 else str(error)
        raise invalid_input(f"{path} is truncated or damaged: {cause[:200].rstrip('.: ')}.") from error
