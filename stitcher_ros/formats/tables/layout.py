"""Where the numbers are in a text table, worked out from its first lines."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stitcher_ros.formats.grids import refuse_grid
from stitcher_ros.formats.tables.dialect import (
    WHITESPACE,
    count_numbers,
    find_separator,
    has_marked_rows,
    is_comment,
    is_count,
    plain_number,
    split_anyhow,
    split_cells,
)
from stitcher_ros.formats.tables.headings import (
    Heading,
    match_headings,
    scales_of,
    split_headings,
    stated_unit,
)
from stitcher_ros.formats.tables.impostors import refuse_solids
from stitcher_ros.values.errors import invalid_input

SAMPLE_LINES = 300  # The rows must begin within these.

_PREFIX, _SUFFIX = "(?:pos|position|point|coord|field|utm|grid|local|map)?", "(?:coord|coordinate|pos)?"
_HEIGHT = (
    "(?:ortho|orthometric|ellipsoid|ellipsoidal|ell|msl|ground)?(?:height|ht|hgt|elev|elevation|alt|altitude)"
)
XYZ = {  # "Points:0" is ParaView's heading.
    "x": f"{_PREFIX}x{_SUFFIX}|east|easting|e|points0 {_PREFIX}(?:x?east|x?eastings?x?)|rechtswert|ost|est",
    "y": f"{_PREFIX}y{_SUFFIX}|north|northing|n|points1 {_PREFIX}(?:y?north|y?northings?y?)|hochwert|nord",
    "z": f"{_PREFIX}z{_SUFFIX}|up|height|h|elev|elevation|alt|altitude|points2 "
    f"{_PREFIX}z?{_HEIGHT}(?:z|a?msl|agl)?|rl|el|höhe|hoehe",
}
_NUMBERED = re.compile(r"(?:v|x|f|c|var|col|column|field|dim|axis|unnamed:?)[ _]?\d+|", re.IGNORECASE)
# What a heading may hold, and a title seldom holds twice.
_TELLING = re.compile(
    r"\w[(\[]|_(?:[mck]?m|ft|deg)$|(?:^|_)[xyz](?:$|[_\d])|^(?:easting|northing|elev)", re.I
)


class Layout(NamedTuple):
    """The shape of a table."""

    separator: str
    preamble: int  # Lines above the first row.
    widths: range  # How many cells a row may have, not counting empty ones at its end.
    columns: list[int]  # The places of the wanted columns.
    scales: list[float]  # Their units, in metres.
    stated_rows: int  # CloudCompare and .pts files give the count on a line of its own. Else 0.
    marked: bool  # Whether the rows begin with a comment's mark, as a colour or an id such as #7 does.


def find_layout(lines: Sequence[str], wanted: Mapping[str, str], leading_id: bool, path: Path) -> Layout:
    """The layout of the table that begins with these lines. The arguments are those of `table_rows`."""
    marked = has_marked_rows(lines, len(wanted))
    separator = find_separator([line for line in lines if marked or not is_comment(line)], len(wanted))
    cells = [[] if is_comment(line) and not marked else split_cells(line, separator) for line in lines]
    if headings_of_pandas := _name_pandas_columns(cells[0] if cells else [], list(wanted)):
        lines, cells[0] = [separator.join(headings_of_pandas), *lines[1:]], headings_of_pandas
    rows = [row for row in cells if count_numbers(row) >= len(wanted)]
    if not rows:
        shown = next((line.strip()[:80] for line in reversed(lines) if line.strip()), "")
        raise invalid_input(
            f"{path} has no row with the {len(wanted)} numbers {', '.join(wanted)}. A line reads {shown!r}."
        )
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    first, is_map = cells.index(rows[0]), wanted is XYZ

    for above in reversed(range(first)):
        headings = [Heading.of(text) for text in split_headings(lines[above], separator)]
        if is_map and len(headings) == width and not count_numbers([one.text for one in headings]):
            refuse_solids(headings, rows, len(lines) < SAMPLE_LINES, path)
        if columns := match_headings(headings, wanted, path):
            named = _with_units(headings, columns, next(filter(None, cells[above + 1 :])), rows)
            scales = scales_of(named, stated_unit(lines[:first]), path)
            if len(headings) == len(wanted) < width:  # The rest are unnamed, unless those come first.
                numeric = _unnamed_columns(rows, separator, False, list(wanted), leading_id, path)
                columns = [numeric[place] for place in columns]
            else:
                _check_heading_count(len(headings), width, separator, columns, path)
            widths = range(max(columns) + 1, max(len(headings), width) + 1)
            break
    else:
        above, widths, scales = -1, range(width, width + 1), [stated_unit(lines[:first]) or 1.0] * len(wanted)
        has_headings = _check_strange_headings(lines[:first], separator, width, list(wanted), path)
    if is_map and (above < 0 or headings_of_pandas):
        _refuse_grid(rows, path)
    if above < 0:
        columns = _unnamed_columns(rows, separator, has_headings, list(wanted), leading_id, path)

    # A broken first row must be refused as a row, not passed over as a title.
    broken = (
        i
        for i in range(above + 1, first)
        if _is_like_a_row(cells[i], width)
        or _has_only_numbers(lines[i], len(wanted))
        or (len(cells[i]) in widths and count_numbers([cells[i][place] for place in columns]) > (above < 0))
    )
    preamble = next(broken, first)
    counts = [int(row[0]) for row in cells[:preamble] if len(row) == 1 and is_count(row[0])]
    return Layout(separator, preamble, widths, columns, scales, counts[-1] if counts else 0, marked)


def _with_units(
    headings: list[Heading], columns: list[int], below: list[str], rows: list[list[str]]
) -> list[Heading]:
    """The wanted headings, each with any unit that a row under it, or a column of units, gives it."""
    remarks = [""] * len(columns)
    if not count_numbers(below) and len(below) > max(columns):
        remarks = [below[place] for place in columns]
    for place, heading in enumerate(headings):
        if heading.name in ("unit", "units", "uom"):
            remarks = [" ".join(sorted({row[place] for row in rows if place < len(row)}))] * len(columns)
    pairs = zip(columns, remarks, strict=True)
    return [
        Heading.of(f"{headings[i].text} ({text.strip('()[]')})") if text else headings[i] for i, text in pairs
    ]


def _check_strange_headings(
    lines: Sequence[str], separator: str, width: int, names: list[str], path: Path
) -> bool:
    """Whether the columns have headings that only number them. Any others are refused: they say something."""
    for line in reversed(lines):
        texts = split_headings(line, separator)
        if len(texts) < len(names) or count_numbers(texts):
            continue
        if len(texts) == width and all(map(_NUMBERED.fullmatch, texts)):
            return True
        # Words with only spaces between them may be a title, and those of a comment may be anything.
        is_prose = separator == WHITESPACE or is_comment(line) or separator not in line
        is_telling = sum(bool(_TELLING.search(text)) for text in texts) > 1
        if is_telling or (len(texts) == width and not is_prose):
            raise invalid_input(
                f"{path} has headings that we do not know: {', '.join(texts)[:200]}. "
                f"Give each column a heading, among them {', '.join(names)}."
            )
        if len(texts) == width > len(names) and not is_comment(line):
            return True
    return False


def _refuse_grid(rows: list[list[str]], path: Path) -> None:
    """With or without the numbers that pandas gives its rows and columns."""
    numbers = np.array(
        [[float((plain_number(cell) or "nan").replace(",", ".")) for cell in row] for row in rows]
    )
    if np.array_equal(numbers[0], np.arange(len(numbers[0]))):
        numbers = numbers[1:]
    is_numbered = len(numbers) > 2 and (np.diff(numbers[:, 0]) == 1).all()
    refuse_grid(numbers[:, 1:] if is_numbered else numbers, str(path))


def _name_pandas_columns(cells: list[str], names: list[str]) -> list[str]:
    """pandas heads unnamed columns 0, 1, 2, after an empty heading for its index. Empty for other cells."""
    if len(cells) <= len(names) or cells != ["", *map(str, range(len(cells) - 1))]:
        return []
    return ["", *names, *["unnamed"] * (len(cells) - 1 - len(names))]


def _is_like_a_row(cells: Sequence[str], width: int) -> bool:
    """Unlike a title such as "Scan 3 of 12", or "Survey 2024 06 30" above three columns."""
    numbers = [cell for cell in cells if plain_number(cell) is not None]
    if len(numbers) < 2 or 2 * len(numbers) <= sum(map(bool, cells)):
        return False
    return len(cells) == width or cells[0] in numbers or not all(map(is_count, numbers))


def _has_only_numbers(line: str, fewest: int) -> bool:
    """Whether a line would be a row, with another separator."""
    cells = split_anyhow(line)
    return count_numbers(cells) == len(cells) >= fewest


def _check_heading_count(headings: int, width: int, separator: str, columns: list[int], path: Path) -> None:
    """Refuse headings that may not stand above their own columns."""
    leading = max(columns) < len(columns)
    if (
        headings < width
        or max(columns) >= width
        or (headings > width and separator == WHITESPACE and not leading)
    ):
        hint = " If its commas are decimal marks too, save it with semicolons." if separator == "," else ""
        raise invalid_input(
            f"{path} is ambiguous: it has {headings} headings, but {width} cells in a row. "
            f"Give each column one heading.{hint}"
        )


def _unnamed_columns(
    rows: list[list[str]], separator: str, has_headings: bool, names: list[str], leading_id: bool, path: Path
) -> list[int]:
    """With no headings to go by, the first columns of numbers, unless those could be something else."""
    # A hole in one row must not shift the columns of them all.
    filled = [any(plain_number(row[place]) is not None for row in rows) for place in range(len(rows[0]))]
    numeric = [place for place, has_numbers in enumerate(filled) if has_numbers]
    fix = f"Give each column a heading, among them {', '.join(names)}."
    if len(numeric) == len(names):
        return numeric
    if leading_id and len(numeric) == len(names) + 1:
        return numeric[1:]
    if leading_id or has_headings:
        raise invalid_input(f"{path} is ambiguous: it has {len(numeric)} columns of numbers. {fix}")
    if separator == "," and not any("." in cell or "," in cell for row in rows for cell in row):
        raise invalid_input(
            f"{path} is ambiguous: its commas could be decimal marks or separators. "
            "If they are both, save it with semicolons. If not, give each column a heading."
        )
    first = [row[numeric[0]] for row in rows]
    if len(rows) > 1 and all(map(is_count, first)) and all(int(a) < int(b) for a, b in pairwise(first)):
        raise invalid_input(
            f"{path} is ambiguous: its first column could be {names[0]} or a row number. {fix}"
        )
    return numeric[: len(names)]
