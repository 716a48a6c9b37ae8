"""Points out of whatever users hold them in: arrays, tables, messages, and Open3D's clouds and meshes."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from stitcher_ros.formats.grids import MOST_COLUMNS
from stitcher_ros.formats.reading import BATCH_POINTS, DEFAULT_SPACING, MOST_UNCROPPED, Box, within
from stitcher_ros.formats.records import find_xyz
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array

_SOURCE = "The cloud"


def as_points(given: Any, spacing: float = DEFAULT_SPACING, box: Box | None = None) -> tuple[Array, int]:
    """A new (n, 3) array of doubles, and how many points were given. NaN and infinite ones may be left in.

    A mesh is sampled at the spacing. Of a mesh or a large cloud, only what is in the box is kept.
    """
    try:
        values = given if isinstance(given, np.ndarray) else np.asarray(_unwrapped(given, spacing, box))
        check_point_count(len(values), _SOURCE)
        values = _coordinates(values)
        if box is None or len(values) <= MOST_UNCROPPED:
            return np.array(values, float, order="C"), len(values)
        batches = (values[start : start + BATCH_POINTS] for start in range(0, len(values), BATCH_POINTS))
        kept = np.concatenate([within(batch, box) for batch in batches], dtype=float)
        return np.ascontiguousarray(kept), len(kept)
    except (TypeError, ValueError):
        raise invalid_input(f"The points must be an (n, 3) array of numbers, not {given!r:.80}.") from None


def _unwrapped(given: Any, spacing: float, box: Box | None) -> Any:
    """By their attributes, so that none of these libraries is imported."""
    if hasattr(given, "to_legacy"):  # Open3D's tensor geometry.
        given = given.to_legacy()
    if hasattr(given, "point_step"):
        from stitcher_ros.formats.point_cloud2 import cloud_points

        return cloud_points(given)
    if hasattr(given, "vertices"):  # Open3D's and trimesh's.
        from stitcher_ros.formats.surface import Mesh, sample_surface

        faces = np.asarray(given.faces if hasattr(given, "faces") else getattr(given, "triangles", ()), int)
        mesh = Mesh(np.asarray(given.vertices, float), np.full(len(faces), faces.shape[-1]), faces.ravel())
        with np.errstate(all="ignore"):
            return sample_surface(mesh, spacing, Path("The mesh"), box)
    if hasattr(given, "lines"):
        raise invalid_input("A LineSet's points alone would leave its lines open. Sample them first.")
    if hasattr(given, "xyz"):  # laspy's.
        return given.xyz
    if hasattr(given, "columns") and (
        len(given.columns) != 3 or {*map(str.lower, map(str, given.columns))} == {*"xyz"}
    ):
        return given[[given.columns[place] for place in find_xyz(list(map(str, given.columns)), _SOURCE)]]
    return list(given) if isinstance(given, Iterator) else getattr(given, "points", given)


def _coordinates(values: Array) -> Array:
    """(n, 3) out of fields named x, y and z, out of an organised cloud, or out of the first three columns."""
    if names := values.dtype.names:
        return np.stack([values[names[place]].ravel() for place in find_xyz(names, _SOURCE)], axis=1)
    if not values.size:
        return np.empty((0, 3))
    if values.ndim == 3 and values.shape[2] in (3, 4):
        return values.reshape(-1, values.shape[2])[:, :3]
    # Three long rows could be x, y and z themselves.
    if values.ndim != 2 or not 3 <= values.shape[1] <= MOST_COLUMNS or len(values) == 3 < values.shape[1]:
        raise invalid_input(f"The points must be an (n, 3) array, and have the shape {values.shape}.")
    return values[:, :3]
