"""The messages of a rosbag2 that was never closed, as after a power loss, as far as they go.

rosbags needs the index that a recorder writes last. So these readers walk the files from their start.
"""

import io
import re
import shutil
import sqlite3
import struct
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

from stitcher_ros.formats.bags.stream import Recorded, StreamReader
from stitcher_ros.formats.libraries import library

_MCAP_MAGIC = b"\x89MCAP0\r\n"
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 0x03, 0x04, 0x05, 0x06, 0x0F  # MCAP's kinds of record.
_RECORD, _MESSAGE_HEAD, _CHUNK_HEAD = struct.Struct("<BQ"), struct.Struct("<HIQQ"), struct.Struct("<QQQI")
_LARGEST_RECORD = 2**31  # Bytes. A greater length is damage.
_ZERO_RUN = 1024  # Bytes. No message of ours ends in so many zeros.


def storage_files(path: Path) -> list[Path]:
    """The MCAP and SQLite files of a bag's folder, in the order of their recording, or the one file."""
    files = path.iterdir() if path.is_dir() else [path]
    stored = [file for file in files if file.suffix in (".mcap", ".db3")]
    return sorted(stored, key=lambda file: [int(digits) for digits in re.findall(r"\d+", file.stem)])


def write_ahead_log(file: Path) -> Path | None:
    """The log beside a SQLite file that holds its latest messages, if the recorder left one."""
    log = file.with_name(f"{file.name}-wal")
    return log if log.is_file() and log.stat().st_size else None


@contextmanager
def salvaged(files: list[Path]) -> Iterator[StreamReader]:
    """A reader of what is whole in some files. They are not changed."""
    with tempfile.TemporaryDirectory() as scratch:
        whole = [_with_log_applied(file, Path(scratch)) for file in files]

        def source() -> Iterator[Recorded]:
            for file in whole:
                yield from _read_mcap(file) if file.suffix == ".mcap" else _read_sqlite(file)

        yield StreamReader(source)


def _with_log_applied(file: Path, scratch: Path) -> Path:
    """The file, or a copy that has taken in its write-ahead log."""
    if not (log := write_ahead_log(file)):
        return file
    shutil.copyfile(log, scratch / log.name)
    copy = shutil.copyfile(file, scratch / file.name)
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return copy


def _read_sqlite(file: Path) -> Iterator[Recorded]:
    address = f"{file.absolute().as_uri()}?immutable=1"
    with suppress(sqlite3.DatabaseError), closing(sqlite3.connect(address, uri=True)) as database:
        database.execute(
            "PRAGMA writable_schema = ON"
        )  # Else a file shorter than its header says is refused.
        topics = {key: names for key, *names in database.execute("SELECT id, name, type FROM topics")}
        last = 0
        for row, key, time, data in database.execute("SELECT id, topic_id, timestamp, data FROM messages"):
            if row <= last or key not in topics or not isinstance(time, int) or not isinstance(data, bytes):
                return  # The page that was being written.
            yield Recorded(topics[key][0], topics[key][1], time, data)
            last = row


def _read_mcap(file: Path) -> Iterator[Recorded]:
    schemas, channels = dict[int, str](), dict[int, tuple[str, str]]()
    with file.open("rb") as stream, suppress(struct.error, UnicodeError):
        if stream.read(len(_MCAP_MAGIC)) != _MCAP_MAGIC:
            return
        for kind, body in _records(stream, file):
            if kind == _SCHEMA:
                schemas[struct.unpack_from("<H", body)[0]] = _string(body, 2)
            elif kind == _CHANNEL:
                key, schema = struct.unpack_from("<HH", body)
                channels[key] = _string(body, 4), schemas.get(schema, "")
            elif kind == _MESSAGE:
                key, _, time, _ = _MESSAGE_HEAD.unpack_from(body)
                if key in channels:
                    yield Recorded(*channels[key], time, body[_MESSAGE_HEAD.size :])


def _records(stream: BinaryIO, file: Path) -> Iterator[tuple[int, bytes]]:
    """The kind and the body of each whole record, those inside chunks included. Zeros end a cut file."""
    while len(head := stream.read(_RECORD.size)) == _RECORD.size:
        kind, size = _RECORD.unpack(head)
        if kind in (0, _DATA_END) or size > _LARGEST_RECORD:
            return
        body = stream.read(size)
        if kind == _CHUNK:
            yield from _records(io.BytesIO(_chunk_content(body, len(body) == size, file)), file)
        elif len(body) == size:
            yield kind, body


def _chunk_content(body: bytes, is_whole: bool, file: Path) -> bytes:
    """A chunk's records. Of a damaged one there are none, unless it is plain and only lacks its end."""
    _, _, size, checksum = _CHUNK_HEAD.unpack_from(body)
    compression = _string(body, _CHUNK_HEAD.size)
    content = body[_CHUNK_HEAD.size + 4 + len(compression) + 8 :]
    if compression:
        decompressors = library("rosbags.rosbag2.storage_mcap", "bags", file).DECOMPRESSORS
        try:
            return bytes(decompressors[compression](content, size))
        except Exception:  # Each library has errors of its own.
            return b""
    # A file system fills with zeros what it had no time to write. The last message would be taken for whole.
    written = content.rstrip(b"\0")
    if not is_whole or len(content) - len(written) > _ZERO_RUN:
        return content if checksum and zlib.crc32(content) == checksum else written
    return content if checksum in (0, zlib.crc32(content)) else b""


def _string(body: bytes, offset: int) -> str:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + length].decode()
