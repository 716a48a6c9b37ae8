import numpy as np
import pytest
from scenery import slab

from stitcher_ros import ObstacleMap
from stitcher_ros.sim.verdict import Verdict
from stitcher_ros.sim.wind import Wind

FLOOR, POLE = slab((-3, -3, 0), (3, 3, 0), 0.1), slab((0, 1, 0), (0, 1, 3), 0.01)
WORLD = ObstacleMap(np.vstack([FLOOR, POLE]), 0.4)


def judged(*corners, landed=False, error=0.0):
    flown = np.array(corners, float)
    return Verdict.of(np.arange(len(flown)), flown + np.array([0, 0, error]), flown, WORLD, 0.3, landed)


def test_the_gap_is_found_between_samples_and_the_clearance_covers_the_error():
    verdict = judged((-0.4, 0.5, 1), (0.4, 0.5, 1), error=0.1)
    assert (verdict.gap, verdict.time, verdict.clearance) == pytest.approx((0.2, 0.5, 0.45), abs=1e-3)
    assert verdict.failure is None


def test_a_contact_is_dated_by_its_beginning():
    verdict = judged((-0.5, 1, 1), (0.5, 1, 1))
    assert verdict.time == pytest.approx(0.2, abs=0.021) and "touched" in verdict.failure.message


def test_only_the_ground_that_it_leaves_or_lands_on_is_no_obstacle():
    hop = (-2, 0, 0.05), (-2, 0, 1), (-1, 0, 1), (-1, 0, 0.05)
    assert judged(*hop, landed=True).gap == pytest.approx(0.7, abs=0.01)
    assert judged(*hop).time > 2 and judged(*hop).failure
    assert judged((0.2, 1, 0.05), (0.2, 1, 0.2)).failure  # The pole is beside it.
    assert judged((-3, 0, 0.05), (-2, 0, 0.05), (-1, 0, 0.05)).failure  # It never lifts off.


def test_no_clearance_is_suggested_for_a_flight_that_was_not_followed():
    words = judged((-2, 0, 1), (-1, 0, 1), error=2.0).describe(Wind((3, 4, 0), 1))
    assert "cannot follow this flight in a wind of 5 m/s with gusts of 1 m/s" in words
    assert "Suggested" not in words
