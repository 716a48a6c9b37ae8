import numba
import numpy as np
import pytest
from scenery import NOTHING, clutter, slab
from scipy import ndimage
from scipy.spatial import cKDTree

from stitcher_ros import ObstacleMap, PlanningError
from stitcher_ros.compiled.vec import load
from stitcher_ros.values.capacity import MAX_POINTS
from stitcher_ros.world.field import close_bound, distance_bound
from stitcher_ros.world.grid import BLOCK, carve, empty_grid, free_radius
from stitcher_ros.world.regions import region_of

RANDOM = np.random.default_rng(0)
CLOUDS = {
    "one point": np.array([(1.0, 2.0, 3.0)]),
    "scattered": RANDOM.uniform(0, 8, (5000, 3)),
    "a lattice in a plane": slab((0, 0, 1), (6, 6, 1), 0.1),
    "the same points over and over": np.repeat(RANDOM.uniform(0, 4, (5, 3)), 200, axis=0),
    "ever closer together": np.outer(0.5 ** np.arange(400), (4, 4, 4)).repeat(3, axis=0),
    "in UTM": RANDOM.uniform(0, 8, (2000, 3)) + np.array([512_345.0, 5_412_345.0, 400.0]),
}


@numba.njit
def field_bounds(field, positions):
    bounds = np.empty((2, len(positions)))
    for row in range(len(positions)):
        bounds[0, row] = distance_bound(field, load(positions, row, 0))
        bounds[1, row] = close_bound(field, load(positions, row, 0))
    return bounds


@numba.njit
def regions_of(regions, voxels):
    return np.array([region_of(regions, (voxel[0], voxel[1], voxel[2])) for voxel in voxels])


def free_voxels(world):
    """The grid's bits, as booleans (nx, ny, nz)."""
    words = world.grid.free.transpose(1, 2, 0)
    return (words[..., None] >> np.arange(BLOCK) & 1).reshape(*words.shape[:2], -1) == 1


@pytest.mark.parametrize("points", CLOUDS.values(), ids=CLOUDS)
def test_the_tree_agrees_with_scipy_and_the_field_never_claims_more_room(points):
    world = ObstacleMap(points, bounds=(points.min(axis=0) - 1, points.max(axis=0) + 1))
    probes = np.random.default_rng(1).uniform(world.bounds[0] - 1, world.bounds[1] + 1, (3000, 3))
    probes = np.vstack([probes, points[:50]])
    exact, bounds = cKDTree(points).query(probes)[0], field_bounds(world.space.field, probes)
    assert world.distance(probes) == pytest.approx(exact, rel=1e-12, abs=1e-12)
    assert (bounds <= exact + 1e-9).all()
    assert (bounds.max(axis=1) > 0.3).all()


@pytest.mark.parametrize(("clearance", "resolution"), [(0.3, 0.1), (0.2, 0.25), (0.9, 0.08)])
def test_a_voxel_is_free_just_when_its_centre_has_room(clearance, resolution):
    points, bounds = clutter(np.random.default_rng(2), (7.0, 5.0, 3.0))
    world = ObstacleMap(points[::7], clearance, resolution, bounds)
    free = free_voxels(world).ravel()
    centres = np.array(world.grid.origin) + resolution * np.argwhere(np.ones_like(free_voxels(world)))
    inside = np.abs(centres - centres.clip(*bounds)).max(axis=1) < 1e-9
    spare = cKDTree(world.points).query(centres)[0] - free_radius(clearance, resolution)
    assert free.any()
    assert (inside & (spare > 0))[free].all()
    assert free[inside & (spare > 1e-4)].all()


@pytest.mark.parametrize("seed", range(3))
def test_regions_are_joined_just_where_scipy_finds_their_voxels_joined(seed):
    world = ObstacleMap(np.random.default_rng(seed).uniform(0, 6, (3200, 3)), 0.3, 0.1)
    free = free_voxels(world)
    labels, count = ndimage.label(free)
    ours = world.roadmap.components[regions_of(world.regions, np.argwhere(free))]
    assert count > 50
    assert (
        len(set(zip(ours.tolist(), labels[free].tolist(), strict=True))) == count == len(set(ours.tolist()))
    )


def test_points_that_are_not_finite_are_left_out_and_the_callers_array_is_untouched():
    points = np.array([(3, 0, 0), (np.nan, 0, 0), (0, 0, 0), (1, np.inf, 0), (1, 2, 3)] * 20, dtype=float)
    given = points.copy()
    world = ObstacleMap(given)
    assert np.array_equal(given, points, equal_nan=True)
    assert len(world.points) == 60
    assert np.array_equal(world.bounds, [(0, 0, 0), (3, 2, 3)])


def test_the_nearest_free_position_is_near_and_free():
    world = ObstacleMap(slab((0, 0, 0), (4, 4, 0)), bounds=((0, 0, 0), (4, 4, 3)))
    assert world.nearest_free((2, 2, 1), 0.5) == pytest.approx((2, 2, 1))
    assert world.nearest_free((2, 2, 3.4), 0.5) == pytest.approx((2, 2, 3))
    assert world.nearest_free((2, 2, 0.1), 0.5) == pytest.approx((2, 2, 0.3), abs=0.05)
    assert world.nearest_free((2, 2, 0.1), 0.15) is None


@pytest.mark.parametrize(
    ("arguments", "code", "words"),
    [
        ((NOTHING,), "invalid_input", "empty"),
        (([(np.nan, 0, 0)],), "invalid_input", "NaN"),
        ((np.zeros((5, 2)),), "invalid_input", r"shape \(5, 2\)"),
        (("office.pcd",), "invalid_input", "array of numbers"),
        (([(0, 0, 0)], 0), "invalid_input", "clearance is 0"),
        (([(0, 0, 0)], 0.3, np.nan), "invalid_input", "resolution"),
        (([(0, 0, 0)], 0.3, None, ((1, 0, 0), (0, 1, 1))), "invalid_input", "low corner"),
        (([(0, 0, 0)], 0.3, None, (1, 2, 3)), "invalid_input", "two corners"),
        (([(0, 0, 0), (1e5, 1e5, 1e3)],), "map_too_large", "bounds.*resolution.*stray point"),
        (([(0, 0, 0), (1e30, 0, 0)],), "map_too_large", "stray points"),
        (([(0, 0, 0)], 5, 0.001), "map_too_large", "too fine"),
        ((np.broadcast_to(0.0, (MAX_POINTS + 1, 3)),), "map_too_large", "50,000,001 points"),
    ],
)
def test_a_map_that_cannot_be_built_is_refused_with_its_cause(arguments, code, words):
    with pytest.raises(PlanningError, match=words) as refusal:
        ObstacleMap(*arguments)
    assert refusal.value.code == code


def test_bounds_make_a_stray_point_harmless():
    world = ObstacleMap([(0, 0, 0), (1e5, 1e5, 1e3)], bounds=((-5, -5, -5), (5, 5, 5)))
    assert world.distance((3, 4, 0)) == 5


def test_both_cores_together_carve_what_one_does():
    points = np.random.default_rng(3).uniform(0, (40, 40, 10), (200_000, 3))
    world = ObstacleMap(points, 0.3, 0.1)
    alone = empty_grid(*world.bounds, 0.1)
    carve(alone, [points], free_radius(0.3, 0.1))
    assert np.array_equal(world.grid.free, alone.free)
