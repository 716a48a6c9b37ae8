"""Notes on flights that a sparse cloud or a stray point has let through what is solid."""

import numpy as np
import pytest
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from stitcher_ros import ObstacleMap, Planner, PlanningError, Trajectory
from stitcher_ros.values.spline import Spline
from stitcher_ros.world.generated import FAR_GOALS, START, generated_world
from stitcher_ros.world.survey.spacing import mark_sparse_nodes

RNG = np.random.default_rng(0)
BOX = ((-5, 0, 0), (5, 12, 6))


def lattice(*ranges):
    return np.stack(np.meshgrid(*(np.arange(a, b + 1e-9, step) for a, b, step in ranges)), axis=-1).reshape(
        -1, 3
    )


def wall(across, up=None):
    return lattice((0, 0, 1), (0, 12, across), (0, 6, up or across))


def hill(step=1.0):
    points = lattice((0, 40, step), (0, 20, step), (0, 0, 1))
    points[:, 2] = np.maximum(0, 10 - abs(points[:, 0] - 20))
    return points


def rooms(door=0.8):
    """Two rooms of 5 x 5 x 3 m with no ceiling, and a door between them."""
    walls = [lattice((x, x, 1), (0, 5, 0.1), (0, 3, 0.1)) for x in (0, 5, 10)]
    walls[1] = walls[1][abs(walls[1][:, 1] - 2.5) > door / 2 - 0.01]
    walls += [lattice((0, 10, 0.1), (y, y, 1), (0, 3, 0.1)) for y in (0, 5)]
    return np.vstack([*walls, lattice((0, 10, 0.1), (0, 5, 0.1), (0, 0, 1))])


def flight_of(derivatives, duration):
    return Trajectory(Spline(np.array([duration]), derivatives), Spline.constant(np.zeros(1), 2, duration))


def fly(world, start, goal):
    trajectory = Planner(world).plan(start, goal).trajectory
    return trajectory.sample(np.linspace(0, trajectory.duration, 500)).position, " ".join(
        world.survey.notes_on(trajectory)
    )


def test_a_flight_through_a_sparse_hill_has_a_note_and_one_above_it_has_none():
    world = ObstacleMap(hill(), 0.42, bounds=((0, 0, 0), (40, 20, 15)))
    assert "may leak through a surface" in fly(world, (2, 10, 3), (38, 10, 3))[1]
    assert fly(world, (2, 10, 12), (38, 10, 12))[1] == fly(world, (2, 3, 2), (2, 17, 2))[1] == ""


FLOOR = lattice((-5, 5, 0.05), (0, 12, 0.05), (0, 0, 1))
SPARSE_WALLS = {
    "a grid": wall(1),
    "a coarse grid": wall(3),
    "each point four times": np.repeat(wall(1), 4, axis=0) + RNG.normal(0, 0.005, (4 * 91, 3)),
    "scan lines": wall(0.02, 1),
    "at random": RNG.uniform((0, 0, 0), (0.02, 12, 6), (300, 3)),
    "at random, with few holes": RNG.uniform((0, 0, 0), (0.02, 12, 6), (1200, 3)),
    "tilted": Rotation.from_rotvec((0.1, 0.3, 0.3)).apply(lattice((0, 0, 1), (-9, 9, 1), (-6, 6, 1)))
    + np.array((0, 6, 3)),
    "on a dense floor": np.vstack([wall(1), FLOOR]),
}


@pytest.mark.parametrize("name", SPARSE_WALLS)
def test_every_flight_through_a_sparse_wall_has_a_note(name):
    world = ObstacleMap(SPARSE_WALLS[name], 0.3, bounds=BOX)
    for y, z in np.random.default_rng(1).uniform((1, 0.5), (11, 5), (12, 2)):
        assert "may leak" in fly(world, (-4.5, y, z), (4.5, 12 - y, z))[1]


@pytest.mark.parametrize("seed", range(8))
def test_a_hole_whose_rim_is_bunched_has_its_note(seed):
    points = np.random.default_rng(seed).uniform((0, 0, 0), (0.02, 12, 6), (1200, 3))
    world, places = ObstacleMap(points, 0.3, bounds=BOX), lattice((0, 0, 1), (1, 11, 0.1), (1, 5, 0.1))
    holes = places[cKDTree(points).query(places)[0] > 0.3]
    assert len(holes) > 5
    for hole in holes:
        derivatives = np.zeros((1, 6, 3))
        derivatives[0, :2] = hole - (1, 0, 0), (1, 0, 0)
        line = flight_of(derivatives, 2.0)
        assert "may leak" in " ".join(world.survey.notes_on(line)), hole


@pytest.mark.parametrize("step", [0.05, 0.2, 0.3])
def test_a_doorway_in_a_wall_that_is_closed_has_no_note(step):
    points = wall(step)
    points = points[(abs(points[:, 1] - 6) > 0.44) | (points[:, 2] > 2)]
    assert fly(ObstacleMap(points, 0.3, bounds=BOX), (-4, 2, 1), (4, 2, 1))[1] == ""


def test_only_the_surroundings_of_a_sparse_wall_are_watched():
    poles = lattice((100, 130, 3), (0, 12, 3), (0, 0.6, 0.15))
    world = ObstacleMap(np.vstack([wall(1), FLOOR, poles]), 0.3, bounds=((-5, 0, 0), (130, 12, 6)))
    tree, marks = world.tree, mark_sparse_nodes(world.tree, 0.3)[0]
    assert tree.boxes[marks & (tree.links[:, 1] > 0), 3].max() < 50
    assert "may leak" in fly(world, (-4.5, 3, 3), (4.5, 9, 3))[1]


