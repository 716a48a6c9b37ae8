"""Missions that a pilot flies among zones, judged by Shapely. STITCHER_MISSIONS=1000 runs the full set."""

import math
import os

import numpy as np
import pytest
import zone_oracle
from live_world import Boxes, Trip
from squadron import Squadron
from zone_missions import BOUNDS, PILLARS, has_way, mission, world_of

from stitcher_ros import Limits, Pilot, Sensor, State, Zone

COUNT = int(os.environ.get("STITCHER_MISSIONS", 20))
TICK = 0.1
LIDAR = Sensor(55, (-180, 180), (-45, 45), 2.5)
ENDED = ("arrived", "blocked", "failed")


class KnownTrip:
    """A vehicle that follows its pilot exactly, on a known map."""

    def __init__(self, world, start, limits):
        self.pilot, self.start, self.flight, self.now = Pilot(world, limits), State(start), None, 1.0

    def step(self):
        self.pilot.observe(self.flight.state_at(self.now) if self.flight else self.start, self.now)
        self.flight = self.pilot.update(self.now)
        self.now += TICK


def trip_of(on_scans, has_pillars, start, limits):
    if not on_scans:
        return KnownTrip(world_of(has_pillars), start, limits)
    posts = [
        ((x - 0.1, y - 0.1, -9), (x + 0.1, y + 0.1, 19)) for x, y in PILLARS[: len(PILLARS) * has_pillars]
    ]
    # A hall round the bounds, so that every ray has a return.
    ends = np.add(BOUNDS, [[-2], [2]])
    hall = [
        np.where(np.arange(3) == axis, [[end], [end + 0.1]], ends)
        for axis in range(3)
        for end in ends[:, axis]
    ]
    return Trip(Boxes(*posts, *hall), tuple(start), LIDAR, limits, options={"bounds": BOUNDS})


def flown(trip, seconds, patience=3.0):
    """The positions and velocities until it has arrived or has long been at rest, and the last status."""
    states, rested = [], 0.0
    for _ in range(round(seconds / TICK)):
        trip.step()
        if flight := trip.flight:
            states.append(flight.trajectory.sample(trip.now - flight.start_time + np.arange(-TICK, 0, 0.005)))
        is_over = trip.pilot.status.state in ENDED and (not flight or flight.end_time < trip.now)
        rested = rested + TICK if is_over else 0.0
        if rested > patience * (trip.pilot.status.state == "blocked"):
            break
    nothing = np.empty((0, 3))
    return *(
        np.vstack([nothing, *(getattr(s, name) for s in states)]) for name in ("position", "velocity")
    ), trip.pilot.status


@pytest.mark.parametrize(
    ("on_scans", "seed"),
    [(False, seed) for seed in range(COUNT)] + [(True, seed) for seed in range(COUNT // 20)],
)
def test_a_mission_keeps_its_zones_and_ends_short_only_where_no_way_is_a_metre_wide(on_scans, seed):
    case = mission(seed)
    trip = trip_of(on_scans, bool(seed % 2), case.start, case.limits)
    trip.pilot.set_zones(case.zones)
    trip.pilot.go_to(case.waypoints[-1], case.waypoints[:-1])
    positions, velocities, status = flown(trip, 300)
    assert not zone_oracle.broken(case.zones, positions, velocities).any()
    assert status.state == "arrived" or not case.has_way, status
    for waypoint in case.waypoints if status.state == "arrived" else ():
        assert np.linalg.norm(positions - waypoint.position, axis=1).min() <= waypoint.radius + 0.05


@pytest.mark.parametrize(
    ("on_scans", "seed"),
    [(False, seed) for seed in range(COUNT // 2)] + [(True, seed) for seed in range(COUNT // 20)],
)
def test_a_zone_that_appears_in_flight_is_left_once_and_for_all(on_scans, seed):
    rng, goal = np.random.default_rng(seed), np.array([15.0, 15.0, 3.0])
    trip = trip_of(on_scans, bool(seed % 2), (-7, -7, 2), Limits(max_speed=4))
    trip.pilot.go_to(goal)
    here = flown(trip, rng.uniform(0.5, 3))[0][-1]
    centre = here[:2] + rng.choice([0, rng.uniform(1, 5)])  # Round the vehicle, or ahead of it.
    zone = Zone(zone_oracle.star(rng, centre, rng.uniform(2, 5)), max_speed=rng.choice([0, 0, 0.5]))
    if seed % 4 == 3:
        zone = Zone(zone_oracle.star(rng, goal[:2], 20), fence=True)
    trip.pilot.set_zones([zone])
    positions, velocities, status = flown(trip, 200)
    breaks = zone_oracle.broken([zone], positions, velocities)
    assert status.state == "arrived", status
    assert np.count_nonzero(np.diff(breaks.astype(int), prepend=0) > 0) <= 1


@pytest.mark.parametrize("seed", range(COUNT // 10))
def test_two_vehicles_that_swap_places_keep_the_zones_and_their_separation(seed):
    case = mission(seed)
    ends = [case.start, case.waypoints[0].position]
    squadron = Squadron(case.world, ends, seed)
    for member in squadron.members:
        member.pilot.set_zones(case.zones)
    squadron.run(1)
    squadron.send(ends[::-1])
    squadron.run(120, lambda: all(member.status[0] in ("arrived", "failed") for member in squadron.members))
    for track in squadron.flown:
        # Over 5 ms the mean speed is within rounding of the true one, and a slow zone has a margin.
        chords = np.diff(track, axis=0) / 0.005
        assert not zone_oracle.broken(case.zones, track[1:], 0.999 * chords).any()
    assert squadron.least_separation() >= min(1.0, math.dist(*ends)) - 1e-6
    if has_way(case.zones, bool(seed % 2), *ends) and math.dist(*ends) > 1.5:
        assert [member.status[0] for member in squadron.members] == ["arrived"] * 2
