"""PLY, STL and OBJ, and the sampling of their faces."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from map_samples import (
    CUBE,
    CUBE_MIXED,
    CUBE_QUADS,
    CUBE_TRIANGLES,
    POINTS,
    UTM,
    obj,
    ply,
    refusal,
    save,
    stl,
)
from scipy.spatial import cKDTree

from stitcher_ros.formats import read_points
from stitcher_ros.formats.surface import Mesh, sample_surface

PLY_ENCODINGS = ["ascii", "binary_little_endian", "binary_big_endian"]


def assert_is_the_cube(points, spacing=0.1):
    assert np.abs(np.abs(points - 0.5).max(axis=1) - 0.5).max() < 1e-6
    spots = np.random.default_rng(0).uniform(-1, 1, (5000, 3))
    spots = 0.5 + 0.5 * spots / np.abs(spots).max(axis=1, keepdims=True)
    assert cKDTree(points).query(spots)[0].max() <= spacing / np.sqrt(2)


@pytest.mark.parametrize("encoding", PLY_ENCODINGS)
def test_a_ply_cloud_is_read_exactly(tmp_path, encoding):
    assert np.array_equal(read_points(save(tmp_path, "a.ply", ply(POINTS + UTM, (), encoding))), POINTS + UTM)


@pytest.mark.parametrize("encoding", PLY_ENCODINGS)
@pytest.mark.parametrize("faces", [CUBE_TRIANGLES, CUBE_QUADS, CUBE_MIXED, CUBE_MIXED[::-1]])
def test_every_face_of_a_ply_mesh_is_covered(tmp_path, encoding, faces):
    assert_is_the_cube(read_points(save(tmp_path, "a.ply", ply(CUBE + UTM, faces, encoding))) - UTM)


@pytest.mark.parametrize("binary", [False, True])
def test_every_face_of_an_stl_mesh_is_covered_at_the_spacing_asked_for(tmp_path, binary):
    path = save(tmp_path, "a.stl", stl(CUBE[CUBE_TRIANGLES, :], binary))
    assert_is_the_cube(read_points(path, spacing=0.03), spacing=0.03)


def test_an_obj_keeps_its_quads_and_its_utm_coordinates(tmp_path):
    content = obj(CUBE + UTM, CUBE_MIXED).replace("\n", "\r\n").encode("utf-8-sig")
    assert_is_the_cube(read_points(save(tmp_path, "a.obj", content)) - UTM)


def test_an_obj_line_is_a_cable(tmp_path):
    points = read_points(save(tmp_path, "a.obj", "v 0 0 5\nv 3 0 5 # pylon\nv 3 2 5\nl -3 -2 \\\n-1\n"))
    cable = np.vstack([np.linspace((0, 0, 5), (3, 0, 5), 500), np.linspace((3, 0, 5), (3, 2, 5), 500)])
    assert cKDTree(points).query(cable)[0].max() < 0.051
    assert cKDTree(cable).query(points)[0].max() < 0.01


@pytest.mark.parametrize("first", range(8))
@pytest.mark.parametrize("direction", [1, -1])
def test_a_doorway_cut_out_of_one_face_stays_open(tmp_path, first, direction):
    outline = [(0, 0), (2, 0), (2, 2), (3, 2), (3, 0), (5, 0), (5, 3), (0, 3)]
    face = np.roll(range(8), first)[::direction]
    x, _, z = read_points(save(tmp_path, "a.obj", obj(np.insert(outline, 1, 7, axis=1), [face]))).T
    assert not ((abs(x - 2.5) < 0.499) & (z < 1.999)).any()
    spots = np.random.default_rng(0).uniform((0, 0), (5, 3), (3000, 2))
    wall = spots[(abs(spots[:, 0] - 2.5) > 0.5) | (spots[:, 1] > 2)]
    assert cKDTree(np.column_stack([x, z])).query(wall)[0].max() < 0.071


@given(arrays(float, (3, 3), elements=st.floats(-2, 2)), st.floats(0.05, 2))
def test_no_spot_on_any_triangle_is_far_from_a_sample(corners, spacing):
    points = sample_surface(Mesh(corners, np.array([3]), np.arange(3)), spacing, Path("a.stl"))
    spots = np.random.default_rng(0).dirichlet([0.5] * 3, 1000) @ corners
    assert cKDTree(points).query(spots)[0].max() <= spacing / np.sqrt(2) + 1e-9


@pytest.mark.parametrize(
    ("name", "content", "cause"),
    [
        ("a.obj", obj(CUBE, [(0, 1, 8)]), "vertex 8"),
        ("a.ply", ply(CUBE, [(0, 1, -1)]), "vertex -1"),
        ("a.obj", obj(CUBE * np.nan, CUBE_QUADS), "NaN"),
        ("a.obj", obj(CUBE, CUBE_QUADS) + "surf 0 1 0 1 1 2 3 4\n", "free-form"),
        ("a.ply", ply(CUBE, CUBE_QUADS).replace(b"element face", b"element tristrips"), "triangle strips"),
        ("a.ply", ply(CUBE, CUBE_QUADS).replace(b"\n4 4 6", b"\n5 4 6"), "face 2 does not fit"),
    ],
)
def test_faces_that_cannot_be_sampled_are_refused(tmp_path, name, content, cause):
    assert cause in refusal(save(tmp_path, name, content))


@pytest.mark.parametrize(
    ("name", "text"), [("a.ply", True), ("a.ply", False), ("a.stl", False), ("a.obj", True)]
)
def test_what_open3d_writes_is_read(tmp_path, name, text):
    open3d = pytest.importorskip("open3d", exc_type=ImportError)
    box = open3d.geometry.TriangleMesh.create_box().compute_vertex_normals()
    assert open3d.io.write_triangle_mesh(str(tmp_path / name), box, write_ascii=text)
    assert_is_the_cube(read_points(tmp_path / name))


@given(
    arrays(float, (3, 3), elements=st.floats(-4, 4)),
    arrays(float, (2, 3), elements=st.floats(-3, 3)),
    st.floats(0.05, 1),
)
def test_a_box_gives_those_of_the_samples_that_lie_in_it(corners, ends, spacing):
    mesh, (low, high) = Mesh(corners, np.array([3]), np.arange(3)), np.sort(ends, axis=0)
    whole = sample_surface(mesh, spacing, Path("a.stl"))
    part = sample_surface(mesh, spacing, Path("a.stl"), (low, high))
    assert ((part > low - 1e-9) & (part < high + 1e-9)).all()
    assert cKDTree(whole).query(part)[0].max(initial=0) < 1e-9
    inside = whole[((whole > low + 1e-9) & (whole < high - 1e-9)).all(axis=1)]
    assert cKDTree(part).query(inside)[0].max(initial=0) < 1e-9


@pytest.mark.parametrize("side", [1500, 1e7])
def test_vast_ground_is_sampled_only_in_the_box(tmp_path, side):
    path = save(tmp_path, "a.obj", obj((CUBE[::2] - (0.5, 0.5, 0)) * side, [(0, 1, 3, 2)]))
    assert "Set bounds" in refusal(path, "map_too_large")
    points = read_points(path, box=(np.array([-10, -10, -1]), np.array([10, 10, 1])))
    spots = np.random.default_rng(0).uniform((-9.9, -9.9, 0), (9.9, 9.9, 0), (2000, 3))
    assert np.abs(points).max() <= 10 + 1e-6
    assert cKDTree(points).query(spots)[0].max() < 0.071


@pytest.mark.parametrize("stated", ["# Faces: 6\n", ""])
@pytest.mark.parametrize("ending", ["# End of File", "# 6 faces, 0 coords texture\n\n# End of File\x1a"])
def test_an_obj_that_ends_as_meshlab_ends_it_is_whole(tmp_path, stated, ending):
    content = obj(np.vstack([CUBE, CUBE[:1]]), CUBE_QUADS).replace("# Faces: 6\n", stated)
    assert_is_the_cube(read_points(save(tmp_path, "a.obj", content + ending)))
