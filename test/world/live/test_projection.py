import numpy as np
import pytest

from stitcher_ros.compiled.jit import kernel
from stitcher_ros.world.live.projection import LANES, Edges, extend_bearing, outside_by, take_slopes


@kernel
def extend(centres, bases, slopes, lane, offsets, found):
    take_slopes(centres, bases, slopes)
    extend_bearing(bases, slopes, lane, offsets, found)


@pytest.mark.parametrize(
    "view", [(40, -29, 29), (170, -7, 52), (180, -45, 45), (100, -80, -20), (180, -90, 90)]
)
def test_no_point_in_view_is_nearer_than_a_point_is_said_to_be_outside(view):
    rng, (side, lower, upper) = np.random.default_rng(0), np.radians(view)
    left, up = rng.uniform((-side, lower), (side, upper), (20_000, 2)).T
    rays = np.column_stack((np.cos(up) * np.cos(left), np.cos(up) * np.sin(left), np.sin(up)))
    edges = Edges.of(side, lower, upper)
    for x, y, z in (points := rng.normal(0, 1, (300, 3))):
        in_view = abs(np.arctan2(y, x)) < side and lower < np.arctan2(z, np.hypot(x, y)) < upper
        assert (outside_by(edges, x, y, z) <= 0) == in_view
    gaps = np.sqrt((points**2).sum(axis=1) - (points @ rays.T).max(axis=1).clip(0) ** 2)
    assert (np.array([outside_by(edges, *point) for point in points]) <= gaps + 1e-6).all()


def test_a_bearing_is_extended_to_within_the_second_order():
    rng = np.random.default_rng(0)
    left, up, distance = rng.uniform((-3, -0.7, 36), (3, 0.7, 200), (LANES, 3)).T
    centres = np.float32(distance * (np.cos(up) * np.cos(left), np.cos(up) * np.sin(left), np.sin(up)))
    offsets, bases = np.float32(rng.uniform(-1.5, 1.5, (3, LANES))), np.float32((left, up, distance))
    slopes, found = np.zeros((3, 3, LANES), np.float32), np.zeros((3, LANES), np.float32)
    for lane in range(LANES):
        extend(centres, bases, slopes, lane, offsets, found)
        x, y, z = points = centres[:, lane, None] + offsets
        exact = np.arctan2(y, x), np.arctan2(z, np.hypot(x, y)), np.linalg.norm(points, axis=0)
        assert np.abs((found - exact).T * (distance[lane], distance[lane], 1)).max() < 0.2
