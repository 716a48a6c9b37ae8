"""What can be wrong with any file, whatever its format."""

import codecs
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np

from stitcher_ros.formats.records import Column, gather
from stitcher_ros.formats.tables.dialect import is_count
from stitcher_ros.values.errors import PlanningError, invalid_input

_LFS_POINTER = b"version https://git-lfs"
_MAX_HEADER_BYTES = 1 << 20
_BATCH_BYTES = 1 << 22
_PADDING = b" \t\r\n\0\x1a"  # PCL fills its last page with zeros, and DOS ends text with Ctrl-Z.


@contextmanager
def checked_file(path: str | os.PathLike[str]) -> Iterator[Path]:
    """The path of a readable file, with `~` expanded. A failure to read it inside the block is named."""
    file = Path(os.path.expanduser(path))
    if "\0" in str(file):
        raise invalid_input(f"{str(file)!r} is not a path: it holds a NUL character.")
    try:
        if not stat.S_ISREG(file.stat().st_mode):
            raise invalid_input(
                f"{file} is {'a folder' if file.is_dir() else 'a pipe or device'}, not a file."
            )
        with file.open("rb") as stream:
            if stream.read(len(_LFS_POINTER)) == _LFS_POINTER:
                raise invalid_input(f"{file} is a Git LFS pointer, not the file itself. Run `git lfs pull`.")
        yield file
    except FileNotFoundError:
        raise invalid_input(f"{file} does not exist (looked for {file.absolute()}).") from None
    except OSError as error:
        raise invalid_input(f"{file} cannot be read: {error.strerror or error}.") from error
    except UnicodeError as error:
        raise invalid_input(f"{file} is truncated or damaged: {error}.") from error


def truncated(path: Path, detail: str) -> PlanningError:
    """The error for a file that ends too soon."""
    return invalid_input(f"{path} is truncated: {detail}. Copy or export it again.")


def bytes_left(stream: BinaryIO) -> int:
    """How many bytes lie between the stream's position and its end."""
    return os.fstat(stream.fileno()).st_size - stream.tell()


def require_bytes(stream: BinaryIO, size: int, path: Path) -> None:
    """Refuse a file with fewer than `size` bytes left, so that a size it only claims takes no memory."""
    if (left := bytes_left(stream)) < size:
        raise truncated(path, f"it should have {size:,} more bytes of data, but has {left:,}")


def read_exactly(stream: BinaryIO, size: int, path: Path) -> bytes:
    """The next `size` bytes."""
    require_bytes(stream, size, path)
    return stream.read(size)


def read_records(
    stream: BinaryIO, count: int, size: int, columns: list[Column], path: Path
) -> Iterator[np.ndarray]:
    """Batches of the coordinates in the next `count` records of `size` bytes."""
    require_bytes(stream, count * size, path)
    step = max(_BATCH_BYTES // size, 1)
    for start in range(0, count, step):
        rows = min(step, count - start)
        yield gather(read_exactly(stream, rows * size, path), (rows,), columns)


def refuse_leftover(stream: BinaryIO, path: Path) -> None:
    """Refuse a file that goes on past what its header counts: the rest could be part of the map."""
    left = bytes_left(stream)
    if stream.read(_BATCH_BYTES).strip(_PADDING):
        raise invalid_input(
            f"{path} has {left:,} more bytes than its header counts. Correct it, or export it again."
        )


def read_header(stream: BinaryIO, last_keyword: str, path: Path) -> list[list[str]]:
    """The words of each line of a text header, up to the line that starts with `last_keyword`.

    The keyword that starts each line is put in lower case. Comments (#) and empty lines are left out.
    """
    lines = []
    while line := stream.readline(_MAX_HEADER_BYTES - stream.tell()):
        words = line.decode("utf-8-sig", "replace").split()
        if words and not words[0].startswith("#"):
            lines.append([words[0].lower(), *words[1:]])
            if lines[-1][0] == last_keyword.lower():
                return lines
    stream.seek(0)
    head = stream.read(256)
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) or re.match(rb"[ -~]+\r[ -~]", head):
        raise invalid_input(
            f"{path} was saved as UTF-16 or with CR line ends, which a {path.suffix} file may not have. "
            "Save it as UTF-8, with LF or CRLF."
        )
    raise invalid_input(
        f"{path} is truncated, or is not a {path.suffix} file: its header has no '{last_keyword}' line."
    )


def parse_count(word: str, name: str, path: Path) -> int:
    """A header's whole number, zero or more."""
    if not is_count(word):
        raise invalid_input(f"{path} has a bad header: {name} is {word[:40]!r}, not a whole number.")
    return int(word)
