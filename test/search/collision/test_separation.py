"""Tracks and their proof, against dense samples of the flights themselves."""

import math

import numpy as np
import pytest
from scenery import open_air

from stitcher_ros import Limits, Planner
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.search.collision.separation import SAG, Room, Track

EPOCH = 1.8e9


def flight(random):
    start, via, goal = random.uniform(-3, 3, (3, 3))
    trajectory = Planner(open_air()).plan(start, goal, [via]).trajectory
    return Flight.starting(trajectory, EPOCH + random.uniform(0, 1), Limits())


def positions(flight, times):
    return flight.trajectory.sample(times - flight.start_time).position


@pytest.mark.parametrize("seed", range(20))
def test_the_proof_is_sound_and_asks_little_more_than_the_separation(seed):
    random, times = np.random.default_rng(seed), EPOCH + np.arange(0, 8, 5e-4)
    flights, squash = [flight(random), flight(random)], random.choice([1.0, 0.4])
    tracks = [each.track for each in flights]
    for each, track in zip(flights, tracks, strict=True):
        heard = np.column_stack([np.interp(times, track.rows[:, 3], axis) for axis in track.rows.T[:3]])
        assert np.linalg.norm(heard - positions(each, times), axis=1).max() <= SAG
    least = np.linalg.norm(
        (positions(flights[0], times) - positions(flights[1], times)) * (1, 1, squash), axis=1
    ).min()
    for room, clashes in ((least + 1e-6, True), (least - 4.1 * SAG, False)):
        assert (tracks[0].clash(tracks[1], Room(room, room / squash), EPOCH) < math.inf) == clashes


def test_two_that_pass_between_their_knots_clash():
    east, west = (Track(np.array([[-side * 50, 0, 0, 0], [side * 50, 0.5, 0, 1.0]])) for side in (1, -1))
    assert east.clash(west, Room(0.1, 0.1), 0.0) == 0.0
    assert east.clash(west, Room(0.1, 0.1), 0.51) == math.inf
