"""3MF packages, through lxml. They have z up, and state their unit.

trimesh would leave out, with no error, each item that the build takes from another part of the package.
"""

import functools
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from stitcher_ros.formats.libraries import blaming, library
from stitcher_ros.formats.meshes.parts import joined, mesh_of, moved, parse_xml
from stitcher_ros.formats.surface import Mesh
from stitcher_ros.formats.text import decoded
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_METRES = {"micron": 1e-6, "millimeter": 1e-3, "centimeter": 0.01, "inch": 0.0254, "foot": 0.3048, "meter": 1}
_BYTES_PER_VERTEX = 200  # Of XML, with its two triangles.
_OTHER_SHAPES = ("{*}beam", "{*}booleanshape", "{*}displacementmesh", "{*}levelset")
_PART = "{http://schemas.microsoft.com/3dmanufacturing/production/2015/06}path"


def read_3mf(path: Path) -> Mesh:
    """Every item of the build, in metres."""
    library("lxml.etree", "meshes", path)
    with blaming(path), zipfile.ZipFile(path) as archive:
        size = sum(entry.file_size for entry in archive.infolist())
        check_point_count(size // _BYTES_PER_VERTEX, f"{path}, judged by its size,")
        package = _Package(archive, path)
        links = package.part("_rels/.rels").iter("{*}Relationship")
        names = {link.get("Target") for link in links if link.get("Type", "").endswith("/3dmodel")}
        if len(names) != 1:
            raise invalid_input(f"{path} is damaged: it names {len(names)} models, and must name one.")
        [name] = names
        model = package.part(name)
        unit = np.diag([*[_METRES[model.get("unit", "millimeter")]] * 3, 1])
        items = model.iterfind("{*}build/{*}item")
        return joined((mesh for item in items for mesh in package.meshes(item, name, unit)), path)


class _Package:
    """Reads each part, and each object in it, once."""

    def __init__(self, archive: zipfile.ZipFile, path: Path) -> None:
        self._archive, self._path = archive, path
        self._entries = {unquote(name).lower(): name for name in archive.namelist()}
        self.part, self._object = functools.cache(self._read_part), functools.cache(self._read_object)

    def meshes(self, use: Any, part: str, matrix: np.ndarray) -> Iterator[Mesh]:
        """What an item or a component places."""
        step = np.eye(4)
        if numbers := use.get("transform"):
            step[:3] = np.array(numbers.split(), float).reshape(4, 3).T
        part, matrix = use.get(_PART, part), matrix @ step
        mesh, components = self._object(part, use.get("objectid"))
        yield moved(mesh, matrix)
        for component in components:
            yield from self.meshes(component, part, matrix)

    def _read_part(self, name: str) -> Any:
        if (entry := self._entries.get(unquote(name).lower().lstrip("/"))) is None:
            raise invalid_input(f"{self._path} is damaged, or is no 3MF file: it has no part {name:.80}.")
        return parse_xml(decoded(self._archive.read(entry)), self._path)

    def _read_object(self, part: str, number: str) -> tuple[Mesh, list[Any]]:
        found = [one for one in self.part(part).iterfind("{*}resources/{*}object") if one.get("id") == number]
        if len(found) != 1:
            raise invalid_input(f"{self._path} is damaged: {len(found)} objects have the id {number:.20}.")
        for shape in found[0].iter(*_OTHER_SHAPES):
            raise invalid_input(
                f"{self._path} has a {shape.tag.rpartition('}')[2]}, which is no mesh and which we do not "
                "read. Export it as triangles alone."
            )
        vertices = [[one.attrib[axis] for axis in "xyz"] for one in found[0].iter("{*}vertex")]
        faces = [[one.attrib[key] for key in ("v1", "v2", "v3")] for one in found[0].iter("{*}triangle")]
        arrays = np.array(vertices, float).reshape(-1, 3), np.array(faces, int).reshape(-1, 3)
        return mesh_of(*arrays, self._path), list(found[0].iter("{*}component"))
