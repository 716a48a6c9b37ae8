import numba
import numpy as np
import pytest
from scipy.integrate import quad
from scipy.interpolate import BPoly, make_interp_spline
from scipy.optimize import minimize, minimize_scalar

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.primitives import lqmt
from stitcher_ros.primitives.chain import join_chain
from stitcher_ros.primitives.quintic import COLUMNS, DURATION, Knot, as_spline, effort, jerk_at, join, knot_at

compiled_join_chain = numba.njit(lambda chain, count: join_chain(chain, count))
pytestmark = pytest.mark.parametrize("seed", range(12))


def as_knot(rows):
    return Knot(*map(as_vec, np.reshape(rows, (3, 3))))


def random_knots(seed, count=2):
    random = np.random.default_rng(seed)
    return [as_knot(random.normal(0, [[(0.3, 5)[seed % 2]], [4], [3]], (3, 3))) for _ in range(count)]


def scipy_quintic(start, end, duration):
    return BPoly.from_derivatives([0, duration], [np.array(start), np.array(end)])


def integrated_effort(start, end, duration):
    jerk = scipy_quintic(start, end, duration).derivative(3)
    return quad(lambda t: jerk(t) @ jerk(t), 0, duration)[0]


def test_a_primitive_is_the_quintic_between_its_states(seed):
    start, end = random_knots(seed)
    piece, expected = join(start, end, 1.7), scipy_quintic(start, end, 1.7)
    for t in (0.0, 0.4, 1.7):
        found = np.array([*knot_at(piece, t), jerk_at(piece, t)])
        assert found == pytest.approx(np.array([expected(t, order) for order in range(4)]), abs=1e-9)


def test_the_cost_is_time_plus_integrated_jerk(seed):
    start, end = random_knots(seed)
    expected = integrated_effort(start, end, 1.3)
    assert effort(join(start, end, 1.3), 1.3) == pytest.approx(expected)
    assert lqmt.cost(lqmt.fixed_effort(start, end), 50.0, 1.3) == pytest.approx(65.0 + expected)


def test_a_free_final_acceleration_is_the_one_of_least_effort(seed):
    start, end = random_knots(seed)
    best = minimize(lambda b: integrated_effort(start, end._replace(acceleration=b), 1.3), np.zeros(3))
    found = lqmt.free_end(start, end.position, end.velocity, 1.3)
    assert found.acceleration == pytest.approx(best.x, abs=1e-2)
    assert lqmt.cost(lqmt.free_effort(start, end.position, end.velocity), 0.0, 1.3) == pytest.approx(best.fun)


@pytest.mark.parametrize("time_weight", [1.0, 1000.0, 1e6])
def test_the_best_duration_is_the_least_of_all_the_minima(seed, time_weight):
    start, end = random_knots(seed)
    # Nearly coasting there gives a narrow, quick minimum beside the broad, slow one.
    coasted = knot_at(join(start, end, 3.0), 0.2)
    trials = np.geomspace(1e-3, 1e3, 20_000)
    for target in (end, coasted):
        for form in (lqmt.fixed_effort(start, target), lqmt.free_effort(start, *target[:2])):

            def cost(duration, form=form):
                return lqmt.cost(form, time_weight, duration)

            near = cost(trials).argmin()
            best = minimize_scalar(cost, trials[near - 1 : near + 2])
            assert lqmt.best_duration(form, time_weight) == pytest.approx(best.x, rel=1e-4)


@pytest.mark.parametrize("count", [1, 2, 7])
def test_a_chain_is_the_interpolating_quintic_spline_which_has_the_least_effort(seed, count):
    knots = np.array(random_knots(seed, count + 1))
    durations = np.random.default_rng(seed).uniform(0.1, 2, count)
    times, chain = np.cumsum([0, *durations]), np.full((count + 1, COLUMNS), np.nan)
    chain[:, :9], chain[:-1, DURATION] = knots.reshape(-1, 9), durations
    compiled_join_chain(chain, count)
    ends = [[(1, knot[1]), (2, knot[2])] for knot in knots[[0, -1]]]
    expected, probes = make_interp_spline(times, knots[:, 0], 5, bc_type=ends), np.linspace(0, times[-1], 50)
    assert as_spline(chain[:-1]).evaluate(probes, 1)[0] == pytest.approx(expected(probes), abs=1e-7)
