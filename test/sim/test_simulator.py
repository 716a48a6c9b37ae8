import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from stitcher_ros import PlanningError
from stitcher_ros.sim.simulator import SETTLING_TIME, Simulator, fly
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.trajectory import Trajectory

START = np.array([1.0, -2.0, 3.0])


def dash(stride, duration, start=START, yaw_rate=0.0):
    """The minimum-jerk flight from rest to rest."""
    slopes = np.array([0, 0, 0, 60 / duration**3, -360 / duration**4, 720 / duration**5])
    path = np.outer(slopes, stride)
    path[0] = start
    durations = np.array([duration])
    return Trajectory(Spline(durations, path[None]), Spline(durations, np.array([[[0], [yaw_rate], [0]]])))


def published(trajectory, start_time):
    times = np.linspace(0, trajectory.duration, 101)
    states = trajectory.sample(times)
    return Reference(start_time, times, states.position, states.velocity, states.acceleration, states.yaw)


def worst_error(trajectory):
    times = np.linspace(0, trajectory.duration, 200)
    return np.linalg.norm(fly(trajectory, times) - trajectory.sample(times).position, axis=1).max()


@pytest.mark.parametrize("start", [START, (512_000, 5_400_000, 300)], ids=["local", "UTM"])
def test_a_turning_dash_at_ten_metres_a_second_is_tracked_closely(start):
    assert worst_error(dash((12, 10, 2), 3.0, start, yaw_rate=1.0)) < 0.1


def test_a_turning_drop_near_free_fall_does_not_tumble():
    assert worst_error(dash((4, 4, -5.5), 2.0, yaw_rate=2.0)) < 0.15  # Down at up to 7.9 m/s².


def test_a_flight_beyond_the_motors_is_not_tracked():
    assert worst_error(dash((0, 0, 40), 1.0)) > 5


def test_the_vehicle_ends_at_rest_on_the_goal_and_its_yaw():
    simulator = Simulator(START, now=50.0)
    simulator.follow(published(dash((3, 0, 1), 2.0, yaw_rate=1.0), 50.0), 50.0)
    simulator.advance(1e9)  # As when a simulated clock gives way to the wall's.
    state = simulator.state
    assert simulator.time == 1e9
    assert state.position - START == pytest.approx([3, 0, 1], abs=1e-3)
    assert state.velocity == pytest.approx([0, 0, 0], abs=1e-3)
    assert Rotation.from_quat(state.attitude).as_rotvec() == pytest.approx([0, 0, 2], abs=1e-3)


def test_a_simulator_that_falls_behind_still_turns_when_the_trajectory_did():
    simulator = Simulator(START)
    simulator.follow(published(dash((9, 0, 0), 3.0), 0.0), 0.0)
    simulator.advance(5.0, most=0.1)
    assert simulator.time == pytest.approx(0.1)
    simulator.follow(published(dash((0, 9, 0), 3.0), 0.1), 5.0)
    simulator.advance(5.0)
    assert simulator.state.position - START == pytest.approx([0, 9, 0], abs=0.02)


def test_a_paused_clock_moves_nothing():
    simulator = Simulator(START)
    simulator.follow(published(dash((3, 0, 0), 2.0), 0.0), 0.0)
    simulator.advance(1.0)
    before = simulator.state.position.copy()
    simulator.advance(1.0)
    assert (simulator.state.position == before).all()


def test_a_clock_that_jumps_back_drops_the_trajectory():
    simulator = Simulator(START, now=10.0)
    simulator.follow(published(dash((3, 0, 0), 2.0), 10.0), 10.0)
    simulator.advance(11.0)
    midway = simulator.state.position.copy()
    simulator.advance(0.0)
    simulator.advance(12.0 + SETTLING_TIME)
    assert midway - START == pytest.approx([1.5, 0, 0], abs=0.1)
    assert simulator.state.position == pytest.approx(midway)


def test_a_trajectory_far_from_the_vehicle_is_refused_and_the_flight_goes_on():
    simulator = Simulator(START)
    simulator.follow(published(dash((1, 0, 0), 1.0), 0.0), 0.0)
    with pytest.raises(PlanningError, match="m from the vehicle"):
        simulator.follow(Reference.hover(START + 20), 0.5)
    simulator.advance(2.0)
    assert simulator.state.position - START == pytest.approx([1, 0, 0], abs=0.02)
