"""`QGC WPL 110`: a header, and then a line for each MAVLink command. The first is home."""

import io
import math
import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

from stitcher_ros.formats.missions.commands import ABOVE_SEA, WAYPOINT, Item, mission_of
from stitcher_ros.formats.missions.geodesy import Place, Site
from stitcher_ros.formats.missions.parsed import Parsed, at
from stitcher_ros.values.errors import invalid_input

FIELDS = 12  # Index, current, frame, command, seven parameters and autocontinue.
_WHOLE = (0, 2, 3)
_MAX_LINE_LENGTH = 1024


def parse_wpl(text: str, datum: Place | None) -> Parsed:
    """The mission in a file's text."""
    items = _items(text)
    if (first := next(items, None)) is None:
        raise invalid_input("The mission has no waypoint.")
    if (first.number, first.command) != (0, WAYPOINT):
        return mission_of(chain([first], items), Site(None, datum), from_ardupilot=True)
    latitude, longitude, altitude = first.params[4:]
    with at("item 0"):
        site = Site(Place(latitude, longitude, altitude if first.frame in ABOVE_SEA else math.nan), datum)
    mission, names = mission_of(items, site, from_ardupilot=True)
    if first.frame not in ABOVE_SEA and altitude:
        mission = replace(mission, warnings=("Not flown: item 0, which is home.", *mission.warnings))
    return Parsed(mission, names)


def _items(text: str) -> Iterator[Item]:
    has_header, before = False, -1
    for number, whole in enumerate(io.StringIO(text), 1):
        line = whole.partition("#")[0].replace('"', "").replace("\N{MINUS SIGN}", "-").strip(" \t\n,;")
        if not line:
            continue
        with at(f"line {number:,}"):
            if has_header:
                item = _item(line)
                if item.number <= before:
                    raise invalid_input(f"Item {item.number} follows item {before}. Number them in order.")
                before = item.number
                yield item
            elif re.split(r"\W+", line[:_MAX_LINE_LENGTH].upper()) != ["QGC", "WPL", "110"]:
                raise invalid_input(f"The file must begin with 'QGC WPL 110', not {line[:40]!r}.")
        has_header = True


def _item(line: str) -> Item:
    """Fields lie between tabs, spaces or semicolons, with a decimal point or comma. Or between commas."""
    if len(line) > _MAX_LINE_LENGTH:
        raise invalid_input(f"It has {len(line):,} characters, and the limit is {_MAX_LINE_LENGTH:,}.")
    words = [word.strip(",").replace(",", ".") for word in re.split(r"[\s;]+", line)]
    if len(words) == 1:
        words = line.split(",")
    if len(words) != FIELDS:
        raise invalid_input(f"It has {len(words)} fields, and needs {FIELDS}: {line[:80]!r}.")
    fields = []
    for place, word in enumerate(words):
        try:
            fields.append(float(word))
        except ValueError:
            raise invalid_input(f"Field {place + 1} is {word[:40]!r}, which is no number.") from None
        if place in _WHOLE and not fields[-1].is_integer():
            raise invalid_input(f"Field {place + 1} is {word[:40]!r}, and must be a whole number.")
    number, frame, command = (int(fields[place]) for place in _WHOLE)
    return Item(number, command, frame, tuple(fields[4:-1]), bool(fields[-1]))
