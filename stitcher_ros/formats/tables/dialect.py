"""How a text table separates its cells and spells its numbers."""

import csv
import re
import unicodedata
from collections.abc import Sequence

WHITESPACE = " "
# Where two fit equally, the first wins: the commas in "1,5;2,5;3,5" are decimal marks.
_SEPARATORS = ("\t", ";", "|", WHITESPACE, ",")
# A spreadsheet's #N/A, #REF! or ##### stands where a number should be, so it starts no comment.
_COMMENT = re.compile(r"//|%|#(?!N/A|[A-Z/0]+[!?]|#+[,;\t])")
_MARKED_CELL = re.compile(r'"?[#%]\w+"?[,;|\t]')
_END_COMMENT = re.compile(r"(?<=\d)[ \t]+#(?: .*)?$")
_BLANKS = " \t\n\xa0\u202f\u2009\u200b\ufeff\x1a"
_PLAIN = re.compile(r"[+-]?(?:(?:\d+(?:\.\d*|,\d+)?|[.,]\d+)(?:e[+-]?\d+)?|nan|inf|infinity)", re.I | re.A)
_WIDE = re.compile("[０-９]")  # As East Asian keyboards type digits.
_LEDGER_MINUS = re.compile(r"^\(([\d.,]+)\)$|^([\d.,]+)-$")  # (1.5) and 1.5- are -1.5.
_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}(?:[ '’\xa0\u202f\u2009]\d{3})+(?:[.,]\d+)?")
# A lone mark is a decimal mark. Thousands show in a second mark, of the same kind or of the other.
_MARKED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([.,])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?")


def is_comment(line: str) -> bool:
    """Whether a line is set aside by #, // or %."""
    return bool(_COMMENT.match(line.lstrip(_BLANKS + '"')))


def has_marked_rows(lines: Sequence[str], columns: int) -> bool:
    """Whether every line with enough numbers for a row begins as a comment does, in a cell of its own."""
    rows = [line for line in lines if count_numbers(re.findall(r"[^\s,;|\"]+", line)) >= columns]
    return bool(rows) and all(_MARKED_CELL.match(row) for row in rows)


def split_cells(line: str, separator: str) -> list[str]:
    """A line's cells, without quotes, padding, or the empty cells and the comment at its end."""
    if "#" in line and (comment := _END_COMMENT.search(line, line.rfind('"') + 1)):
        line = line[: comment.start()]
    if '"' in line:
        line = line.strip().replace("\t", " ") if separator == WHITESPACE else line
        try:
            cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            cells = [line]
    else:
        cells = line.split(None if separator == WHITESPACE else separator)
    cells = [cell.strip(_BLANKS) for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def split_anyhow(line: str) -> list[str]:
    """A line's cells, if its separator is not that of the table."""
    return re.split(r"[,;|\s]+", line.strip())


def plain_number(cell: str) -> str | None:
    """The cell's number without thousands marks, but with its own decimal mark. None if it holds none."""
    cell = cell.replace("−", "-").removeprefix("'")  # Spreadsheets mark a number kept as text with '.
    if _PLAIN.fullmatch(cell):
        return cell
    cell = _LEDGER_MINUS.sub(r"-\1\2", unicodedata.normalize("NFKC", cell) if _WIDE.search(cell) else cell)
    if _PLAIN.fullmatch(cell):
        return cell
    if _SPACED_THOUSANDS.fullmatch(cell):
        return re.sub(r"[^\d.,+-]", "", cell)
    if marked := _MARKED_THOUSANDS.fullmatch(cell):
        return cell.replace(marked[1], "")
    return None


def is_count(cell: str) -> bool:
    """Whether a cell is a whole number, zero or more, that could count something."""
    return bool(re.fullmatch("[0-9]{1,30}", cell))


def count_numbers(cells: Sequence[str]) -> int:
    """How many of the cells are numbers."""
    return sum(plain_number(cell) is not None for cell in cells)


def find_separator(lines: Sequence[str], columns: int) -> str:
    """The separator that gives the most lines at least `columns` numbers."""

    def fit(separator: str) -> tuple[int, int]:
        rows = [split_cells(line, separator) for line in lines]
        rows = [cells for cells in rows if count_numbers(cells) >= columns]
        # In "1 , 2 , 3" spaces give three numbers too, but leave the commas over.
        return len(rows), -sum(cell in _SEPARATORS for cells in rows for cell in cells)

    return max(_SEPARATORS, key=fit)
