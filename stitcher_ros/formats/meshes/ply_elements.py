"""The rows of a PLY element, whose lists may differ in length from row to row."""

import mmap
import struct
from array import array
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import BinaryIO, NamedTuple

import numpy as np

from stitcher_ros.formats.ascii_rows import filled_lines
from stitcher_ros.formats.source import bytes_left, require_bytes, truncated
from stitcher_ros.values.errors import invalid_input


class Property(NamedTuple):
    """One value of a row, or a list of values. Types are given as `struct` codes."""

    name: str
    code: str  # The type of its values.
    length_code: str = ""  # The type of its length, if it is a list.


class Element(NamedTuple):
    """A table of a PLY file, such as its vertices or its faces."""

    name: str
    rows: int
    properties: list[Property]


def read_element(
    stream: BinaryIO, element: Element, wanted: list[int], order: str, path: Path
) -> list[tuple[np.ndarray, np.ndarray]]:
    """Pass over an element. For each wanted property: its length in each row, and all of its values.

    `order` is the byte order, "<" or ">", or "" for ASCII.
    """
    if order and (found := _read_uniform(stream, element, wanted, order, path)) is not None:
        return found
    columns = {index: (array("q"), array("d")) for index in wanted}
    rows = _binary_rows(stream, element, order) if order else _ascii_rows(stream, element)
    done = 0
    try:
        for row in rows:
            for index, (lengths, values) in columns.items():
                lengths.append(len(row[index]))
                values.extend(map(float, row[index]))
            done += 1
    except (ValueError, IndexError, struct.error):
        if not order and bytes_left(stream):
            raise invalid_input(
                f"{path} is damaged: {element.name} {done + 1:,} does not fit the header."
            ) from None
    if done < element.rows:
        raise truncated(path, f"it has {done:,} of its {element.rows:,} '{element.name}' rows")
    return [(np.asarray(lengths), np.asarray(values)) for lengths, values in columns.values()]


def _read_uniform(
    stream: BinaryIO, element: Element, wanted: list[int], order: str, path: Path
) -> list[tuple[np.ndarray, np.ndarray]] | None:
    """`read_element` at NumPy's speed, if every row is laid out as the first is: all triangles, say."""
    start = stream.tell()
    shortest = struct.calcsize(order + "".join(p.length_code or p.code for p in element.properties))
    require_bytes(stream, element.rows * shortest, path)
    try:
        lengths = [len(values) for values in next(_binary_rows(stream, element, order))]
    except (ValueError, struct.error):
        return None
    layout: list[tuple] = []
    for index, (p, length) in enumerate(zip(element.properties, lengths, strict=True)):
        layout += [(f"length{index}", order + p.length_code)] if p.length_code else []
        layout += [(f"values{index}", order + p.code, (length,))]
    size = element.rows * np.dtype(layout).itemsize
    if size <= bytes_left(stream):
        rows = np.frombuffer(stream.read(size), layout)
        lists = [index for index, p in enumerate(element.properties) if p.length_code]
        if all((rows[f"length{index}"] == lengths[index]).all() for index in lists):
            return [
                (np.full(len(rows), lengths[i]), rows[f"values{i}"].astype(float).ravel()) for i in wanted
            ]
    stream.seek(start)
    return None


def _binary_rows(stream: BinaryIO, element: Element, order: str) -> Iterator[list]:
    """Each row, as the values of each property. The stream moves only once the last has been read."""
    at = stream.tell()
    with mmap.mmap(stream.fileno(), 0, access=mmap.ACCESS_READ) as data:
        for _ in range(element.rows):
            row = []
            for _, code, length_code in element.properties:
                length = 1
                if length_code:
                    (length,) = struct.unpack_from(order + length_code, data, at)
                    at += struct.calcsize(order + length_code)
                layout = f"{order}{length}{code}"
                row.append(struct.unpack_from(layout, data, at))
                at += struct.calcsize(layout)
            yield row
    stream.seek(at)


def _ascii_rows(stream: BinaryIO, element: Element) -> Iterator[list]:
    """Each row, as the words of each property."""
    for line in islice(filled_lines(stream), element.rows):
        words, row, at = line.split(), [], 0
        for p in element.properties:
            length = int(words[at]) if p.length_code else 1
            at += bool(p.length_code)
            row.append(words[at : at + length])
            at += length
            if len(row[-1]) != length:
                raise ValueError("too few values")
        if at != len(words):
            raise ValueError("too many values")
        yield row
