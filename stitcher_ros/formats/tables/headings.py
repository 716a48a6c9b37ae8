"""Which column of a text table is which, and in what unit, from its headings as people write them."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

from stitcher_ros.formats.tables.dialect import split_anyhow, split_cells
from stitcher_ros.formats.units import METRES_PER_UNIT
from stitcher_ros.values.errors import invalid_input

_UNITS = "|".join(sorted(METRES_PER_UNIT, key=len, reverse=True))
_UNIT_AT_END = re.compile(rf"(?: in)? ({_UNITS})$")
_UNIT_ANYWHERE = re.compile(rf"\b(?:in )?({_UNITS})\b")
_STATED_UNIT = re.compile(
    rf"\b(?:units?(?: are| is| of)?(?: in)?|(?:coordinates|values|xyz)(?: are)? in) ({_UNITS})\b"
)
_BRACKETS = re.compile(r"[(\[{<](.*?)(?:[)\]}>]|$)")
# What a heading may say besides its axis, that changes no number: a frame, a datum or a type.
_HARMLESS = re.compile(
    r"\d*|[xyzenh]|map|world|odom|local|global|grid|enu|utm|zone|\d+[ns]|east|north|up|forward|left|si|of|"
    r"pos|position|coord|coordinates?|axis|value|float\d*|double|a?msl|asl|agl|hae|above|sea|level|ground|"
    r"(?:navd|ngvd|nad|egm|etrs|epsg|osgb|ahd|nhn|wgs)\d*|ortho|orthometric|ellipsoid|ellipsoidal"
)
_NO_LENGTH = re.compile(
    r"\b(?:pixel|px|voxel|cell|index|deg|vel|velocity|acc|accel|normal|gyro|size|lat|lon)\b"
)
_LATITUDE, _LONGITUDE = re.compile(r"\b(?:lat|latitude)\b"), re.compile(r"\b(?:lon|long|lng|longitude)\b")
_PROSE = ("e", "n", "h", "east", "north", "up", "est", "el", "level")  # A title may hold two of these.


class Heading(NamedTuple):
    """A heading, taken apart."""

    text: str
    words: list[str]  # In lower case, without the unit and what is in brackets.
    metres: float | None  # Its unit, if it states one.
    puzzle: str  # What it has in brackets that may be a unit, but is none that we know.

    @classmethod
    def of(cls, text: str) -> "Heading":
        lower = text.lower()[:80]
        name, remark = _spaced(_BRACKETS.sub(" ", lower)), _spaced(" ".join(_BRACKETS.findall(lower)))
        name, remark = (name, remark) if name else (remark, "")  # As in "[x]".
        units = _UNIT_AT_END.findall(name) + _UNIT_ANYWHERE.findall(remark)
        rest = [word for word in _UNIT_ANYWHERE.sub("", remark).split() if not _HARMLESS.fullmatch(word)]
        metres = {METRES_PER_UNIT[unit] for unit in units}
        is_puzzle = rest or len(metres) > 1 or (units and re.search(r"^\d+ (?:[^\d]|\d+ )", remark))
        return cls(
            text, _UNIT_AT_END.sub("", name).split(), max(metres, default=None), remark if is_puzzle else ""
        )

    @property
    def name(self) -> str:
        return "".join(self.words)

    def mentions(self, axis: str) -> bool:
        """Whether it is such as "map_x" or "x_pos". A word behind the axis could be a unit."""
        if axis not in self.words or _NO_LENGTH.search(" ".join(self.words)):
            return False
        place = self.words.index(axis)
        return not METRES_PER_UNIT.keys() & self.words and all(
            map(_HARMLESS.fullmatch, self.words[place + 1 :])
        )


def _spaced(text: str) -> str:
    return " ".join(re.findall(r"[^\W_]+|°", text))


def split_headings(line: str, separator: str) -> list[str]:
    """The cells of a line above the data, without a comment mark such as CloudCompare's //."""
    line = re.sub(r'^\s*?("?)(?:#|//|%)+ *', r"\1", line)
    line = re.sub(r"^[\w ]+: ", "", line)  # As in "Columns: x y z".
    line = re.sub(r" (?=[(\[])", "", line) if separator == " " else line  # "x (m)" is one heading.
    line = (
        re.sub(r"\([^()]*\)|\[[^][]*\]", lambda unit: unit[0].replace(" ", "_"), line)
        if separator == " "
        else line
    )
    # Headings that were typed in later may have another separator than the rows.
    cells = split_cells(line, separator)
    return cells if len(cells) > 1 else split_anyhow(re.sub(r" (?=[(\[])", "", line))


