import numpy as np
import pytest
from scipy.spatial import cKDTree

from stitcher_ros import PlanningError
from stitcher_ros.formats import read_points
from stitcher_ros.sim.gazebo.surface import surface_mesh, write_tiles


def crossings(triangles, origin, direction):
    """How far along a ray it enters each triangle from the front, by Cramer's rule."""
    first, edges = triangles[:, 0], triangles[:, 1:] - triangles[:, :1]
    facing = np.cross(edges[:, 0], edges[:, 1]) @ direction < -1e-12
    system = np.concatenate([edges, np.tile(-direction, (len(edges), 1, 1))], axis=1).transpose(0, 2, 1)
    u, v, reach = np.linalg.solve(system[facing], (origin - first)[facing, :, None])[..., 0].T
    return reach[(u >= -1e-9) & (v >= -1e-9) & (u + v <= 1 + 1e-9) & (reach > 0)]


def test_a_shell_of_points_is_closed_from_both_sides_and_does_not_swell():
    random = np.random.default_rng(0)
    rays = random.normal(size=(20_000, 3))
    rays /= np.linalg.norm(rays, axis=1, keepdims=True)
    centre = np.array([3.0, -7.0, 1.0])
    triangles = surface_mesh(centre + rays)
    for ray in rays[:60]:
        assert 0.96 < crossings(triangles, centre, ray).min() < 1.001
        assert 1.999 < crossings(triangles, centre + 3 * ray, -ray).min() < 2.04


def test_a_wall_keeps_its_edges_and_its_door(tmp_path):
    y, z = np.mgrid[0:101, 0:31].reshape(2, -1) / 10
    wall = np.column_stack([np.full(len(y), 5.0), y, z])[(abs(y - 4) > 0.55) | (z > 2)]
    triangles, ahead = surface_mesh(wall), np.array([1.0, 0, 0])
    solid = {
        y: len(crossings(triangles, np.array([0, y, 1.03]), ahead)) > 0
        for y in (-0.02, 0.02, 3.38, 3.42, 9.98)
    }
    assert solid == {-0.02: False, 0.02: True, 3.38: True, 3.42: False, 9.98: True}

    tiles = [read_points(path, 0.05) + origin for path, origin in write_tiles(triangles, tmp_path)]
    assert len(tiles) > 1
    assert cKDTree(np.concatenate(tiles)).query(wall)[0].max() < 0.08


def test_a_map_too_large_to_render_is_refused():
    with pytest.raises(PlanningError, match="too large for Gazebo"):
        surface_mesh(np.array([[-1e8] * 3, [1e8] * 3]))
