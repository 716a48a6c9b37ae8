"""Whole flights on the ready sensors, with the faults of real devices. `Trip` checks each for safety."""

import numpy as np
import pytest
from devices import D435, MID360, VLP16, picture
from live_world import Boxes
from scipy.spatial.transform import Rotation

from stitcher_ros import Limits

GROUND, START, LIMITS = ((-99, -99, -1), (99, 99, 0)), (0.0, 0.0, 1.5), Limits(max_speed=2.5)
TILTED = MID360.having(mounting=Rotation.from_euler("y", 30, degrees=True))
CORRIDOR = Boxes(GROUND, ((-9, -3, 3), (99, 3, 4)), ((-9, 1.5, 0), (99, 2, 3)), ((-9, -2, 0), (99, -1.5, 3)))


def trip_of(device, truth, start=START, **options):
    return device.having().trip(truth, start, limits=LIMITS, options=options)


def length_of(trip):
    return np.linalg.norm(np.diff(trip.track, axis=0), axis=1).sum()


def in_range(rays, ranges, _):
    return np.where(ranges < 6, ranges, np.inf)


@pytest.mark.parametrize("view", [(87, 58), (80, 64)])
def test_a_d435_flies_down_a_corridor_whose_end_is_out_of_range(view):
    trip = trip_of(D435.having(fault=in_range, rays=picture(*view)), CORRIDOR)
    trip.arrives((10.0, 0.0, 1.5), 9)


@pytest.mark.parametrize(
    "device", [MID360, TILTED, VLP16, D435.having(fault=in_range)], ids=["mid360", "tilted", "vlp16", "d435"]
)
@pytest.mark.parametrize("free_at_start", [None, 1.3])
def test_ten_level_metres_of_open_air_are_flown_nearly_straight(device, free_at_start):
    trip = trip_of(device, Boxes(GROUND), free_at_start=free_at_start)
    trip.arrives((10.0, 0.0, 1.5), 12)
    assert length_of(trip) < 12


@pytest.mark.parametrize("device", [TILTED, D435], ids=["tilted mid360", "d435"])
def test_it_goes_down_stairs(device):
    steps = [((-9, -2, 0), (2 + 0.3 * step, 2, 3 - 0.17 * step)) for step in range(18)]
    sides = ((-9, 1.2, 0), (20, 2, 6)), ((-9, -2, 0), (20, -1.2, 6))
    ends = ((-3, -2, 0), (-2, 2, 6)), ((12, -2, 0), (13, 2, 6)), ((-9, -2, 5.5), (20, 2, 6))
    trip = trip_of(device, Boxes(GROUND, *steps, *sides, *ends, ((6, -2, 3.4), (20, 2, 6))), (0.0, 0.0, 4.2))
    trip.arrives((10.0, 0.0, 1.2), 15)


@pytest.mark.parametrize("device", [TILTED, D435], ids=["tilted mid360", "d435"])
def test_it_flies_through_dust_to_the_very_goal(device):
    def dust(rays, ranges, rng):
        motes = rng.uniform(0.4, 6, len(rays))
        return np.where((rng.random(len(rays)) < 10 / len(rays)) & (motes < ranges), motes, ranges)

    trip_of(device.having(fault=dust), CORRIDOR).arrives((10.0, 0.0, 1.5), 8)


def test_it_does_not_fly_through_a_wall_that_its_driver_drops():
    cropped = VLP16.having(fault=lambda rays, ranges, _: np.where(ranges < 0.9, np.inf, ranges))
    options = {"bounds": ((-2, -2, 1), (5, 2, 2)), "free_at_start": 0.6}
    trip = trip_of(cropped, Boxes(GROUND, ((0.7, -9, 0), (0.8, 9, 9))), **options)
    trip.fly((4.0, 0.0, 1.5), 4)
    assert np.max(trip.track, axis=0)[0] < 0.45


@pytest.mark.parametrize(
    ("fault", "words"),
    [
        (lambda rays, ranges, rng: 1000 * ranges, "millimetres"),
        (lambda rays, ranges, rng: np.full(len(rays), np.inf), "mostly blind"),
        (lambda rays, ranges, rng: np.where(rng.random(len(rays)) < 0.002, ranges, np.inf), "mostly blind"),
    ],
    ids=["millimetres", "zeros", "a few dozen points"],
)
def test_a_sensor_that_fails_stops_it_with_the_cause_and_it_goes_on_afterwards(fault, words):
    trip = trip_of(TILTED, CORRIDOR, bounds=((-1, -2, 0), (31, 2, 3)))
    trip.fly((16.0, 0.0, 1.5), 1.5)
    sound, trip.device = trip.device, trip.device.having(fault=fault)
    status = trip.run(6)
    assert (status.state, status.code) == ("blocked", "invalid_scan") and words in status.message
    assert trip.world.is_free(trip.position)
    trip.device = sound
    assert trip.run(12, until=("arrived",)).state == "arrived"
