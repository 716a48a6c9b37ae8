"""The parameter files that come with the package, which may be given by name."""

import os
from pathlib import Path

from stitcher_ros.values.errors import invalid_input

_PACKAGE = Path(__file__).resolve().parents[1]


def config_path(path: str | os.PathLike[str]) -> str | os.PathLike[str]:
    """The path as it is if it exists, or else the shipped file that `agile` or `config/agile.yaml` names."""
    name = os.fspath(path).removeprefix("config/").removesuffix(".yaml")
    if os.path.isfile(path) or not name.isidentifier():
        return path
    shipped = _shipped()
    if name == os.fspath(path) and name not in shipped and not os.path.lexists(path):
        raise invalid_input(f"There is no file {name}. The shipped ones are named: {', '.join(shipped)}.")
    # A bare `px4.yaml` is a file of the user's own that is missing, and ours must not be flown in its place.
    return shipped.get(name, path) if os.fspath(path) in (name, f"config/{name}.yaml") else path


def _shipped() -> dict[str, Path]:
    """Beside the package in a checkout, and under `share` in the prefix that pip or colcon installed to."""
    shares = (prefix / "share" / _PACKAGE.name for prefix in _PACKAGE.parents)
    for folder in (_PACKAGE.parent, *shares):
        if (folder / "package.xml").is_file() and (files := sorted(folder.glob("config/*.yaml"))):
            return {file.stem: file for file in files}
    return {}
