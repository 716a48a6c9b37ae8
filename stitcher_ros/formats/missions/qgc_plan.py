"""QGroundControl's `.plan`: JSON that holds a mission, a geofence and rally points."""

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from stitcher_ros.formats.missions.commands import Item, mission_of
from stitcher_ros.formats.missions.geodesy import MAX_REACH, Place, Site
from stitcher_ros.formats.missions.parsed import Parsed, at
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import Array
from stitcher_ros.values.zone import MAX_CORNERS, Zone, checked_zones

ARDUPILOT = 3  # Of MAV_AUTOPILOT.
CIRCLE_SIDES = 64
_PATTERNS = {"survey": (4, 5), "CorridorScan": (2,)}  # The versions that list their own commands.
_KINDS = {dict: "an object", list: "a list", str: "text", int: "a whole number", bool: "true or false"}


def parse_plan(text: str, datum: Place | None) -> Parsed:
    """The mission in a file's text."""
    try:
        plan = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise invalid_input(f"The file is cut short, or is not valid JSON: {error}.") from None
    if (kind := _field(plan, "fileType", str)) != "Plan":
        raise invalid_input(f"Its fileType is {kind!r:.40}, not 'Plan'. Save it as a plan.")
    _check_version(plan, "plan", (1,))
    listing = _field(plan, "mission", dict)
    _check_version(listing, "mission", (2,))
    home = _field(listing, "plannedHomePosition", list, [])
    site = Site(Place(*_numbers("plannedHomePosition", home, 3)) if home else None, datum)
    items = _items(_field(listing, "items", list))
    mission, names = mission_of(items, site, from_ardupilot=listing.get("firmwareType") == ARDUPILOT)

    fence, warnings = _field(plan, "geoFence", dict, {}), list(mission.warnings)
    if _field(_field(plan, "rallyPoints", dict, {}), "points", list, []):
        warnings.append("Not flown: the rally points.")
    if fence.get("breachReturn"):
        warnings.append("Not flown: the geofence's breach return point.")
    return Parsed(replace(mission, zones=checked_zones(_zones(fence, site)), warnings=tuple(warnings)), names)


def _items(entries: list[Any]) -> Iterator[Item]:
    """The commands, with those of each survey in its place, numbered as QGroundControl shows them."""
    number = 0
    for entry in entries:
        with at(f"item {number + 1}"):
            simple = _pattern_items(entry) if _field(entry, "type", str) == "ComplexItem" else [entry]
        for part in simple:
            with at(f"item {number + 1}"):
                number = _field(part, "doJumpId", int, number + 1)
                # Older files keep the last three parameters apart.
                params = _numbers(
                    "params", _field(part, "params", list) + _field(part, "coordinate", list, []), 7
                )
                command, frame = _field(part, "command", int), _field(part, "frame", int)
                yield Item(number, command, frame, params, _field(part, "autoContinue", bool, True))


def _pattern_items(entry: Any) -> list[Any]:
    if (kind := _field(entry, "complexItemType", str)) not in _PATTERNS:
        raise invalid_input(
            f"It is a {kind!r:.40}, whose waypoints a plan does not hold. Use a survey, or waypoints."
        )
    _check_version(entry, kind, _PATTERNS[kind])
    if not (items := _field(_field(entry, "TransectStyleComplexItem", dict), "Items", list, [])):
        raise invalid_input(f"The {kind} lists no waypoints. Open it in QGroundControl, and save it again.")
    return items


def _zones(fence: dict[str, Any], site: Site) -> Iterator[Zone]:
    """The polygons and then the circles. The first version of a geofence had one polygon, to stay inside."""
    if fence:
        _check_version(fence, "geoFence", (1, 2))
    shapes = [{"inclusion": True, "polygon": fence["polygon"]}] if fence.get("polygon") else []
    shapes += _field(fence, "polygons", list, []) + _field(fence, "circles", list, [])
    for number, shape in enumerate(shapes, 1):
        with at(f"zone {number}"):
            inclusion = _field(shape, "inclusion", bool)
            corners = _circle(shape, site, inclusion) if "circle" in shape else _polygon(shape, site)
            yield Zone(corners, fence=inclusion)


def _polygon(shape: dict[str, Any], site: Site) -> Array:
    if len(corners := _field(shape, "polygon", list)) > MAX_CORNERS + 1:
        raise invalid_input(f"The polygon has {len(corners):,} corners, and the limit is {MAX_CORNERS:,}.")
    return np.reshape([_in_plan(site, corner) for corner in corners], (-1, 2))


def _circle(shape: dict[str, Any], site: Site, inclusion: bool) -> Array:
    """A polygon inside a circle to stay in, or round one to keep out of."""
    circle = _field(shape, "circle", dict)
    centre = list(site.home[:2]) if shape.get("homeCentered") else _field(circle, "center", list)
    radius = checked_number("Its radius", circle.get("radius"), 0.01, MAX_REACH)
    radius /= 1.0 if inclusion else math.cos(math.pi / CIRCLE_SIDES)
    angles = np.arange(CIRCLE_SIDES) * math.tau / CIRCLE_SIDES
    return _in_plan(site, centre) + radius * np.column_stack((np.cos(angles), np.sin(angles)))


def _in_plan(site: Site, place: Any) -> Array:
    return site.in_map(*_numbers("A place", place[:2] if isinstance(place, list) else place, 2))[:2]


def _check_version(part: dict[str, Any], name: str, known: tuple[int, ...]) -> None:
    if (version := _field(part, "version", int, known[-1])) not in known:
        raise invalid_input(f"The {name} has version {version}, and we read {' and '.join(map(str, known))}.")


def _field(part: Any, key: str, kind: type, default: Any = None) -> Any:
    """A value of an object, which must be of a kind. With no default, it must be there."""
    if not isinstance(part, dict):
        raise invalid_input(f"An object with {key!r} should be where {part!r:.40} is.")
    if (value := default if part.get(key) is None else part[key]) is None:
        raise invalid_input(f"{key!r} is missing.")
    if kind is int and isinstance(value, float) and value.is_integer():
        return int(value)
    if type(value) is not kind:
        raise invalid_input(f"{key!r} must be {_KINDS[kind]}, not {value!r:.40}.")
    return value


def _numbers(name: str, values: Any, count: int) -> tuple[float, ...]:
    """JSON has no NaN, so null stands for it."""
    if not isinstance(values, list) or len(values) != count:
        raise invalid_input(f"{name} must be {count} numbers, not {values!r:.80}.")
    unset = [value is None or value != value for value in values]
    return tuple(
        math.nan if is_unset else checked_number(f"Each of {name}", value, -1e300, 1e300)
        for value, is_unset in zip(values, unset, strict=True)
    )
