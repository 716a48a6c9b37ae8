"""Has the live map's kernels compiled or loaded, so that no scan waits for them."""

import numpy as np

from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.reading import DENSE
from stitcher_ros.world.live.sensor import Sensor
from stitcher_ros.world.live.window import Window


def warm_up() -> None:
    """Give a small map the dense scans of a real sensor, with lost rays and dust. Move a small window."""
    world = LiveMap(0.3, bounds=((-1, -1, -1), (1, 1, 1)))
    camera = Sensor(3, (-30, 30), (-30, 30), 3, 0.1, pinhole=True)
    points = np.zeros((DENSE + 1, 3), np.float32)
    points[0, 0] = 0.5
    for time in range(2):
        world.add_scan(camera, points, (0, 0, 0), (0, 0, 0, 1), time)
    window = Window(0.3, 0.1, (np.full(3, -np.inf), np.full(3, np.inf)), 2**12)
    for place in (0.0, 10.0):
        window.follow(np.full(3, place))
