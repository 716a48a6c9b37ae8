"""Each shape's points lie on its surface, and leave no gap on it."""

import numpy as np
import pytest
from PIL import Image
from scipy.spatial import cKDTree
from sdf_samples import link, model, spots, world

from stitcher_ros.formats import read_points

SPACING = 0.15
SQUARE = "<polyline><height>1</height>{}</polyline>"


def prism(across, z, half):
    """Signed distances, near enough, to the raised outline whose own are `across`."""
    return np.maximum(across, np.abs(z) - half)


def outline(half):
    corners = ((half, half), (-half, half), (-half, -half), (half, -half))
    return SQUARE.format("".join(f"<point>{x} {y}</point>" for x, y in corners))


# Each function is zero on the surface and negative inside.
SHAPES = {
    "<box><size>2 1 0.05</size></box>": lambda x, y, z: prism(np.maximum(abs(x) - 1, abs(y) - 0.5), z, 0.025),
    "<sphere><radius>0.8</radius></sphere>": lambda x, y, z: np.sqrt(x**2 + y**2 + z**2) - 0.8,
    "<cylinder><radius>0.7</radius><length>2</length></cylinder>": lambda x, y, z: prism(
        np.hypot(x, y) - 0.7, z, 1
    ),
    "<capsule><radius>0.4</radius><length>1</length></capsule>": lambda x, y, z: (
        np.sqrt(x**2 + y**2 + (z - z.clip(-0.5, 0.5)) ** 2) - 0.4
    ),
    "<cone><radius>1</radius><length>2</length></cone>": lambda x, y, z: prism(
        np.hypot(x, y) - (1 - z) / 2, z, 1
    ),
    "<ellipsoid><radii>1 0.3 0.6</radii></ellipsoid>": lambda x, y, z: (
        x**2 + (y / 0.3) ** 2 + (z / 0.6) ** 2 - 1
    ),
    outline(1) + outline(0.4): lambda x, y, z: prism(
        abs(np.maximum(abs(x), abs(y)) - 0.7) - 0.3, z - 0.5, 0.5
    ),
}


def on_surface(level):
    """Random spots on a surface, by bisection between points inside it and outside."""
    cloud = np.random.default_rng(0).uniform(-1.2, 1.2, (100_000, 3))
    inner, outer = cloud[level(*cloud.T) < 0][:3000], cloud[level(*cloud.T) > 0]
    outer = outer[: len(inner)]
    for _ in range(30):
        middle = (inner + outer) / 2
        inside = (level(*middle.T) < 0)[:, None]
        inner, outer = np.where(inside, middle, inner), np.where(inside, outer, middle)
    return inner


@pytest.mark.parametrize("shape", SHAPES, ids=lambda shape: shape[1:5])
def test_a_shape_is_covered_by_points_that_lie_on_it(shape, tmp_path):
    points = read_points(world(tmp_path, model(link(shape))), SPACING)
    assert abs(SHAPES[shape](*points.T)).max() < 1e-9
    assert cKDTree(points).query(on_surface(SHAPES[shape]))[0].max() <= SPACING / 2**0.5


def test_a_plane_of_any_stated_size_reaches_past_all_that_stands_on_it(tmp_path):
    ground = model(link("<plane><normal>0 0 1</normal><size>1 1</size></plane>"), "ground")
    points = read_points(world(tmp_path, ground + model("<pose>30 -9 2 0 0 0</pose>" + link())), 0.5)
    floor = points[points[:, 2] == 0]
    assert (*floor.min(axis=0)[:2], *floor.max(axis=0)[:2]) == pytest.approx((-6, -15, 36, 6))


@pytest.mark.parametrize("normal", [(1, 0, 0), (0, 0, -1), (1, -2, 2)])
def test_a_plane_faces_its_normal(normal, tmp_path):
    plane = f"<plane><normal>{' '.join(map(str, normal))}</normal><size>30 30</size></plane>"
    points = read_points(world(tmp_path, model(link(plane))), 0.5)
    assert abs(points @ normal).max() < 1e-9
    assert np.linalg.norm(points, axis=1).max() == pytest.approx(15 * 2**0.5)


def test_a_world_too_large_to_hold_is_read_inside_a_box(tmp_path):
    slab = model('<pose degrees="true">0 0 0 0 0 30</pose>' + link("<box><size>1e5 1e5 2</size></box>"))
    plane = model("<pose>0 0 3 0 0 0</pose>" + link("<plane/>"), "ceiling")
    box = np.array([500.0, 0, 0]), np.array([504.0, 4, 4])
    points = read_points(world(tmp_path, slab + plane), 0.2, box=box)
    wanted = [(x, y, z) for x in (500.3, 502, 503.7) for y in (0.3, 3.7) for z in (1, 3)]
    assert cKDTree(points).query(wanted)[0].max() <= 0.2 / 2**0.5
    assert set(points[:, 2].round(9)) == {1, 3}


def test_a_mesh_is_scaled_before_it_is_turned(tmp_path):
    (tmp_path / "fin.obj").write_text("v 0 0 0\nv 1 0 0\nv 0 0 1\nv 9 9 9\nf 1 2 3\n")
    mesh = "<mesh><uri>fin.obj</uri><scale>4 1 2</scale></mesh>"
    x, y, z = read_points(world(tmp_path, model('<pose degrees="true">0 0 0 0 0 90</pose>' + link(mesh)))).T
    assert (abs(x).max(), y.max(), z.max(), (y / 4 + z / 2).max()) == pytest.approx((0, 4, 2, 1))


def test_a_heightmaps_top_row_lies_north(tmp_path):
    Image.fromarray(np.array([[0, 0, 100], [0, 0, 0], [50, 0, 0]], np.uint8)).save(tmp_path / "hill.png")
    hill = "<heightmap><uri>hill.png</uri><size>4 2 6</size><pos>0 0 1</pos></heightmap>"
    assert {(2, 1, 7), (-2, -1, 4), (-2, 1, 1), (0, 0, 1)} <= set(spots(world(tmp_path, model(link(hill)))))
