"""The planner's part of a parameter file, for a program that is no node."""

import os
import warnings

from stitcher_ros.parameters.config import NODE_NAME, OPTIONS, Config
from stitcher_ros.parameters.files import Sections, merge_sections, read_sections
from stitcher_ros.parameters.spelling import check_names
from stitcher_ros.values.errors import invalid_input


def read_parameters(path: str | os.PathLike[str] | None = None) -> Config:
    """The planner's part of a ROS 2 parameter file, or the defaults if there is no file.

    A name that is not one of the planner's gives a UserWarning.
    """
    if path is None:
        return Config()
    sections = read_sections(path)
    keys = _planner_keys(sections, path)
    given = merge_sections(sections, keys)
    own = {name for key in keys if not key.endswith("*") for name in sections[key]}
    for warning in check_names(given, own, [option.name for option in OPTIONS]):
        warnings.warn(f"{path}: {warning}", stacklevel=2)
    return Config.from_values(given)


def _planner_keys(sections: Sections, path: str | os.PathLike[str]) -> list[str]:
    """The sections that are for the planner, whichever namespace or name it runs under."""
    shared = [key for key in sections if key.endswith("*")]
    named = [key for key in sections if key.rpartition("/")[2] == NODE_NAME]
    if not named:
        grouped = {option.name for option in OPTIONS if "." in option.name}
        named = [key for key, values in sections.items() if key not in shared and grouped & values.keys()]
    if len({key.strip("/").removeprefix("**/") for key in named}) > 1:
        raise invalid_input(f"{path} is for several planners: {', '.join(named)}. Give a file for one.")
    if sections and not shared + named:
        raise invalid_input(f"{path} has nothing for {NODE_NAME} or /**, only for {', '.join(sections)}.")
    return shared + named
