"""Cells with a line break inside their quotes, as spreadsheets save a note of two lines."""

import re
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from stitcher_ros.formats.tables.dialect import count_numbers, split_anyhow
from stitcher_ros.values.errors import invalid_input

_MAX_CELL_LINES = 200
_CLOSED_CELL = re.compile(r'(?<![^,;|\s])"(?:[^"]|"")*"(?![^,;|\s])')
_OPENING = re.compile(r'(?<![^,;|\s])"')


def whole_rows(lines: Iterator[str], path: Path) -> Iterator[str]:
    """The lines, with each row on one. Empty lines stand in for the rest, so that line numbers hold."""
    number, ahead = 0, deque[str]()
    for line in lines:
        number += 1
        if '"' not in line or not _is_open(line):
            yield line
            continue
        ahead.append(line)
        number -= 1
        while ahead:
            count = _row_length(ahead, lines)
            yield _joined([ahead.popleft() for _ in range(count)], number + 1, path)
            yield from "\n" * (count - 1)
            number += count


def _is_open(text: str) -> bool:
    """Whether a cell begins with a quote that is not closed. The quote in `5" pipe` opens none."""
    return text.count('"') % 2 == 1 and bool(_OPENING.search(_CLOSED_CELL.sub("", text)))


def _row_length(ahead: deque[str], lines: Iterator[str]) -> int:
    """How many lines the first row takes. A quote that nothing closes is a slip, and joins none."""
    text = ahead[0]
    if not _is_open(text) or text.lstrip().startswith(("#", "//", "%")):
        return 1
    for count in range(1, _MAX_CELL_LINES):
        ahead.extend(islice(lines, max(count + 1 - len(ahead), 0)))
        if count == len(ahead):
            break
        text += ahead[count]
        if '"' in ahead[count] and not _OPENING.search(_CLOSED_CELL.sub("", text)):
            return count + 1
    return 1


def _joined(lines: list[str], number: int, path: Path) -> str:
    row = " ".join(line.rstrip("\n") for line in lines[:-1]) + " " * (len(lines) > 1) + lines[-1]
    outside = count_numbers(split_anyhow(_CLOSED_CELL.sub("", row)))
    # Two slips, or two ditto marks, would close each other and swallow the rows between.
    for inside in (*lines[1:-1], *(last.partition('"')[0] for last in lines[1:][-1:])):
        cells = split_anyhow(inside)
        if count_numbers(cells) >= max(outside, 3) and len(cells) <= len(split_anyhow(lines[0])):
            raise invalid_input(
                f"{path} is ambiguous: the quote on line {number:,} is closed on line "
                f"{number + len(lines) - 1:,}, and what lies between looks like rows. Take those quotes out."
            )
    return row
