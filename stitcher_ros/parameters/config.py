"""The planner's parameters, for its node and for the command line's `--config` alike."""

import dataclasses
import os
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from stitcher_ros.parameters.files import Sections, merge_sections, read_sections
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.option import Option, parse_values, refuse_misspelt
from stitcher_ros.values.settings import Settings

NODE_NAME = "stitcher"
_NO_BOUNDS = (0.0,) * 6


def _options_of(group: str, kind: type[Limits] | type[Settings]) -> Iterator[Option]:
    """An option for each field. ROS has no None, so 0 turns an optional limit off."""
    for field in dataclasses.fields(kind):
        description, low, high, choices = field.metadata["spec"]
        default: Any = field.default
        if default is None:
            default, low, description = 0.0, 0.0, f"{description}. 0 is off"
        yield Option(f"{group}.{field.name}", default, description, low, high, choices, live=True)


OPTIONS = (
    Option("frame_id", "map", "The world frame, with z up"),
    Option("setpoint_rate", 50.0, "Messages a second on ~/setpoint", 1.0, 500.0),
    Option("sample_period", 0.02, "Most seconds between the points of ~/trajectory", 0.001, 1.0, live=True),
    Option(
        "map.clearance", 0.3, "Least distance from the vehicle's centre to a point, in m", 0, 100, live=True
    ),
    Option("map.resolution", 0.0, "Side of a voxel, in m. 0 suits it to the clearance", 0, 100, live=True),
    Option(
        "map.bounds",
        _NO_BOUNDS,
        "The box to stay in, in m: low x, y, z, then high x, y, z. Six zeros take the cloud's box",
        length=6,
        live=True,
    ),
    Option("goal.tolerance", 0.5, "How far a goal may be moved into free space, in m", 0, 10, live=True),
    Option("goal.min_height", 1.0, "Least z for a goal whose z is 0, in m", -1e5, 1e5, live=True),
    Option("flight.lookahead", 0.1, "Seconds of the old flight that a new one keeps", 0.01, 5, live=True),
    Option(
        "flight.max_tracking_error",
        1.0,
        "How far the vehicle may be from its reference, in m, before the flight is given up",
        0.01,
        1000,
        live=True,
    ),
    Option("flight.odom_timeout", 1.0, "Age in seconds at which odometry is stale", 0.01, 3600, live=True),
    *_options_of("limits", Limits),
    *_options_of("settings", Settings),
)


@dataclass(frozen=True)
class Config:
    """The values of OPTIONS, checked against each other."""

    frame_id: str
    setpoint_rate: float
    sample_period: float
    clearance: float
    resolution: float | None
    bounds: tuple[tuple[float, ...], tuple[float, ...]] | None
    goal_tolerance: float
    min_height: float
    lookahead: float
    max_tracking_error: float
    odom_timeout: float
    limits: Limits
    settings: Settings

    @classmethod
    def from_values(cls, given: Mapping[str, Any]) -> "Config":
        """From parameters by name. Those left out take their defaults."""
        values = parse_values(OPTIONS, given)
        if not values["frame_id"]:
            raise invalid_input("frame_id is empty. Name the world frame, such as map.")
        box = values["map.bounds"]
        return cls(
            frame_id=values["frame_id"],
            setpoint_rate=values["setpoint_rate"],
            sample_period=values["sample_period"],
            clearance=values["map.clearance"],
            resolution=values["map.resolution"] or None,
            bounds=None if box == _NO_BOUNDS else (box[:3], box[3:]),
            goal_tolerance=values["goal.tolerance"],
            min_height=values["goal.min_height"],
            lookahead=values["flight.lookahead"],
            max_tracking_error=values["flight.max_tracking_error"],
            odom_timeout=values["flight.odom_timeout"],
            limits=Limits(**_fields_of("limits", Limits, values)),
            settings=Settings(**_fields_of("settings", Settings, values)),
        )


def _fields_of(group: str, kind: type[Limits] | type[Settings], values: Mapping[str, Any]) -> dict[str, Any]:
    pairs = ((field, values[f"{group}.{field.name}"]) for field in dataclasses.fields(kind))
    return {field.name: value for field, value in pairs if value or field.default is not None}


def load_config(path: str | os.PathLike[str] | None = None) -> Config:
    """The planner's part of a ROS 2 parameter file, or the defaults if there is no file."""
    if path is None:
        return Config.from_values({})
    sections = read_sections(path)
    given = merge_sections(sections, _planner_keys(sections, path))
    refuse_misspelt(given, [option.name for option in OPTIONS])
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
