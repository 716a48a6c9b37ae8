"""Waypoints, zones, pauses, going home and landing, judged by sampling what was flown."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from cockpit import START, Cockpit, room, wall
from live_world import CAMERA, LIDAR, Boxes, Trip
from scenery import slab
from squadron import Squadron

from stitcher_ros import ObstacleMap, Pilot, Planner, Waypoint, Zone
from stitcher_ros.parameters.config import Config
from stitcher_ros.values.mission import Mission

FAR = (30.0, 0.0, 2.0)
GROUND = ((-99, -99, -1), (99, 99, 0))
HALL = {"bounds": ((-3, -6, 0), (16, 6, 3))}
BOX = [(5, -2), (8, -2), (8, 2), (5, 2)]


class Run:
    """One vehicle on a known map, in a fleet or on scans, over a floor at z = 0."""

    def __init__(self, kind, start=(0.0, 0.0, 1.5), floor=True):
        self.samples, self.kind = [], kind
        if kind in ("lidar", "camera"):
            truth = Boxes(*[GROUND] * floor, ((15.5, -9, 0), (16, 9, 5)))
            self.trip = Trip(truth, start, LIDAR if kind == "lidar" else CAMERA, options=HALL)
            self.trip.least = 0.0
            self.pilot, self._states, self.statuses = self.trip.pilot, self.trip.states, self.trip.statuses
        else:
            world = ObstacleMap(
                slab((-3, -6, 0), (16, 6, 0), 0.1) if floor else [], 0.3, 0.15, HALL["bounds"]
            )
            starts = [start, (4, 5, 2)] if kind == "fleet" else [start]
            self.squadron = Squadron(world, starts, names=None if kind == "fleet" else [""])
            member = self.squadron[0]
            self.pilot, self._states, self.statuses = member.pilot, member.states, member.statuses
        self.run(0.5, until=())

    def run(self, seconds, until=("arrived", "landed", "failed", "paused", "stopped")):
        for step in range(round(10 * seconds)):
            for _ in range(1 if hasattr(self, "trip") else 2):
                self._step()
            if step and self.pilot.status.state in until:
                break
        return self.pilot.status.state, self.pilot.status.code

    def _step(self):
        if hasattr(self, "trip"):
            times = self.trip.now + np.arange(10) / 100
            self.trip.step()
        else:
            self.squadron.run(0.05)
            times = self.squadron.now + np.arange(5) / 100
        states = self._states(times)
        self.samples.append(
            np.column_stack([states.position, np.linalg.norm(states.velocity, axis=1), states.yaw])
        )

    @property
    def flown(self):
        """Positions, speeds and yaws, every 10 ms."""
        rows = np.concatenate(self.samples)
        return rows[:, :3], rows[:, 3], rows[:, 4]

    @property
    def position(self):
        return self.flown[0][-1]

    def at(self, place, within=1e-3):
        return np.flatnonzero(np.linalg.norm(self.flown[0] - place, axis=1) < within)


KINDS = pytest.mark.parametrize("kind", ["known", "fleet", "lidar", "camera"])


def inside(polygon, positions):
    return shapely.contains_xy(shapely.Polygon(polygon), *positions[:, :2].T)


@KINDS
def test_a_dwell_lasts_a_leg_keeps_its_speed_and_a_point_is_faced(kind):
    run, point = Run(kind), np.array([6.0, 3.0, 1.5])
    first, second, last = (3, 0, 1.5), (8, 0, 1.5), (12, -2, 1.5)
    via = [Waypoint(first, dwell=1.5), Waypoint(second, look_at=point, speed=1), Waypoint((10, 0, 2), yaw=1)]
    number = run.pilot.go_to(Waypoint(last, dwell=0.5), via)
    assert run.run(40) == ("arrived", "ok") and run.pilot.status.goal == number
    positions, speeds, yaws = run.flown
    assert 150 <= len(run.at(first)) <= 500 and len(run.at(last)) >= 50
    leg = slice(run.at(first, 0.02)[-1], run.at(second, 0.02)[0])
    assert 0.8 < speeds[leg].max() <= 1 + 1e-6
    bearings = np.arctan2(*(point - positions[leg]).T[1::-1])
    assert np.cos(yaws[leg] - bearings).min() > math.cos(0.1)
    assert np.cos(yaws[run.at((10, 0, 2), 0.03)] - 1).max() > math.cos(0.03)


@KINDS
def test_zones_are_kept(kind):
    run, slow = Run(kind), [(9, -6), (11, -6), (11, 6), (9, 6)]
    fence = [(-2, -2.1), (14, -2.1), (14, 3.5), (-2, 3.5)]
    run.pilot.set_zones([Zone(BOX), Zone(slow, max_speed=1), Zone(fence, fence=True)])
    run.pilot.go_to((13, 0, 1.5))
    assert run.run(40) == ("arrived", "ok")
    positions, speeds, _ = run.flown
    assert inside(fence, positions).all() and not inside(BOX, positions).any()
    assert speeds[inside(slow, positions)].max() <= 1 + 1e-6 < 2 < speeds.max()


@KINDS
@pytest.mark.parametrize("ahead", [-1.0, 0.2, 3.0])
def test_a_zone_that_appears_in_flight_is_flown_round_or_left(kind, ahead):
    run = Run(kind)
    run.pilot.go_to((14, 0, 1.5))
    run.run(1.8)
    x, count = run.position[0] + ahead, len(run.flown[0])
    polygon = [(x, -1), (x + 4, -1), (x + 4, 3), (x, 3)]
    run.pilot.set_zones([Zone(polygon)])
    assert run.run(40) == ("arrived", "ok")
    within = inside(polygon, run.flown[0][count:])
    assert within.any() == (ahead < 3) and np.count_nonzero(np.diff(within.astype(int)) == -1) <= 1
    if within.any():  # It leaves by the near side, and does not fly on through.
        assert run.flown[0][count:][within][-1, 1] < -0.9


@KINDS
def test_a_hover_leaves_a_new_zone_by_its_nearest_side(kind):
    run = Run(kind)
    run.pilot.go_to((6, 1.2, 1.5))
    run.run(20)
    run.pilot.set_zones([Zone(BOX)])
    assert run.run(15, until=("stopped",))[0] == "stopped"
    assert run.position == pytest.approx((6, 2.3, 1.5), abs=0.05)


def test_a_vehicle_that_has_had_no_goal_does_not_take_off_for_a_zone():
    run = Run("known", (6, 0, 0.1))
    run.pilot.set_zones([Zone(BOX)])
    run.run(1, until=())
    assert run.pilot.update(run.squadron.now) is None


@KINDS
def test_a_pause_keeps_the_goal_and_its_progress(kind):
    run, via = Run(kind), [(2, 1, 1.5), (9, -2, 1.5)]
    assert run.pilot.progress is None
    number = run.pilot.go_to((13, 0, 1.5), via)
    run.run(0.5)
    before = run.pilot.progress
    while run.position[0] < 3:
        run.run(0.1)
    run.pilot.pause()
    assert run.run(10) == ("paused", "ok")
    run.run(1, until=())
    progress, count = run.pilot.progress, len(run.flown[0])
    assert (before.passed, progress.passed, run.flown[1][-100:].max()) == (0, 1, pytest.approx(0, abs=1e-6))
    left = math.dist(run.position, via[1]) + math.dist(via[1], (13, 0, 1.5))
    assert (
        progress.distance_left == pytest.approx(left, abs=0.01) and 0 < progress.time_left < before.time_left
    )
    run.pilot.resume()
    assert run.run(30, until=("arrived",))[0] == "arrived" and run.pilot.status.goal == number
    assert run.at(via[0], 0.05).max() < count < run.at(via[1], 0.05).min() and run.pilot.progress is None


def test_a_goal_that_waits_for_odometry_has_no_progress():
    pilot = Pilot(room())
    pilot.go_to(FAR)
    pilot.update(0.0)
    assert pilot.status.state == "waiting" and pilot.progress is None


def test_progress_on_a_known_map_is_what_is_then_flown():
    run = Run("known")
    run.pilot.go_to((13, 0, 1.5), [(5, 4, 2)])
    run.run(1)
    progress, count = run.pilot.progress, len(run.flown[0]) - 5
    run.run(20)
    assert progress.time_left == pytest.approx((run.at((13, 0, 1.5), 1e-7)[0] - count) / 100, abs=0.03)
    assert progress.distance_left == pytest.approx(run.flown[1][count:].sum() / 100, rel=0.01)


@pytest.mark.parametrize("verb", ["pause", "resume"])
def test_a_verb_with_no_goal_says_so(verb):
    run = Run("known")
    getattr(run.pilot, verb)()
    assert run.run(0.1) == ("idle", "no_goal")


@KINDS
def test_a_mission_goes_from_the_ground_to_a_landing_at_home_and_takes_off_again(kind):
    run = Run(kind, (0.0, 0.0, 0.1))
    number = run.pilot.fly(Mission((Waypoint((6, 0, 1.5)), Waypoint((6, -3, 1.5))), go_home=True, land=True))
    assert run.run(60) == ("landed", "ok") and run.pilot.status.goal == number
    assert run.position == pytest.approx((0, 0, 0.13), abs=0.06) and len(run.at((6, -3, 1.5), 0.05))
    assert "arrived" not in [status.state for status in run.statuses]
    assert any(" by 2 waypoints" in status.message for status in run.statuses)
    number = run.pilot.go_to((4, 0, 1.5))
    assert run.run(30, until=("arrived",))[0] == "arrived"
    assert not any("waypoint" in status.message for status in run.statuses if status.goal == number)


@KINDS
def test_it_lands_gently_on_ground_that_it_has_seen_and_then_goes_home(kind):
    run = Run(kind)
    run.pilot.go_to((8, 0, 1.5))
    run.run(20)
    run.pilot.land()
    assert run.run(30, until=("landed", "failed")) == ("landed", "ok")
    positions, speeds, _ = run.flown
    assert math.dist(run.position, (8, 0, 0.1)) < 1 and 0.05 < run.position[2] < 0.2
    assert speeds[positions[:, 2] < 0.3].max() <= 0.5 + 1e-6
    run.pilot.go_home()
    assert run.run(30, until=("arrived",))[0] == "arrived", run.pilot.status
    assert run.position == pytest.approx((0, 0, 1.5))


@pytest.mark.parametrize("kind", ["known", "lidar"])
def test_with_no_ground_it_says_that_there_is_no_landing_site(kind):
    run = Run(kind, floor=False)
    run.pilot.land()
    assert run.run(0.2) == ("failed", "no_landing_site")


@pytest.mark.parametrize(
    ("bad", "code"),
    [((6, 0, 2), "goal_occupied"), ((20, 0, 2), "goal_occupied"), ((0, 50, 2), "goal_outside_bounds")],
)
def test_a_refused_mission_names_its_waypoint_and_leaves_the_old_flight_and_zones(bad, code):
    cockpit = Cockpit(room(wall(20, y=(-2, 2))), parameters={"goal.tolerance": 0.1})
    cockpit.go(FAR)
    cockpit.run(0.3)
    waypoints = (Waypoint((1, 4, 2), dwell=1), Waypoint((2, 4, 2)), Waypoint(bad), Waypoint(START))
    cockpit.pilot.fly(Mission(waypoints, (Zone(BOX),)))
    cockpit.update()
    assert cockpit.status == ("flying", code) and "via point 3" in cockpit.message
    assert len(cockpit.flights) == 1 and not cockpit.pilot.zones


@pytest.mark.parametrize("skip", [False, True])
def test_a_waypoint_that_scans_show_to_be_blocked_is_named_or_skipped(skip):
    trip = Trip(
        Boxes(((9, 2, -1), (10.6, 3.6, 4))),
        (0.0, 0.0, 1.5),
        CAMERA,
        options={"bounds": ((-2, -5, 1), (14, 5, 2))},
    )
    trip.pilot.config = replace(Config.from_values({"goal.skip_blocked": skip}), limits=trip.limits)
    status = trip.fly((13.0, -2.0, 1.5), 60, via=[(3, 0, 1.5), (9.8, 2.8, 1.5)])
    assert status.state == ("arrived" if skip else "blocked")
    named = [status for status in trip.statuses if "via point 2" in status.message]
    assert named[0].code == "goal_occupied"


def test_a_long_survey_is_flown_in_sections_nearly_as_quickly_as_whole():
    cockpit = Cockpit(room(), parameters={"limits.max_speed": 8})
    survey = [
        (2 + 2 * (k % 20 if k // 20 % 2 == 0 else 19 - k % 20), -5 + 1.4 * (k // 20), 2) for k in range(160)
    ]
    cockpit.pilot.go_to(survey[-1], survey[:-1])
    cockpit.run_to_rest()
    assert cockpit.status == ("arrived", "ok") and len(cockpit.flights) > 1
    assert all(cockpit.least_distance(point) < 0.01 for point in survey[::7])
    whole = Planner(room(), cockpit.config.limits).plan(START, survey[-1], survey[:-1]).trajectory
    assert cockpit.now - cockpit.published_at[0] < 1.05 * whole.duration
    cockpit.assert_smooth()


def test_a_goal_is_carried_with_its_frame_and_keeps_its_number():
    cockpit = Cockpit(room())
    number = cockpit.pilot.go_to(FAR, [(2, 0, 2), (20, 0, 2)])
    cockpit.run(1.5)
    cockpit.pilot.shift_goal(number, 0.1, (0, -1, 0))
    cockpit.run(0.1)
    assert cockpit.pilot.has_goal(number) and cockpit.pilot.progress.passed == 1
    cockpit.run_to_rest()
    assert cockpit.end.position == pytest.approx((30 * math.cos(0.1), 30 * math.sin(0.1) - 1, 2))
    assert cockpit.statuses[-1].goal == number and not cockpit.pilot.has_goal(number)
