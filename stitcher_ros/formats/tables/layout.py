"""Where the numbers are in a text table, worked out from its first lines."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from stitcher_ros.formats.tables.dialect import (
    WHITESPACE,
    count_numbers,
    find_separator,
    is_comment,
    is_count,
    plain_number,
    split_anyhow,
    split_cells,
)
from stitcher_ros.formats.tables.headings import find_units, match_headings, split_headings
from stitcher_ros.values.errors import invalid_input


class Layout(NamedTuple):
    """The shape of a table."""

    separator: str
    preamble: int  # Lines above the first row.
    widths: range  # How many cells a row may have, not counting empty ones at its end.
    columns: list[int]  # The places of the wanted columns.
    scales: list[float]  # Their units, in metres.
    stated_rows: int  # CloudCompare and .pts files give the count on a line of its own. Else 0.


def find_layout(lines: Sequence[str], wanted: Mapping[str, str], leading_id: bool, path: Path) -> Layout:
    """The layout of the table that begins with these lines. The arguments are those of `read_table`."""
    separator = find_separator(lines, len(wanted))
    lines = [_name_pandas_columns(line, separator, list(wanted)) for line in lines[:1]] + list(lines[1:])
    cells = [[] if is_comment(line) else split_cells(line, separator) for line in lines]
    rows = [row for row in cells if count_numbers(row) >= len(wanted)]
    if not rows:
        shown = next((line.strip()[:80] for line in reversed(lines) if line.strip()), "")
        raise invalid_input(
            f"{path} has no row with the {len(wanted)} numbers {', '.join(wanted)}. A line reads {shown!r}."
        )
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    first = cells.index(rows[0])

    for above in reversed(range(first)):
        headings = split_headings(lines[above], separator)
        if found := match_headings(headings, wanted, path):
            columns, scales = [place for place, _ in found], [scale for _, scale in found]
            scales = find_units(cells[above + 1], columns) or scales
            if len(headings) == len(wanted) < width:  # The rest are unnamed, unless those come first.
                numeric = _unnamed_columns(rows, separator, False, list(wanted), leading_id, path)
                columns = [numeric[place] for place in columns]
            else:
                _check_heading_count(len(headings), width, separator, columns, path)
            widths = range(max(columns) + 1, max(len(headings), width) + 1)
            break
    else:
        above, widths, scales = -1, range(width, width + 1), [1.0] * len(wanted)
        has_headings = any(len(row) == width and not count_numbers(row) for row in cells[:first])
        columns = _unnamed_columns(rows, separator, has_headings, list(wanted), leading_id, path)

    # A broken first row must be refused as a row, not passed over as a title.
    broken = (
        i
        for i in range(above + 1, first)
        if _is_like_a_row(cells[i], width) or _has_only_numbers(lines[i], len(wanted))
    )
    preamble = next(broken, first)
    counts = [int(row[0]) for row in cells[:preamble] if len(row) == 1 and is_count(row[0])]
    return Layout(separator, preamble, widths, columns, scales, counts[-1] if counts else 0)


def _name_pandas_columns(line: str, separator: str, names: list[str]) -> str:
    """pandas heads unnamed columns 0, 1, 2, after an empty heading for its index. Other lines stay."""
    cells = split_cells(line, separator)
    if len(cells) <= len(names) or cells != ["", *map(str, range(len(cells) - 1))]:
        return line
    return separator.join(["", *names, *["unnamed"] * (len(cells) - 1 - len(names))])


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
