"""A surface over a map's points, for Gazebo to render and collide with.

It is the outside of the voxels that hold points, with each corner drawn in to the nearest point. So it has
no holes where the points are at most a voxel apart, and it does not swell past them as plain voxels would.
"""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy.spatial import cKDTree

from stitcher_ros.formats.meshes.stl import FACET
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.state import Array

VOXEL = 0.2  # Metres.
MAX_VOXELS = 2_000_000

_SHIFT = 0.26  # Of a voxel. Points on a lattice of 0.1 or 0.2 m then lie off the voxels' faces.
_TILE = 8.0  # Metres. Gazebo skips each tile that is out of view.


def surface_mesh(points: Array) -> Array:
    """The (n, 3, 3) triangles, anticlockwise from outside. A thin wall has a set for each side."""
    cells = np.floor(points / VOXEL + _SHIFT).astype(np.int64)
    low = cells.min(axis=0) - 1
    shape = cells.max(axis=0) - low + 2
    too_wide = np.prod(shape, dtype=float) > 2.0**62
    strides = np.array([shape[1] * shape[2], shape[2], 1])
    voxels = np.unique((cells - low) @ strides)
    if too_wide or len(voxels) > MAX_VOXELS:
        raise PlanningError(
            ErrorCode.MAP_TOO_LARGE,
            f"The map is too large for Gazebo, whose limit is {MAX_VOXELS:,} voxels of {VOXEL} m. Crop it.",
        )
    corners, quads = np.unique(np.concatenate(list(_open_faces(voxels, strides))), return_inverse=True)
    places = (np.column_stack(np.unravel_index(corners, shape)) + low - _SHIFT) * VOXEL
    triangles = points[cKDTree(points).query(places)[1]][quads.reshape(-1, 4)[:, [0, 1, 2, 0, 2, 3]]]
    triangles = triangles.reshape(-1, 3, 3)
    return triangles[_normals(triangles).any(axis=1)]


def write_tiles(triangles: Array, folder: Path) -> Iterator[tuple[Path, Array]]:
    """Write binary STL files, and give each with its origin."""
    tiles = np.floor(triangles[:, 0] / _TILE)
    order = np.lexsort(tiles.T)
    cuts = np.flatnonzero(np.diff(tiles[order], axis=0).any(axis=1)) + 1
    for number, members in enumerate(np.split(order, cuts) if len(order) else ()):
        origin, facets = tiles[members[0]] * _TILE, np.zeros(len(members), FACET)
        normals = _normals(triangles[members])
        facets["normal"] = normals / np.linalg.norm(normals, axis=1, keepdims=True)
        facets["corners"] = triangles[members] - origin
        path = folder / f"tile_{number}.stl"
        path.write_bytes(bytes(80) + len(facets).to_bytes(4, "little") + facets.tobytes())
        yield path, origin


def _open_faces(voxels: Array, strides: Array) -> Iterator[Array]:
    """The four corners of each face with no voxel behind it. A voxel has the number of its lowest corner."""
    for axis in range(3):
        out, first, second = np.roll(strides, -axis)
        ring = np.array([0, first, first + second, second])
        yield voxels[~np.isin(voxels + out, voxels, assume_unique=True), None] + out + ring
        yield voxels[~np.isin(voxels - out, voxels, assume_unique=True), None] + ring[::-1]


def _normals(triangles: Array) -> Array:
    return np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
