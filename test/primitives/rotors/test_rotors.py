"""Averaging, slowing and the rotors' proof, against quadrature and sampled attitudes."""

from dataclasses import replace

import numpy as np
import pytest
from referee import broken_limits, norm, sampled
from rotor_referee import VEHICLES, assert_flyable, overloaded_times, rotor_thrusts
from scenery import open_air

from stitcher_ros import Limits, Planner, State, Trajectory
from stitcher_ros.primitives.quintic import as_spline, as_table
from stitcher_ros.primitives.rotors.averaging import deviation_of, published, window_of
from stitcher_ros.primitives.rotors.loads import first_overload
from stitcher_ros.primitives.rotors.reserve import nominal_limits
from stitcher_ros.primitives.rotors.retiming import slowed
from stitcher_ros.search.stops.braking import hardest_stop
from stitcher_ros.search.yaw import with_yaw

LIMITS = Limits(vehicle=VEHICLES["weak in yaw"])
each_vehicle = pytest.mark.parametrize("vehicle", VEHICLES.values(), ids=VEHICLES)


def nominal(seed, limits=LIMITS, start=None):
    random = np.random.default_rng(seed)
    start, (goal, *via) = start or State((0, 0, 0)), random.uniform(-9, 9, (3, 3))
    path = Planner(open_air(), replace(limits, vehicle=None)).plan(start, goal, via).trajectory.path
    return with_yaw(as_table(path), limits, start, random.uniform(-3, 3), True)


@pytest.mark.parametrize("seed", range(3))
def test_the_published_flight_is_the_mean_of_the_window_before(seed):
    flight, window = nominal(seed), window_of(LIMITS)
    smooth = published(flight, LIMITS)
    assert smooth.duration == pytest.approx(flight.duration + window)
    times = np.linspace(0, smooth.duration, 60)
    states = smooth.sample(times)
    within = flight.sample(times[:, None] - window * (np.arange(500) + 0.5) / 500)
    for name in ("position", "velocity", "acceleration"):
        mean = getattr(within, name).reshape(60, 500, 3).mean(axis=1)
        assert getattr(states, name) == pytest.approx(mean, abs=1e-5)
    assert states.yaw == pytest.approx(flight.sample(times).yaw)
    assert norm(states.position - flight.sample(times - window / 2).position).max() <= deviation_of(LIMITS)


def test_a_change_of_plan_leaves_what_was_published_before_it():
    first = nominal(0)
    joined = first.between(0, 1.3).then(hardest_stop(first.state_at(1.3), LIMITS))
    old, new, rest = published(first, LIMITS), published(joined, LIMITS), published(joined, LIMITS, 1.3)
    times = np.linspace(0, 1.3, 50)
    for name in ("position", "jerk", "yaw_rate"):
        assert getattr(new.sample(times), name) == pytest.approx(getattr(old.sample(times), name), abs=1e-9)
        assert getattr(rest.sample(times), name) == pytest.approx(getattr(new.sample(times + 1.3), name))


def test_a_published_flight_as_quintics_is_within_ten_nanometres():
    smooth = published(nominal(1), LIMITS)
    times = np.linspace(0, smooth.duration, 5000)
    fitted = as_spline(as_table(smooth.path))
    assert norm(fitted.evaluate(times, 1) - smooth.path.evaluate(times, 1)).max() <= 1.001e-8


@each_vehicle
def test_sampled_rotor_thrusts_are_those_that_the_attitudes_need(vehicle):
    limits = Limits(vehicle=vehicle)
    smooth = published(nominal(2, limits), limits)
    times, thrusts = rotor_thrusts(smooth, vehicle)
    error = np.abs(smooth.sample(times).rotor_thrust - thrusts).max(axis=1)
    assert np.percentile(error, 95) < 1e-3  # The rest straddle a step in snap.