@pytest.mark.parametrize("name", ["a grid", "a coarse grid", "at random", "tilted"])
def test_a_sparse_wall_in_a_dense_map_has_its_note_from_afar(name):
    yard = lattice((-40, 6, 0.1), (0, 12, 0.1), (-0.5, -0.5, 1))
    world = ObstacleMap(np.vstack([SPARSE_WALLS[name], yard]), 0.3, bounds=((-40, 0, 0), (5, 12, 6)))
    assert world.survey.sampling.leaks_below < 0.3
    for y, z in np.random.default_rng(1).uniform((1, 0.5), (11, 5), (12, 2)):
        assert "may leak" in fly(world, (-39, y, z), (4.5, 12 - y, z))[1]
    assert fly(world, (-39, 6, 3), (-20, 6, 3))[1] == ""


def test_the_last_term_of_a_sextic_is_watched():
    derivatives = np.zeros((1, 7, 3))
    derivatives[0, 0], derivatives[0, 6, 0] = (-3, 6.5, 3.5), 720 * 6 / 3**6
    flight = flight_of(derivatives, 3.0)
    assert flight.state_at(3.0).position[0] == pytest.approx(3)
    assert "may leak" in " ".join(ObstacleMap(wall(1), 0.3, bounds=BOX).survey.notes_on(flight))


def test_poles_are_no_surface():
    poles = lattice((-3, 3, 3), (0, 12, 3), (0, 6, 0.1))
    assert fly(ObstacleMap(poles, 0.3, bounds=BOX), (-4.5, 1, 1), (4.5, 11, 1))[1] == ""


@pytest.mark.parametrize("name", FAR_GOALS)
def test_the_generated_worlds_are_sound(name):
    world = ObstacleMap(generated_world(name))
    assert fly(world, START, FAR_GOALS[name])[1] == ""
    assert len(world.survey.strays) == 0


def test_a_flight_under_a_roof_whose_walls_were_never_scanned_has_a_note():
    points = lattice((0, 50, 0.25), (0, 50, 0.25), (0, 0, 1))
    points[(abs(points[:, :2] - 25) < 15).all(axis=1), 2] = 8
    assert "under the ground or a roof" in fly(ObstacleMap(points), (2, 25, 2), (48, 25, 2))[1]


@pytest.mark.parametrize("random", [False, True])
@pytest.mark.parametrize("step", [0.02, 0.5])
def test_the_clearance_at_which_a_cloud_leaks_is_about_the_radius_of_its_widest_hole(step, random):
    points = lattice((0, 60, 1), (0, 60, 1), (0, 0, 1)) * step
    points = RNG.uniform(0, points.max(axis=0), points.shape) if random else points
    widest = cKDTree(points).query(lattice((5, 55, 0.25), (5, 55, 0.25), (0, 0, 1)) * step)[0].max()
    sampling = ObstacleMap(points).survey.sampling_in_detail()
    assert sampling.leaks_below == pytest.approx(widest, rel=0.25 if random else 1e-6)


def test_a_stray_that_shuts_a_door_is_named():
    world = ObstacleMap(np.vstack([rooms(), (300, 180, 60)]), 0.3)
    assert world.bounds[1].tolist() == [300, 180, 60]
    assert "the stray point (300, 180, 60)" in world.survey.blame()
    assert "the rest lies from (0, 0, 0) to (10, 5, 3)" in world.survey.blame()
    assert "voxels 0.3 m and not 0.05 m" in fly(world, (1, 1, 1), (4, 4, 1))[1]


@pytest.mark.parametrize(
    ("strays", "named"),
    [
        ([(5, 2, 4.5)], "the stray point (5, 2, 4.5)"),
        ([(5, 2, 5), (3, 1, 7), (-4, 0, 1)], "3 stray points"),
        (RNG.normal((5, 2, 6), 0.1, (30, 3)), "30 stray points"),
        (RNG.uniform((-9, -9, 5), (19, 14, 20), (200, 3)), "200 stray points"),
    ],
    ids=["one", "three", "a bird", "dust"],
)
def test_a_flight_over_a_wall_through_space_that_strays_opened_has_a_note(strays, named):
    points = np.vstack([rooms(door=0), strays])
    world = ObstacleMap(points, 0.3, 0.15)
    track, notes = fly(world, (2, 2, 1), (8, 2, 1))
    assert track[:, 2].max() > 3
    assert f"only {named}" in notes
    assert fly(world, (1, 1, 1), (4, 4, 1))[1] == ""
    assert "stray" not in fly(ObstacleMap(points, 0.3, 0.15, world.bounds), (2, 2, 1), (8, 2, 1))[1]


@pytest.mark.parametrize("stray", [(3000, 1800, 600), (0, -1e9, 0)])
def test_a_stray_that_makes_the_map_too_large_is_named(stray):
    with pytest.raises(PlanningError, match=str(stray[1]).removesuffix(".0")) as caught:
        ObstacleMap(np.vstack([rooms(), stray]))
    assert "stray point" in caught.value.message
    assert caught.value.code == "map_too_large"
