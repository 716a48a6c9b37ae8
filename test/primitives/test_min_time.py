import numpy as np
import pytest
from referee import PROFILES, sampled
from scenery import open_air
from scipy.optimize import linprog

from stitcher_ros import Planner, Settings
from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.primitives.envelope import envelope_of
from stitcher_ros.primitives.min_time import axis_time, minimum_time

STEPS = 120


def can_arrive(time, distance, v0, vf, forward, backward):
    """Whether some stepwise acceleration within the bounds does it, as a linear program."""
    step = time / STEPS
    gains = [np.full(STEPS, step), step * step * (STEPS - 0.5 - np.arange(STEPS))]
    needs = [vf - v0, distance - v0 * time]
    return linprog(np.zeros(STEPS), A_eq=gains, b_eq=needs, bounds=(-backward, forward)).success


@pytest.mark.parametrize("seed", range(25))
def test_the_time_along_an_axis_is_the_least_that_a_linear_program_finds(seed):
    random = np.random.default_rng(seed)
    problem = *random.uniform(-10, 10, 3).tolist(), *random.uniform(2, 16, 2).tolist()
    time = axis_time(*problem)
    assert can_arrive(1.002 * time, *problem)
    assert not any(can_arrive(share * time, *problem) for share in (0.1, 0.3, 0.5, 0.7, 0.9, 0.998))


def test_a_distance_that_one_push_covers_takes_one_push():
    assert axis_time(4.0, 0.0, 4.0, 2.0, 5.0) == pytest.approx(2.0)
    assert axis_time(-4.0, -4.0, 0.0, 2.0, 5.0) == pytest.approx(2.0)


@pytest.mark.parametrize("limits", PROFILES.values(), ids=PROFILES)
def test_no_stretch_of_a_hard_flight_beats_the_minimum_time(limits):
    random, envelope = np.random.default_rng(0), envelope_of(limits)
    planner = Planner(open_air(), limits, Settings(time_weight=1e5))
    times, states = sampled(planner.plan((0, 0, 0), (1, 1, 1), random.uniform(-8, 8, (6, 3))).trajectory)
    for first in random.integers(0, len(times) - 2000, 500):
        last = first + random.integers(1, 2000)
        moved, v0, vf = states.position[last] - states.position[first], *states.velocity[[first, last]]
        assert minimum_time(envelope, as_vec(moved), as_vec(v0), as_vec(vf)) <= times[last] - times[first]
