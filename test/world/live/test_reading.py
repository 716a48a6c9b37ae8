import numpy as np

from stitcher_ros import Sensor
from stitcher_ros.world.live.reading import DENSE, geometry_of, read_scan


def test_a_dense_scan_keeps_one_nearest_return_in_each_cell():
    rng, sensor, count = np.random.default_rng(0), Sensor(9, (-90, 90), (-30, 30), 1.0, 0.5), DENSE + 77
    cells = rng.integers(0, sensor.shape, (count, 2))
    up, left = np.radians(cells + rng.choice((0.3, 0.7), cells.shape) - (30, 90)).T
    ranges = rng.permutation(np.linspace(0.31, 12, count))  # None is just at a limit.
    points = ranges[:, None] * np.column_stack(
        (np.cos(up) * np.cos(left), np.cos(up) * np.sin(left), np.sin(up))
    )
    lost = rng.random(count) < 0.2
    points[lost], ranges[lost] = rng.choice((0, np.nan, np.inf), (lost.sum(), 1)), np.inf
    nearest = np.full(sensor.shape, np.inf)
    np.minimum.at(nearest, tuple(cells.T), ranges)
    wanted = (ranges == nearest[tuple(cells.T)]) & (ranges >= 0.5) & (ranges <= 9)

    reading = read_scan(geometry_of(sensor), np.vstack((points, points[:500])))

    np.testing.assert_allclose(reading.ranges, nearest, rtol=1e-5)
    assert reading.answered == np.count_nonzero(~lost) + np.count_nonzero(~lost[:500])
    assert sorted(reading.points.xyz.tolist()) == sorted(points[wanted].astype(np.float32).tolist())
