"""Moving obstacles, reported ten times a second."""

import numpy as np
import pytest
from squadron import Squadron

from stitcher_ros import ObstacleMap
from stitcher_ros.pilot.traffic.movers import MAX_MOVERS

RADIUS, KEPT = 0.4, 0.7


@pytest.fixture(scope="module")
def air():
    return ObstacleMap([], 0.3, 0.3, ((-4, -6, -1.5), (24, 6, 1.5)))


def among(world, balls, name="", radius=RADIUS):
    """One vehicle at the origin. `balls(t)` gives their (n, 3) centres, t seconds in."""
    squadron = Squadron(world, [(0, 0, 0)], names=[name])
    began = squadron.now

    def report(member, now):
        if round(now / 0.05) % 2:
            here = np.array(balls(now - began), float)
            for index, velocity in enumerate((balls(now - began + 1e-4) - here) / 1e-4):
                member.pilot.avoid(f"ball{index}", here[index], velocity, radius, now)

    squadron.before = report
    return squadron


def least_gap(squadron, balls):
    track = squadron.flown[0]
    return min(np.linalg.norm(balls(0.05 + 0.005 * k) - at, axis=1).min() for k, at in enumerate(track))


@pytest.mark.parametrize(("seed", "name"), [(0, ""), (1, "uav")])
def test_a_crowd_that_curves_is_crossed(air, seed, name):
    random = np.random.default_rng(seed)
    centres, phases = random.uniform((6, -5, -1), (16, 5, 1), (20, 3)), random.uniform(0, 7, (20, 3))

    def balls(time):
        return centres + (2, 2, 0.3) * np.sin(0.5 * time + phases)

    squadron = among(air, balls, name)
    squadron.send([(22, 0, 0)])
    squadron.run_to_arrival(12)
    assert least_gap(squadron, balls) >= KEPT


@pytest.mark.parametrize("name", ["", "uav"])
@pytest.mark.parametrize("speed", [0.5, 3.0])
@pytest.mark.parametrize("goal", [None, (0, 0, 0)])
def test_a_hovering_vehicle_gets_out_of_the_way_and_returns_to_its_goal(air, goal, speed, name):
    def balls(time):
        return np.array([[speed * (4 - time), 0, 0]])

    squadron = among(air, balls, name)
    squadron.send([goal])
    squadron.run(10)
    assert least_gap(squadron, balls) >= KEPT
    assert squadron[0].status[0] == ("arrived" if goal else "idle")
    assert (np.linalg.norm(squadron.flown[0, -1]) < 1e-6) == bool(goal)


@pytest.mark.parametrize("radius", [RADIUS, 3.0])
def test_a_goal_under_an_obstacle_is_reached_once_that_is_no_longer_reported(air, radius):
    squadron = among(air, lambda _: np.array([[8.0, 0, 0]]), radius=radius)
    squadron.send([(8, 0, 0)])
    squadron.run(5)
    assert squadron[0].status == ("blocked", "goal_held") and "ball0" in squadron[0].pilot.status.message
    squadron.before = lambda *_: None
    squadron.run_to_arrival(8)


@pytest.mark.parametrize(
    ("report", "words"),
    [
        (((np.nan, 0, 0), (0, 0, 0), 1, 0), "position of ball"),
        (((9, 0, 0), (0, 0), 1, 0), "velocity of ball"),
        (((9, 0, 0), (0, 0, 0), -1, 0), "radius of ball"),
        (((9, 0, 0), (0, 0, 0), 1, 0), "fleet.obstacle_timeout"),
    ],
)
def test_a_bad_report_is_a_status(air, report, words):
    squadron = Squadron(air, [(0, 0, 0)])
    squadron.run(0.1)
    squadron[0].pilot.avoid("ball", *report)
    squadron.run(0.1)
    assert squadron[0].status == ("idle", "invalid_traffic") and words in squadron[0].pilot.status.message


def test_obstacles_past_the_limit_are_refused(air):
    pilot = Squadron(air, [(0, 0, 0)])[0].pilot
    for index in range(MAX_MOVERS + 1):
        assert pilot.status.code == "ok"
        pilot.avoid(f"ball{index}", (20, 0, 0), (0, 0, 0), 1, 0)
    assert f"the limit is {MAX_MOVERS}" in pilot.status.message
