"""The parameter, and the flag, behind each cure that a message suggests. The library knows of neither."""

import re
from typing import NamedTuple


class Knob(NamedTuple):
    """How a message speaks of it, and its names. One that is not to be had in one way has no name there."""

    words: str
    flag: str
    parameter: str


KNOBS = (
    Knob(r"(?:lower|raise|larger|smaller) (?:the )?clearance|^clearance ", "--clearance", "map.clearance"),
    Knob(r"(?:set|give|widen|wider) (?:the )?bounds|corner of the bounds", "--bounds", "map.bounds"),
    Knob(r"(?:a|coarser|finer) resolution|^resolution ", "--resolution", "map.resolution"),
    Knob(r"turn on solid_ground", "--solid-ground", "map.solid_ground"),
    Knob(r"raise (?:the limits|them)", "--max-speed", "limits.*"),
    Knob(r"setting `rescue`", "", "settings.rescue"),
    Knob(r"add speeds and directions", "", "settings.speeds and settings.directions"),
    Knob(r"(?:its|set|takes no) scale|^scale ", "--scale", ""),
    Knob(r"takes no up\b|z is not up", "--up", ""),
    Knob(r"takes no height|^height ", "--height", ""),
    Knob(r"(?:set|takes no) topic", "--topic", ""),
    Knob(r"as the config", "--config", ""),
)


def knobs_in(message: str) -> list[Knob]:
    """Those that a message suggests turning."""
    return [knob for knob in KNOBS if re.search(knob.words, message, re.IGNORECASE)]


def with_parameters(message: str) -> str:
    """A message, followed by the planner's parameters for its cures."""
    names = [knob.parameter for knob in knobs_in(message) if knob.parameter and knob.parameter not in message]
    return f"{message} Parameters: {', '.join(names)}." if names else message


def with_flags(message: str) -> str:
    """A message, followed by the command line's flags for its cures."""
    names = [knob.flag or f"{knob.parameter} in --config" for knob in knobs_in(message)]
    return f"{message} See {', '.join(names)}." if names else message
