import math

import numpy as np
import pytest
import zone_oracle
from zone_oracle import random_zones

from stitcher_ros import PlanningError, State, Zone
from stitcher_ros.values.spline import Spline
from stitcher_ros.world.zones import Zones

SQUARE = np.array([(0, 0), (4, 0), (4, 4), (0, 4)])


def line(start, velocity, duration, acceleration=(0, 0, 0)):
    return Spline(np.array([float(duration)]), np.array([[start, velocity, acceleration]], float))


def test_rooms_and_speeds_agree_with_shapely():
    rng = np.random.default_rng(1)
    for _ in range(40):
        listed, positions = random_zones(rng), rng.uniform((-20, -20, -1), (20, 20, 7), (300, 3))
        np.testing.assert_allclose(
            Zones(listed).room(positions), zone_oracle.room(listed, positions), atol=1e-5
        )
        speeds = [
            np.where(zone_oracle.depth(z, positions) >= -0.5, z.max_speed or math.inf, math.inf)
            for z in listed
        ]
        assert Zones(listed).top_speed(positions, 0.5).tolist() == np.min(speeds, axis=0).tolist()


@pytest.mark.parametrize("degree", [5, 6])
def test_the_first_breach_is_the_one_that_dense_samples_find(degree):
    rng, kinds = np.random.default_rng(degree), set()
    for _ in range(150):
        listed, terms = random_zones(rng), rng.normal(size=(degree + 1, 3)) * (2.5, 2.5, 0.7)
        terms[0] = rng.uniform((-10, -10, 1), (10, 10, 5))
        whole = Spline(np.array([2.5]), terms[None])
        path, times = whole.between(0.0, 1.0).then(whole.between(1.0, 2.5)), np.linspace(0, 2.5, 5001)
        broken, breach = (
            zone_oracle.broken(listed, *path.evaluate(times, 2)),
            Zones(listed).first_breach(path),
        )
        assert (breach is not None) == broken.any()
        if breach:
            assert times[broken.argmax()] - 6e-4 <= breach.time <= times[broken.argmax()]
        kinds.add(breach and listed[breach.number - 1].kind)
    assert kinds == {None, "keep-out", "slow", "fence"}


def test_a_sliver_that_is_crossed_in_a_microsecond_is_found():
    sliver = Zones([Zone([(5, -1), (5.0001, -1), (5.0001, 1), (5, 1)])])
    breach = sliver.first_breach(line((0, 0, 0), (100, 0, 0), 1))
    assert (
        breach.time == pytest.approx(0.05)
        and "enters zone 1, a keep-out zone, at (5, 0, 0)" in breach.message
    )


@pytest.mark.parametrize(("reach", "enters"), [(-1e-5, False), (1e-5, True)])
@pytest.mark.parametrize("shift", [0.0, 5e6])
def test_a_curve_that_grazes_a_side_is_told_from_one_that_dips_in(reach, enters, shift):
    arc = line((shift + 1, shift - 1 + reach, 0), (1, 2, 0), 2, (0, -2, 0))
    assert (Zones([Zone(SQUARE + shift)]).first_breach(arc) is not None) == enters


def test_a_margin_is_kept_from_sides_corners_and_ceilings():
    zones = Zones([Zone(SQUARE, high=2)])
    for path in (
        line((-5, -0.3, 0), (1, 0, 0), 15),
        line((-5, 2, 2.3), (1, 0, 0), 15),
        line((-5 - 0.3 * 2**0.5, 5, 0), (1, -1, 0), 10),
    ):
        assert zones.first_breach(path, 0.299) is None and zones.first_breach(path, 0.301) is not None


def test_a_flight_may_run_along_a_fence_and_at_a_zones_own_speed():
    zones = Zones([Zone(SQUARE, 0, 2, max_speed=2, fence=True)])
    assert zones.first_breach(line((0, 0, 2), (0, 0, 0), 2, (1, 0, 0))) is None
    assert "over 2 m/s" in zones.first_breach(line((0, 0, 2), (0, 0, 0), 2.001, (1, 0, 0))).message
    assert "leaves zone 1" in zones.first_breach(line((0, 0, 2), (1, 0, 1e-4), 1)).message


def test_a_path_that_holds_a_nan_is_never_proved():
    assert Zones([Zone(SQUARE)]).first_breach(line((-9, 0, 0), (0, math.nan, 0), 1)).time == 0


@pytest.mark.parametrize(
    "zone", [Zone(SQUARE), Zone(SQUARE, max_speed=1), Zone(np.add(SQUARE, (5, 0)), fence=True)]
)
def test_a_start_in_breach_is_excused_until_it_has_left_and_no_longer(zone):
    zones, out_and_back = Zones([zone]), line((2, 2, 0), (4, 0, 0), 4, (-2, 0, 0))
    assert zones.first_breach(out_and_back).time == 0
    assert zones.first_breach(out_and_back.between(0.0, 2.0), excuse=True) is None
    assert zones.first_breach(out_and_back, excuse=True).time == pytest.approx(
        3 if zone.fence else 2 + 2**0.5
    )


def test_an_excuse_does_not_cover_another_zone():
    zones, start = Zones([Zone(SQUARE), Zone(np.add(SQUARE, (3, 0)))]), State((1, 2, 0))
    assert zones.first_breach(line((1, 2, 0), (1, 0, 0), 9), excuse=True)[:2] == (pytest.approx(2), 2)
    assert zones.kept_by(start).allows([(1, 2, 0), (5, 2, 0)]).tolist() == [True, False]
    assert zones.kept_by(State((-1, 2, 0))) is zones


def test_a_forbidden_waypoint_is_named_with_its_zone():
    zones = Zones([Zone(SQUARE * 9 - 9, fence=True), Zone(SQUARE, max_speed=1), Zone(SQUARE, high=2)])
    good = [(f"via point {number}", (2, 2, 3)) for number in range(1, 500)]
    zones.check(good)
    with pytest.raises(PlanningError, match=r"goal \(1, 2, 0\) is 1.000 m inside zone 3") as refusal:
        zones.check([*good, ("goal", (1, 2, 0))])
    assert refusal.value.code == "goal_occupied"
    with pytest.raises(PlanningError, match=r"via point 500 .* 2.000 m outside zone 1, a fence") as refusal:
        zones.check([*good, ("via point 500", (-11, 0, 0))])
    assert refusal.value.code == "goal_outside_bounds"


@pytest.mark.parametrize(
    ("zones", "cause"),
    [
        (Zone(SQUARE), "list of Zone"),
        ([Zone(SQUARE), SQUARE], "Zone 2 must"),
        ([Zone(SQUARE)] * 1001, "1,000"),
    ],
)
def test_what_is_no_list_of_zones_is_refused(zones, cause):
    with pytest.raises(PlanningError, match=cause):
        Zones(zones)
