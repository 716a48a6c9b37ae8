import numpy as np
import pytest
from live_world import CAMERA, LIDAR, Boxes, show

from stitcher_ros import LiveMap, ObstacleMap

BOUNDS, MIDDLE = ((-8, -8, 0), (8, 8, 3)), (0.0, 0.0, 1.5)
CORNERS = np.random.default_rng(1).uniform(-7, 6, (40, 2))
PILLARS = [((x, y, 0), (x + 0.8, y + 0.8, 3)) for x, y in CORNERS if np.hypot(x, y) > 2]
FLOOR = np.mgrid[-8:8:0.1, -8:8:0.1, 0:1].reshape(3, -1).T


def filled(boxes):
    return np.vstack([np.mgrid[a:d:0.1, b:e:0.1, c:f:0.1].reshape(3, -1).T for (a, b, c), (d, e, f) in boxes])


@pytest.mark.parametrize(
    ("boxes", "shift", "disagrees"),
    [(PILLARS, 0, False), (PILLARS[::6], 0, False), (PILLARS, 2, True), (PILLARS[::6], 2, True)],
    ids=["whole", "partial", "whole and shifted", "partial and shifted"],
)
def test_only_a_prior_that_is_out_of_place_disagrees(boxes, shift, disagrees):
    world = LiveMap(bounds=BOUNDS, prior=np.vstack((FLOOR, np.add(filled(boxes), (shift, 0, 0)))))
    show(world, Boxes(((-99, -99, -1), (99, 99, 0)), *PILLARS), LIDAR, MIDDLE, scans=12)
    assert (world.disagreement > 0.5) == disagrees


def test_a_prior_that_is_replaced_leaves_only_what_scans_have_confirmed():
    ahead, behind, beside = ((3, -1, 1), (3.1, 1, 2)), ((-3, -1, 1), (-2.9, 1, 2)), ((-1, 3, 1), (1, 3.1, 2))
    world = LiveMap(bounds=BOUNDS, prior=filled([ahead, behind]))
    show(world, Boxes(ahead), CAMERA, MIDDLE)
    world.set_prior(ObstacleMap(filled([beside])), replace=True)
    places = [(2.8, 0, 1.5), (-2.8, 0, 1.5), (0, 2.8, 1.5)]
    assert (world.distance(places) < 0.3).tolist() == [True, False, True]
    assert world.distance_unseen((-3, 0, 1.5)) < 0
    assert (world.occupied()[:, 0] > -1.1).all()
