"""COLLADA scenes (.dae, and zipped as .zae), through pycollada.

It is told to skip nothing that is broken, since that could be a wall. So that a missing texture does not
then refuse the file, all that is not shape is taken out first.
"""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from stitcher_ros.formats.libraries import blaming, library
from stitcher_ros.formats.meshes.parts import Part, mesh_of, moved, parse_xml, used
from stitcher_ros.formats.surface import Mesh
from stitcher_ros.formats.text import decoded, open_text
from stitcher_ros.values.errors import invalid_input

_NOT_SHAPE = (
    *(f"library_{kind}" for kind in ("images", "effects", "materials", "animations", "lights", "cameras")),
    *("library_controllers", "bind_material", "instance_light", "instance_camera", "evaluate_scene"),
    *("extra", "asset"),
)
_FACES = ("triangles", "tristrips", "trifans", "polylist", "polygons", "lines", "linestrips")


def read_collada(path: Path) -> tuple[list[Part], str]:
    """What the file's scene places, in metres, and the axis that is up. A skin is in its bind pose."""
    collada, etree = (library(name, "meshes", path) for name in ("collada", "lxml.etree"))
    with blaming(path):
        root = parse_xml(_text(path), path)
        if etree.QName(root).localname != "COLLADA":
            raise invalid_input(f"{path} is no COLLADA file: it begins with <{root.tag[:80]}>.")
        metres, up = _unit_and_up(root, path)
        _unwrap_controllers(root)
        _keep_only_shape(root, etree, path)
        document = collada.Collada(io.BytesIO(etree.tostring(root)))
        if not document.scenes:
            raise invalid_input(f"{path} is empty: it has no visual scene.")
        shapes = {geometry.id: list(_meshes(geometry, path)) for geometry in document.geometries}
        unit = np.diag([metres, metres, metres, 1.0])
        nodes = (document.scene or document.scenes[0]).nodes
        return [part for node in nodes for part in _parts(node, unit, (), shapes)], up


def _text(path: Path) -> str:
    if not zipfile.is_zipfile(path):
        with open_text(path) as stream:
            return stream.read()
    with zipfile.ZipFile(path) as archive:
        names = [
            name for name in archive.namelist() if name.lower().endswith(".dae") and "MACOSX" not in name
        ]
        if len(names) != 1:
            raise invalid_input(f"{path} holds {len(names)} .dae files. Unpack it, and name one.")
        return decoded(archive.read(names[0]))


def _unit_and_up(root: Any, path: Path) -> tuple[float, str]:
    """The standard's defaults are metres, and y up."""
    metres = {
        float(unit.get("meter", "1").replace(",", ".")) for unit in root.iterfind(".//{*}asset/{*}unit")
    }
    ups = {(axis.text or "").strip()[:1].lower() for axis in root.iterfind(".//{*}asset/{*}up_axis")}
    if len(metres) > 1 or len(ups) > 1:
        raise invalid_input(f"{path} has parts with units or up axes of their own. Export it again as one.")
    unit, up = max(metres, default=1.0), max(ups, default="y")
    if not 0 < unit < np.inf or up not in ("x", "y", "z"):
        raise invalid_input(f"{path} is damaged: its unit is {unit:g} m, and its up axis {up!r}.")
    return unit, up


def _unwrap_controllers(root: Any) -> None:
    """Put the geometry of each skin or morph in its place."""
    controllers = {f"#{inner.getparent().get('id')}": inner for inner in root.iter("{*}skin", "{*}morph")}
    for instance in list(root.iter("{*}instance_controller")):
        url, space = instance.get("url"), instance.tag.removesuffix("instance_controller")
        instance.clear()
        instance.tag = f"{space}node"
        for _ in controllers:  # A skin may be of a morph.
            if url in controllers:
                if (shape := controllers[url].find("{*}bind_shape_matrix")) is not None:
                    instance.append(instance.makeelement(f"{space}matrix"))
                    instance[-1].text = shape.text
                url = controllers[url].get("source")
        instance.append(instance.makeelement(f"{space}instance_geometry", url=url))


def _keep_only_shape(root: Any, etree: Any, path: Path) -> None:
    etree.strip_elements(root, *(f"{{*}}{tag}" for tag in _NOT_SHAPE))
    etree.strip_tags(root, "{*}ph")  # A polygon with holes, which pycollada would skip, becomes its outline.
    for faces in list(root.iter(*(f"{{*}}{tag}" for tag in _FACES))):
        lists = [element for element in faces.iterfind("{*}p") if (element.text or "").strip()]
        if not lists:
            if int(faces.get("count", "0")):
                raise invalid_input(f"{path} is damaged: a set of {faces.get('count'):.20} faces lists none.")
            faces.getparent().remove(faces)
        elif faces.tag.endswith("linestrips"):
            _as_lines(faces, lists)
        elif faces.tag.endswith(("triangles", "lines")):  # Of several lists, pycollada would read the first.
            lists[0].text = " ".join(element.text for element in lists)
    for tag in ("float_array", "matrix", "translate", "rotate", "scale"):
        for element in root.iter(f"{{*}}{tag}"):  # Some exporters write their locale's decimal comma.
            element.text = re.sub(r"(?<=\d),(?=\d)", ".", element.text or "")


def _as_lines(strips: Any, lists: list[Any]) -> None:
    width = 1 + max(int(column.get("offset")) for column in strips.iterfind("{*}input"))
    rows = [np.reshape(element.text.split(), (-1, width)) for element in lists]
    strips.tag = strips.tag.replace("linestrips", "lines")
    lists[0].text = " ".join(word for row in rows for word in np.hstack([row[:-1], row[1:]]).ravel())


def _meshes(geometry: Any, path: Path) -> Iterator[Mesh]:
    positions: dict[str, np.ndarray] = {}
    for faces in geometry.primitives:
        source = faces.sources["VERTEX"][0][-1]
        if source.id not in positions:
            positions[source.id] = _numbers(source.xmlnode.find("{*}float_array")).reshape(-1, 3)
        corners = faces.vertex_index
        if corners.ndim == 2:
            yield mesh_of(positions[source.id], corners, path)
        else:
            yield used(Mesh(positions[source.id], np.asarray(faces.vcounts, int), corners), path)


def _parts(node: Any, matrix: np.ndarray, names: tuple, shapes: dict[str, list[Mesh]]) -> Iterator[Part]:
    if geometry := getattr(node, "geometry", None):
        for mesh in shapes[geometry.id]:
            yield Part((*names, geometry.name, geometry.id), moved(mesh, matrix))
        return
    while hasattr(node, "node"):  # An instance of another node.
        node = node.node
    for step in getattr(node, "transforms", ()):
        matrix = matrix @ _transform(step)
    for child in getattr(node, "children", ()):
        yield from _parts(child, matrix, (*names, node.xmlnode.get("name"), node.id), shapes)


def _transform(step: Any) -> np.ndarray:
    matrix = np.array(step.matrix, float)
    if step.xmlnode.tag.endswith("matrix"):
        matrix = _numbers(step.xmlnode).reshape(4, 4)
    elif step.xmlnode.tag.endswith("translate"):
        matrix[:3, 3] = _numbers(step.xmlnode)
    elif step.xmlnode.tag.endswith("lookat"):  # pycollada's is transposed.
        matrix = matrix.T
    return matrix


def _numbers(element: Any) -> np.ndarray:
    """pycollada keeps float32, which moves a point in UTM by up to 25 cm."""
    return np.array(element.text.split(), float)
