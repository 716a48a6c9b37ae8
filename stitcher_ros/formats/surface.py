"""Points on a mesh's faces, close enough together that no wall leaks."""

import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stitcher_ros.formats.polygons import triangulate
from stitcher_ros.formats.reading import Box, Reading, collect, within
from stitcher_ros.formats.records import finite_points
from stitcher_ros.values.capacity import MAX_COORDINATE, check_point_count
from stitcher_ros.values.errors import Cure, Message, PlanningError, invalid_input

_BATCH_FACES = 100_000
_TALLEST = 200.0  # Metres. A room in centimetres is taller.
_NO_STEP = 1e-30  # Metres. It stands for zero as a divisor.
_SMALL_EDGE = 1.5**0.5  # In spacings. No spot on a triangle is over its longest edge / √3 from a corner.


class Mesh(NamedTuple):
    """Vertices, and faces with any number of corners. With no faces it is a cloud."""

    vertices: np.ndarray  # (n, 3)
    face_sizes: np.ndarray  # The number of corners of each face.
    corners: np.ndarray  # The vertex at each corner, face after face.


class _Rows(NamedTuple):
    """Rows of evenly spaced points."""

    first: np.ndarray  # (n, 3)
    step: np.ndarray  # (n, 3)
    counts: np.ndarray


def sample_surface(mesh: Mesh, spacing: float, path: Path, box: Box | None = None) -> np.ndarray:
    """The vertices, and enough points that no spot on a face is over `spacing` / √2 from one.

    That is what a square grid of this spacing gives. Random samples would leave holes of any size.
    With a box, only those of these points that lie in it are made.
    """
    if not len(mesh.corners):
        return within(mesh.vertices, box)
    check_corners(mesh, path)
    span = np.ptp(mesh.vertices[np.isfinite(mesh.vertices).all(axis=1)], axis=0).max()
    source = f"{path} spans {span:,.0f} m (is it in metres?). Sampled every {spacing:g} m, it"
    vertices = within(mesh.vertices, box)
    count = float(len(vertices))
    for triangles in _large_triangles(mesh, spacing, box):
        if box is None:
            lengths, rows = _extents(triangles, spacing)
            count += (lengths * (rows + 1) / 2 + 2 * rows).sum()  # At least what `_fill` makes.
        else:
            check_sampled_count(_row_range(triangles, spacing, box)[1].sum(), source)
            count += _rows(triangles, spacing, box).counts.sum()
        check_sampled_count(count, source)
    filled = (_fill(_rows(triangles, spacing, box)) for triangles in _large_triangles(mesh, spacing, box))
    return np.concatenate([vertices, *filled])


def check_sampled_count(count: float, source: str) -> None:
    """Refuse to make more points than we accept."""
    try:
        check_point_count(int(min(count, 1e30)), source)
    except PlanningError as error:
        cure = "Set bounds around the space to fly in, or give its scale if it is not in metres."
        raise PlanningError(
            error.code, f"{error.message.rpartition('. ')[0]}. {cure}", cures=[Cure.BOUNDS, Cure.SCALE]
        ) from None


def check_corners(mesh: Mesh, path: Path) -> None:
    """Refuse a face whose corner is no vertex, or is nowhere."""
    if not len(mesh.corners):
        return
    low, high = mesh.corners.min(), mesh.corners.max()
    if low < 0 or high >= len(mesh.vertices):
        raise invalid_input(
            f"{path} is damaged: a face uses vertex {low if low < 0 else high} (counted from 0), "
            f"but there are {len(mesh.vertices):,}."
        )
    if not (np.abs(mesh.vertices) <= MAX_COORDINATE).all(axis=1)[mesh.corners].all():
        raise invalid_input(f"{path} has a face with a corner that is NaN or beyond {MAX_COORDINATE:g} m.")


def _large_triangles(mesh: Mesh, spacing: float, box: Box | None) -> Iterator[np.ndarray]:
    """Batches of the (n, 3, 3) triangles that their corners do not cover, longest edge first."""
    starts = np.cumsum(mesh.face_sizes) - mesh.face_sizes
    for size in np.unique(mesh.face_sizes[mesh.face_sizes > 1]):
        faces = starts[mesh.face_sizes == size]
        for batch in np.split(faces, range(_BATCH_FACES, len(faces), _BATCH_FACES)):
            outlines = mesh.vertices[mesh.corners[batch[:, None] + np.arange(size)]]
            if box is not None:
                is_near = (outlines.max(axis=1) >= box[0]) & (outlines.min(axis=1) <= box[1])
                outlines = outlines[is_near.all(axis=1)]
            triangles = triangulate(outlines)
            edges = np.linalg.norm(np.roll(triangles, -1, axis=1) - triangles, axis=2)
            large = np.flatnonzero(edges.max(axis=1) > _SMALL_EDGE * spacing)
            yield triangles[large[:, None], (edges[large].argmax(axis=1)[:, None] + np.arange(3)) % 3]


