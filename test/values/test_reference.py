import numpy as np
import pytest
from numpy.polynomial import Polynomial

from stitcher_ros import PlanningError
from stitcher_ros.values.reference import Reference

DURATION = 3.0
START_TIME = 1.8e9  # As on a wall clock.
PROGRESS = Polynomial([0, 0, 0, 10, -15, 6], domain=[0, DURATION], window=[0, 1])  # From rest to rest.
STRIDE = np.array([12.0, -5.0, 1.0])


def exact(times, order):
    return np.multiply.outer(PROGRESS.deriv(order)(times), STRIDE)


def sampled(origin=(0, 0, 0), **changes):
    times = np.linspace(0, DURATION, 151)
    columns = {
        "times": times,
        "position": origin + exact(times, 0),
        "velocity": exact(times, 1),
        "acceleration": exact(times, 2),
        "yaw": np.angle(np.exp(1j * (2.5 + times))),  # It wraps on the way.
    }
    return Reference(START_TIME, **(columns | changes))


@pytest.mark.parametrize("origin", [(0, 0, 0), (512_000, 5_400_000, 300)], ids=["local", "UTM"])
def test_every_derivative_is_recovered_between_samples(origin):
    reference = sampled(origin)
    for elapsed in np.random.default_rng(0).uniform(0, DURATION, 50):
        setpoint = reference.at(START_TIME + elapsed)
        assert setpoint.position - origin == pytest.approx(exact(elapsed, 0), abs=1e-5)
        assert setpoint.velocity == pytest.approx(exact(elapsed, 1), abs=1e-5)
        assert setpoint.acceleration == pytest.approx(exact(elapsed, 2), abs=1e-4)
        assert setpoint.jerk == pytest.approx(exact(elapsed, 3), abs=1e-2)
        assert (setpoint.yaw, setpoint.yaw_rate) == pytest.approx((2.5 + elapsed, 1.0), abs=1e-5)


def test_it_waits_at_the_start_and_hovers_at_the_end():
    reference = sampled()
    assert reference.at(0.0).position == pytest.approx([0, 0, 0])
    end = reference.at(START_TIME + 100)
    assert end.position == pytest.approx(STRIDE)
    assert not np.any([end.velocity, end.acceleration, end.jerk])
    assert end.yaw_rate == 0


@pytest.mark.parametrize("now", [-1.0, 5.0, 1e9])
def test_a_single_point_is_a_hover(now):
    setpoint = Reference.hover((1, 2, 3), yaw=0.5, start_time=5.0).at(now)
    assert (*setpoint.position, setpoint.yaw) == (1, 2, 3, 0.5)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"times": []}, "no points"),
        ({"times": np.zeros(151)}, "must increase"),
        ({"velocity": np.full((151, 3), np.nan)}, "not finite"),
    ],
)
def test_bad_samples_are_refused(changes, cause):
    with pytest.raises(PlanningError, match=cause):
        sampled(**changes)
