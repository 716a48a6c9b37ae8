"""The cycle: questions change nothing, faults hold goals back, and nothing skips the verifier."""

import math
from dataclasses import replace

import numpy as np
import pytest
from cockpit import START, Cockpit, room, wall
from live_world import CAMERA, LIDAR, Boxes, Trip
from squadron import Squadron

from stitcher_ros import Limits, ObstacleMap, Pilot, Planner, PlanningError, State, Trajectory
from stitcher_ros.pilot.maps.known import KnownInterface
from stitcher_ros.pilot.monitors.clock import ClockMonitor
from stitcher_ros.pilot.traffic.announcement import opened, stamped
from stitcher_ros.pilot.verifier import Verified

FAR, HERE, GOAL = (40.0, 0.0, 2.0), (0.0, 0.0, 1.5), (12.0, 0.0, 1.5)
HALL = {"bounds": ((-2, -5, 0.5), (14, 5, 2.5))}


def post(x0, y0, x1, y1):
    return (x0, y0, -1), (x1, y1, 4)


@pytest.mark.parametrize("sensor", [LIDAR, CAMERA], ids=["lidar", "camera"])
def test_questions_change_neither_the_live_map_nor_the_flight(sensor):
    asked, left = (Trip(Boxes(post(5, -1, 6, 1)), HERE, sensor, options=HALL) for _ in range(2))
    for trip in (asked, left):
        trip.pilot.go_to(GOAL)
    for step in range(45):
        for trip in (asked, left):
            trip.step()
        asked.pilot.preview(
            (13, 4 - step / 6, 2), via=[(3, 3, 1)], start=State((9, 4, 1)) if step % 2 else None
        )
        asked.pilot.preview((5.5, 0, 1.5))
    assert np.array_equal(asked.track, left.track) and asked.statuses == left.statuses
    assert np.array_equal(asked.world.fine.bricks.words, left.world.fine.bricks.words)


def test_a_preview_on_scans_goes_the_whole_way_and_says_what_is_unseen():
    trip = Trip(Boxes(post(5, -1, 6, 1)), HERE, options={"bounds": ((-2, -5, 0.5), (90, 5, 2.5))})
    trip.run(0.5, until=())
    near, far = trip.pilot.preview((3, 2, 1.5)), trip.pilot.preview((80, 0, 1.5))
    assert (near.code, near.seen, far.code, far.seen) == ("ok", True, "ok", False)
    positions = far.trajectory.sample(np.linspace(0, far.trajectory.duration, 2000)).position
    assert positions[-1] == pytest.approx((80, 0, 1.5)) and trip.world.distance(positions).min() >= 0.3


def test_a_preview_of_a_goal_that_cannot_be_reached_gives_the_true_code():
    trip = Trip(Boxes(post(3, -6, 3.2, 6)), HERE, options={"bounds": ((-2, -2, 1), (14, 2, 2))})
    trip.run(0.5, until=())
    cockpit = Cockpit(room(wall(30)))
    for pilot, goal in ((trip.pilot, GOAL), (cockpit.pilot, FAR)):
        before, answer = pilot.status, pilot.preview(goal)
        assert (answer.code, answer.trajectory, pilot.status) == ("no_route", None, before)
    assert cockpit.pilot.preview((1, 2)).code == "invalid_input" and Pilot(None).preview(FAR).code == "no_map"
    assert cockpit.pilot.preview((20, 0, 2)).seen


def test_scans_on_another_clock_keep_a_new_goal_from_setting_out():
    trip = Trip(Boxes(), HERE, options=HALL, now=100.0)
    trip.feed = lambda points, position, attitude, time: trip.give_scan(points, position, attitude, time - 37)
    trip.run(1, until=())
    status = trip.fly(GOAL, 2)
    assert (status.state, status.code, trip.flight) == ("blocked", "stale_scan", None)
    trip.feed = trip.give_scan
    assert trip.run(10, until=("arrived",)).state == "arrived"


@pytest.mark.parametrize("flown", [0.3, 1.5, 9.0], ids=["setting out", "cruising", "hovering"])
@pytest.mark.parametrize("off", [0.8, 1.8])
@pytest.mark.parametrize("order", ["stop", "goal", "silence"])
def test_one_wild_odometry_message_never_moves_the_reference(flown, off, order):
    cockpit = Cockpit(room())
    cockpit.go(FAR)
    cockpit.run(flown)
    cockpit.offset = np.array([0, off, 0])
    cockpit.run(0.05)
    cockpit.offset, cockpit.odometry = np.zeros(3), False
    cockpit.stop() if order == "stop" else cockpit.go((30, 1, 2))
    cockpit.run(0.6 * (order == "silence"))
    cockpit.odometry = True
    cockpit.run(0.1)
    cockpit.run_to_rest()
    assert cockpit.status == ("stopped" if order == "stop" else "arrived", "ok")
    cockpit.assert_smooth()


