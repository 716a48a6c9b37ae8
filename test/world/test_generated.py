import numpy as np
import pytest
from map_samples import POINTS, save, table
from scipy import ndimage
from scipy.spatial import cKDTree

from stitcher_ros.values.errors import PlanningError
from stitcher_ros.world.generated import FAR_GOALS, START, WORLDS, generated_world, load_points

GAZEBO = [
    ((4.5, -10, 0), (5.5, 10, 15)),
    ((-8, 4.5, 0), (2, 5.5, 15)),
    ((4.5, -10.5, 0), (21.5, -9.5, 15)),
    ((11.5, -10, 0), (12.5, 10, 15)),
]


@pytest.mark.parametrize(
    ("name", "clearance"), [("perlin", 0.5), ("office", 0.3), ("forest", 0.5), ("walls", 1.5)]
)
def test_free_space_joins_the_start_to_the_far_goal_but_no_straight_line_does(name, clearance):
    points, step = load_points(name), 0.25
    tree, ends = cKDTree(points, balanced_tree=False), np.array([START, FAR_GOALS[name]])
    low, high = points.min(axis=0), points.max(axis=0)
    low[2], high[2] = ends[:, 2].min(), ends[:, 2].max() + step
    grid = np.moveaxis(np.mgrid[tuple(slice(a, b, step) for a, b in zip(low, high, strict=True))], 0, -1)
    regions, _ = ndimage.label(np.isinf(tree.query(grid, distance_upper_bound=clearance)[0]))
    start, goal = (regions[tuple(np.round((end - low) / step).astype(int))] for end in ends)

    assert start == goal != 0
    assert tree.query(ends)[0].min() > clearance
    assert tree.query(np.linspace(*ends, 500))[0].min() < 0.3


@pytest.mark.parametrize("name", ["perlin", "office", "forest"])
def test_a_seed_decides_the_world(name):
    assert np.array_equal(load_points(name), load_points(name))
    assert not np.array_equal(WORLDS[name](seed=5), WORLDS[name](seed=6))


def test_walls_are_gazebos_boxes_and_do_not_leak():
    points, rng = load_points("walls"), np.random.default_rng(0)
    above_ground, tree = points[points[:, 2] >= 0], cKDTree(points, balanced_tree=False)
    on_a_box = np.zeros(len(above_ground), bool)
    for low, high in np.array(GAZEBO):
        on_a_box |= np.abs(np.maximum(low - above_ground, above_ground - high).max(axis=1)) < 1e-5
        spots, axes = rng.uniform(low, high, (2000, 3)), rng.integers(3, size=2000)
        spots[np.arange(2000), axes] = np.where(rng.random(2000) < 0.5, low[axes], high[axes])
        assert tree.query(spots)[0].max() < 0.071
    assert on_a_box.all()


def test_a_vehicle_can_take_off_from_the_origin_of_walls():
    points = load_points("walls")
    assert (points.min(axis=0) < 0).all()
    assert min(np.linalg.norm(points - (0, 0, z), axis=1).min() for z in range(6)) > 1.5


def test_anything_else_is_a_file(tmp_path):
    assert np.array_equal(load_points(save(tmp_path, "office.csv", table())), POINTS)


def test_an_unknown_name_is_answered_with_the_known_ones():
    with pytest.raises(PlanningError, match=r"'ofice'.*perlin, office, forest, walls"):
        load_points("ofice")


def test_a_shipped_world_opens_by_name_as_on_the_command_line():
    assert np.array_equal(generated_world("warehouse"), load_points("warehouse"))
