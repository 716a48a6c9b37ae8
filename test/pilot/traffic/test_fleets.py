"""Fleets, judged by sampling what each vehicle was told to fly."""

import numpy as np
import pytest
from scenery import slab, wall_with_hole
from scipy.spatial import cKDTree
from squadron import LIMITS, Squadron

from stitcher_ros import LiveMap, ObstacleMap, Planner, Sensor
from stitcher_ros.parameters.config import Config
from stitcher_ros.sim.sensor import SimulatedSensor

BOUNDS = ((-9, -9, -2), (9, 9, 2))
ENDS = np.array([(-6.0, 0, 0), (6.0, 0, 0)])


@pytest.fixture(scope="module")
def air():
    return ObstacleMap([], 0.3, 0.3, BOUNDS)


def ring(count):
    turn = np.linspace(0, 2 * np.pi, count, endpoint=False)
    return 7 * np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])


def met(world, starts, **options):
    squadron = Squadron(world, starts, **options)
    squadron.run(0.5)
    return squadron


@pytest.mark.parametrize(("seed", "loss"), [(0, 0.0), (1, 0.1), (2, 0.4)])
def test_a_ring_crosses_whatever_is_late_doubled_or_lost(air, seed, loss):
    squadron = met(air, ring(6), seed=seed, loss=loss)
    squadron.send(-ring(6))
    squadron.run_to_arrival()
    assert squadron.least_separation() >= 1.0
    assert squadron.flown[:, -1] == pytest.approx(-ring(6))


def test_two_that_set_out_before_they_have_met_keep_apart(air):
    squadron = Squadron(air, [(-3, 0, 0), (0, -3, 0)])
    squadron.delay = lambda: 0.19
    squadron.send([(3, 0, 0), (0, 3, 0)])
    squadron.run_to_arrival()
    assert squadron.least_separation() >= 1.0


def test_a_run_repeats_exactly(air):
    runs = [met(air, ENDS) for _ in range(2)]
    for squadron in runs:
        squadron.send(-ENDS)
        squadron.run(2)
    assert (runs[0].flown == runs[1].flown).all()


def test_downwash_gets_more_room_above_and_below():
    shaft = ObstacleMap([], 0.3, 0.3, ((-9, 0, -4), (9, 0.3, 4)))
    squadron = met(shaft, ENDS, config=Config.from_values({"fleet.vertical_separation": 2.5}))
    squadron.send(-ENDS)
    squadron.run_to_arrival()
    assert squadron.least_separation((1, 1, 1 / 2.5)) >= 1.0


def test_four_take_turns_at_a_door():
    door = ObstacleMap(wall_with_hole(1.1, 1.1, spacing=0.1), 0.3, bounds=((-8, -3, -2), (8, 3, 2)))
    starts = np.array([(x, y, 0) for x in (-5, 5) for y in (-2, 2)], float)
    squadron = met(door, starts)
    squadron.send(starts * (-1, 1, 1))
    squadron.run_to_arrival()
    assert squadron.least_separation() >= 1.0
    assert door.distance(squadron.flown).min() >= 0.3 - 1e-6


@pytest.mark.parametrize("seed", range(2))
def test_two_swap_places_in_a_corridor_with_one_bay(seed):
    solid = np.vstack([slab((-7, 0.6, 0), (-1, 2.4, 0.4), 0.2), slab((1, 0.6, 0), (7, 2.4, 0.4), 0.2)])
    corridor = ObstacleMap(solid, 0.3, bounds=((-7, -0.2, 0), (7, 2.4, 0.4)))
    ends = ENDS + np.array([0, 0, 0.2])
    squadron = met(corridor, ends, seed=seed)
    squadron.send(ends[::-1])
    squadron.run_to_arrival(60)
    assert squadron.least_separation() >= 1.0


def test_a_vehicle_at_rest_in_one_door_is_passed_by_the_other():
    wall = np.vstack([wall_with_hole(1.1, 1.1, 2, 0.1) + np.array([0, y, 0]) for y in (0, 4)])
    squadron = met(ObstacleMap(wall, 0.3, bounds=((-7, -2, -1), (7, 6, 1))), [ENDS[0], (0, 0, 0)])
    squadron.send([ENDS[1], None])
    squadron.run(30, lambda: squadron[0].status[0] == "arrived")
    assert squadron[0].status == ("arrived", "ok") and squadron[1].flight is None
    assert squadron.least_separation() >= 1.0


def test_a_goal_that_another_holds_names_it_and_is_reached_once_it_is_free(air):
    squadron = met(air, ENDS)
    squadron.send([ENDS[1], None])
    squadron.run(8)
    assert squadron[0].status == ("blocked", "goal_held") and "uav1" in squadron[0].pilot.status.message
    squadron.send([None, (6, 6, 0)])
    squadron.run_to_arrival()
    assert squadron.least_separation() >= 1.0


def test_waypoints_are_passed_exactly_in_traffic(air):
    squadron = met(air, [ENDS[0], (1, 0, 0)])
    squadron[0].pilot.go_to(ENDS[1], via=[(-1.5, 0, 0), (3.5, 0, 0)])
    squadron.run(9)
    assert squadron[0].status == ("arrived", "ok") and squadron.least_separation() >= 1.0
    assert all(np.linalg.norm(squadron.flown[0] - (x, 0, 0), axis=1).min() < 0.02 for x in (-1.5, 3.5))


