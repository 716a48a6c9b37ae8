"""PCL's PCD files: ASCII, binary and compressed, from version 0.5 on."""

import struct
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO, NamedTuple

import lzf
import numpy as np

from stitcher_ros.formats.ascii_rows import read_rows
from stitcher_ros.formats.progress import open_binary
from stitcher_ros.formats.reading import BATCH_POINTS
from stitcher_ros.formats.records import Column, find_xyz, gather
from stitcher_ros.formats.source import (
    parse_count,
    read_exactly,
    read_header,
    read_records,
    refuse_leftover,
)
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_TYPES = {"f4", "f8", "i1", "i2", "i4", "i8", "u1", "u2", "u4", "u8"}
_MAX_LZF_RATIO = 88  # LZF's longest copy makes 264 bytes out of 3.


class _Field(NamedTuple):
    name: str
    kind: str  # "f", "i" or "u".
    size: int  # Bytes in one value.
    values: int  # In one point.


def read_pcd(path: Path) -> Iterator[np.ndarray]:
    """Every point, NaN included. As in PCL, VIEWPOINT is the sensor's pose and moves no point."""
    with open_binary(path) as stream:
        header = {keyword: words for keyword, *words in read_header(stream, "DATA", path)}
        count, fields = _point_count(header, path), _fields(header, path)
        encoding = " ".join(header["data"]).lower()
        if encoding == "ascii":
            yield from _read_ascii(stream, count, fields, path)
        elif encoding == "binary":
            yield from read_records(stream, count, _record_size(fields), _columns(fields, path), path)
        elif encoding == "binary_compressed":
            yield from _read_compressed(stream, count, fields, path)
        else:
            raise invalid_input(f"{path} has DATA {encoding[:40]!r}, not ascii, binary or binary_compressed.")
        refuse_leftover(stream, path)


def _point_count(header: dict[str, list[str]], path: Path) -> int:
    sizes = {
        key: parse_count(" ".join(header[key]), key.upper(), path)
        for key in ("points", "width", "height")
        if key in header
    }
    if "points" not in sizes and "width" not in sizes:
        raise invalid_input(f"{path} has a bad header: it gives neither POINTS nor WIDTH.")
    grid = sizes.get("width", 0) * sizes.get("height", 1)
    count = sizes.get("points", grid)
    check_point_count(max(count, grid), str(path))
    if grid not in (0, count):
        raise invalid_input(f"{path} has a bad header: POINTS is {count:,}, but WIDTH x HEIGHT is {grid:,}.")
    return count


def _fields(header: dict[str, list[str]], path: Path) -> list[_Field]:
    names = header.get("fields") or header.get("columns", [])
    # The oldest files name their fields and no more: each is then one float32.
    kinds, sizes, counts = (
        header.get(key, [default] * len(names))
        for key, default in (("type", "F"), ("size", "4"), ("count", "1"))
    )
    if not len(names) == len(kinds) == len(sizes) == len(counts):
        raise invalid_input(f"{path} has a bad header: FIELDS, SIZE, TYPE and COUNT differ in length.")
    return [
        _Field(name, kind.lower(), parse_count(size, "SIZE", path), parse_count(count, "COUNT", path))
        for name, kind, size, count in zip(names, kinds, sizes, counts, strict=True)
    ]


def _record_size(fields: list[_Field]) -> int:
    return sum(field.size * field.values for field in fields)


def _coordinates(fields: list[_Field], path: Path) -> list[tuple[int, np.dtype]]:
    """The position among the fields, and the type, of x, y and z."""
    found = []
    for index in find_xyz([field.name for field in fields], str(path)):
        name, kind, size, values = fields[index]
        if f"{kind}{size}" not in _TYPES or values != 1:
            raise invalid_input(
                f"{path} has a bad header: {name} has TYPE {kind.upper()[:40]}, SIZE {size} and "
                f"COUNT {values}, which is not one number."
            )
        found.append((index, np.dtype(f"<{kind}{size}")))
    return found


def _columns(fields: list[_Field], path: Path) -> list[Column]:
    return [
        Column(dtype, _record_size(fields[:index]), (_record_size(fields),))
        for index, dtype in _coordinates(fields, path)
    ]


def _read_ascii(stream: BinaryIO, count: int, fields: list[_Field], path: Path) -> Iterator[np.ndarray]:
    starts = [0, *accumulate(field.values for field in fields)]
    return read_rows(stream, count, starts[-1], [starts[i] for i, _ in _coordinates(fields, path)], path)


def _read_compressed(stream: BinaryIO, count: int, fields: list[_Field], path: Path) -> Iterator[np.ndarray]:
    if not count:
        return
    packed_size, size = struct.unpack("<II", read_exactly(stream, 8, path))
    if size != count * _record_size(fields):
        fields = [field for field in fields if field.name != "_"]  # PCL does not store padding here.
    columns = _columns(fields, path)
    if size != count * _record_size(fields) or size > packed_size * _MAX_LZF_RATIO:
        raise invalid_input(
            f"{path} is damaged: {packed_size:,} compressed bytes that unpack to {size:,} "
            f"cannot be its {count:,} points of {_record_size(fields):,} bytes."
        )
    try:
        data = lzf.decompress(read_exactly(stream, packed_size, path), size)
    except (ValueError, OverflowError):
        data = None
    if data is None or len(data) != size:
        raise invalid_input(f"{path} is damaged: its compressed data does not unpack to {size:,} bytes.")
    # The values are stored field by field: every x, then every y, and so on.
    for start in range(0, count, BATCH_POINTS):
        runs = [
            Column(c.dtype, c.offset * count + start * c.dtype.itemsize, (c.dtype.itemsize,)) for c in columns
        ]
        yield gather(data, (min(BATCH_POINTS, count - start),), runs)