@pytest.mark.parametrize("sensor", [LIDAR, CAMERA], ids=["lidar", "camera"])
@pytest.mark.parametrize("ahead", [0.7, 1.07, 1.6])
def test_a_false_patch_in_one_frame_does_not_cost_the_goal(sensor, ahead):
    trip = Trip(Boxes(post(14.5, -9, 15, 9)), HERE, sensor, Limits(max_speed=3), options=HALL)
    trip.fly(GOAL, 1.8)
    x = trip.position[0] + ahead
    ghost = Boxes(((x, -0.25, 1.25), (x + 0.05, 0.25, 1.75)), *trip.truth.boxes)
    trip.feed = lambda _, at, turn, time: trip.give_scan(ghost.scan(sensor, at, turn), at, turn, time)
    trip.step()
    trip.feed = trip.give_scan
    assert trip.run(20, until=("arrived", "failed")).state == "arrived"


def test_two_whose_odometry_starts_at_zero_are_warned_at_once_and_for_good():
    squadron = Squadron(ObstacleMap([], 0.3, 0.3, ((-9, -9, -2), (9, 9, 2))), [(0, 0, 0), (0.02, 0, 0)])
    squadron.run(0.3)
    assert all("starts at zero" in member.pilot.status.warnings[0] for member in squadron.members)
    squadron.send([(-5, 0, 0), (5, 0, 0)])
    squadron.run_to_arrival()
    assert "starts at zero" in squadron[0].pilot.status.warnings[0]


def named_pilot(name, position):
    pilot = Pilot(room(), name=name)
    pilot.observe(State(position), 10.0)
    pilot.update(10.0)
    return pilot


def test_every_flipped_bit_of_an_announcement_is_dropped_and_counted():
    pilot, message = named_pilot("one", START), named_pilot("other", FAR).announce(10.0)
    for bit in range(8 * len(message)):
        pilot.hear((int.from_bytes(message, "little") ^ 1 << bit).to_bytes(len(message), "little"), 10.0)
    assert (pilot.neighbours, pilot.dropped_announcements) == (0, 8 * len(message))


def test_a_vehicle_that_writes_no_checksum_is_heard_and_answered_in_its_own_format():
    pilot = named_pilot("one", START)
    sent, body, _ = opened(named_pilot("other", FAR).announce(10.0))
    assert pilot.announce(10.0).startswith(b"STF2")
    pilot.hear(stamped(body, sent, checked=False), 10.0)
    assert pilot.neighbours == 1 and pilot.announce(10.1).startswith(b"STF1")


def test_an_announcement_needs_a_time():
    with pytest.raises(PlanningError, match="time"):
        named_pilot("one", START).hear(None, None)


def test_only_the_verifier_makes_what_can_be_committed():
    with pytest.raises(TypeError, match="verifier"):
        Verified(None, math.inf, object())


def spoiled(kind, request):
    """A plan that is wrong in one way."""
    start, goal = request.start, request.goal.positions[-1]
    if kind == "jump":
        return Trajectory.hover(start.position, duration=1).then(Trajectory.hover(goal))
    if kind == "too fast":
        return Planner(room(wall(10, y=(-6, 2)))).plan(start, goal).trajectory
    blind = Planner(room(), request.config.limits).plan(start, goal).trajectory
    return blind if kind == "through a wall" else blind.between(0, 1)


@pytest.mark.parametrize(
    ("kind", "words"),
    [("jump", "jump"), ("no rest", "at rest"), ("too fast", "limits"), ("through a wall", "clearance")],
)
def test_a_planner_that_goes_wrong_reaches_no_vehicle(monkeypatch, kind, words):
    cockpit, plan = (
        Cockpit(room(wall(10, y=(-6, 2))), parameters={"limits.max_speed": 3}),
        KnownInterface.plan_whole,
    )
    monkeypatch.setattr(
        KnownInterface,
        "plan_whole",
        lambda own, request: replace(plan(own, request), trajectory=spoiled(kind, request)),
    )
    cockpit.go(FAR)
    assert (cockpit.flights, cockpit.status) == ([], ("failed", "no_trajectory")) and words in cockpit.message


def test_a_slow_clock_that_moves_in_bursts_is_not_paused_until_it_stops():
    clock, random, now, real_time, paused = ClockMonitor(), np.random.default_rng(0), 1.0, 0.0, []
    for _ in range(40):
        for _ in range(round(random.uniform(0.65, 1.2) / 0.05)):
            real_time += 0.05
            clock.jumped_back(now, real_time)
            paused.append(now > 1.25 and clock.is_paused(real_time))
        now += 0.1
    assert not any(paused) and clock.is_paused(real_time + 5)


def test_a_clicked_goal_keeps_the_last_goals_height_and_not_the_vehicles():
    cockpit = Cockpit(room())
    cockpit.offset = np.array([0, 0, -0.3])
    cockpit.go((5, 0, 3))
    for x in (9, 2, 12):
        cockpit.run(4)
        cockpit.go((x, 0, 0))
        assert cockpit.end.position[2] == pytest.approx(3)
