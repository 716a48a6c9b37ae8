import re

import numpy as np
import pytest
from live_world import rays_of

from stitcher_ros import PlanningError, Sensor
from stitcher_ros.world.live.measuring import measure_scans

VLP16 = Sensor.named("vlp16")
RANGES = np.random.default_rng(0).uniform(0.5, 9, (len(rays_of(VLP16)), 1))


def picture(half_width_deg, half_height_deg):
    right, down = np.meshgrid(
        *(np.tan(np.radians(half)) * np.linspace(-1, 1, 200) for half in (half_width_deg, half_height_deg))
    )
    return 2 * np.column_stack((right.ravel(), down.ravel(), np.ones(right.size)))


def test_scans_that_are_as_described_differ_in_nothing():
    scan = np.vstack((rays_of(VLP16) * RANGES, np.zeros((len(RANGES), 3))))
    measured = measure_scans([scan] * 4, [7.0, 7.05, 7.1, 7.3])
    assert (measured.rate, measured.lost, measured.step_deg) == pytest.approx((20, 0.5, 2), rel=0.1)
    assert measured.differences(VLP16) == [] and measured.fitted(VLP16) == VLP16


@pytest.mark.parametrize(
    ("scan", "words"),
    [
        (1000 * rays_of(VLP16) * RANGES, "millimetres"),
        (rays_of(VLP16) * RANGES.clip(0.9), "nearer than 0.90 m"),
        (0.5 * rays_of(Sensor(elevation_deg=(-16, 16), step_deg=4)), "thinner"),
        (0.5 * rays_of(Sensor(elevation_deg=(-31, 11))), "wider"),
        (0.5 * rays_of(Sensor(azimuth_deg=(90, 270), elevation_deg=(-16, 16))), "span 9[01]° to 2(69|70)°"),
    ],
    ids=["unit", "blind zone", "step", "wide", "half a turn"],
)
def test_each_difference_is_named(scan, words):
    (difference,) = measure_scans([scan], [0.0]).differences(VLP16)
    assert re.search(words, difference)


@pytest.mark.parametrize("halves", [(40, 32), (34.5, 21)])
def test_a_camera_is_fitted_to_its_picture(halves):
    fitted = measure_scans([picture(*halves)], [0.0]).fitted(Sensor.named("d435", optical=False))
    assert fitted.optical and (fitted.azimuth_deg[1], fitted.elevation_deg[1]) == pytest.approx(
        halves, abs=0.2
    )


def test_scans_with_next_to_no_returns_are_refused():
    with pytest.raises(PlanningError, match="too few"):
        measure_scans([np.zeros((500, 3))], [0.0])
