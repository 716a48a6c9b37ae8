"""The distance that every proof of clearance rests on, against brute force."""

import numba
import numpy as np
import pytest
from scipy.spatial.distance import cdist

from stitcher_ros.compiled.vec import load
from stitcher_ros.world.bvh import CHILDREN, build_bvh, distances, room_above
from stitcher_ros.world.kdtree import build_tree

RANDOM = np.random.default_rng(0)
SPECK = RANDOM.uniform(0, 0.02, (3000, 3))
CLOUDS = {
    **{f"{count} points": RANDOM.uniform(0, 2, (count, 3)) for count in (1, 7, 8, 9, 24, 25, 400, 9000)},
    "finer than single precision": np.vstack([SPECK + 9e5, (0, 0, 0)]),
    "far below the origin": np.vstack([SPECK - 9e5, (0, 0, 0)]),
    "too small to square in single precision": SPECK * 1e-24,
    "too large to square in single precision": SPECK * 1e24,
    "as deep as a tree goes": np.outer(0.5 ** np.arange(400), (4, 4, 4)).repeat(3, axis=0),
    "one point many times": np.vstack([np.ones((100, 3)), SPECK[:100]]),
}


@numba.njit
def rooms(bvh, positions, floor, reach):
    return np.array([room_above(bvh, load(positions, row, 0), floor, reach) for row in range(len(positions))])


def probes_of(points):
    """At every distance from the points, from none to far outside their box."""
    random = np.random.default_rng(1)
    scales = (np.ptp(points) or 1.0) * 10 ** random.uniform(-10, 2, (600, 1))
    return np.vstack([random.choice(points, 600) + scales * random.normal(size=(600, 3)), points[-20:]])


@pytest.mark.parametrize("points", CLOUDS.values(), ids=CLOUDS)
def test_the_distance_is_exact_although_the_boxes_are_not(points):
    bvh, probes = build_bvh(build_tree(points.copy())), probes_of(points)
    exact, found = cdist(probes, points).min(axis=1), np.empty(len(probes))
    assert distances(bvh, probes, found)
    assert found == pytest.approx(exact, rel=1e-14, abs=0)
    floor, reach = np.percentile(exact, [30.01, 70])
    expected = np.where(exact < floor, 0.0, exact.clip(max=reach))
    assert rooms(bvh, probes, floor, reach) == pytest.approx(expected, rel=1e-14, abs=0)


def test_an_empty_cloud_is_out_of_every_reach():
    bvh = build_bvh(build_tree(np.empty((0, 3))))
    assert [rooms(bvh, np.ones((1, 3)), 0.5, reach)[0] for reach in (2.0, np.inf)] == [2.0, np.inf]


def test_most_nodes_are_well_filled():
    boxes = build_bvh(build_tree(CLOUDS["9000 points"].copy())).boxes
    assert np.isfinite(boxes[:, 0]).sum(axis=1).mean() > CHILDREN / 2
