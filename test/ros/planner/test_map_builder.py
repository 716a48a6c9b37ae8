import threading

import numpy as np
import pytest

from stitcher_ros.parameters.config import Config
from stitcher_ros.ros.planner.map_builder import MapBuilder

CONFIG = Config.from_values({})


@pytest.fixture
def built():
    return threading.Semaphore(0)


def cloud(size):
    return np.array([(0.0, 0.0, 0.0), (size, size, size)])


def next_map(builder, built):
    assert built.acquire(timeout=180)
    return builder.take().outcome


def test_only_the_newest_waiting_cloud_is_built(built):
    builder = MapBuilder(built.release)
    for size in (1.0, 2.0, 3.0):
        builder.submit(CONFIG, cloud(size))
    assert (next_map(builder, built).points.max(), builder.settled) == (1.0, 1)
    assert (next_map(builder, built).points.max(), builder.settled) == (3.0, 3)
    assert builder.take() is None


def test_a_cloud_that_was_too_large_is_built_again_with_new_bounds(built):
    builder = MapBuilder(built.release)
    builder.submit(CONFIG, cloud(1e6))
    assert next_map(builder, built).code == "map_too_large"
    builder.submit(Config.from_values({"map.bounds": [0, 0, 0, 5, 5, 5]}))
    assert list(next_map(builder, built).bounds[1]) == [5, 5, 5]