def match_headings(headings: Sequence[Heading], wanted: Mapping[str, str], path: Path) -> list[int]:
    """The place of each wanted column. Empty if these are no headings.

    `wanted` maps a column's name to patterns for its other names, in lower-case letters and digits. Spaces
    part the patterns, and the first that fits counts.
    """
    found = []
    for name, patterns in wanted.items():
        fits = (
            [i for i, one in enumerate(headings) if re.fullmatch(p, one.name)]
            for p in (name, *patterns.split())
        )
        places = next(filter(None, fits), [])
        if not places and len(headings) == len(wanted):  # With no other columns, "map_x" can only be x.
            places = [i for i, heading in enumerate(headings) if heading.mentions(name)]
        found.append(places)
    if not all(found):
        _refuse_incomplete(headings, dict(zip(wanted, found, strict=True)), path)
        return []
    for name, places in zip(wanted, found, strict=True):
        if len(places) > 1:
            rivals = " and ".join(repr(headings[place].text[:40]) for place in places[:2])
            raise invalid_input(f"{path} is ambiguous: both {rivals} could be {name}. Rename one.")
    columns = [place for [place] in found]
    return columns if len(set(columns)) == len(columns) else []


def _refuse_incomplete(headings: Sequence[Heading], found: Mapping[str, list[int]], path: Path) -> None:
    """Raise if these are headings after all, though not the ones that are wanted."""
    texts = [_spaced(heading.text.lower()) for heading in headings]
    is_geographic = any(map(_LATITUDE.search, texts)) and any(map(_LONGITUDE.search, texts))
    is_title = len(texts) < len(found) or any(
        re.search(r"\d \d", text) for text in texts
    )  # "lat 47.1, lon 8.5"
    if is_geographic and not is_title:
        raise invalid_input(
            f"{path} is in latitude and longitude: its headings are {listed(headings)}. "
            "Project it, to UTM for example."
        )
    missing = [name for name, places in found.items() if not places]
    is_plain = any(headings[places[0]].name not in _PROSE for places in found.values() if places)
    if 2 * len(missing) < len(found) <= len(headings) and is_plain:
        raise invalid_input(f"{path} has no column named {missing[0]}. Its headings are: {listed(headings)}.")


def listed(headings: Sequence[Heading]) -> str:
    """Headings as a message quotes them."""
    return ", ".join(heading.text for heading in headings)[:200]


def stated_unit(lines: Sequence[str]) -> float | None:
    """The unit, in metres, that a title or a comment gives to the whole table, as in "Units: feet"."""
    units = [unit for line in lines for unit in _STATED_UNIT.findall(_spaced(line.lower()[:200]))]
    return METRES_PER_UNIT[units[-1]] if units else None


def scales_of(headings: Sequence[Heading], usual: float | None, path: Path) -> list[float]:
    """Each column's unit in metres. `usual` is for those that state none."""
    for heading in headings:
        if heading.puzzle:
            is_angle = re.search(r"°|\b(?:deg|degrees?|dd|rad|lat|lon)", heading.puzzle)
            cure = "Project it, to UTM for example" if is_angle else "Write one such as (m), (mm) or (ft)"
            raise invalid_input(
                f"{path} has the heading {heading.text[:80]!r}, with no unit of length that we know. {cure}."
            )
    stated, bare = ([one for one in headings if (one.metres is None) == lacks] for lacks in (False, True))
    if usual is None and bare and (others := [one for one in stated if one.metres != 1]):
        raise invalid_input(
            f"{path} is ambiguous: {others[0].text[:80]!r} has a unit, and {bare[0].text[:80]!r} has none. "
            "Give each its unit."
        )
    return [heading.metres or usual or 1.0 for heading in headings]
