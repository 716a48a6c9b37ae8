"""glTF, COLLADA, 3MF and OFF: their units, up axes and scenes."""

import base64
import io
import json
import struct
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from map_samples import (
    CUBE,
    CUBE_QUADS,
    CUBE_TRIANGLES,
    EDITS,
    UTM,
    assert_points_or_refusal,
    edited,
    refusal,
    save,
)
from scipy.spatial import cKDTree

from stitcher_ros.formats import read_points
from stitcher_ros.formats.meshes import read_mesh
from stitcher_ros.values.errors import PlanningError

trimesh = pytest.importorskip("trimesh")
pytest.importorskip("collada")

BOX = CUBE * (1, 2, 3)


def words(numbers):
    return " ".join(map(str, np.ravel(numbers).tolist()))


def collada(asset="<up_axis>Z_UP</up_axis>", faces=None, nodes=None, vertices=BOX, more=""):
    column = '<input semantic="VERTEX" source="#v" offset="0"/>'
    faces = faces or f'<triangles count="12">@<p>{words(CUBE_TRIANGLES)}</p></triangles>'
    lost = (
        '<bind_material><technique_common><instance_material symbol="a" target="#lost"/></technique_common>'
    )
    nodes = nodes or f'<node><instance_geometry url="#box">{lost}</bind_material></instance_geometry></node>'
    return f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1"><asset>{asset}</asset>
