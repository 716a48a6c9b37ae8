"""glTF 2 scenes (.gltf and .glb), in metres with y up.

trimesh unpacks the buffers. Its own walk of the scene would leave out fans, line strips, sparse values and
instances without a word, so that walk is made here.
"""

import io
import json
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np

from stitcher_ros.formats.libraries import blaming, library
from stitcher_ros.formats.meshes.parts import Part, mesh_of, moved
from stitcher_ros.formats.source import checked_file, truncated
from stitcher_ros.formats.surface import Mesh
from stitcher_ros.formats.text import decoded
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_GLB_HEADER = struct.Struct("<4sIII4x")  # Its mark, version and length, and the length of its JSON.
_CHUNK_HEADER_BYTES = 8
_POINTS, _LINES, _LINE_LOOP, _LINE_STRIP, _TRIANGLES, _TRIANGLE_STRIP, _TRIANGLE_FAN = range(7)
_INSTANCING = "EXT_mesh_gpu_instancing"
# Other extensions may change or hide shapes, as compression does.
_UNDERSTOOD = ("material", "texture", "light", "technique", "animation", "quantization", "gpu_instancing")


def read_gltf(path: Path) -> tuple[list[Part], str]:
    """What the file's scene places, at rest, and the axis that is up."""
    library("trimesh", "meshes", path)
    with blaming(path):
        header, body = _split(path)
        if not str(header.get("asset", {}).get("version", "1")).startswith("2"):
            raise invalid_input(f"{path} is glTF 1, which we do not read. Convert it with `gltf-pipeline`.")
        for name in header.get("extensionsRequired", ()):
            if not any(word in name for word in _UNDERSTOOD):
                raise invalid_input(
                    f"{path} needs the extension {name:.80}, which we do not read. "
                    "Import it into Blender, and export it with no compression."
                )
        arrays = _arrays(header, body, path)
        shapes = [
            [_mesh(piece, arrays, path) for piece in mesh["primitives"] if "POSITION" in piece["attributes"]]
            for mesh in header.get("meshes", ())
        ]
        return list(_scene(header, shapes, arrays)), "y"


def _split(path: Path) -> tuple[dict[str, Any], bytes]:
    """The JSON, and the binary chunk of a .glb."""
    content = path.read_bytes()
    if not content.startswith(b"glTF"):
        return _parse(content), b""
    _, version, length, text_length = _GLB_HEADER.unpack_from(content)
    if len(content) < length:
        raise truncated(path, f"it has {len(content):,} of its {length:,} bytes")
    end = _GLB_HEADER.size + text_length
    header = _parse(content[_GLB_HEADER.size : end]) if version == 2 else {}
    return header, content[end + _CHUNK_HEADER_BYTES :]


def _parse(content: bytes) -> Any:
    """An index may be written as 1.0."""

    def number(word: str) -> float:
        return int(value) if (value := float(word)).is_integer() and abs(value) < 2**32 else value

    return json.loads(decoded(content).rstrip("\0\x1a"), strict=False, parse_float=number)


