"""STL meshes, ASCII and binary."""

from array import array
from pathlib import Path
from typing import BinaryIO

import numpy as np

from stitcher_ros.formats.source import read_exactly, refuse_leftover, truncated
from stitcher_ros.formats.surface import Mesh
from stitcher_ros.formats.text import check_line_count, open_text, parse_xyz, read_lines
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_TITLE_BYTES = 80
FACET = np.dtype([("normal", "<f4", 3), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read_stl(path: Path) -> Mesh:
    """The triangles, each with three vertices of its own, as the format stores them."""
    with open_text(path) as text:
        head = text.read(_TITLE_BYTES + 4)
    # Some binary files begin with "solid" too, but their count of triangles then has a zero byte.
    if head.lstrip().lower().startswith("solid") and "\0" not in head:
        vertices = _read_ascii(path)
    else:
        with path.open("rb") as stream:
            vertices = _read_binary(stream, path)
    return Mesh(vertices, np.full(len(vertices) // 3, 3), np.arange(len(vertices)))


def _read_binary(stream: BinaryIO, path: Path) -> np.ndarray:
    count = int.from_bytes(read_exactly(stream, _TITLE_BYTES + 4, path)[_TITLE_BYTES:], "little")
    check_point_count(3 * count, str(path))
    facets = np.frombuffer(read_exactly(stream, count * FACET.itemsize, path), FACET)
    refuse_leftover(stream, path)
    return facets["corners"].astype(float).reshape(-1, 3)


def _read_ascii(path: Path) -> np.ndarray:
    check_line_count(path, rb"(?i)vertex")
    coordinates, facets, keyword = array("d"), 0, ""
    with open_text(path) as lines:
        for number, line in enumerate(read_lines(lines, path), 1):
            if words := line.strip("\x1a").split():
                keyword = words[0].lower()
                facets += keyword == "facet"
                if keyword == "vertex":
                    coordinates.extend(parse_xyz(words[1:], line, number, path))
    if not keyword.startswith("endsolid"):
        raise truncated(path, "it does not end with 'endsolid'")
    if len(coordinates) != 9 * facets:
        raise invalid_input(
            f"{path} is damaged: its {facets:,} facets have {len(coordinates) // 3:,} vertices."
        )
    return np.asarray(coordinates).reshape(-1, 3)
