"""Every solvable request is solved, and every answer is safe."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from referee import PROFILES, assert_safe, norm, sampled
from scenery import NOTHING, clutter, free_places, open_air, slab, wall_with_hole
from scipy.spatial.transform import Rotation

from stitcher_ros import Limits, ObstacleMap, Planner, PlanningError, Settings, State
from stitcher_ros.world.generated import FAR_GOALS, START, load_points

each_profile = pytest.mark.parametrize("limits", PROFILES.values(), ids=PROFILES)


def random_limits(random):
    def spread(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    def maybe(low, high):
        return spread(low, high) if random.random() < 0.5 else None

    return Limits(
        max_speed=spread(0.5, 30),
        min_thrust=random.uniform(0, 9.5),
        max_thrust=9.81 + spread(0.3, 30),
        max_tilt_deg=random.uniform(3, 90),
        max_body_rate=spread(0.1, 20),
        max_climb_speed=maybe(0.3, 5),
        max_descent_speed=maybe(0.3, 5),
        max_jerk=maybe(0.5, 100),
        max_yaw_rate=spread(0.2, 6),
    )


def cluttered(seed):
    random = np.random.default_rng(seed)
    points, bounds = clutter(random)
    return random, ObstacleMap(points, random.uniform(0.15, 0.5), bounds=bounds)


def assert_passes(states, via):
    """The flight goes through each point in turn. Returns the speed at each."""
    index, speeds = 0, []
    reach = norm(np.diff(states.position, axis=0)).max()
    for point in via:
        index += np.flatnonzero(norm(states.position[index:] - point) <= reach)[0]
        speeds.append(norm(states.velocity[index]))
    return np.array(speeds)


@pytest.mark.parametrize("seed", range(25))
def test_any_vehicle_flies_any_world_safely_from_rest_and_from_mid_flight(seed):
    random, world = cluttered(seed)
    planner = Planner(world, random_limits(random), Settings(time_weight=10 ** random.uniform(1, 5)))
    start, *goals = free_places(random, world, 4)
    for goal in goals:
        via, yaw = free_places(random, world, 2)[: random.integers(3)], random.uniform(-4, 4)
        trajectory = planner.plan(start, goal, via, yaw).trajectory
        states = assert_safe(planner, trajectory, start, goal)
        assert_passes(states, via)
        assert np.cos(states.yaw[-1] - yaw) == pytest.approx(1)
        start = trajectory.state_at(random.uniform(0, trajectory.duration))


@pytest.mark.parametrize("name", FAR_GOALS)
def test_each_generated_world_is_crossed(name):
    world = ObstacleMap(load_points(name))
    for limits in PROFILES.values():
        planner = Planner(world, limits)
        assert_safe(planner, planner.plan(START, FAR_GOALS[name]).trajectory, START, FAR_GOALS[name])


@each_profile
@pytest.mark.parametrize(
    ("goal", "via"),
    [
        pytest.param((0, 0, 0), [], id="the goal is the start"),
        pytest.param((1e-7, 0, 0), [], id="a rounding error away"),
        pytest.param((0.001, 0, 0), [], id="a millimetre away"),
        pytest.param((0, 0, 12), [], id="straight above"),
        pytest.param((0, 0, -12), [(0, 0, -4), (0, 0, 3)], id="down, up and down"),
        pytest.param((9, 0, 0), [(0, 0, 0), (4, 2, 0), (4, 2, 0), (9, 0, 0)], id="repeated points"),
        pytest.param((9, 0, 0), [(4, 2, 0), (4.00001, 2, 0), (4, 2.001, 0)], id="nearly repeated points"),
        pytest.param((12, 0, 0), [(3, 0, 0), (6, 0, 0), (9, 0, 0)], id="collinear points"),
        pytest.param((0, 0, 0), [(6, 0, 0)], id="out and back"),
        pytest.param((0, 0, 0), [(6, 0, 0), (6, 6, 1), (0, 6, 0)], id="a closed loop"),
        pytest.param((40, 40, 40), [(40, 0, 40)], id="along the bounds to their corner"),
    ],
)
def test_awkward_geometry_is_flown(limits, goal, via):
    planner = Planner(open_air(), limits)
    assert_passes(assert_safe(planner, planner.plan((0, 0, 0), goal, via).trajectory, (0, 0, 0), goal), via)


@each_profile
def test_via_points_are_flown_through_without_stopping(limits):
    via = [(5, 0, 0), (10, 3, 0), (12, 9, 1), (6, 12, 1)]
    states = sampled(Planner(open_air(), limits).plan((0, 0, 0), (0, 12, 0), via).trajectory)[1]
    assert assert_passes(states, via).min() > 0.4 * norm(states.velocity).max()


@each_profile
def test_a_densely_sampled_path_is_flown_without_stopping(limits):
    angles = np.linspace(0, np.pi, 100)
    start, *via, goal = 8 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    planner = Planner(open_air(), limits)
    trajectory = planner.plan(start, goal, via).trajectory
    assert_passes(assert_safe(planner, trajectory, start, goal), via)
    assert trajectory.duration < 1.1 * planner.plan(start, goal, via[19::20]).trajectory.duration


def test_bounds_with_no_height_give_a_flight_in_their_plane():
    planner = Planner(ObstacleMap(slab((0, -2, 0), (0, 2, 2)), bounds=((-4, -4, 1), (4, 4, 1))))
    assert_safe(planner, planner.plan((-3, 0, 1), (3, 0, 1)).trajectory, (-3, 0, 1), (3, 0, 1))


def test_a_long_leg_cruises_at_its_speed_limit():
    assert 60 < Planner(open_air(), PROFILES["slow"]).plan((-30, 0, 0), (30, 0, 0)).trajectory.duration < 63


@each_profile
def test_storeys_are_joined_through_their_hatches(limits):
    floor = wall_with_hole(0.9, 0.9, reach=8, spacing=0.1)[:, ::-1]
    points = np.vstack([floor + hatch for hatch in np.array([(3, 3, 2.5), (-3, -3, 5), (3, -3, 7.5)])])
    planner = Planner(ObstacleMap(points, bounds=((-4, -4, 0), (4, 4, 10))), limits)
    assert_safe(planner, planner.plan((0, 0, 1), (0, 0, 9)).trajectory, (0, 0, 1), (0, 0, 9))


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize(("clearances", "turned"), [(2.4, False), (2.7, True)])
def test_a_hatch_a_little_wider_than_the_vehicle_stays_open(seed, clearances, turned):
    random = np.random.default_rng(seed)
    turn = Rotation.from_quat(random.normal(size=4) if turned else (0, 0, 0, 1))
    shift = random.uniform(-0.2, 0.2, 3)
    points = turn.apply(wall_with_hole(0.3 * clearances, 0.3 * clearances, reach=5)) + shift
    start, goal = turn.apply([(-0.7, 1.2, 0.5), (0.7, 1.2, 0.5)]) + shift
    planner = Planner(ObstacleMap(points, 0.3, 0.1, ((-2, -2, -2), (2, 2, 2))))
    assert_safe(planner, planner.plan(start, goal).trajectory, start, goal)


def test_a_hatch_narrower_than_the_vehicle_is_no_route():
    planner = Planner(ObstacleMap(wall_with_hole(0.59, 0.59), bounds=((-2, -2, -2), (2, 2, 2))))
    with pytest.raises(PlanningError, match=r"0\.3 m") as refusal:
        planner.plan((-1, 0, 0), (1, 0, 0))
    assert refusal.value.code == "no_route"


def test_the_open_air_above_a_wall_is_out_of_bounds():
    wall, corners = slab((0, -4, 0), (0, 2, 1.5)), [(-4, -4, 0), (4, 4, 0)]
    planner = Planner(ObstacleMap(np.vstack([wall, corners])))
    states = assert_safe(planner, planner.plan((-2, -2, 1.4), (2, -2, 1.4)).trajectory, (-2, -2, 1.4))
    assert states.position[:, 1].max() > 2.29


def test_utm_coordinates_fly_as_well_as_small_ones():
    random, world = cluttered(0)
    shift = np.array([612_345.0, 9_412_345.0, 1200.0])
    far = Planner(ObstacleMap(world.points + shift, world.clearance, bounds=world.bounds + shift))
    ratios = []
    for start, goal in free_places(random, world, 20).reshape(-1, 2, 3):
        trajectory = far.plan(start + shift, goal + shift).trajectory
        assert_safe(far, trajectory, start + shift, goal + shift)
        ratios.append(trajectory.duration / Planner(world).plan(start, goal).trajectory.duration)
    assert np.median(ratios) == pytest.approx(1, abs=0.01)


def test_restitching_never_raises_the_cost_and_shortens_flights():
    random, world = cluttered(1)
    before, after = Planner(world, settings=Settings(restitch=0)), Planner(world)
    ratios = []
    for start, goal in free_places(random, world, 40).reshape(-1, 2, 3):
        plain, plan = before.plan(start, goal), after.plan(start, goal)
        times, states = sampled(plan.trajectory)
        assert plan.stats.cost == pytest.approx(
            times[-1] * (1000 + np.mean(norm(states.jerk) ** 2)), rel=2e-3
        )
        assert plan.stats.cost <= plain.stats.cost * (1 + 1e-12)
        ratios.append(plan.trajectory.duration / plain.trajectory.duration)
    assert np.mean(ratios) < 0.95


def test_the_same_request_gives_the_same_flight_in_any_order_and_on_any_thread():
    random, world = cluttered(2)
    queries, planner = free_places(random, world, 60).reshape(-1, 2, 3), Planner(world)

    def flown(query, planner=planner):
        return planner.plan(*query).trajectory.sample(np.linspace(0, 5, 50)).position

    with ThreadPoolExecutor(4) as threads:
        together = list(threads.map(flown, queries))
    rebuilt = Planner(cluttered(2)[1])
    assert np.array_equal(together[::-1], [flown(query, rebuilt) for query in queries[::-1]])


@pytest.mark.parametrize(
    ("request_", "code", "words"),
    [
        ({"goal": (0, 0, 1.1)}, "goal_occupied", r"goal \(0, 0, 1.1\) is 0.100 m"),
        ({"via": [(2, 2, 2), (0, 0, 1)]}, "goal_occupied", "via point 2"),
        ({"goal": (0, 0, 6)}, "goal_outside_bounds", r"\(0, 0, 6\) is outside.*\(5, 5, 5\)"),
        ({"start": (9, 0, 0)}, "start_outside_bounds", r"start \(9, 0, 0\)"),
        ({"start": (0, 0, 1)}, "start_occupied", "0.000 m from the map"),
        ({"start": State((2, 0, 0), (11, 0, 0))}, "no_trajectory", "already breaks"),
        ({"goal": (0, np.nan, 0)}, "invalid_input", "goal.*finite"),
        ({"start": (0, 0)}, "invalid_input", "start must be three numbers"),
        ({"via": (1, 2, 3)}, "invalid_input", "via point 1 must be three numbers"),
        ({"via": 5}, "invalid_input", "list of positions"),
        ({"via": np.ones((1001, 3))}, "invalid_input", "1,001 via points"),
        ({"goal_yaw": np.inf}, "invalid_input", "goal_yaw"),
    ],
)
def test_a_bad_request_has_its_own_code_and_names_its_cause(request_, code, words):
    planner = Planner(ObstacleMap([(0, 0, 1)], bounds=((-5, -5, -5), (5, 5, 5))))
    with pytest.raises(PlanningError, match=words) as refusal:
        planner.plan(**{"start": (-2, 0, 0), "goal": (2, 0, 0)} | request_)
    assert refusal.value.code == code


def test_a_flight_of_days_is_refused():
    world = ObstacleMap(NOTHING, resolution=100, bounds=((0, 0, 0), (5000, 1, 1)))
    with pytest.raises(PlanningError, match="100,000 s"):
        Planner(world, Limits(max_speed=0.01)).plan((0, 0, 0), (5000, 0, 0))