@each_vehicle
@pytest.mark.parametrize("seed", range(6))
def test_the_proof_fails_where_a_rotor_first_leaves_its_range(vehicle, seed):
    smooth = published(nominal(seed, Limits(vehicle=vehicle)), Limits(vehicle=vehicle))
    times, states = sampled(smooth)
    hover, thrusts = vehicle.hover_thrust, states.rotor_thrust
    used = np.array([thrusts.min(), thrusts.max()]) - hover
    for shares in ((1.03, 1.03), (0.99, 1.03), (1.03, 0.99)):  # Of the range that the flight uses.
        least, most = np.maximum(hover + used * shares, 0.0)
        tight = replace(vehicle, rotor_thrust=(least, most))
        found = first_overload(smooth, Limits(99, 0, 99, 90, 99, vehicle=tight))
        over = times[((thrusts < least) | (thrusts > most)).any(axis=1)]
        assert found == (pytest.approx(over[0] - 0.01, abs=0.01) if len(over) else None)


@pytest.mark.parametrize("smoothed", [False, True])
@pytest.mark.parametrize(
    "change",
    [
        {"max_speed": 3},
        {"max_climb_speed": 0.5},
        {"max_descent_speed": 0.5},
        {"min_thrust": 9},
        {"max_thrust": 11},
        {"max_tilt_deg": 15},
        {"max_body_rate": 0.8},
        {"max_jerk": 8},
        {"max_yaw_rate": 0.2},
    ],
)
def test_the_proof_finds_when_each_limit_is_first_broken(change, smoothed):
    flight = published(nominal(3), LIMITS) if smoothed else nominal(3)
    assert first_overload(flight, Limits(min_thrust=0.5, max_body_rate=7)) is None
    found = first_overload(flight, limits := Limits(**change))
    assert found == 0 or broken_limits(flight.sample(np.linspace(0, found, 2000)), limits) == []
    assert broken_limits(flight.sample(np.linspace(found, found + 0.3, 300)), limits) == list(change)


def test_a_step_in_jerk_is_an_overload():
    limits = replace(LIMITS, max_jerk=10)
    stepped = Trajectory.hover((0, 0, 0), duration=1).then(nominal(0, limits))
    assert overloaded_times(stepped, LIMITS.vehicle)[0] == pytest.approx(1, abs=0.01)
    assert first_overload(stepped, LIMITS) == pytest.approx(1)


@each_vehicle
@pytest.mark.parametrize("seed", range(8))
def test_within_the_nominal_limits_any_replan_and_any_stop_can_be_flown(vehicle, seed):
    limits, random = Limits(max_speed=6, vehicle=vehicle), np.random.default_rng(seed)
    gentle = nominal_limits(limits)
    flight, time = nominal(seed, gentle), 0.0
    for turn in range(3):
        time = min(time + random.uniform(0, 2), flight.duration)
        state = flight.state_at(time)
        onward = hardest_stop(state, gentle) if turn == 2 else nominal(100 * seed + turn, gentle, state)
        flight = flight.between(0, time).then(onward)
    smooth = published(flight, limits)
    assert first_overload(smooth, limits) is None
    assert_flyable(smooth, vehicle)
    assert nominal_limits(limits, 1) == replace(gentle, max_jerk=0.6 * gentle.max_jerk)


def test_slowing_keeps_the_way_and_leaves_the_rest_as_it_was():
    flight = nominal(4)
    marks = np.array([flight.path.knots[2], flight.duration])
    table, moved = slowed(as_table(flight.path), np.array([3.0]), np.array([0.3]), 1.5, marks)
    slow = Trajectory(as_spline(table), flight.heading)
    assert slow.sample(moved).position == pytest.approx(flight.sample(marks).position, abs=1e-4)
    assert slow.length == pytest.approx(flight.length, rel=1e-4)
    early = np.linspace(0, 1, 20)
    assert slow.sample(early).position == pytest.approx(flight.sample(early).position)
    states = slow.sample(np.linspace(0, slow.duration, 20_000))
    there = norm(states.position - flight.sample(3.0).position).argmin()
    assert states.velocity[there] == pytest.approx(np.exp(-0.3) * flight.sample(3.0).velocity[0], abs=0.01)
