"""The sizes inside a LAZ file. lazrs takes the memory that they claim, and aborts the process without it."""

import os
import struct
from pathlib import Path
from typing import Any, BinaryIO

from stitcher_ros.formats.source import read_exactly, require_bytes
from stitcher_ros.values.errors import invalid_input

_SETTINGS = struct.Struct("<H10xI16xH")  # The compressor, the points in a chunk, and the items in a point.
_ITEM = struct.Struct("<HH2x")  # Its kind, and its size.
_UNCHUNKED = 1
_VARIABLE_CHUNKS = (0, 0xFFFFFFFF)
_LAYERS = {10: 9, 11: 1, 12: 2, 13: 1}  # By the kind of item. Those before LAS 1.4 have none.
_EXTRA_BYTES = 14  # This kind has a layer for each byte.


def check_chunks(header: Any, path: Path) -> None:
    """Refuse a file whose chunks do not fit its header, or its own length."""
    record = header.vlrs.get("LasZipVlr")[0].record_data
    compressor, per_chunk, item_count = _SETTINGS.unpack_from(record)
    items = [_ITEM.unpack_from(record, _SETTINGS.size + i * _ITEM.size) for i in range(item_count)]
    layers = sum(size if kind == _EXTRA_BYTES else _LAYERS.get(kind, 0) for kind, size in items)
    count, point_size = header.point_count, header.point_format.size
    if sum(size for _, size in items) != point_size or (layers and compressor == _UNCHUNKED):
        raise invalid_input(f"{path} is damaged: its compression does not fit its kind of points.")
    if compressor == _UNCHUNKED or not count:
        return
    with path.open("rb") as stream:
        chunks = _count_chunks(stream, header.offset_to_point_data, path)
        fewest, most = (1, count) if per_chunk in _VARIABLE_CHUNKS else (per_chunk, per_chunk)
        if not (chunks - 1) * fewest <= count <= chunks * most:
            raise invalid_input(f"{path} is damaged: it has {chunks:,} chunks for {count:,} points.")
        stream.seek(header.offset_to_point_data + 8)
        while layers and count > 0:
            # A chunk is one plain point, its number of points, the size of each layer, and the layers.
            stream.seek(point_size, os.SEEK_CUR)
            points, *sizes = struct.unpack(f"<{1 + layers}I", read_exactly(stream, 4 + 4 * layers, path))
            require_bytes(stream, sum(sizes), path)
            stream.seek(sum(sizes), os.SEEK_CUR)
            count -= min(points, most)


def _count_chunks(stream: BinaryIO, start: int, path: Path) -> int:
    """From the table of chunks, whose place is given at the start of the points."""
    stream.seek(start)
    (table,) = struct.unpack("<q", read_exactly(stream, 8, path))
    if table <= start:  # A writer that could not go back gives it at the end.
        stream.seek(-8, os.SEEK_END)
        (table,) = struct.unpack("<q", stream.read(8))
    stream.seek(0)
    require_bytes(stream, table, path)
    stream.seek(table)
    return struct.unpack("<4xI", read_exactly(stream, 8, path))[0]
