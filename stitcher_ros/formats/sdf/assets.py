"""Points on the shapes that SDF keeps in other files: meshes and heightmaps."""

import numpy as np

from stitcher_ros.formats.meshes import read_mesh
from stitcher_ros.formats.reading import Reading
from stitcher_ros.formats.sdf.document import is_true, numbers, text_of
from stitcher_ros.formats.sdf.resources import require_resource
from stitcher_ros.formats.sdf.scene import Solid
from stitcher_ros.formats.source import checked_file
from stitcher_ros.formats.surface import Mesh, sample_surface
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_IMAGES = (".png", ".jpg", ".jpeg")


def mesh_points(solid: Solid, reading: Reading) -> np.ndarray:
    """Gazebo applies a file's unit, but keeps its axes whichever it says is up."""
    path = require_resource(text_of(solid.shape, "uri"), solid.files, solid.where)
    part = text_of(solid.shape, "submesh/name") or None
    mesh = read_mesh(path, upright=False, part=part)
    if not len(mesh.corners):
        raise invalid_input(f"{solid.where} is the mesh {path}, which has no faces.")
    vertices = np.zeros_like(mesh.vertices) + mesh.vertices[mesh.corners[0]]  # For those that no face uses.
    vertices[mesh.corners] = mesh.vertices[mesh.corners]
    if part and is_true(solid.shape.findtext("submesh/center")):
        vertices -= (vertices.min(axis=0) + vertices.max(axis=0)) / 2
    vertices *= numbers(solid.shape.find("scale"), (1, 1, 1), solid.where)
    return sample_surface(mesh._replace(vertices=vertices), reading.spacing, path, reading.box)


def heightmap_points(solid: Solid, reading: Reading) -> np.ndarray:
    """A picture's top row lies along +y, black is at its base, and its brightest pixel at its full height."""
    from PIL import Image

    path = require_resource(text_of(solid.shape, "uri"), solid.files, solid.where)
    if path.suffix.lower() not in _IMAGES:
        raise invalid_input(
            f"{solid.where} is the heightmap {path}. We read {', '.join(_IMAGES)}, and no DEM."
        )
    try:
        with checked_file(path), Image.open(path) as image:
            check_point_count(image.width * image.height, str(path))
            grey = image.mode.startswith(("I", "L"))
            levels = np.atleast_3d(np.asarray(image if grey else image.convert("RGB"), float))[..., 0]
    except (Image.DecompressionBombError, SyntaxError) as error:
        raise invalid_input(f"{path} cannot be read: {error}") from None
    if min(levels.shape) < 2:
        raise invalid_input(f"{path} has {levels.size} pixels in a line, which make no surface.")

    y, x = np.meshgrid(
        np.linspace(0.5, -0.5, len(levels)), np.linspace(-0.5, 0.5, levels.shape[1]), indexing="ij"
    )
    vertices = np.column_stack([x.ravel(), y.ravel(), levels.ravel() / (levels.max() or 1.0)])
    vertices *= numbers(solid.shape.find("size"), (1, 1, 1), solid.where)
    vertices += numbers(solid.shape.find("pos"), (0, 0, 0), solid.where)
    index = np.arange(levels.size).reshape(levels.shape)
    quads = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1).ravel()
    return sample_surface(
        Mesh(vertices, np.full(len(quads) // 4, 4), quads), reading.spacing, path, reading.box
    )
