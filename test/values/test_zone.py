import math

import numpy as np
import pytest
import shapely

from stitcher_ros import PlanningError, Zone

SQUARE = [(0, 0), (4, 0), (4, 4), (0, 4)]


def test_a_polygon_is_accepted_exactly_when_shapely_finds_it_simple():
    rng, verdicts = np.random.default_rng(0), []
    for _ in range(1500):  # On a small lattice, so that sides often touch, overlap and double back.
        corners = rng.integers(0, 5, (rng.integers(3, 7), 2))
        try:
            accepted = bool(Zone(corners))
        except PlanningError:
            accepted = False
        assert accepted == shapely.Polygon(corners).is_valid, corners
        verdicts.append(accepted)
    assert 0.2 < np.mean(verdicts) < 0.8


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (
            {"polygon": [(0, 0), (4, 4), (4, 0), (0, 4)]},
            r"crosses itself.*corner 1 \(0, 0\).*corner 3 \(4, 0\)",
        ),
        ({"polygon": [(0, 0), (1, 1), (2, 2)]}, "no area"),
        ({"polygon": [(0, 0), (1, 1), (0, 0)]}, "2 distinct corners"),
        ({"polygon": np.empty((0, 2))}, "0 distinct corners"),
        ({"polygon": [(0, 0, 1), (4, 0, 1), (4, 4, 1)]}, r"list of \(x, y\)"),
        ({"polygon": "square"}, r"list of \(x, y\)"),
        ({"polygon": [(0, 0), (4, math.nan), (4, 4)]}, "corner 2"),
        ({"polygon": np.random.default_rng(0).random((1001, 2))}, "3 to 1,000"),
        ({"low": 3, "high": 3}, "below its high"),
        ({"low": math.inf}, "low must be a finite number"),
        ({"high": math.nan}, "high must be a finite number"),
        ({"max_speed": -1}, "max_speed is -1"),
        ({"max_speed": 1e-9}, "at least 0.01"),
        ({"fence": "no"}, "true or false"),
    ],
)
def test_a_bad_zone_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(PlanningError, match=cause) as refusal:
        Zone(**{"polygon": SQUARE} | arguments)
    assert refusal.value.code == "invalid_input"


def test_a_closed_ring_is_the_same_zone_and_is_not_the_callers_array():
    ring = np.array([*SQUARE, SQUARE[0]], float)
    zone = Zone(ring)
    ring[:] = 0
    assert {zone} == {Zone(SQUARE)} and zone != Zone(SQUARE, high=2)
    assert not zone.polygon.flags.writeable


def test_the_kind_follows_from_the_fields():
    zones = Zone(SQUARE), Zone(SQUARE, max_speed=1), Zone(SQUARE, max_speed=1, fence=True)
    assert [zone.kind for zone in zones] == ["keep-out", "slow", "fence"]
