import numpy as np
import pytest
from scenery import slab
from scipy.spatial.transform import Rotation

from stitcher_ros import Limits, ObstacleMap, Planner, PlanningError, Vehicle
from stitcher_ros.sim.conditions import Conditions
from stitcher_ros.sim.dynamics import rotorpy_model
from stitcher_ros.sim.ground import REST_HEIGHT, Ground
from stitcher_ros.sim.simulator import SETTLING_TIME, Simulator, fly, follow_to_end
from stitcher_ros.sim.wind import Wind, WindProcess
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.generated import FAR_GOALS, generated_world

START = np.array([1.0, -2.0, 3.0])
VEHICLES = {
    "lab": Vehicle(1.5, 0.25, (0.03, 0.03, 0.055), (0.2, 9.0), 0.016),
    "x500": Vehicle.named("x500"),
    "crazyflie": Vehicle.named("crazyflie"),
    "heavy": Vehicle(8.0, 0.5, (0.4, 0.45, 0.75), (1.0, 40.0), 0.03, drag=0.1, rotor_lag=0.1),
}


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


def test_a_flight_that_is_sent_again_and_again_between_steps_is_tracked_as_well():
    whole, simulator = dash((12, 10, 2), 3.0), Simulator(START)
    for now in np.arange(0, 2.9, 0.1) + 0.004:
        simulator.follow(published(whole.between(now, 3.0), now), now)
        assert simulator.state.position == pytest.approx(whole.state_at(simulator.time).position, abs=0.03)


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


@pytest.mark.parametrize("name", VEHICLES)
def test_each_vehicle_tracks_and_settles_with_no_gain_set_by_hand(name):
    trajectory, simulator = dash((6, 5, 1), 4.0), Simulator(START, vehicle=VEHICLES[name])
    track = follow_to_end(trajectory, simulator).until_still(simulator)
    errors = np.linalg.norm(track.positions - trajectory.sample(track.times).position, axis=1)
    assert errors.max() < 0.1 and errors[-1] < 0.01
    assert simulator.rotors.saturated_seconds == 0


def test_the_model_has_the_vehicles_mass_inertia_rotors_drag_and_lag():
    heavy = VEHICLES["heavy"]
    model = rotorpy_model(heavy, 0.01)
    rate, angular = np.array([0.3, -0.2, 0.5]), np.array([2.0, -1.0, 0.4])
    speeds = np.sqrt(heavy.rotor_thrusts(np.array(11.0), rate, angular) / model.k_eta)
    state = {"x": START, "v": np.zeros(3), "q": (0, 0, 0, 1), "w": rate, "wind": np.zeros(3)}
    change = model.statedot(state | {"rotor_speeds": speeds}, {"cmd_motor_speeds": speeds}, 0.01)
    assert change["vdot"] == pytest.approx([0, 0, 11 - 9.81], abs=0.01)
    assert change["wdot"] == pytest.approx(angular, abs=0.15)  # The rotors' drag damps a turn a little.

    hover = np.full(4, np.sqrt(heavy.hover_thrust / model.k_eta))
    state |= {"w": np.zeros(3), "wind": np.array([5.0, 0, 0]), "rotor_speeds": hover}
    assert model.statedot(state, {"cmd_motor_speeds": hover}, 0.01)["vdot"] == pytest.approx([0.5, 0, 0])
    after = model.step(state, {"cmd_motor_speeds": np.full(4, 1e9)}, heavy.rotor_lag)["rotor_speeds"]
    top = np.sqrt(heavy.rotor_thrust[1] / model.k_eta)
    assert (after - hover) / (top - hover) == pytest.approx(1 - 1 / np.e, abs=1e-3)


def test_rotors_that_cannot_give_a_flight_are_reported():
    simulator = Simulator(START, vehicle=VEHICLES["x500"])
    follow_to_end(dash((0, 0, 6), 1.5), simulator)  # It asks for 15 m/s², up and then down.
    assert simulator.rotors.saturated_seconds > 0.3 and simulator.rotors.most > 8.5


def test_a_hover_leans_into_a_steady_wind_and_is_stirred_by_gusts():
    def hover(wind):
        simulator = Simulator(START, vehicle=VEHICLES["x500"], conditions=Conditions(wind=wind))
        track = follow_to_end(Trajectory.hover(START, 0.0, 2.0), simulator)
        return abs(track.positions - START).max(), Rotation.from_quat(simulator.state.attitude).apply(
            (0, 0, 1)
        )

    error, up = hover(Wind((0, 5, 0)))
    assert error < 0.005 and up[:2] == pytest.approx([0, -0.12 * 5 / 9.81], abs=0.002)
    assert 0.005 < hover(Wind((0, 5, 0), gusts=2))[0] < 0.2


def test_gusts_have_the_deviation_asked_for_and_follow_their_seed():
    def blow(seed, count):
        process = WindProcess(Wind((3, -1, 0), gusts=2), 1.0, seed)
        return np.array([process.step() for _ in range(count)])

    winds = blow(0, 10_000)
    assert winds.mean(axis=0) == pytest.approx([3, -1, 0], abs=0.15)
    assert winds.std(axis=0) == pytest.approx([2, 2, 1], rel=0.05)
    assert (blow(0, 5) == winds[:5]).all() and (blow(1, 5) != winds[:5]).all()


@pytest.mark.parametrize("wind", [Wind(), Wind((4, 0, 0), 1)], ids=["still", "windy"])
def test_it_stands_on_the_ground_takes_off_and_lands_on_a_table(wind):
    ground = Ground(np.vstack([slab((-2, -2, 7), (2, 2, 7), 0.2), slab((3, -1, 8), (5, 1, 8), 0.2)]))
    start = np.array([0.1, 0.1, 7 + REST_HEIGHT])
    simulator = Simulator(start, conditions=Conditions(wind=wind), ground=ground)
    assert simulator.state.position == pytest.approx(start)
    flight = dash((0, 0, 2), 1.5, start).then(dash((4, 0, -0.9), 2.0, start + np.array([0, 0, 2])))
    track = follow_to_end(flight, simulator)
    assert abs(track.positions - flight.sample(track.times).position).max() < 0.15
    simulator.touch_down()
    end = track.until_still(simulator).positions[-1]
    assert end[2] == pytest.approx(8 + REST_HEIGHT) and end[:2] == pytest.approx([4.1, 0.1], abs=0.1)


def test_a_wall_close_beside_it_is_no_ground():
    wall = Ground(slab((0, -2, 0), (0, 2, 4), 0.1))
    assert wall.floor(np.array([0.12, 0.0, 2.0])) is None


@pytest.mark.parametrize("world", ["forest", "office"])
def test_a_flight_planned_within_a_vehicles_own_limits_is_tracked_to_centimetres(world):
    planner = Planner(ObstacleMap(generated_world(world)), Limits.of(VEHICLES["lab"], max_speed=5))
    assert worst_error(planner.plan((0, 0, 1.5), FAR_GOALS[world]).trajectory) < 0.05
