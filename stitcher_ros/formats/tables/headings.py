"""Which column of a text table is which, from its headings as people write them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from stitcher_ros.formats.tables.dialect import split_anyhow, split_cells
from stitcher_ros.values.errors import invalid_input

FOOT, US_FOOT = 0.3048, 1200 / 3937  # Metres.

_METRES_PER_UNIT = {
    **{"m": 1.0, "mm": 0.001, "cm": 0.01, "km": 1000.0},
    **{
        prefix + metre: scale
        for prefix, scale in (("", 1.0), ("milli", 0.001), ("centi", 0.01), ("kilo", 1000.0))
        for metre in ("meter", "meters", "metre", "metres")
    },
    **dict.fromkeys(("ft", "foot", "feet"), FOOT),
    **dict.fromkeys(("ftus", "usft", "us ft", "us feet", "us survey foot", "us survey feet"), US_FOOT),
    **dict.fromkeys(("in", "inch", "inches"), 0.0254),
}
_UNIT = re.compile(rf"[ _(\[/-]{{1,9}}({'|'.join(_METRES_PER_UNIT)})[)\]]?$")
_LATITUDE = re.compile(r"lat|latitude|latitudedeg|latdeg")


def split_headings(line: str, separator: str) -> list[str]:
    """The cells of a line above the data, without a comment mark such as CloudCompare's //."""
    line = re.sub(r'^\s*?("?)(?:#|//|%)+ *', r"\1", line)
    line = re.sub(r"^[\w ]+: ", "", line)  # As in "Columns: x y z".
    line = re.sub(r" (?=[(\[])", "", line)  # "x (m)" is one heading.
    # Headings that were typed in later may have another separator than the rows.
    cells = split_cells(line, separator)
    return cells if len(cells) > 1 else split_anyhow(line)


def find_units(cells: Sequence[str], columns: Sequence[int]) -> list[float]:
    """The columns' units in metres, if this is a row of units such as may stand under the headings."""
    units = [_UNIT.fullmatch(f" {cells[place].lower()}") for place in columns if place < len(cells)]
    scales = [_METRES_PER_UNIT[unit[1]] for unit in units if unit]
    return scales if len(scales) == len(columns) else []


def match_headings(headings: Sequence[str], wanted: Mapping[str, str], path: Path) -> list[tuple[int, float]]:
    """For each wanted column, its place and its unit in metres. Empty if these are no headings.

    `wanted` maps a column's name to a pattern for its other names, in lower-case letters and digits.
    """
    names, scales = zip(*map(_name_and_scale, headings), strict=True) if headings else ((), ())
    found = []
    for name, pattern in wanted.items():
        places = [i for i, heading in enumerate(names) if heading == name]
        places = places or [i for i, heading in enumerate(names) if re.fullmatch(pattern, heading)]
        if not places and len(headings) == len(wanted):  # With no other columns, "map_x" can only be x.
            places = [i for i, heading in enumerate(headings) if name in re.split("[^a-z]", heading.lower())]
        found.append(places)
    if not all(found):
        if any(map(_LATITUDE.fullmatch, names)) and any(name.startswith(("lon", "lng")) for name in names):
            raise invalid_input(f"{path} is in latitude and longitude. Project it, to UTM for example.")
        missing = [name for name, places in zip(wanted, found, strict=True) if not places]
        if 2 * len(missing) < len(wanted) <= len(headings) and any(name in wanted for name in names):
            shown = ", ".join(headings)[:200]
            raise invalid_input(f"{path} has no column named {missing[0]}. Its headings are: {shown}.")
        return []
    for name, places in zip(wanted, found, strict=True):
        if len(places) > 1:
            rivals = " and ".join(repr(headings[place][:40]) for place in places[:2])
            raise invalid_input(f"{path} is ambiguous: both {rivals} could be {name}. Rename one.")
    return [(place, scales[place]) for [place] in found]


def _name_and_scale(heading: str) -> tuple[str, float]:
    heading, scale = heading.lower()[:80], 1.0
    if unit := _UNIT.search(heading):
        heading, scale = heading[: unit.start()], _METRES_PER_UNIT[unit[1]]
    return re.sub(r"[^a-z0-9]", "", heading), scale
