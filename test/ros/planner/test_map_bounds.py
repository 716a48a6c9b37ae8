import numpy as np

from stitcher_ros.ros.planner.map_bounds import REACH, BoundsKeeper, widened

VEHICLE = np.array([(0.0, 0.0, 2.0)])


def bounds_after(keeper, cloud, places=VEHICLE):
    """As the node builds them: once more, if the first are not accepted."""
    cloud = np.array(cloud, float)
    while True:
        kept = keeper.kept
        box = (cloud.min(axis=0), cloud.max(axis=0)) if kept is None else widened(cloud, kept)
        if keeper.accepts(box, kept is not None, places):
            return np.array(box).tolist()


def test_a_map_that_is_replaced_gets_its_own_box():
    keeper = BoundsKeeper()
    for cloud in ([[-9, -9, 0], [9, 9, 9]], [[-1, -1, 0], [1, 1, 3]], [[500, 0, 0], [510, 9, 3]]):
        assert bounds_after(keeper, cloud) == cloud


def test_a_window_keeps_its_height_and_stays_small_on_a_long_flight():
    keeper = BoundsKeeper()
    bounds_after(keeper, [[-8, -8, 0], [8, 8, 5]])
    for x in range(1000):
        bounds = bounds_after(keeper, [[x - 8, -8, 0], [x + 8, 8, 0]], np.add(VEHICLE, (x, 0, 0)))
        assert bounds == [[max(-8, x - 8 - REACH), -8, 0], [x + 8, 8, 5]]
