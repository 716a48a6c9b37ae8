"""With a vehicle, no rotor leaves its range across replans and stops, on any map or in traffic."""

import numpy as np
import pytest
import squadron
from cockpit import room, wall
from live_world import CAMERA, LIDAR, Boxes, Trip
from scipy.spatial.transform import Rotation

from stitcher_ros import Limits, ObstacleMap, Pilot, State, Vehicle

STEP = 1e-3
HEAVY_IN_YAW = Vehicle(1.5, 0.25, (0.03, 0.03, 0.055), (0.2, 9.0), 0.016)
VEHICLES = pytest.mark.parametrize("vehicle", [HEAVY_IN_YAW, Vehicle.named("x500")], ids=["lab", "x500"])


def assert_flyable(flights, end, vehicle):
    """Each rotor's thrust, from differences of the attitudes that were flown, each flight until the next."""
    times = np.arange(flights[0][0] - 0.01, end, STEP)
    owners = (np.searchsorted([since for since, _ in flights], times, "right") - 1).clip(0)
    parts = [
        flight.trajectory.sample(times[owners == index] - flight.start_time)
        for index, (_, flight) in enumerate(flights)
    ]
    attitude = Rotation.from_quat(np.concatenate([part.attitude for part in parts]))
    force = np.linalg.norm(
        np.concatenate([part.acceleration for part in parts]) + np.array([0, 0, 9.81]), axis=1
    )
    rates = (attitude[:-1].inv() * attitude[1:]).as_rotvec() / STEP
    rate, inertia = (rates[1:] + rates[:-1]) / 2, np.array(vehicle.inertia)
    torque = inertia * np.diff(rates, axis=0) / STEP + np.cross(rate, inertia * rate)
    arm, signs = (
        vehicle.arm_length / np.sqrt(2),
        np.array([[1, 1, 1, 1], [1, -1, -1, 1], [-1, -1, 1, 1], [1, -1, 1, -1]]),
    )
    mixer = signs * np.array([[1], [arm], [arm], [vehicle.torque_ratio]])
    thrusts = np.linalg.solve(mixer, np.column_stack([vehicle.mass * force[1:-1], torque]).T)
    least, most = vehicle.rotor_thrust
    assert least - 0.01 * most <= thrusts.min() and thrusts.max() <= 1.01 * most


def note(flights, now, flight):
    if flight and not (flights and flights[-1][1] is flight):
        flights.append((now, flight))


@VEHICLES
@pytest.mark.parametrize("seed", range(3))
def test_goals_stops_and_maps_at_random(vehicle, seed):
    random, flights, goal = np.random.default_rng(seed), [], None
    pilot, state = Pilot(room(wall(10, y=(-2, 6))), Limits(max_speed=6, vehicle=vehicle)), State((0, 0, 2))
    for now in np.arange(1, 40, 0.05):
        if now < 15 and (event := random.random()) < 0.08:
            goal = (
                goal + random.normal(0, 0.05, 3)
                if event < 0.02 and goal is not None
                else random.uniform((12, -5, 1), (30, 5, 7))
            )
            pilot.stop() if 0.02 < event < 0.03 else pilot.go_to(goal, goal_yaw=random.uniform(-3, 3))
        elif abs(now - 15) < 0.01:
            pilot.go_to((40, 0, 2), via=[(35, 4, 3)])
            pilot.set_map(room(wall(37, y=(-6, 0))))
        pilot.observe(state, now)
        note(flights, now, flight := pilot.update(now))
        state = flight.state_at(now + 0.05) if flight else state
    assert {status.code for status in pilot.take_statuses()} == {"ok"} and len(flights) > 10
    assert pilot.status.state == "arrived" and state.position == pytest.approx((40, 0, 2))
    assert_flyable(flights, 40, vehicle)


@VEHICLES
@pytest.mark.parametrize("sensor", [LIDAR, CAMERA], ids=["lidar", "camera"])
def test_on_scans_from_the_ground_with_a_goal_that_changes(vehicle, sensor):
    places = np.random.default_rng(0).uniform((2, -5), (10, 5), (10, 2))
    truth = Boxes(((-99, -99, -1), (99, 99, 0)), *(((x, y, 0), (x + 0.5, y + 0.5, 4)) for x, y in places))
    options = {"bounds": ((-2, -5, 0), (14, 5, 2.5))}
    trip, flights = (
        Trip(truth, (0.0, 0.0, 0.15), sensor, Limits(max_speed=4, vehicle=vehicle), options=options),
        [],
    )
    for step in range(400):
        if step in (0, 30):
            trip.pilot.go_to((12, 4 if step else -4, 1.5))
        now = trip.now
        trip.step()
        note(flights, now, trip.flight)
        if trip.pilot.status.state == "arrived":
            break
    assert trip.position == pytest.approx((12, 4, 1.5))
    assert_flyable(flights, trip.now, vehicle)


@VEHICLES
def test_in_a_fleet(vehicle, monkeypatch):
    monkeypatch.setattr(squadron, "LIMITS", Limits(max_speed=4, vehicle=vehicle))
    starts = np.array([(-6, 0, 0), (6, 0, 0), (0, -6, 0), (0, 6, 0)], float)
    fleet = squadron.Squadron(ObstacleMap([], 0.3, 0.3, ((-9, -9, -2), (9, 9, 2))), starts)
    flights = [[] for _ in starts]
    fleet.run(0.5)
    fleet.send(-starts)
    for step in range(600):
        if step == 40:
            fleet.send(-1.2 * starts)
        fleet.run(0.05)
        for own, member in zip(flights, fleet.members, strict=True):
            note(own, fleet.now, member.flight)
        if step > 45 and all(member.status[0] == "arrived" for member in fleet.members):
            break
    assert fleet.flown[:, -1] == pytest.approx(-1.2 * starts) and fleet.least_separation() >= 1.0
    for own in flights:
        assert_flyable(own, fleet.now, vehicle)
