"""Geomview's OFF meshes, with or without colours and normals.

trimesh would take a file that is cut short for a whole one, and close a doorway in a concave face.
"""

import re
from array import array
from itertools import chain, islice
from pathlib import Path

import numpy as np

from stitcher_ros.formats.source import parse_count, truncated
from stitcher_ros.formats.surface import Mesh
from stitcher_ros.formats.text import open_text, parse_xyz, read_lines
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_KEYWORD = re.compile(
    r"(?:ST)?C?N?C?(4?n?)OFF(.*)", re.IGNORECASE
)  # ModelNet puts the counts right behind it.


def read_off(path: Path) -> Mesh:
    """The vertices and the faces. Each has a line of its own, and what follows its numbers is passed over."""
    with open_text(path) as stream:
        numbered = enumerate(read_lines(stream, path), 1)
        rows = ((n, line, words) for n, line in numbered if (words := _words(line)))
        words = next(rows, (0, "", [""]))[2]
        if keyword := _KEYWORD.fullmatch(words[0]):
            if keyword[1] or "BINARY" in words:
                raise invalid_input(f"{path} is {' '.join(words)[:40]}, and we read only OFF as 3D text.")
            words = [*filter(None, chain([keyword[2]], words[1:]))] or next(rows, (0, "", []))[2]
        if len(words) < 2:
            raise invalid_input(f"{path} is truncated, or is no OFF file: it counts no vertices and faces.")
        vertex_count, face_count = (parse_count(word, "a count", path) for word in words[:2])
        check_point_count(max(vertex_count, face_count // 2), str(path))

        coordinates, sizes, corners = array("d"), array("q"), array("q")
        for number, line, words in islice(rows, vertex_count):
            coordinates.extend(parse_xyz(words, line, number, path))
        for number, line, words in islice(rows, face_count):
            size = int(words[0]) if _is_index(words[0]) else 0
            face = [int(word) for word in words[1 : size + 1] if _is_index(word)]
            if not 0 < size == len(face):
                cause = "is damaged" if line.endswith("\n") else "is truncated"
                raise invalid_input(f"{path} {cause}: line {number:,}, {line.strip()[:80]!r}, is no face.")
            sizes.append(size)
            corners.extend(face)
        if (found := len(coordinates) // 3 + len(sizes)) < vertex_count + face_count:
            raise truncated(path, f"it has {found:,} of its {vertex_count + face_count:,} vertices and faces")
        if extra := next(rows, None):
            raise invalid_input(f"{path} goes on, at line {extra[0]:,}, past what its header counts.")
    return Mesh(np.asarray(coordinates).reshape(-1, 3), np.asarray(sizes), np.asarray(corners))


def _words(line: str) -> list[str]:
    return line.partition("#")[0].replace("\x1a", "").split()


def _is_index(word: str) -> bool:
    return word.isascii() and word.isdigit() and len(word) < 18
