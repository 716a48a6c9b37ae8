"""Text as editors, Windows and spreadsheets save it: any line ending, and any usual encoding."""

import codecs
import io
import os
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TextIO

from stitcher_ros.formats.progress import open_binary
from stitcher_ros.formats.source import checked_file, truncated
from stitcher_ros.formats.tables.dialect import is_comment
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_MAX_TEXT_BYTES = 16 << 20  # For a file that is read whole, such as a parameter file.
_MARKS = (  # UTF-32 comes first, because its little-endian mark begins with UTF-16's.
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_MAX_LINE_LENGTH = 1 << 17
_LINES_FOR_A_PATTERN = 10
_PROBES, _PROBE_BYTES = 64, 1 << 14
_LEGACY = "stitcher_ros.windows-1252"


def read_text(path: str | os.PathLike[str]) -> str:
    """A small file's text, with no byte-order mark and with "\\n" for every line ending."""
    with checked_file(path) as file:
        if (size := file.stat().st_size) > _MAX_TEXT_BYTES:
            raise invalid_input(f"{file} has {size:,} bytes, and the limit is {_MAX_TEXT_BYTES:,}.")
        with open_text(file) as stream:
            return stream.read()


def open_text(path: Path) -> TextIO:
    """Open a file of any size for reading as `read_text` does."""
    with path.open("rb") as stream:
        encoding = _encoding(stream.read(256))
    return io.TextIOWrapper(open_binary(path), encoding, _errors(encoding))


def decoded(content: bytes) -> str:
    """The text in bytes of any encoding that `open_text` reads."""
    encoding = _encoding(content[:256])
    return content.decode(encoding, _errors(encoding))


def read_lines(stream: TextIO, path: Path) -> Iterator[str]:
    """The stream's lines. A file that is no text at all is refused before one line of it fills the memory."""
    while line := stream.readline(_MAX_LINE_LENGTH):
        if len(line) == _MAX_LINE_LENGTH or "\0" in line:
            raise invalid_input(f"{path} is damaged, or is not a text file: it holds {line[:40]!r}.")
        yield line


def ends_inside_number(last_lines: Sequence[str]) -> bool:
    """Whether the last line lacks its line break, and some of what each line before it ends with.

    That is the only sign of a cut in a file that does not count its rows, or in the last of those counted.
    """
    if len(last_lines) <= _LINES_FOR_A_PATTERN or last_lines[-1].endswith("\n"):
        return False
    if not re.search(r"[\d.,-]$", last_lines[-1]) or is_comment(last_lines[-1]):
        return False
    endings = [re.search(r"\.\d*$|$", line.rstrip()[-40:]) for line in last_lines]
    *usual, last = [len(ending[0]) for ending in endings if ending]
    return len(set(usual)) == 1 and last < usual[0]


def check_line_count(path: Path, pattern: bytes) -> None:
    """Refuse at once a file with too many points, each a match of `pattern`, by counting in a few places."""
    stride = path.stat().st_size // _PROBES
    if stride < _PROBE_BYTES:
        return
    matches = 0
    with path.open("rb") as stream:
        for probe in range(_PROBES):
            stream.seek(probe * stride)
            # Without its zero bytes, UTF-16 looks like ASCII.
            matches += len(re.findall(pattern, stream.read(_PROBE_BYTES).replace(b"\0", b"")))
    check_point_count(matches * stride // _PROBE_BYTES, f"{path}, judged by its size,")


def parse_xyz(words: list[str], line: str, number: int, path: Path) -> tuple[float, float, float]:
    """The first three words of a line as numbers, with a decimal point or comma."""
    try:
        x, y, z = (float(word.replace(",", ".")) for word in words[:3])
    except ValueError:
        if not line.endswith("\n"):
            raise truncated(path, f"it ends inside line {number:,}") from None
        raise invalid_input(f"{path}, line {number:,}: {line.strip()[:80]!r} is not x, y and z.") from None
    return x, y, z


def _encoding(head: bytes) -> str:
    for marks, encoding in _MARKS:
        if head.startswith(marks):
            return encoding
    # UTF-16 with no mark shows in the zero byte that goes with each digit and Latin letter.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _errors(encoding: str) -> str:
    return _LEGACY if encoding == "utf-8-sig" else "strict"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 come from a legacy code page. Numbers read the same in all of those."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY, _as_windows_1252)
