"""Wavefront OBJ meshes and clouds. Materials and textures are not opened."""

import re
from array import array
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

import numpy as np

from stitcher_ros.formats.source import truncated
from stitcher_ros.formats.surface import Mesh
from stitcher_ros.formats.text import check_line_count, open_text, parse_xyz, read_lines
from stitcher_ros.values.errors import invalid_input

_STATED_FACES = re.compile(r"#\s*(?:Faces|number of triangles):\s*(\d{1,18})\s*$")  # MeshLab's and Open3D's.
_END_MARK = re.compile(r"\s*(?:#\s*(?:end of file|eof)\b|\x1a)", re.IGNORECASE)


def read_obj(path: Path) -> Mesh:
    """The vertices, the faces, and each segment of a line (a cable, say) as a face of two corners."""
    check_line_count(path, rb"\n[vf][ \t]")
    coordinates, sizes, corners = array("d"), array("q"), array("q")
    stated_faces, keyword, line = 0, "", "\n"
    for number, line in _statements(path):
        keyword, *words = line.partition("#")[0].split() or [""]
        if keyword == "v":
            coordinates.extend(parse_xyz(words, line, number, path))
        elif keyword in ("f", "l"):
            face = _corners(words, 3 if keyword == "f" else 2, len(coordinates) // 3)
            if not face:
                cause = "is damaged" if line.endswith("\n") else "is truncated"
                raise invalid_input(f"{path} {cause}: line {number:,}, {line.strip()[:80]!r}, is no face.")
            for part in [face] if keyword == "f" else pairwise(face):
                sizes.append(len(part))
                corners.extend(part)
        elif keyword in ("surf", "curv"):
            raise invalid_input(f"{path}, line {number:,}, is a free-form surface. Export it as polygons.")
        elif stated := _STATED_FACES.match(line):
            stated_faces = int(stated[1])

    mesh = Mesh(np.asarray(coordinates).reshape(-1, 3), np.asarray(sizes), np.asarray(corners))
    # The format needs no end mark, so these are the only signs of a cut.
    if len(sizes) < stated_faces:
        raise truncated(path, f"it has {len(sizes):,} of its {stated_faces:,} faces")
    ends_in_numbers = not line.endswith("\n") and "#" not in line and keyword in ("v", "f", "l")
    if stated_faces:
        may_be_cut = ends_in_numbers
    else:
        is_open = not line.endswith("\n") and not _END_MARK.match(line)
        may_be_cut = is_open and len(np.unique(mesh.corners)) < len(mesh.vertices)
    if may_be_cut:
        raise truncated(path, "its last line has no line break (add one, if nothing is missing)")
    return mesh


def _statements(path: Path) -> Iterator[tuple[int, str]]:
    """Each line and its number. A backslash continues a list of numbers on the next line."""
    with open_text(path) as lines:
        parts: list[str] = []
        for number, line in enumerate(read_lines(lines, path), 1):
            if line.endswith("\\\n") and (parts or line[:2] in ("v ", "f ", "l ")):
                parts.append(line[:-2])
            else:
                yield number, " ".join([*parts, line])
                parts = []
    if parts:
        raise truncated(path, "its last line is continued by a backslash")


def _corners(words: list[str], fewest: int, vertices_so_far: int) -> list[int]:
    """Vertices, counted from 0, out of words such as 7, 7/2/5 or -1. Empty if they make no face."""
    try:
        numbers = [int(word.partition("/")[0]) for word in words]
    except ValueError:
        return []
    if len(numbers) < fewest or not all(0 < abs(number) < 2**62 for number in numbers):
        return []
    return [number - 1 if number > 0 else vertices_so_far + number for number in numbers]
