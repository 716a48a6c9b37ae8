import dataclasses

import numba
import numpy as np
import pytest
from referee import GRAVITY, broken_limits, norm
from scipy.interpolate import BPoly
from scipy.special import comb

from stitcher_ros import Limits
from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.primitives import bernstein, proof
from stitcher_ros.primitives.envelope import QUICK_SAMPLES, envelope_of, passes_samples
from stitcher_ros.primitives.quintic import Knot, join
from stitcher_ros.values.state import States

# These keep their arrays on the stack, so they run only when compiled.
is_within = numba.njit(lambda weights, low, high: bernstein.is_within(weights, len(weights), low, high))
keeps_limits = numba.njit(lambda envelope, piece: proof.keeps_limits(envelope, piece))
keeps_bounds = numba.njit(lambda low, high, piece: proof.keeps_bounds(low, high, piece, 0.0))

LOOSE = Limits(max_speed=1000, min_thrust=0, max_thrust=1000, max_tilt_deg=90, max_body_rate=1000)
PEAKS = {
    "max_speed": lambda s: norm(s.velocity),
    "max_climb_speed": lambda s: s.velocity[:, 2],
    "max_descent_speed": lambda s: -s.velocity[:, 2],
    "max_thrust": lambda s: s.thrust,
    "min_thrust": lambda s: -s.thrust,
    "max_tilt_deg": lambda s: np.degrees(np.arccos((s.acceleration + GRAVITY)[:, 2] / s.thrust)),
    "max_body_rate": lambda s: norm(np.cross(s.acceleration + GRAVITY, s.jerk)) / s.thrust**2,
    "max_jerk": lambda s: norm(s.jerk),
}


def random_piece(random):
    """A primitive, and its states by SciPy's own quintic."""
    curve = BPoly.from_derivatives([-0.7, 2.7], random.normal(0, 2, (2, 3, 3)))
    duration = random.uniform(1.5, 2.5)
    times = np.linspace(0, duration, 3001)
    ends = [np.array([curve(t, order) for order in range(3)]) for t in (0, duration)]
    states = States(*(curve(times, order) for order in range(4)), 0 * times, 0 * times)
    return join(*(Knot(*map(as_vec, end)) for end in ends), duration), states


@pytest.fixture(scope="module")
def pieces():
    random = np.random.default_rng(1)
    return [pair for pair in (random_piece(random) for _ in range(100)) if not broken_limits(pair[1], LOOSE)]


@pytest.mark.parametrize("degree", [1, 2, 6, 12])
def test_the_range_of_a_polynomial_is_decided_on_both_sides_of_its_extremes(degree):
    random = np.random.default_rng(degree)
    for _ in range(30):
        coefficients = random.normal(size=degree + 1)
        values = BPoly(coefficients[:, None], [0, 1])(np.linspace(0, 1, 20_001))
        weights, low, high = coefficients * comb(degree, np.arange(degree + 1)), values.min(), values.max()
        assert is_within(weights, low - 1e-5, high + 1e-5)
        assert not is_within(weights, low + 1e-9, np.inf)
        assert not is_within(weights, -np.inf, high - 1e-9)


def test_a_polynomial_with_nan_is_rejected():
    assert not is_within(np.array([0.0, np.nan, 0.0]), -1.0, 1.0)


@pytest.mark.parametrize("name", PEAKS)
def test_the_proof_rejects_a_limit_that_is_broken_only_between_samples(pieces, name):
    caught = 0
    for piece, states in pieces:
        peak = PEAKS[name](states).max()
        possible = {"max_thrust": peak > 9.9, "min_thrust": peak > -9.7}.get(name, peak > 0.1)
        if not possible:
            continue
        tight, eased = (
            envelope_of(dataclasses.replace(LOOSE, **{name: abs(peak + share * abs(peak))}))
            for share in (-1e-5, 1e-4)
        )
        assert keeps_limits(eased, piece)
        assert not keeps_limits(tight, piece)
        caught += passes_samples(tight, piece, QUICK_SAMPLES)
    assert caught > 0


def test_thrust_that_points_down_is_rejected_though_its_square_is_in_the_cone():
    falling = Knot(*map(as_vec, np.array([(0, 0, 0), (0, 0, 0), (0, 0, -20.0)])))
    piece = join(falling, Knot(*map(as_vec, np.array([(0, 0, -0.1), (0, 0, -2), (0, 0, -20.0)]))), 0.1)
    assert not keeps_limits(envelope_of(Limits()), piece)


def test_the_bounds_are_decided_on_both_sides_of_each_face(pieces):
    for piece, states in pieces[:20]:
        box = np.array([states.position.min(axis=0) - 1e-5, states.position.max(axis=0) + 1e-5])
        assert keeps_bounds(*map(as_vec, box), piece)
        for face in np.diag([2e-5] * 3 + [-2e-5] * 3):
            assert not keeps_bounds(*map(as_vec, box + face.reshape(2, 3)), piece)
