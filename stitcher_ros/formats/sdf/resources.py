"""The file that a <uri> names. Nothing is downloaded."""

import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from urllib.parse import quote, unquote

from stitcher_ros.formats.sdf.document import read_xml, version_of
from stitcher_ros.values.errors import invalid_input

_PATH_VARIABLES = (
    "GZ_SIM_RESOURCE_PATH",
    "SDF_PATH",
    "GZ_FILE_PATH",
    "IGN_GAZEBO_RESOURCE_PATH",
    "GAZEBO_MODEL_PATH",
)
_FUEL = re.compile(
    r"https?://(?P<host>[^/]+)/(?:[\d.]+/)?(?P<owner>[^/]+)/models/(?P<name>[^/]+)"
    r"(?:/(?P<version>\d+|tip))?(?:/files/(?P<file>.+))?/?"
)


def search_folders(files: Sequence[Path]) -> list[Path]:
    """Where a model is looked for: on Gazebo's paths, and then around each of the files that led to it."""
    folders = [Path(folder) for name in _PATH_VARIABLES for folder in _listed(name)]
    for file in reversed(files):
        near = Path(os.path.abspath(file)).parent
        folders += [near, near / "models", near.parent / "models", near.parent]
    folders += [Path(prefix, "share") for prefix in _listed("AMENT_PREFIX_PATH")]
    folders += [Path.home() / ".simulation-gazebo" / "models", Path.home() / ".gazebo" / "models"]
    return list(dict.fromkeys(folders))


def find_resource(uri: str, files: Sequence[Path]) -> Path | None:
    """The file or folder for a URI in the last of `files`, each of which includes the next."""
    return next((path for path in _candidates(uri, files) if os.path.exists(path)), None) if uri else None


def require_resource(uri: str, files: Sequence[Path], where: str) -> Path:
    """The same, or an error: a map that lacked a model would be flown through."""
    if found := find_resource(uri, files):
        return found
    if uri.startswith(("http://", "https://")):
        raise invalid_input(
            f"{where} needs '{uri}' from Fuel, which is not in {_fuel_cache()}. "
            "Open the world in Gazebo once, or fetch that model with `gz fuel download -u`."
        )
    raise invalid_input(
        f"{where} needs '{uri}', which cannot be found. Add the folder that holds it to GZ_SIM_RESOURCE_PATH."
    )


def model_file(path: Path) -> Path:
    """The SDF file of a model's folder: the newest that its model.config lists."""
    if not os.path.isdir(path):
        return path
    listed = read_xml(path / "model.config").findall("sdf") if os.path.exists(path / "model.config") else []
    return path / ((max(listed, key=version_of).text or "").strip() if listed else "model.sdf")


def _candidates(uri: str, files: Sequence[Path]) -> Iterator[Path]:
    if uri.startswith(("http://", "https://")):
        if fuel := _FUEL.fullmatch(uri):
            yield from _cached(fuel)
        return
    scheme, _, rest = uri.rpartition("://")
    for name in dict.fromkeys([rest, unquote(rest)]):
        if scheme in ("", "file"):
            yield files[-1].parent / name
        yield from (folder / name for folder in search_folders(files))


def _cached(fuel: re.Match[str]) -> Iterator[Path]:
    """Where Gazebo keeps a model that it has downloaded, with the newest version first."""
    owner, name = (unquote(fuel[part]).lower() for part in ("owner", "name"))
    for spelling in (name, quote(name)):
        folder = _fuel_cache() / fuel["host"] / owner / "models" / spelling
        versions = (
            [path.name for path in folder.glob("*") if path.name.isdecimal()] if os.path.isdir(folder) else []
        )
        for version in sorted(versions, key=int, reverse=True):
            if fuel["version"] in (None, "tip", version):
                yield folder / version / unquote(fuel["file"] or "")


def _fuel_cache() -> Path:
    return Path(os.environ.get("GZ_FUEL_CACHE_PATH") or Path.home() / ".gz" / "fuel")


def _listed(variable: str) -> list[str]:
    return [entry for entry in os.environ.get(variable, "").split(os.pathsep) if entry]