@pytest.mark.parametrize("seed", range(3))
def test_goals_and_stops_at_random_keep_the_separation(air, seed):
    squadron = met(air, ring(5) / 2, seed=seed, loss=0.1)
    random = np.random.default_rng(seed)
    for _ in range(25):
        pilot = squadron[random.integers(5)].pilot
        pilot.stop() if random.random() < 0.25 else pilot.go_to(random.uniform((-4, -4, -0.3), (4, 4, 0.3)))
        squadron.run(random.uniform(0, 0.5))
    squadron.send(ring(5))
    squadron.run_to_arrival()
    assert squadron.least_separation() >= 1.0


def test_a_stream_of_goals_leaves_each_flight_time_to_be_committed(air):
    squadron = met(air, [ENDS[0], (0, 0.2, 0)])
    squadron.before = lambda member, _: (
        member is squadron[0] and member.pilot.go_to(squadron.random.normal(ENDS[1], 0.02))
    )
    squadron.run(7)
    assert squadron.flown[0, -1] == pytest.approx(ENDS[1], abs=0.1) and squadron.least_separation() >= 1.0


def test_a_flight_longer_than_is_announced_at_once_never_slows():
    world = ObstacleMap([], 0.3, 1.0, ((-5, -5, -2), (205, 5, 2)))
    squadron = met(world, [(0, 0, 0), (150, 0, 0)])
    squadron.send([(200, 0, 0), None])
    squadron.run(Planner(world, LIMITS).plan((0, 0, 0), (200, 0, 0)).trajectory.duration + 1.5)
    assert squadron[0].status == ("arrived", "ok") and squadron.least_separation() >= 1.0


def test_one_that_falls_silent_keeps_its_flight_and_its_hover(air):
    squadron = met(air, [(-6, 0, 0), (0, -8, 0)])
    squadron.send([None, (0, 0, 0)])
    squadron.run(0.6)
    squadron[1].alive = False
    squadron.send([(6, 0, 0), None])
    squadron.run_to_arrival()
    assert squadron.least_separation() >= 1.0 and squadron.flown[1, -1] == pytest.approx(0)
    assert "uav1 is silent" in squadron[0].pilot.status.warnings[0]


def test_nothing_is_committed_while_announcements_are_too_late(air):
    squadron = Squadron(air, ENDS)
    squadron.delay = lambda: 0.4
    squadron.run(1)
    squadron.send([(0, 5, 0), None])
    squadron.run(3)
    assert (
        squadron[0].status == ("blocked", "late_neighbour") and np.ptp(squadron.flown[0], axis=0).max() == 0
    )
    squadron.delay = lambda: 0.1
    squadron.run(5)
    assert squadron[0].status == ("arrived", "ok")


def test_two_of_one_name_keep_apart_and_say_so(air):
    squadron = met(air, ENDS, names=["twin", "twin"])
    squadron.send(-ENDS)
    squadron.run_to_arrival()
    assert squadron.least_separation() >= 1.0
    assert "Two vehicles have the name twin" in squadron[0].pilot.status.warnings[0]


def test_two_that_start_too_near_part_without_getting_nearer(air):
    squadron = met(air, [(0, 0, 0), (0.6, 0, 0)])
    squadron.send([(-5, 0, 0), (5, 0, 0)])
    squadron.run_to_arrival()
    assert squadron.least_separation() >= 0.6 - 0.02


def test_a_stop_that_a_new_map_forces_is_flown_round_by_the_others(air):
    squadron = met(air, [(-2, 0, 0), (-8, 0, 0)])
    squadron.send([(8, 0, 0), (5, 0, 0)])
    squadron.run(1)
    squadron[0].pilot.set_map(ObstacleMap(slab((6, -9, -2), (6, 9, 2), 0.2), 0.3, bounds=BOUNDS))
    squadron.run(7)
    assert squadron[0].status[0] == "blocked" and squadron[1].status == ("arrived", "ok")
    assert squadron.least_separation() >= 1.0


def test_two_swap_places_on_live_scans_in_which_each_sees_the_other():
    pillar, body = slab((-0.3, 1, -2), (0.3, 1.6, 2), 0.1), slab((-0.2, -0.2, -0.1), (0.2, 0.2, 0.1), 0.1)
    lidar, worlds = Sensor(12, (-180, 180), (-45, 45), 2), [LiveMap(0.3, bounds=BOUNDS) for _ in ENDS]
    squadron = Squadron(worlds, ENDS)

    def scan(member, now):
        index = squadron.members.index(member)
        if round(now / 0.05) % 2:
            here, other = member.states([now]), squadron[1 - index].states([now]).position[0]
            pose = here.position[0], here.attitude[0]
            worlds[index].add_scan(
                lidar, SimulatedSensor(lidar, np.vstack([pillar, body + other])).scan(*pose), *pose, now
            )

    squadron.before = scan
    squadron.run(0.5)
    squadron.send(-ENDS)
    squadron.run_to_arrival(20)
    assert squadron.least_separation() >= 1.0
    assert cKDTree(pillar).query(squadron.flown)[0].min() >= 0.3


def test_a_goal_that_comes_while_the_last_is_being_agreed_is_not_lost(air):
    squadron = met(air, ENDS)
    for y in (3.0, 3.2):
        squadron.send([(-6, y, 0), None])
        squadron.run(0.05)
    squadron.run(4)
    assert squadron[0].status == ("arrived", "ok") and squadron.flown[0, -1] == pytest.approx((-6, 3.2, 0))
