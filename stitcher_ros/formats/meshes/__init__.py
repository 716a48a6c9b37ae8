"""Mesh files, as vertices and faces in metres."""

import os
from pathlib import Path

import numpy as np

from stitcher_ros.formats.meshes.collada import read_collada
from stitcher_ros.formats.meshes.gltf import read_gltf
from stitcher_ros.formats.meshes.obj import read_obj
from stitcher_ros.formats.meshes.off import read_off
from stitcher_ros.formats.meshes.parts import joined
from stitcher_ros.formats.meshes.ply import has_faces, read_ply, read_ply_cloud
from stitcher_ros.formats.meshes.stl import read_stl
from stitcher_ros.formats.meshes.threemf import read_3mf
from stitcher_ros.formats.reading import UPRIGHT, Reading, collect
from stitcher_ros.formats.source import checked_file
from stitcher_ros.formats.surface import Mesh, sample_placed
from stitcher_ros.values.errors import invalid_input

# These give one mesh, and state no up axis but z.
_PLAIN = {".ply": read_ply, ".stl": read_stl, ".obj": read_obj, ".off": read_off, ".3mf": read_3mf}
# These give named parts, and the axis that is up.
_SCENES = {".dae": read_collada, ".zae": read_collada, ".gltf": read_gltf, ".glb": read_gltf}


def read_mesh(path: str | os.PathLike[str], upright: bool = True, part: str | None = None) -> Mesh:
    """All that a mesh file places, in metres if it states a unit.

    With `upright`, the axis that the file says is up becomes z. `part` picks what lies under the nodes or
    meshes of that name, in a COLLADA or glTF file.
    """
    with checked_file(path) as file, np.errstate(all="ignore"):
        suffix = file.suffix.lower()
        if suffix in _PLAIN and part is None:
            return _PLAIN[suffix](file)
        if suffix not in _SCENES:
            able = ", ".join(_SCENES if part else _PLAIN | _SCENES)
            raise invalid_input(f"{file} is no mesh that we read{' a part of' if part else ''}. Use {able}.")
        parts, up = _SCENES[suffix](file)
        mesh = joined((found.mesh for found in parts if part is None or part in found.names), file)
        if part is not None and not len(mesh.vertices):
            raise invalid_input(f"{file} has no part named {part!r:.80}.")
        return mesh._replace(vertices=mesh.vertices @ UPRIGHT[up].T) if upright else mesh


def sample_mesh(path: Path, reading: Reading) -> np.ndarray:
    """Points on a file's faces, or its vertices alone if it has none."""
    if path.suffix.lower() == ".ply" and not has_faces(path):
        return collect(read_ply_cloud(path), reading, str(path))
    return sample_placed(read_mesh(path, upright=reading.up is None), reading, path)
