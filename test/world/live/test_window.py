import math

import numpy as np
import pytest
from live_world import LEVEL, LIDAR, Boxes, show
from scipy.spatial import cKDTree

from stitcher_ros import LiveMap
from stitcher_ros.world.live import schedule
from stitcher_ros.world.live.bricks import BLOCKED, KNOWN, OCCUPIED, in_voxels
from stitcher_ros.world.live.marking import SPARE
from stitcher_ros.world.live.window import Window

NO_BOUNDS = np.full(3, -np.inf), np.full(3, np.inf)


def flags(bricks, layer, voxels):
    places, (x, y, z) = voxels // 4, (voxels % 4).T
    words = bricks.words[layer, (places & bricks.wrap) @ (bricks.strides[0], 1, bricks.strides[1])]
    return words >> 16 * x + 4 * y + z & 1 == 1


def assert_holds_only(window, eighths):
    """Every voxel of a window is as the centres of some eighths, in voxels, would have it."""
    bricks = window.bricks
    low, high = 4 * np.array(bricks.low), 4 * np.array(bricks.high)
    voxels = np.indices(high - low).reshape(3, -1).T + low
    gaps = cKDTree(eighths).query(voxels + 0.5, distance_upper_bound=window.clearance + 1)[0]
    assert (flags(bricks, OCCUPIED, voxels) == (gaps < 0.5)).all()
    assert (flags(bricks, BLOCKED, voxels) == (gaps < math.hypot(window.clearance + SPARE, 0.5))).all()
    return voxels


@pytest.mark.parametrize("clearance", [0.075, 0.3, 0.6])
def test_a_window_that_drifts_and_jumps_keeps_just_the_returns_that_never_left_it(clearance):
    rng, window = np.random.default_rng(0), Window(clearance, 0.1, NO_BOUNDS, 2**14)
    position, eighths = np.zeros(3), np.empty((0, 3))
    for stride in (0, 1, 1, 5, 2, 1, 100, 1, 8, 2):
        position = position + stride * rng.uniform(-1, 1, 3) * (1, 1, 0.3)
        window.follow(position)
        bricks = window.bricks
        low, high = 4 * np.array(bricks.low), 4 * np.array(bricks.high)
        assert ((low < in_voxels(bricks, position)) & (in_voxels(bricks, position) < high)).all()
        eighths = eighths[((low < eighths) & (eighths < high)).all(axis=1)]
        voxels = assert_holds_only(window, eighths)
        assert (flags(bricks, KNOWN, voxels) == flags(bricks, OCCUPIED, voxels)).all()
        new = rng.integers(2 * low, 2 * high, (1500, 3)) / 2 + 0.25
        window.mark(new * bricks.resolution + bricks.origin)
        eighths = np.vstack((eighths, new))


@pytest.mark.parametrize("clearance", [0.1, 0.3, 0.6])
def test_what_is_taken_out_unblocks_only_what_nothing_else_blocks(clearance):
    rng, window = np.random.default_rng(1), Window(clearance, 0.1, NO_BOUNDS, 2**14)
    window.follow(np.zeros(3))
    bricks, voxels = window.bricks, np.unique(rng.integers((-30, -30, -4), (30, 30, 4), (300, 3)), axis=0)
    eighths = rng.permutation(voxels + rng.choice((0.25, 0.75), voxels.shape))
    points = eighths * bricks.resolution + bricks.origin
    window.mark(points[:100])
    window.add_prior(points[100:])
    window.drop_prior()
    assert_holds_only(window, eighths[:100])


def test_returns_take_memory_by_the_brick_however_they_are_scattered():
    window = Window(0.3, 0.1, NO_BOUNDS, 2**18)
    window.follow(np.zeros(3))
    voxels = np.random.default_rng(2).integers((-200, -200, -20), (200, 200, 20), (3000, 3))
    for _ in range(2):
        window.mark(0.1 * voxels)
    assert window.bricks.octants.rows.max() == len(np.unique(voxels // 4, axis=0))


def test_a_moving_window_reuses_the_memory_of_the_returns_that_it_left():
    rng, window = np.random.default_rng(3), Window(0.3, 0.1, NO_BOUNDS, 2**14)
    for step in range(20):
        window.follow(position := np.array([101.0 * step, 3.0 * step, 0.0]))
        window.mark(position + rng.uniform((-4, -4, -0.3), (4, 4, 0.3), (100, 3)))
        rows = window.bricks.octants.rows[:-1]
        assert len(np.unique(rows[rows > 0])) == np.count_nonzero(window.bricks.words[OCCUPIED]) > 50
    assert rows.max() <= 100


def test_a_schedule_that_outgrows_its_list_gives_the_same_map(monkeypatch):
    words = []
    for capacity in (schedule.FIRST_CAPACITY, 10):
        monkeypatch.setattr(schedule, "FIRST_CAPACITY", capacity)
        world = LiveMap(bounds=((-3, -3, -1), (3, 3, 1)))
        show(world, Boxes(((2, -9, -9), (2.5, 9, 9))), LIDAR, (0.0, 0.0, 0.0), LEVEL)
        words.append(world.fine.bricks.words)
    assert words[0].any() and (words[0] == words[1]).all()
