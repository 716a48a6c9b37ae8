import numpy as np
import pytest
from scenery import clutter, free_places
from scipy.interpolate import BPoly
from scipy.spatial import cKDTree

from stitcher_ros import ObstacleMap
from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.primitives.collision import RADIUS, no_spheres_yet
from stitcher_ros.primitives.quintic import Knot, join, line_table
from stitcher_ros.search.collision.known import conflict_time

FAR = ((-50.0,) * 3, (50.0,) * 3)


def random_curve(random, start):
    """A table of one primitive, and its positions by SciPy's own quintic."""
    ends = random.normal(0, 1.2, (2, 3, 3))
    ends[:, 0] = start, start + ends[1, 0]
    piece = join(*(Knot(*map(as_vec, end)) for end in ends), 1.0)
    return np.hstack(piece)[None], BPoly.from_derivatives([0, 1], ends)(np.linspace(0, 1, 4001))


def is_clear(world, spheres, table, clearance):
    return conflict_time(world.space, spheres, table, clearance) == np.inf


@pytest.mark.parametrize("seed", range(3))
def test_answers_match_dense_sampling_with_and_without_safe_spheres(seed):
    random = np.random.default_rng(seed)
    points, bounds = clutter(random)
    world, tree, spheres = ObstacleMap(points, bounds=bounds), cKDTree(points), no_spheres_yet()
    answers = []
    for start in np.repeat(free_places(random, world, 25), 8, axis=0):
        table, positions = random_curve(random, start)
        inside = np.array_equal(positions, positions.clip(*bounds))
        answers.append(bool(inside and tree.query(positions)[0].min() >= 0.3))
        assert is_clear(world, spheres, table, 0.3) == answers[-1]
        assert is_clear(world, no_spheres_yet(0), table, 0.3) == answers[-1]
    assert 20 < sum(answers) < 180
    kept = spheres[spheres[:, RADIUS] > 0]
    assert len(kept) > 20
    assert (kept[:, RADIUS] <= tree.query(kept[:, :RADIUS])[0] + 1e-12).all()


def test_a_curve_is_decided_on_both_sides_of_its_least_distance():
    random = np.random.default_rng(3)
    points = random.uniform(-3, 3, (300, 3))
    world, tree = ObstacleMap(points, resolution=0.5, bounds=FAR), cKDTree(points)
    for start in random.uniform(-2, 2, (100, 3)):
        table, positions = random_curve(random, start)
        least = tree.query(positions)[0].min()
        assert is_clear(world, no_spheres_yet(), table, least - 1e-4)
        assert not is_clear(world, no_spheres_yet(), table, least + 1e-6)


@pytest.mark.parametrize(("miss", "clear"), [(0.3, True), (0.3 - 1e-6, False), (0.0, False)])
def test_a_long_line_never_steps_over_one_point(miss, clear):
    world = ObstacleMap([(17.123, miss, 0)], resolution=0.5, bounds=FAR)
    assert is_clear(world, no_spheres_yet(), line_table(*np.array([(-45, 0, 0), (45, 0, 0)])), 0.3) == clear
