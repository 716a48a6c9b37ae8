"""Tables of numbers as people, CloudCompare and spreadsheets save them: text maps and query files."""

import re
from collections.abc import Iterator, Mapping
from itertools import chain, islice
from pathlib import Path

import numpy as np

from stitcher_ros.formats.source import truncated
from stitcher_ros.formats.tables.dialect import (
    WHITESPACE,
    has_marked_rows,
    is_comment,
    is_count,
    plain_number,
    split_cells,
)
from stitcher_ros.formats.tables.layout import SAMPLE_LINES, XYZ, Layout, find_layout
from stitcher_ros.formats.tables.quoting import whole_rows
from stitcher_ros.formats.text import check_line_count, ends_inside_number, open_text, read_lines
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_BATCH_LINES = 20_000
_MISSING = ("", "na", "n/a", "#n/a", "null", "none")
_SUMMARIES = ("total", "totals", "grand total", "sum", "mean", "average")  # A spreadsheet's last row.
_SIGNS = ("#", "//", "%", *_SUMMARIES)


def read_table(path: Path, wanted: Mapping[str, str], leading_id: bool = False) -> np.ndarray:
    """All of `table_rows` at once."""
    return np.concatenate(list(table_rows(path, wanted, leading_id)))


def table_rows(path: Path, wanted: Mapping[str, str] = XYZ, leading_id: bool = False) -> Iterator[np.ndarray]:
    """Batches of the wanted columns, in metres. A row with none of them filled in is left out.

    `wanted` maps each column's name to a pattern for its other headings. With no headings, the wanted columns
    come first; or, with `leading_id`, they are all that there is but for an optional id before them.
    """
    check_line_count(path, rb"\d[^\r\n]*")
    with open_text(path) as stream:
        lines = whole_rows(read_lines(stream, path), path)
        sample = list(islice(lines, SAMPLE_LINES))
        layout = find_layout(sample, wanted, leading_id, path)
        check_point_count(layout.stated_rows, str(path))
        parser = _RowParser(layout, sample[: layout.preamble], path)
        lines = chain(sample[layout.preamble :], lines)
        count, tail = 0, list[str]()
        while batch := list(islice(lines, _BATCH_LINES)):
            rows = parser.parse(batch)
            count += len(rows)
            check_point_count(count, str(path))
            tail = (tail + batch)[-SAMPLE_LINES:]
            yield rows * layout.scales
    if ends_inside_number(tail):
        raise truncated(path, "its last line is shorter than the others, and has no line break")
    if count < parser.stated_rows:
        raise truncated(path, f"it has {count:,} of its {parser.stated_rows:,} rows")


class _RowParser:
    """Turns a table's lines into numbers, batch after batch."""

    def __init__(self, layout: Layout, preamble: list[str], path: Path) -> None:
        self._layout, self._path = layout, path
        self._preamble = {line.strip("\ufeff\n") for line in preamble}  # Joined files repeat it.
        self._lines_done = layout.preamble
        self._decimal_marks: dict[str, str] = {}  # Each mark that was seen, and where.
        comment = "" if layout.marked else "#|//|%|"
        # A line that begins as a comment or a summary does. In any other cell, those signs mean nothing.
        self._no_row = re.compile(rf"\n[^\w\n,;|.-]*?(?:{comment}(?:{'|'.join(_SUMMARIES)})\b)")
        self.stated_rows = layout.stated_rows

    def parse(self, lines: list[str]) -> np.ndarray:
        rows = self._parse_quickly(lines)
        if rows is None:
            parsed = (self._parse_line(line, self._lines_done + i) for i, line in enumerate(lines, 1))
            rows = np.array([row for row in parsed if row]).reshape(-1, len(self._layout.columns))
        self._lines_done += len(lines)
        if len(self._decimal_marks) > 1:
            raise invalid_input(
                f"{self._path} is ambiguous: it has both {' and '.join(self._decimal_marks.values())}, "
                "so one mark may stand for thousands. Save it with no thousands separators."
            )
        return rows

    def _parse_quickly(self, lines: list[str]) -> np.ndarray | None:
        """All the lines at once, if they are rows of one length with the decimal mark seen so far."""
        layout, lines = self._layout, [line for line in lines if not line.isspace()]
        delimiter, text = None if layout.separator == WHITESPACE else layout.separator, "".join(lines).lower()
        marks = {mark for mark in ".," if mark != delimiter and mark in text}
        if (
            len({len(line.split(delimiter)) for line in lines}) != 1
            or len(split_cells(lines[0], layout.separator)) not in layout.widths
            or len(marks | self._decimal_marks.keys()) > 1
            or (any(sign in text for sign in _SIGNS) and self._no_row.search(f"\n{text}"))
        ):
            return None
        try:
            rows = np.loadtxt(
                text.replace(",", ".").split("\n") if "," in marks else lines,
                delimiter=delimiter,
                comments=None,
                quotechar='"',
                usecols=layout.columns,
                ndmin=2,
            )
        except ValueError:
            return None
        if len(rows) != len(lines):  # A stray quote has swallowed some.
            return None
        for mark in marks:
            self._decimal_marks.setdefault(mark, f"'{mark}' from line {self._lines_done + 1:,} on")
        return rows

    def _parse_line(self, line: str, number: int) -> list[float]:
        """The wanted numbers of one line, or none if it is not meant to hold any."""
        layout = self._layout
        is_remark = is_comment(line) and not (layout.marked and has_marked_rows([line], len(layout.columns)))
        if is_remark or line.strip("\ufeff\n") in self._preamble:
            return []
        cells = split_cells(line, layout.separator)
        wanted = [cells[place] if place < len(cells) else "" for place in layout.columns]
        is_label = len(cells) <= 1 and not re.search(r"[\d#]", line)  # An empty row, or a word such as END.
        has_places = line.count(layout.separator) >= max(layout.columns)
        is_unfilled = has_places and all(cell.lower() in _MISSING for cell in wanted)
        if is_label or is_unfilled or cells[0].lower().rstrip(":") in _SUMMARIES:
            return []
        if layout.stated_rows and len(cells) == 1 and is_count(cells[0]):
            self.stated_rows += int(cells[0])  # The next scan of a .pts file.
            return []

        where = f"{self._path}, line {number:,}"
        numbers = [plain_number(cell) for cell in wanted]
        if not line.endswith("\n") and (None in numbers or len(cells) < layout.widths.start):
            raise truncated(self._path, f"it ends inside line {number:,}, {line.strip()[:80]!r}")
        if len(cells) not in layout.widths:
            raise invalid_input(
                f"{where}: {line.strip()[:80]!r} has {len(cells)} cells, unlike the other rows."
            )
        row = []
        for cell, plain in zip(wanted, numbers, strict=True):
            if plain is None:
                raise invalid_input(f"{where}: {cell[:40]!r} in {line.strip()[:80]!r} is not a number.")
            for mark in ".,":
                if mark in plain:
                    self._decimal_marks.setdefault(mark, f"{cell[:40]!r} on line {number:,}")
            row.append(float(plain.replace(",", ".")))
        return row
