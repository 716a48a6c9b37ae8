"""PLY clouds and meshes: ASCII, and binary in both byte orders."""

import struct
from collections.abc import Iterator
from pathlib import Path
from typing import BinaryIO

import numpy as np

from stitcher_ros.formats.ascii_rows import read_rows
from stitcher_ros.formats.meshes.ply_elements import Element, Property, read_element
from stitcher_ros.formats.progress import open_binary
from stitcher_ros.formats.records import Column, find_xyz
from stitcher_ros.formats.source import parse_count, read_header, read_records, refuse_leftover
from stitcher_ros.formats.surface import Mesh
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
_CODES = {  # NumPy and `struct` read these codes alike.
    **{"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I", "float": "f"},
    **{"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I", "float32": "f"},
    **{"int64": "q", "uint64": "Q", "double": "d", "float64": "d"},
}
_CORNER_LISTS = ("vertex_indices", "vertex_index")


def read_ply(path: Path) -> Mesh:
    """The vertices and the faces, if there are any. Other elements are only checked to be whole."""
    vertices, sizes, corners = np.empty((0, 3)), np.empty(0, int), np.empty(0, int)
    with open_binary(path) as stream:
        order, elements = _parse_header(read_header(stream, "end_header", path), path)
        for element in elements:
            if element.name == "vertex":
                vertices = np.concatenate(list(_read_vertices(stream, element, order, path)))
            elif element.name == "face":
                sizes, corners = _read_faces(stream, element, order, path)
            else:
                read_element(stream, element, [], order, path)
        refuse_leftover(stream, path)
    return Mesh(vertices, sizes, corners)


def has_faces(path: Path) -> bool:
    """Whether the file is a mesh, and not a cloud."""
    with path.open("rb") as stream:
        elements = _parse_header(read_header(stream, "end_header", path), path)[1]
    return any(element.name == "face" for element in elements)


def read_ply_cloud(path: Path) -> Iterator[np.ndarray]:
    """The vertices alone, in batches."""
    with open_binary(path) as stream:
        order, elements = _parse_header(read_header(stream, "end_header", path), path)
        for element in elements:
            if element.name == "vertex":
                yield from _read_vertices(stream, element, order, path)
            else:
                read_element(stream, element, [], order, path)
        refuse_leftover(stream, path)


def _parse_header(lines: list[list[str]], path: Path) -> tuple[str, list[Element]]:
    """The byte order ("" for ASCII), and the elements that have rows."""
    order, elements = None, list[Element]()
    for line in lines:
        match line:
            case ["format", name, *_] if name in _BYTE_ORDERS:
                order = _BYTE_ORDERS[name]
            case ["element", name, rows] if all(name.lower() != element.name for element in elements):
                elements.append(Element(name.lower(), parse_count(rows, f"element {name[:40]}", path), []))
            case ["property", kind, name] if elements and kind in _CODES:
                elements[-1].properties.append(Property(name, _CODES[kind]))
            case ["property", "list", length, kind, name] if (
                elements and kind in _CODES and _CODES.get(length, "f") not in "fd"
            ):
                elements[-1].properties.append(Property(name, _CODES[kind], _CODES[length]))
            case ["format" | "element" | "property", *_]:
                raise invalid_input(f"{path} has a bad header line: {' '.join(line)[:80]!r}.")
    if order is None:
        raise invalid_input(f"{path} has a bad header: it has no 'format' line.")
    elements = [element for element in elements if element.rows]
    for element in elements:
        if element.name == "tristrips":
            raise invalid_input(f"{path} holds triangle strips. Save it again with plain faces.")
        # A closed mesh has two triangles for each vertex.
        check_point_count(element.rows // (1 if element.name == "vertex" else 2), str(path))
    return order, [element for element in elements if element.properties]


def _read_vertices(stream: BinaryIO, element: Element, order: str, path: Path) -> Iterator[np.ndarray]:
    properties = element.properties
    xyz = find_xyz([f"{p.name}[]" if p.length_code else p.name for p in properties], str(path))
    if any(p.length_code for p in properties):
        return iter(
            [np.column_stack([values for _, values in read_element(stream, element, xyz, order, path)])]
        )
    if not order:
        return read_rows(stream, element.rows, len(properties), xyz, path)
    codes = "".join(p.code for p in properties)
    size = struct.calcsize(order + codes)
    columns = [Column(np.dtype(order + codes[i]), struct.calcsize(order + codes[:i]), (size,)) for i in xyz]
    return read_records(stream, element.rows, size, columns, path)


def _read_faces(stream: BinaryIO, element: Element, order: str, path: Path) -> tuple[np.ndarray, np.ndarray]:
    lists = [i for i, p in enumerate(element.properties) if p.length_code and p.name in _CORNER_LISTS]
    if not lists:
        raise invalid_input(f"{path} has a bad header: its faces have no list named {_CORNER_LISTS[0]}.")
    [(sizes, corners)] = read_element(stream, element, lists[:1], order, path)
    if not (np.abs(corners) < 2**53).all() or (corners != np.floor(corners)).any():
        raise invalid_input(f"{path} is damaged: a face has a corner that is not the number of a vertex.")
    return sizes, corners.astype(np.int64)
