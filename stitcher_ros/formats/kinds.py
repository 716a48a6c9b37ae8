"""Which reader a file gets. Each is imported on first use, so that no start waits for the others."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stitcher_ros.formats.foreign import refuse_foreign
from stitcher_ros.formats.reading import Reading, collect
from stitcher_ros.values.errors import cure_named, invalid_input

_BAG_INDEX = "metadata.yaml"
_CHOICES = {
    "scale": "clouds and meshes",
    "up": "clouds and meshes",
    "height": "Nav2 maps",
    "topic": "bags",
}


class Kind(NamedTuple):
    """A reader, and the choices of a `Reading` that mean something to it."""

    read: Callable[[Path, Reading], np.ndarray]
    choices: tuple[str, ...] = ("scale", "up")


def check_choices(reading: Reading, choices: tuple[str, ...], source: str) -> None:
    """Refuse any other choice, which would be passed over."""
    for name, users in _CHOICES.items():
        if getattr(reading, name) is not None and name not in choices:
            raise invalid_input(
                f"{source} takes no {name}, which is for {users}. Leave it out.", cure_named(name)
            )


def _later(place: str) -> Callable[..., Any]:
    """The function at `module.function` in this package."""
    module, _, name = place.rpartition(".")
    return lambda *arguments: getattr(import_module(f"{__package__}.{module}"), name)(*arguments)


def _cloud(place: str) -> Kind:
    """The kind whose reader yields batches of points."""
    return Kind(lambda path, reading: collect(_later(place)(path), reading, str(path)))


_KINDS = {
    ".pcd": _cloud("pcd.read_pcd"),
    ".ply .stl .obj .dae .zae .gltf .glb .off .3mf": Kind(_later("meshes.sample_mesh")),
    ".sdf .world": Kind(_later("sdf.read_sdf"), ()),
    ".bt": Kind(_later("octomap.read_octomap"), ()),
    ".npy": _cloud("npy.read_npy"),
    ".las .laz": _cloud("las.read_las"),
    ".xyz .txt .csv .tsv .asc .pts .xyzn .xyzrgb": Kind(_later("tables.maps.read_text_map")),
    ".yaml .yml": Kind(_later("nav2.read_nav2"), ("height",)),
    ".mcap .db3 .bag": Kind(_later("bags.read_last_cloud"), ("scale", "up", "topic")),
}
KINDS = {suffix: kind for suffixes, kind in _KINDS.items() for suffix in suffixes.split()}


def map_file(path: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """The file that stands for a map. A rosbag2 is a folder, and its index does."""
    index = os.path.join(os.path.expanduser(path), _BAG_INDEX)
    return index if os.path.isfile(index) else path


def kind_of(path: Path) -> Kind:
    """By the suffix, in any letter case."""
    if kind := KINDS.get(".mcap" if path.name == _BAG_INDEX else path.suffix.lower()):
        return kind
    refuse_foreign(path)
    raise invalid_input(f"{path} is not a kind of map that we read. Use {', '.join(KINDS)}.")


def is_flat_map(path: str | os.PathLike[str]) -> bool:
    """Whether a file is of a kind that is raised to a height."""
    file = Path(path)
    return file.name != _BAG_INDEX and KINDS.get(file.suffix.lower()) is KINDS[".yaml"]
