"""Points on a mesh's faces, close enough together that no wall leaks."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stitcher_ros.formats.polygons import triangulate
from stitcher_ros.values.capacity import MAX_COORDINATE, check_point_count
from stitcher_ros.values.errors import invalid_input

_BATCH_FACES = 100_000
_SMALL_EDGE = 1.5**0.5  # In spacings. No spot on a triangle is over its longest edge / √3 from a corner.


class Mesh(NamedTuple):
    """Vertices, and faces with any number of corners. With no faces it is a cloud."""

    vertices: np.ndarray  # (n, 3)
    face_sizes: np.ndarray  # The number of corners of each face.
    corners: np.ndarray  # The vertex at each corner, face after face.


def sample_surface(mesh: Mesh, spacing: float, path: Path) -> np.ndarray:
    """The vertices, and enough points that no spot on a face is over `spacing` / √2 from one.

    That is what a square grid of this spacing gives. Random samples would leave holes of any size.
    """
    if not len(mesh.corners):
        return mesh.vertices
    _check_corners(mesh, path)
    span = np.ptp(mesh.vertices[np.isfinite(mesh.vertices).all(axis=1)], axis=0).max()
    source = f"{path} spans {span:,.0f} m (is it in metres?). Sampled every {spacing:g} m, it"
    count = float(len(mesh.vertices))
    for triangles in _large_triangles(mesh, spacing):
        lengths, rows = _extents(triangles, spacing)
        count += (lengths * (rows + 1) / 2 + 2 * rows).sum()  # At least what `_fill` makes.
        check_point_count(int(min(count, 1e30)), source)
    return np.concatenate([mesh.vertices, *(_fill(t, spacing) for t in _large_triangles(mesh, spacing))])


def _check_corners(mesh: Mesh, path: Path) -> None:
    low, high = mesh.corners.min(), mesh.corners.max()
    if low < 0 or high >= len(mesh.vertices):
        raise invalid_input(
            f"{path} is damaged: a face uses vertex {low if low < 0 else high} (counted from 0), "
            f"but there are {len(mesh.vertices):,}."
        )
    if not (np.abs(mesh.vertices) <= MAX_COORDINATE).all(axis=1)[mesh.corners].all():
        raise invalid_input(f"{path} has a face with a corner that is NaN or beyond {MAX_COORDINATE:g} m.")


def _large_triangles(mesh: Mesh, spacing: float) -> Iterator[np.ndarray]:
    """Batches of the (n, 3, 3) triangles that their corners do not cover, longest edge first."""
    starts = np.cumsum(mesh.face_sizes) - mesh.face_sizes
    for size in np.unique(mesh.face_sizes[mesh.face_sizes > 1]):
        faces = starts[mesh.face_sizes == size]
        for batch in np.split(faces, range(_BATCH_FACES, len(faces), _BATCH_FACES)):
            triangles = triangulate(mesh.vertices[mesh.corners[batch[:, None] + np.arange(size)]])
            edges = np.linalg.norm(np.roll(triangles, -1, axis=1) - triangles, axis=2)
            large = np.flatnonzero(edges.max(axis=1) > _SMALL_EDGE * spacing)
            yield triangles[large[:, None], (edges[large].argmax(axis=1)[:, None] + np.arange(3)) % 3]


def _extents(triangles: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's base, in spacings, and the number of rows that reach from it to the apex."""
    base, side = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    length = np.linalg.norm(base, axis=1)
    height = np.linalg.norm(np.cross(base, side), axis=1) / length
    return length / spacing, np.maximum(np.ceil(2 * height / spacing), 1)


def _fill(triangles: np.ndarray, spacing: float) -> np.ndarray:
    """Rows of points parallel to each base: half a spacing apart, and a spacing along each.

    The base is the longest edge, so every spot has a row beneath it within half a spacing.
    """
    lengths, rows = _extents(triangles, spacing)
    triangle, row = _enumerate(rows)
    rise = row / rows[triangle]
    left, right, apex = triangles[triangle].transpose(1, 0, 2)
    gaps = np.ceil(lengths[triangle] * (1 - rise))
    first, step = left + rise[:, None] * (apex - left), (right - left) * ((1 - rise) / gaps)[:, None]
    row, along = _enumerate(gaps + 1)
    points = step[row]
    points *= along[:, None]
    points += first[row]
    return points


def _enumerate(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes, the group of each member and its place in that group."""
    counts = counts.astype(np.int64)
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]