<library_geometries><geometry id="box" name="Bâtiment"><mesh>
<source id="p"><float_array id="a" count="{vertices.size}">{words(vertices)}</float_array><technique_common>
<accessor source="#a" stride="3"><param name="X"/><param name="Y"/><param name="Z"/></accessor>
</technique_common></source><vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
{faces.replace("@", column)}</mesh></geometry></library_geometries>{more}
<library_visual_scenes><visual_scene id="s">{nodes}</visual_scene></library_visual_scenes>
<scene><instance_visual_scene url="#s"/></scene></COLLADA>
"""


def gltf(arrays=None, primitive=None, nodes=({"mesh": 0},), uri=None, **more):
    """The header and the buffer. The box is stored with y up."""
    arrays = arrays or [(BOX[:, [0, 2, 1]] * (1, 1, -1)), np.ravel(CUBE_TRIANGLES)]
    stored = [np.array(array, "<f4" if np.ndim(array) == 2 else "<u4") for array in arrays]
    body, views, accessors = b"", [], []
    for array in stored:
        kind = (
            {"type": "VEC3", "componentType": 5126}
            if array.ndim == 2
            else {"type": "SCALAR", "componentType": 5125}
        )
        accessors.append({"bufferView": len(views), "count": len(array), **kind})
        views.append({"buffer": 0, "byteOffset": len(body), "byteLength": array.nbytes})
        body += array.tobytes()
    uri = "data:application/octet-stream;base64," + base64.b64encode(body).decode() if uri is None else uri
    header = {
        "asset": {"version": "2.0", "generator": "é"},
        "buffers": [{"byteLength": len(body), **({"uri": uri} if uri else {})}],
        "bufferViews": views,
        "accessors": accessors,
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1, **(primitive or {})}]}],
        "nodes": list(nodes),
        "scenes": [{"nodes": [0]}],
    }
    return header | more, body


def gltf_text(*arguments, **options):
    return json.dumps(gltf(*arguments, **options)[0], indent=1, ensure_ascii=False)


def glb():
    header, body = gltf(uri="")
    text = json.dumps(header).encode()
    text += b" " * (-len(text) % 4)
    chunks = struct.pack("<I4s", len(text), b"JSON") + text + struct.pack("<I4s", len(body), b"BIN") + body
    return struct.pack("<4sII", b"glTF", 2, 12 + len(chunks)) + chunks


def zipped(files):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return stream.getvalue()


def three_mf(unit='unit="meter"', items='<item objectid="1"/>', extra=""):
    vertices = "".join(f'<vertex x="{x}" y="{y}" z="{z}"/>' for x, y, z in BOX)
    faces = "".join(f'<triangle v1="{a}" v2="{b}" v3="{c}"/>' for a, b, c in CUBE_TRIANGLES)
    model = (
        f'<model {unit} xmlns:p="http://schemas.microsoft.com/3dmanufacturing/production/2015/06"><resources>'
        f'<object id="1"><mesh><vertices>{vertices}</vertices>'
        f"<triangles>{faces}</triangles>{extra}</mesh></object>"
        '<object id="2"><components><component objectid="1" transform="0 1 0 -1 0 0 0 0 1 0 0 0"/>'
        f"</components></object></resources><build>{items}</build></model>"
    )
    links = '<Relationships><Relationship Target="/3D/a.model" Type="x/3dmodel"/></Relationships>'
    return zipped(
        {"_rels/.rels": links, "3D/a.model": model, "3D/b.model": model.replace('z="3.0"', 'z="7"')}
    )


def off(keyword="OFF\n", colour=""):
    vertices = "".join(f"{words(vertex)}{colour}\n" for vertex in BOX)
    return f"{keyword}8 6 0\n# é\n{vertices}" + "".join(f"4 {words(face)}{colour}\n" for face in CUBE_QUADS)


TEXTS = {"a.dae": collada(), "a.gltf": gltf_text(), "a.off": off()}
FILES = {name: text.encode() for name, text in TEXTS.items()}
FILES |= {"a.glb": glb(), "a.3mf": three_mf(), "a.zae": zipped({"a.dae": collada()})}


def extent(path, **options):
    vertices = read_mesh(path, **options).vertices
    return pytest.approx(np.array([vertices.min(axis=0), vertices.max(axis=0)]), abs=1e-6)


def assert_is_the_box(points):
    assert np.abs(np.abs(points / (1, 2, 3) - 0.5).max(axis=1) - 0.5).max() < 1e-6
    spots = np.random.default_rng(0).uniform(-1, 1, (3000, 3))
    spots = (0.5 + 0.5 * spots / np.abs(spots).max(axis=1, keepdims=True)) * (1, 2, 3)
    assert cKDTree(points).query(spots)[0].max() <= 0.1 / np.sqrt(2)


@pytest.mark.parametrize("name", FILES)
def test_every_face_is_covered(tmp_path, name):
    assert_is_the_box(read_points(save(tmp_path, name.upper(), FILES[name])))


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize(
    ("encoding", "ending"), [("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("utf-16-be", "\n"), ("cp1252", "\r")]
)
def test_text_is_the_same_however_it_was_saved(tmp_path, name, encoding, ending):
    saved = ("\n" + TEXTS[name].strip()).replace("\n", f" {ending}").encode(encoding)
    assert np.array_equal(
        read_points(save(tmp_path, name, saved)), read_points(save(tmp_path, name, FILES[name]))
    )


@pytest.mark.parametrize("name", FILES)
def test_no_cut_gives_part_of_a_mesh(tmp_path, name):
    for length in range(1, len(FILES[name]) - 1, 7):
        refusal(save(tmp_path, name, FILES[name][:length]))


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=40)
@given(edits=EDITS)
def test_a_damaged_file_gives_finite_points_or_a_planning_error(tmp_path_factory, name, edits):
    assert_points_or_refusal(save(tmp_path_factory.getbasetemp(), name, edited(FILES[name], edits)))


@pytest.mark.parametrize(("suffix", "unit"), [("glb", 1), ("dae", 1), ("off", 1), ("3mf", 1e-3)])
def test_what_trimesh_writes_has_the_extent_that_it_gives(tmp_path, suffix, unit):
    pytest.importorskip("networkx")
    mesh = trimesh.creation.cone(2, 5, transform=trimesh.transformations.euler_matrix(0.2, 0.4, 0.7))
    mesh.export(tmp_path / f"a.{suffix}")
    assert extent(tmp_path / f"a.{suffix}", upright=False) == mesh.bounds * unit


@pytest.mark.parametrize(
    ("name", "module"), [("a.dae", "collada"), ("a.glb", "trimesh"), ("a.3mf", "lxml.etree")]
)
def test_a_missing_library_names_its_extra(tmp_path, monkeypatch, name, module):
    monkeypatch.setitem(sys.modules, module, None)
    assert "`meshes` extra" in refusal(save(tmp_path, name, FILES[name]))


@pytest.mark.parametrize(
    ("asset", "box"),
    [
        ("", [(0, -3, 0), (1, 0, 2)]),
        ("<up_axis> Y_UP </up_axis>", [(0, -3, 0), (1, 0, 2)]),
        ("<up_axis>X_UP</up_axis>", [(-2, -3, 0), (0, 0, 1)]),
        ('<unit meter="0.0254"/><up_axis>Z_UP</up_axis>', [(0, 0, 0), (0.0254, 0.0508, 0.0762)]),
        ('<unit meter="0,5"/><up_axis>Z_UP</up_axis>', [(0, 0, 0), (0.5, 1, 1.5)]),
    ],
)
def test_collada_states_its_unit_and_up_axis(tmp_path, asset, box):
    assert extent(save(tmp_path, "a.dae", collada(asset))) == np.array(box)


def test_the_users_up_axis_replaces_the_files_and_the_scale_follows_its_unit(tmp_path):
    path = save(tmp_path, "a.dae", collada('<unit meter="0.5"/><up_axis>Y_UP</up_axis>'))
    assert_is_the_box(read_points(path, up="z", scale=2))


def test_collada_nests_instances_and_keeps_utm_coordinates(tmp_path):
    library = '<library_nodes><node id="n"><rotate>0 0 1 90</rotate><instance_geometry url="#box"/></node>'
    nodes = (
        f'<node name="far"><translate>{words(UTM)}</translate><instance_node url="#n"/></node>'
        '<node name="near"><scale>2 2 2</scale><instance_node url="#n"/></node>'
    )
    path = save(tmp_path, "a.dae", collada(nodes=nodes, more=f"{library}</library_nodes>"))
    assert extent(path, part="far") == UTM + np.array([(-2, 0, 0), (0, 1, 3)])
    assert extent(path, part="near") == np.array([(-4, 0, 0), (0, 2, 6)])
    assert extent(save(tmp_path, "b.dae", collada(vertices=BOX + UTM))) == BOX[[0, -1]] + UTM
    with pytest.raises(PlanningError, match="no part named 'lost'"):
        read_mesh(path, part="lost")


@pytest.mark.parametrize(
    "faces",
    [
        f"<polylist>@<vcount>{'4 ' * 6}</vcount><p>{words(CUBE_QUADS)}</p></polylist>",
        "<polygons>@"
        + "".join(f"<ph><p>{words(face)}</p><h>0 0 0</h></ph>" for face in CUBE_QUADS)
        + "</polygons>",
        "<trifans>@" + "".join(f"<p>{words(face)}</p>" for face in CUBE_QUADS) + "</trifans>",
        "<triangles>@" + "".join(f"<p>{words(face)}</p>" for face in CUBE_TRIANGLES) + "</triangles>",
    ],
    ids=["polylist", "holes", "fans", "several lists"],
)
def test_no_kind_of_collada_face_is_left_out(tmp_path, faces):
    assert_is_the_box(read_points(save(tmp_path, "a.dae", collada(faces=faces))))


def test_a_collada_cable_and_a_skin_are_obstacles(tmp_path):
    skin = '<skin source="#box"><bind_shape_matrix>1 0 0 5 0 1 0 0 0 0 1 0 0 0 0 1</bind_shape_matrix></skin>'
    content = collada(
        faces="<linestrips>@<p>0 1 3</p></linestrips>",
        nodes='<node><instance_controller url="#c"/></node>',
        more=f'<library_controllers><controller id="c">{skin}</controller></library_controllers>',
    )
    tree = cKDTree(read_points(save(tmp_path, "a.dae", content)))
    assert tree.query([(5, 0, 1.5), (5, 1, 3), (5, 1, 1.5)])[0] == pytest.approx([0, 0, 1], abs=0.06)


@pytest.mark.parametrize(
    ("mode", "order", "middle"),
    [(6, [0, 1, 3, 2], 0), (5, [0, 1, 2, 3], 0), (2, [0, 1, 3, 2], 1), (3, [2, 0, 1, 3], 1), (1, [0, 2], 1)],
)
def test_no_kind_of_gltf_primitive_is_left_out(tmp_path, mode, order, middle):
    content = (
        gltf_text([BOX, order], {"mode": mode})
        if mode != 1
        else gltf_text([BOX * (1, 1, 2 / 3), order], {"mode": 1})
    )
    tree = cKDTree(read_points(save(tmp_path, "a.gltf", content), up="z"))
    assert tree.query([(0, 1, 0), (0, 1, 1)])[0] == pytest.approx([0, middle], abs=0.08)


def test_gltf_nodes_cameras_instances_and_sparse_values_all_move_a_mesh(tmp_path):
    instances = {"EXT_mesh_gpu_instancing": {"attributes": {"TRANSLATION": 2}}}
    nodes = [
        {"camera": 0, "translation": [10, 0, 0], "rotation": [0, 0, 0.5**0.5, 0.5**0.5], "children": [1]},
        {"mesh": 0, "scale": [1, 1, 2], "extensions": instances},
    ]
    header, _ = gltf([BOX, np.ravel(CUBE_TRIANGLES), [(0, 0, 0), (4, 0, 0)], [7], [(1, 2, 5)]], nodes=nodes)
    changes = {"indices": {"bufferView": 3, "componentType": 5125}, "values": {"bufferView": 4}}
    header["accessors"][0]["sparse"] = {"count": 1, **changes}
    path = save(tmp_path, "a.gltf", json.dumps(header))
    assert extent(path, upright=False) == np.array([(8, 0, 0), (10, 5, 10)])


def test_a_gltf_index_may_have_a_decimal_point(tmp_path):
    content = json.dumps(json.loads(gltf_text(), parse_int=float))
    assert_is_the_box(read_points(save(tmp_path, "a.gltf", content)))


def test_a_gltf_buffer_lies_beside_its_file(tmp_path):
    path = save(tmp_path, "a.gltf", gltf_text(uri="my%20data.bin"))
    assert "my data.bin, which is not beside it" in refusal(path)
    save(tmp_path, "my data.bin", gltf()[1])
    assert_is_the_box(read_points(path))


def test_3mf_is_in_millimetres_unless_it_says_otherwise(tmp_path):
    assert extent(save(tmp_path, "a.3mf", three_mf(""))) == BOX[[0, -1]] / 1000
    assert extent(save(tmp_path, "a.3mf", three_mf('unit="foot"'))) == BOX[[0, -1]] * 0.3048


def test_3mf_places_components_and_items_from_other_parts(tmp_path):
    items = (
        '<item objectid="2" transform="1 0 0 0 1 0 0 0 1 -5 0 0"/><item objectid="1" p:path="/3D/b.model"/>'
    )
    assert extent(save(tmp_path, "a.3mf", three_mf(items=items))) == np.array([(-7, 0, 0), (1, 2, 7)])


@pytest.mark.parametrize(
    ("keyword", "colour"), [("OFF", ""), ("", ""), ("COFF ", " 255 0 0 255"), ("NOFF\n", " 0 0 1")]
)
def test_off_may_have_colours_normals_and_no_keyword(tmp_path, keyword, colour):
    assert_is_the_box(read_points(save(tmp_path, "a.off", off(keyword, colour))))


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        (
            "a.gltf",
            gltf_text(extensionsRequired=["KHR_draco_mesh_compression"]),
            "KHR_draco_mesh_compression",
        ),
        ("a.gltf", gltf_text(asset={"version": "1.0"}), "glTF 1"),
        ("a.gltf", gltf_text([BOX, [0, 1, 8]]), "vertex 8"),
        ("a.dae", collada(nodes='<node><instance_geometry url="#lost"/></node>'), "lost"),
        ("a.dae", collada(nodes="<node/>"), "empty"),
        ("a.3mf", three_mf(items='<item objectid="1"/><item objectid="9"/>'), "the id 9"),
        ("a.3mf", three_mf(extra="<beams><beam/></beams>"), "a beam"),
        ("a.off", off("4OFF\n"), "4OFF"),
        ("a.off", off() + "3 0 1 2\n", "past what its header counts"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_file_that_would_lose_a_shape_is_refused(tmp_path, name, content, cause):
    assert cause in refusal(save(tmp_path, name, content))
