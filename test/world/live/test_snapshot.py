"""Saved live maps: written, opened by OctoMap's own tools, planned on, and used as a prior."""

import re
import resource
import shutil
import signal
import subprocess
from contextlib import suppress

import numpy as np
import pytest
from live_world import CAMERA, LEVEL, LIDAR, Boxes, Trip, show
from scipy.spatial import cKDTree

from stitcher_ros import Limits, LiveMap, ObstacleMap, Planner, PlanningError
from stitcher_ros.formats import read_points

HALL = {"bounds": ((-2, -5, 0.5), (14, 5, 2.5))}
START, GOAL = (0.013, 0.17, 1.53), (12.0, 0.0, 1.5)
WALLS = [(1, 0.9, 10, 1.1), (1, -1.1, 10, -0.9), (10, -1.1, 10.2, 1.1), (4, 1, 4.3, 3), (7, -5, 7.2, -2.6)]
DEAD_END = Boxes(((-99, -99, -1), (99, 99, 0)), *(((a, b, 0), (c, d, 4)) for a, b, c, d in WALLS))


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    trip, path = Trip(DEAD_END, START, CAMERA, options=HALL), tmp_path_factory.mktemp("maps") / "hall.bt"
    trip.arrives(GOAL, 40)
    trip.world.save(path)
    return trip, path


def one_scan(at=(0.0, 0.0, 0.0)):
    world = LiveMap(bounds=np.add(at, ((-3, -3, -2), (5, 3, 2))))
    world.add_scan(CAMERA, Boxes(((4, -1, -1), (5, 1, 1))).scan(CAMERA, (0, 0, 0)), at, LEVEL, 0.0)
    return world


@pytest.mark.parametrize(
    "at", [(0, 0, 0), (0.13, -7.21, 2.36), (-40.33, 0.2, -0.1), (5e5, -4e5, 300)], ids=str
)
def test_every_voxel_opens_as_it_was_and_where_it_was(tmp_path, at):
    world = one_scan(at)
    world.save(tmp_path / "a.bt")
    saved = ObstacleMap.from_file(tmp_path / "a.bt")
    assert len(saved.obstacles) == len(world.occupied())
    assert cKDTree(world.occupied()).query(saved.obstacles)[0].max() < 1e-6
    centres = at + np.random.default_rng(0).uniform((-3, -3, -2), (5, 3, 2), (20_000, 3)).round(1)
    assert (saved.is_unseen(centres) == (world.distance_unseen(centres) < 0)).all()


def test_no_plan_on_a_saved_map_comes_near_the_true_world(flown):
    saved, rng = ObstacleMap.from_file(flown[1], **HALL), np.random.default_rng(0)
    places = rng.uniform(*HALL["bounds"], (4000, 3))
    places, planner, gaps = places[saved.distance(places) >= 0.3], Planner(saved, Limits(max_speed=4)), []
    for start, goal in places[:400].reshape(-1, 2, 3):
        with suppress(PlanningError):
            flight = planner.plan(start, goal).trajectory
            gaps.append(DEAD_END.distance(flight.sample(np.arange(0, flight.duration, 0.01)).position).min())
    assert len(gaps) > 190 and min(gaps) >= 0.3 - 0.1


def test_a_flight_that_lies_wholly_in_unseen_space_is_refused(tmp_path):
    one_scan().save(tmp_path / "a.bt")
    saved = ObstacleMap.from_file(tmp_path / "a.bt", bounds=((-9, -9, -9), (9, 9, 9)))
    with pytest.raises(PlanningError, match=r"0\.000 m from the map"):
        Planner(saved).plan((-6, 0, 0), (-6, 3, 0))
    assert saved.distance((-6, 0, 0)) == 0 and saved.nearest_free((-6, 0, 0), 1.0) is None


@pytest.mark.parametrize("load", [ObstacleMap.from_file, read_points])
def test_as_a_prior_it_makes_the_second_flight_quicker(flown, load):
    first, path = flown
    second = Trip(DEAD_END, START, CAMERA, options=HALL | {"prior": load(path)})
    assert DEAD_END.distance(second.world.prior.obstacles).max() < 0.1
    second.arrives(GOAL)
    assert second.now < first.now - 2 and second.world.disagreement < 0.1


@pytest.mark.skipif(not shutil.which("bt2vrml"), reason="OctoMap's tools are not installed")
def test_octomaps_own_tools_read_the_same_tree(tmp_path):
    world = one_scan((0.13, -7.21, 2.36))
    world.save(tmp_path / "a.bt")
    for command in ("bt2vrml a.bt", "convert_octree a.bt b.ot", "convert_octree b.ot c.bt"):
        subprocess.run(command.split(), cwd=tmp_path, check=True, capture_output=True)
    cubes = np.array(re.findall(r"translation (\S+) (\S+) (\S+)", (tmp_path / "a.bt.wrl").read_text()), float)
    assert len(cubes) > 300 and cKDTree(world.occupied()).query(cubes, p=np.inf)[0].max() <= 0.1
    ours, theirs = ((tmp_path / name).read_bytes().partition(b"\ndata\n")[2] for name in ("a.bt", "c.bt"))
    assert ours == theirs


def test_a_save_that_runs_out_of_room_leaves_the_old_file_whole(tmp_path):
    world, path = one_scan(), tmp_path / "a.bt"
    path.write_bytes(b"yesterday's")
    limits, handler = resource.getrlimit(resource.RLIMIT_FSIZE), signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500, limits[1]))
    try:
        with pytest.raises(PlanningError, match=r"Cannot write .*a\.bt"):
            world.save(path)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
        signal.signal(signal.SIGXFSZ, handler)
    assert list(tmp_path.iterdir()) == [path] and path.read_bytes() == b"yesterday's"


def test_a_snapshot_is_not_changed_by_later_scans(tmp_path):
    world = one_scan()
    world.save(tmp_path / "before.bt")
    snapshot = world.snapshot()
    show(world, Boxes(((-2, -1, -1), (-1.5, 1, 1))), LIDAR, (0, 0, 0))
    snapshot.save(tmp_path / "after.bt")
    assert (tmp_path / "before.bt").read_bytes() == (tmp_path / "after.bt").read_bytes()


@pytest.mark.parametrize(
    ("name", "words"), [("a.pcd", "end the name in .bt"), (None, "not a path"), ("", ".bt")]
)
def test_a_bad_path_is_refused(name, words):
    with pytest.raises(PlanningError, match=words):
        one_scan().save(name)


def test_a_map_that_has_seen_nothing_is_not_saved(tmp_path):
    with pytest.raises(PlanningError, match="seen nothing"):
        LiveMap(**HALL).save(tmp_path / "a.bt")


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda data: data[:-20], "truncated"),
        (lambda data: data.replace(b"is at ", b"is at x"), "three numbers"),
    ],
)
def test_a_damaged_file_is_refused(tmp_path, spoil, words):
    one_scan().save(path := tmp_path / "a.bt")
    path.write_bytes(spoil(path.read_bytes()))
    with pytest.raises(PlanningError, match=words):
        ObstacleMap.from_file(path)