def _arrays(header: dict[str, Any], body: bytes, path: Path) -> list[np.ndarray]:
    """The values of each accessor. trimesh gives them as they are, if each is asked for as a cloud."""
    accessors = list(header.get("accessors", ()))
    changes = {}
    for index, accessor in enumerate(header.get("accessors", ())):
        check_point_count(accessor["count"] // 6, str(path))  # A closed mesh has six corners for each vertex.
        if sparse := accessor.get("sparse"):
            changes[index] = len(accessors)
            both = {"count": sparse["count"], "componentType": accessor["componentType"]}
            accessors += [both | {"type": "SCALAR"} | sparse["indices"]]
            accessors += [both | {"type": accessor["type"]} | sparse["values"]]
    uris = [buffer.get("uri", "") for buffer in header.get("buffers", ())]
    plain = {
        "buffers": [{"uri": uri} for uri in uris],
        "bufferViews": header.get("bufferViews", []),
        "accessors": accessors,
        "meshes": [
            {"name": str(index), "primitives": [{"mode": _POINTS, "attributes": {"POSITION": index}}]}
            for index in range(len(accessors))
        ],
    }
    files = {uri: _beside(path, uri) if uri else body for uri in uris if not uri.startswith("data:")}
    load = library("trimesh.exchange.gltf", "meshes", path).load_gltf
    clouds = load(io.BytesIO(json.dumps(plain).encode()), resolver=files)["geometry"]
    arrays = [np.array(clouds[str(index)]["vertices"]) for index in range(len(accessors))]
    for index, first in changes.items():
        arrays[index][arrays[first].ravel()] = arrays[first + 1]
    return [
        np.maximum(values / np.iinfo(values.dtype).max, -1) if accessor.get("normalized") else values
        for accessor, values in zip(accessors, arrays, strict=True)
    ]


def _beside(path: Path, uri: str) -> bytes:
    """A file that the scene names. An address is never fetched."""
    name = uri if (path.parent / uri).is_file() else unquote(uri).replace("\\", "/")
    if not (path.parent / name).is_file():
        raise invalid_input(f"{path} keeps its data in {name:.200}, which is not beside it. Copy that too.")
    with checked_file(path.parent / name) as file:
        return file.read_bytes()


def _mesh(primitive: dict[str, Any], arrays: list[np.ndarray], path: Path) -> Mesh:
    vertices, mode = (
        arrays[primitive["attributes"]["POSITION"]].astype(float),
        primitive.get("mode", _TRIANGLES),
    )
    order = arrays[primitive["indices"]].ravel() if "indices" in primitive else np.arange(len(vertices))
    columns = {
        _POINTS: [order],
        _LINES: [order[0::2], order[1::2]],
        _LINE_LOOP: [order, np.roll(order, 1)],
        _LINE_STRIP: [order[:-1], order[1:]],
        _TRIANGLES: [order[0::3], order[1::3], order[2::3]],
        _TRIANGLE_STRIP: [order[:-2], order[1:-1], order[2:]],
        _TRIANGLE_FAN: [order[:1].repeat(len(order[2:])), order[1:-1], order[2:]],
    }[mode]
    if len(columns[0]) != len(columns[-1]):
        raise invalid_input(f"{path} is damaged: {len(order):,} corners make no whole number of faces.")
    return mesh_of(vertices, np.column_stack(columns), path)


def _scene(header: dict[str, Any], shapes: list[list[Mesh]], arrays: list[np.ndarray]) -> Iterator[Part]:
    nodes = header.get("nodes", [])

    def parts(node: dict[str, Any], above: np.ndarray, names: tuple) -> Iterator[Part]:
        matrix, names = above @ _transform(node), (*names, node.get("name"))
        if "mesh" in node:
            varied = node.get("extensions", {}).get(_INSTANCING, {}).get("attributes", {})
            rows = zip(*(arrays[index] for index in varied.values()), strict=True) if varied else [()]
            for row in rows:
                placed = matrix @ _transform(dict(zip(map(str.lower, varied), row, strict=True)))
                for mesh in shapes[node["mesh"]]:
                    yield Part((*names, header["meshes"][node["mesh"]].get("name")), moved(mesh, placed))
        for child in node.get("children", ()):
            yield from parts(nodes[child], matrix, names)

    if header.get("scenes"):
        roots = header["scenes"][header.get("scene", 0)].get("nodes", ())
    else:
        roots = sorted({*range(len(nodes))} - {child for node in nodes for child in node.get("children", ())})
    for root in roots:
        yield from parts(nodes[root], np.eye(4), ())


def _transform(node: dict[str, Any]) -> np.ndarray:
    from scipy.spatial.transform import Rotation

    if "matrix" in node:
        return np.array(node["matrix"], float).reshape(4, 4).T
    matrix = np.diag([*node.get("scale", (1, 1, 1)), 1.0])
    if np.any(node.get("rotation", 0)):
        matrix[:3, :3] = Rotation.from_quat(node["rotation"]).as_matrix() @ matrix[:3, :3]
    matrix[:3, 3] = node.get("translation", 0)
    return matrix
