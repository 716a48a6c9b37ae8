"""The parts of a scene, and the one mesh that they make."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stitcher_ros.formats.libraries import library
from stitcher_ros.formats.surface import Mesh, check_corners
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input


class Part(NamedTuple):
    """A mesh where its scene puts it, with its own name and those of the nodes above it."""

    names: tuple[str | None, ...]
    mesh: Mesh


def mesh_of(vertices: np.ndarray, faces: np.ndarray, path: Path) -> Mesh:
    """The mesh of (n, k) faces, without the vertices that they do not use."""
    return used(Mesh(vertices, np.full(len(faces), faces.shape[1]), faces.astype(np.int64).ravel()), path)


def used(mesh: Mesh, path: Path) -> Mesh:
    """A mesh without the vertices that no face uses. Parts often share one list of them."""
    check_corners(mesh, path)
    is_used = np.zeros(len(mesh.vertices), bool)
    is_used[mesh.corners] = True
    return Mesh(mesh.vertices[is_used], mesh.face_sizes, (np.cumsum(is_used) - 1)[mesh.corners])


def moved(mesh: Mesh, matrix: np.ndarray) -> Mesh:
    """A mesh under a 4 x 4 transform."""
    return mesh._replace(vertices=mesh.vertices @ matrix[:3, :3].T + matrix[:3, 3])


def joined(meshes: Iterable[Mesh], path: Path) -> Mesh:
    """One mesh of many. A small file can repeat a part very often, so they are counted as they come."""
    parts, count = [Mesh(np.empty((0, 3)), np.empty(0, int), np.empty(0, int))], 0
    for mesh in meshes:
        parts.append(mesh._replace(corners=mesh.corners + count))
        count += len(mesh.vertices)
        check_point_count(count, str(path))
    return Mesh(*map(np.concatenate, zip(*parts, strict=True)))


def parse_xml(text: str, path: Path) -> Any:
    """The root of a document, whichever encoding it claims: an editor that changes it leaves the claim."""
    etree = library("lxml.etree", "meshes", path)
    parser = etree.XMLParser(huge_tree=True, resolve_entities=False, remove_comments=True, recover=True)
    root = etree.fromstring(re.sub(r"^\s*<\?xml[^>]*>", "", text).rstrip("\0\x1a").encode(), parser)
    # Exporters forget to declare the prefixes of their own extensions, and no shape is lost by that.
    for error in parser.error_log.filter_from_errors():
        if error.domain_name != "NAMESPACE":
            raise invalid_input(f"{path} is truncated or damaged: line {error.line:,}: {error.message:.200}.")
    return root
