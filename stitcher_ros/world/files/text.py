"""Text as editors, Windows and spreadsheets save it: any line ending, and any usual encoding."""

import codecs
import os
from pathlib import Path
from typing import TextIO

from stitcher_ros.errors import invalid_input
from stitcher_ros.world.files.source import checked_file

_MAX_TEXT_BYTES = 16 << 20  # For a file that is read whole, such as a parameter file.
_MARKS = (  # UTF-32 comes first, because its little-endian mark begins with UTF-16's.
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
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
    return path.open(encoding=encoding, errors=_LEGACY if encoding == "utf-8-sig" else "strict")


def _encoding(head: bytes) -> str:
    for marks, encoding in _MARKS:
        if head.startswith(marks):
            return encoding
    # UTF-16 with no mark shows in the zero byte that goes with each digit and Latin letter.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if abs(even - odd) > len(head) // 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return "utf-8-sig"


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    """Bytes that are not UTF-8 come from a legacy code page. Numbers read the same in all of those."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_LEGACY, _as_windows_1252)
