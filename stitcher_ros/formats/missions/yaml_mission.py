"""Our own mission file: waypoints and zones in the map's frame, under the names of their fields."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import yaml

from stitcher_ros.formats.missions.parsed import Parsed, at, check_waypoint_count
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.mission import Mission
from stitcher_ros.values.option import Option
from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.values.zone import Zone, checked_zones

MAX_CHARACTERS = 1_000_000
_MAX_DEPTH = 8
_TAB_WIDTHS = (2, 4, 8)
_LOADER = getattr(yaml, "CBaseLoader", yaml.BaseLoader)  # It leaves each value as text, for us to parse.
_UNSET = ("", "~", "null", "none")
_UNBOUNDED = {"low": ("-inf", "-.inf"), "high": ("inf", ".inf", "+inf", "+.inf")}

_MISSION_KEYS = ("waypoints", "zones", "go_home", "land")
_WAYPOINT_KEYS = ("position", "radius", "yaw", "yaw_deg", "look_at", "speed", "dwell")
_ZONE_KEYS = ("polygon", "low", "high", "max_speed", "fence")


def parse_yaml(text: str) -> Parsed:
    """The mission in a file's text."""
    given = _mapping(_composed(text), _MISSION_KEYS)
    entries, waypoints = _entries(given, "waypoints"), []
    check_waypoint_count(len(entries))
    for number, entry in enumerate(entries, 1):
        with at(f"waypoint {number}, line {entry.start_mark.line + 1}"):
            waypoints.append(_waypoint(entry))
    go_home, land = (key in given and _parsed(key, given[key], False) for key in ("go_home", "land"))
    mission = Mission(tuple(waypoints), checked_zones(_zones(_entries(given, "zones"))), go_home, land)
    return Parsed(mission, [f"waypoint {number}" for number in range(1, len(waypoints) + 1)])


def _composed(text: str) -> Any:
    if len(text) > MAX_CHARACTERS:
        raise invalid_input(f"It has {len(text):,} characters, and the limit for YAML is {MAX_CHARACTERS:,}.")
    if "\t" in text:  # YAML has no tabs. Where they mix with spaces, only their true width lines things up.
        for width in _TAB_WIDTHS:
            with suppress(PlanningError):
                return _composed(text.expandtabs(width))
        text = text.expandtabs(_TAB_WIDTHS[0])
    depth = 0
    try:
        for event in yaml.parse(text, _LOADER):  # Composing recurses in C, with no limit of its own.
            depth += isinstance(event, yaml.CollectionStartEvent) - isinstance(event, yaml.CollectionEndEvent)
            if depth > _MAX_DEPTH:
                raise invalid_input(f"Its lists are nested over {_MAX_DEPTH} deep, so it is no mission.")
        return yaml.compose(text, _LOADER)
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        mark = getattr(error, "problem_mark", None)
        where = f"Line {mark.line + 1}" if mark else "It"
        raise invalid_input(f"{where} is not valid YAML: {getattr(error, 'problem', error)}.") from None


def _waypoint(node: Any) -> Waypoint:
    if not isinstance(node, yaml.MappingNode):
        return Waypoint(_parsed("position", node, (0.0,) * 3))
    given = _mapping(node, _WAYPOINT_KEYS, needed="position")
    fields = {
        key: _parsed(key, value, (0.0,) * 3 if key in ("position", "look_at") else 0.0)
        for key, value in given.items()
    }
    if "yaw_deg" in fields:
        if "yaw" in fields:
            raise invalid_input("It has both yaw and yaw_deg. Give one.")
        fields["yaw"] = math.radians(fields.pop("yaw_deg"))
    elif abs(fields.get("yaw", 0.0)) > 2 * math.tau:
        raise invalid_input(f"yaw is {fields['yaw']:g}, which is in radians. For degrees, write yaw_deg.")
    return Waypoint(**fields)


def _zones(entries: list[Any]) -> Iterator[Zone]:
    for number, entry in enumerate(entries, 1):
        with at(f"zone {number}, line {entry.start_mark.line + 1}"):
            given = _mapping(entry, _ZONE_KEYS, needed="polygon")
            corners = [_parsed("A corner", corner, (0.0, 0.0)) for corner in _entries(given, "polygon")]
            fields = {
                key: _parsed(key, value, False if key == "fence" else 0.0)
                for key, value in given.items()
                if key != "polygon" and (_text(value) or "").lower() not in _UNBOUNDED.get(key, ())
            }
            yield Zone(corners, **fields)


def _mapping(node: Any, keys: tuple[str, ...], needed: str | None = None) -> dict[str, Any]:
    """The nodes under a mapping's keys, without those that are left empty."""
    if not isinstance(node, yaml.MappingNode):
        raise invalid_input(f"It must give `name: value` for some of: {', '.join(keys)}.")
    given = {}
    for name, value in node.value:
        key, line = (_text(name) or "").lower(), name.start_mark.line + 1
        if key not in keys:
            raise invalid_input(f"{key!r:.40}, on line {line}, is not one of: {', '.join(keys)}.")
        if key in given:
            raise invalid_input(f"{key} is given again on line {line}. Keep one.")
        given[key] = value
    given = {key: value for key, value in given.items() if not _is_unset(value)}
    if needed and needed not in given:
        raise invalid_input(f"It has no {needed}.")
    return given


def _entries(given: dict[str, Any], key: str) -> list[Any]:
    if key in given and not isinstance(given[key], yaml.SequenceNode):
        raise invalid_input(f"{key}, on line {given[key].start_mark.line + 1}, must be a list.")
    return given[key].value if key in given else []


def _text(node: Any) -> str | None:
    return node.value.strip() if isinstance(node, yaml.ScalarNode) else None


def _is_unset(node: Any) -> bool:
    return (text := _text(node)) is not None and text.lower() in _UNSET


def _parsed(name: str, node: Any, like: Any) -> Any:
    """A node's value, as people type it, in the type of another value and of its length."""
    is_list = isinstance(node, yaml.SequenceNode)
    texts = [_text(part) for part in (node.value if is_list else [node])]
    if None in texts or (is_list and not isinstance(like, tuple)):
        raise invalid_input(
            f"{name} must be {f'{len(like)} numbers' if isinstance(like, tuple) else 'one value'}."
        )
    length = len(like) if isinstance(like, tuple) else None
    return Option(name, like, "", length=length).parse(texts if is_list else texts[0])
