"""Each fault, measured on scans of a closed room whose true ranges are known."""

import numpy as np
import pytest
from live_world import LEVEL
from scenery import slab
from scipy.spatial import cKDTree

from stitcher_ros import Sensor
from stitcher_ros.sim.faults import DARK_RANGE, SensorFaults
from stitcher_ros.sim.sensor import Scenery, SimulatedSensor

LOW, HIGH = np.array([-9.0, -9.0, -2.0]), np.array([9.0, 9.0, 8.0])
FACES = [
    slab(np.where(np.arange(3) == axis, side, LOW), np.where(np.arange(3) == axis, side, HIGH), 0.25)
    for axis in range(3)
    for side in (LOW, HIGH)
]
ROOM = Scenery(np.vstack(FACES), 0.25)


def scans(count=1, position=(0, 0, 0), seed=0, **faults):
    lidar = SimulatedSensor(Sensor.named("lidar"), ROOM, SensorFaults(**{"noise": 0.0} | faults), seed)
    return np.array([lidar.scan(position, LEVEL) for _ in range(count)])


def ranges(count=1, **faults):
    return np.linalg.norm(scans(count, **faults), axis=2)


@pytest.fixture(scope="module")
def true():
    return ranges()[0]


def test_noise_has_its_deviation_and_a_stereo_cameras_grows_with_the_square_of_the_range(true):
    assert np.std(ranges(noise=0.03) - true) == pytest.approx(0.03, rel=0.03)
    assert np.std((ranges(stereo_noise=0.002) - true) / true**2) == pytest.approx(0.002, rel=0.03)


def test_lost_rays_are_zeros_and_others_in_each_scan(true):
    first, second = ranges(2, lost_rays=0.2)
    assert np.mean(first == 0) == pytest.approx(0.2, abs=0.01)
    assert np.mean((first == 0) & (second == 0)) == pytest.approx(0.04, abs=0.01)
    assert first[first > 0] == pytest.approx(true[first > 0])


def test_dark_patches_stay_where_they_are_in_the_world_and_show_from_near(true):
    here, elsewhere = scans(dark_patches=0.3)[0], scans(position=(1, -1, 1), seed=1, dark_patches=0.3)[0]
    dark = ~here.any(axis=1)
    assert (
        dark[true > DARK_RANGE].mean() == pytest.approx(0.3, abs=0.06) and not dark[true < DARK_RANGE].any()
    )
    seen = elsewhere[np.linalg.norm(elsewhere, axis=1) > DARK_RANGE] + (1, -1, 1)
    assert np.mean(cKDTree(seen).query(scans()[0][dark])[0] < 0.1) < 0.2
    assert np.mean(cKDTree(seen).query(here[~dark])[0] < 0.1) > 0.5


def test_dust_returns_from_before_the_surfaces(true):
    dusty = ranges(dust=0.02)[0]
    motes = abs(dusty - true) > 1e-4
    assert 0.015 < motes.mean() < 0.022 and (dusty[motes] < np.minimum(true[motes], 5)).all()


def test_nothing_returns_from_the_blind_zone(true):
    assert ((ranges(blind_zone=3.0)[0] == 0) == (true < 3.0)).all() and true.min() < 3.0


def test_lost_packets_take_one_whole_sector_from_some_scans():
    lost = (ranges(30, lost_packets=0.4) == 0).reshape(30, 90, 360)
    assert (lost.any(axis=1) == lost.all(axis=1)).all()
    columns = lost[lost.any(axis=(1, 2)), 0]
    assert (
        6 <= len(columns) <= 18 and (columns.mean(axis=1) > 0.09).all() and columns.mean(axis=1).max() < 0.26
    )
    assert ((columns != np.roll(columns, 1, axis=1)).sum(axis=1) == 2).all()


def test_a_sparse_description_that_loses_rays_has_as_many_as_the_real_device():
    mid360 = SimulatedSensor(Sensor.named("mid360"), ROOM, SensorFaults(lost_rays=0.1))
    assert len(mid360.scan((0, 0, 0), LEVEL)) == pytest.approx(20_000, rel=0.1)