def _extents(triangles: np.ndarray, spacing: float) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's base, in spacings, and the number of rows that reach from it to the apex."""
    base, side = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    length = np.linalg.norm(base, axis=1)
    height = np.linalg.norm(np.cross(base, side), axis=1) / length
    return length / spacing, np.maximum(np.ceil(2 * height / spacing), 1)


def _row_range(triangles: np.ndarray, spacing: float, box: Box | None) -> tuple[np.ndarray, np.ndarray]:
    """Each triangle's first row that may cross the box, and how many rows may."""
    rows = _extents(triangles, spacing)[1]
    if box is None:
        return np.zeros_like(rows), rows
    base, side = triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]
    altitude = side - base * ((side * base).sum(axis=1) / (base * base).sum(axis=1))[:, None]
    # A place's row is its offset from the base, times this. Over the box that is least and most at corners.
    per_metre = altitude * (rows / np.maximum((altitude * altitude).sum(axis=1), spacing**2 / 4))[:, None]
    ends = (np.array(box)[:, None] - triangles[:, 0]) * per_metre
    first = np.floor(ends.min(axis=0).sum(axis=1)).clip(0, rows)
    return first, (np.floor(ends.max(axis=0).sum(axis=1)) + 2).clip(first, rows) - first


def _rows(triangles: np.ndarray, spacing: float, box: Box | None) -> _Rows:
    """Rows of points parallel to each base: half a spacing apart, and a spacing along each.

    The base is the longest edge, so every spot has a row beneath it within half a spacing.
    """
    lengths, rows = _extents(triangles, spacing)
    first_row, row_count = _row_range(triangles, spacing, box)
    triangle, row = _enumerate(row_count)
    rise = (first_row[triangle] + row) / rows[triangle]
    left, right, apex = triangles[triangle].transpose(1, 0, 2)
    gaps = np.ceil(lengths[triangle] * (1 - rise))
    first, step = left + rise[:, None] * (apex - left), (right - left) * ((1 - rise) / gaps)[:, None]
    if box is None:
        return _Rows(first, step, gaps + 1)
    # How many steps take the row to each face of the box. One that runs along a face never gets there.
    to_faces = (np.array(box)[:, None] - first) / np.where(np.abs(step) < _NO_STEP, _NO_STEP, step)
    enters = np.ceil(to_faces.min(axis=0).max(axis=1)).clip(0, gaps + 1)
    leaves = np.floor(to_faces.max(axis=0).min(axis=1)).clip(enters - 1, gaps)
    return _Rows(first + enters[:, None] * step, step, leaves - enters + 1)


def _fill(rows: _Rows) -> np.ndarray:
    row, along = _enumerate(rows.counts)
    points = rows.step[row]
    points *= along[:, None]
    points += rows.first[row]
    return points


def _enumerate(counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For groups of these sizes, the group of each member and its place in that group."""
    counts = counts.astype(np.int64)
    group = np.repeat(np.arange(len(counts)), counts)
    return group, np.arange(len(group)) - (np.cumsum(counts) - counts)[group]


def sample_placed(mesh: Mesh, reading: Reading, path: Path) -> np.ndarray:
    """Points on a mesh, once it is scaled and turned as the user asks."""
    if not len(mesh.corners):
        return collect([mesh.vertices], reading, str(path))
    placed = mesh._replace(vertices=reading.place(mesh.vertices))
    points = sample_surface(placed, reading.spacing, path, reading.box)
    tall = np.nanmax(placed.vertices[:, 2]) - np.nanmin(placed.vertices[:, 2])
    if reading.box is not None and reading.scale is None and tall > _TALLEST:
        # Whole, it would be refused for its size. A crop would hide that it is in millimetres.
        text = f"{path} is {tall:,.0f} m tall. If it is not in metres, give its scale."
        warnings.warn(Message(text, cures=[Cure.SCALE]), stacklevel=2)
    return finite_points(points, str(path)) if len(points) else points  # An unused vertex may be NaN.
