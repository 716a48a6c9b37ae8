"""A bag's scans, replayed into a live map."""

import numpy as np
import pytest
from bag_samples import cloud, transform, write_bag

from stitcher_ros import PlanningError
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.sensor import Sensor
from stitcher_ros.world.replay import replay_bag


def test_the_map_holds_what_the_scans_saw_from_where_they_were_taken(tmp_path):
    """The sensor faces +y, and nears a wall at y = 5."""
    messages = []
    for time in range(1, 9):
        wall = np.mgrid[0:1, -2:2:0.04, -1:1:0.04].reshape(3, -1).T + np.array((5 - time / 10, 0, 0))
        messages += [("/tf", transform(time, "map", "lidar", (0, time / 10, 1), (0, 0, 0.5**0.5, 0.5**0.5)))]
        messages += [("/scan", cloud(time, "lidar", wall))]
    bag, world = (
        write_bag(tmp_path / "a", [*messages, messages[1]]),
        LiveMap(0.3, bounds=((-6, -6, 0), (6, 8, 3))),
    )
    assert replay_bag(bag, world, Sensor(10)) == 8
    assert world.distance([(0, 4.6, 1), (4.6, 0, 1)]) == pytest.approx([0.4, 0.6], abs=0.11)
    assert world.is_free([(0, 3, 1), (0, 6, 1)]).tolist() == [True, False]
    with pytest.raises(PlanningError, match="a LiveMap and a Sensor"):
        replay_bag(bag, world, "lidar")
