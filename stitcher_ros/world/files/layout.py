"""Where the numbers are in a text table, worked out from its first lines."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from stitcher_ros.errors import invalid_input
from stitcher_ros.world.files.dialect import (
    count_numbers,
    find_separator,
    is_comment,
    plain_number,
    split_cells,
)
from stitcher_ros.world.files.headings import match_headings, split_headings


class Layout(NamedTuple):
    """The shape of a table."""

    separator: str
    preamble: int  # Lines above the first row.
    widths: range  # How many cells a row may have, not counting empty ones at its end.
    columns: list[int]  # The places of the wanted columns.
    scales: list[float]  # Their units, in metres.
    stated_rows: int | None  # CloudCompare and .pts files give the count on a line of its own.


def find_layout(lines: Sequence[str], wanted: Mapping[str, str], leading_id: bool, path: Path) -> Layout:
    """The layout of the table that begins with these lines. The arguments are those of `read_table`."""
    separator = find_separator(lines, len(wanted))
    cells = [[] if is_comment(line) else split_cells(line, separator) for line in lines]
    rows = [row for row in cells if count_numbers(row) >= len(wanted)]
    if not rows:
        shown = next((line.strip()[:80] for line in reversed(lines) if line.strip()), "")
        raise invalid_input(
            f"{path} has no row with the {len(wanted)} numbers {', '.join(wanted)}. A line reads {shown!r}."
        )
    width = Counter(map(len, rows)).most_common(1)[0][0]
    rows = [row for row in rows if len(row) == width]
    # A broken first row must be refused as a row, not passed over as a title.
    preamble = next(i for i, row in enumerate(cells) if row in rows[:1] or _is_mostly_numbers(row))
    counts = [row[0] for row in cells[:preamble] if len(row) == 1 and row[0].isdecimal() and len(row[0]) < 20]
    stated_rows = int(counts[-1]) if counts else None

    for line in reversed(lines[:preamble]):
        headings = split_headings(line, separator)
        if found := match_headings(headings, wanted, path):
            columns, scales = [place for place, _ in found], [scale for _, scale in found]
            if width == len(wanted):  # The line may say more than the names, as "Columns: x y z" does.
                columns = [sorted(columns).index(place) for place in columns]
                return Layout(separator, preamble, range(width, width + 1), columns, scales, stated_rows)
            _check_heading_count(len(headings), width, separator, columns, path)
            widths = range(max(columns) + 1, max(len(headings), width) + 1)
            return Layout(separator, preamble, widths, columns, scales, stated_rows)

    columns = _unnamed_columns(rows, separator, list(wanted), leading_id, path)
    return Layout(separator, preamble, range(width, width + 1), columns, [1.0] * len(wanted), stated_rows)


def _is_mostly_numbers(cells: Sequence[str]) -> bool:
    return count_numbers(cells) >= 2 and 2 * count_numbers(cells) > sum(map(bool, cells))


def _check_heading_count(headings: int, width: int, separator: str, columns: list[int], path: Path) -> None:
    """Refuse headings that may not stand above their own columns."""
    leading = max(columns) < len(columns)
    if headings < width or max(columns) >= width or (headings > width and separator == " " and not leading):
        hint = " If its commas are decimal marks too, save it with semicolons." if separator == "," else ""
        raise invalid_input(
            f"{path} is ambiguous: it has {headings} headings, but {width} cells in a row. "
            f"Give each column one heading.{hint}"
        )


def _unnamed_columns(
    rows: list[list[str]], separator: str, names: list[str], leading_id: bool, path: Path
) -> list[int]:
    """With no headings to go by, the first columns of numbers, unless those could be something else."""
    numeric = [place for place, cell in enumerate(rows[0]) if plain_number(cell) is not None]
    fix = f"Add a line of headings that names {', '.join(names)}."
    if len(numeric) == len(names):
        return numeric
    if leading_id and len(numeric) == len(names) + 1:
        return numeric[1:]
    if leading_id:
        raise invalid_input(f"{path} is ambiguous: it has {len(numeric)} columns of numbers. {fix}")
    if separator == "," and not any("." in cell or "," in cell for row in rows for cell in row):
        raise invalid_input(f"{path} is ambiguous: its commas could be decimal marks or separators. {fix}")
    first = [row[numeric[0]] for row in rows]
    counts_up = all(cell.isdecimal() and len(cell) < 20 for cell in first) and all(
        int(a) < int(b) for a, b in pairwise(first)
    )
    if counts_up and len(rows) > 1:
        raise invalid_input(
            f"{path} is ambiguous: its first column could be {names[0]} or a row number. {fix}"
        )
    return numeric[: len(names)]
