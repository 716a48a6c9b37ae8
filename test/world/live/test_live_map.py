import math

import numpy as np
import pytest
from live_world import CAMERA, LEVEL, LIDAR, Boxes, rays_of, show
from scipy.spatial import cKDTree
from scipy.spatial.transform import Rotation

from stitcher_ros import LiveMap, ObstacleMap, PlanningError, Sensor
from stitcher_ros.world.live import live_map
from stitcher_ros.world.live.bits import VOXELS
from stitcher_ros.world.live.bricks import BLOCKED, KNOWN, OCCUPIED, in_metres
from stitcher_ros.world.live.image import MAX_SCAN_POINTS

BOUNDS = ((-7, -7, -3), (7, 7, 3))
ORIGIN = (0.0, 0.0, 0.0)
WALL = Boxes(((4, -9, -9), (4.5, 9, 9)))
EIGHTH = 0.1 * math.sqrt(3) / 4  # Metres from a return to the centre of its eighth of a voxel, at most.


def new_map(**options):
    return LiveMap(**({"bounds": BOUNDS, "free_at_start": 0.0} | options))


def voxels(world, layer):
    """The centres of the voxels whose bit is set in a layer."""
    bricks = world.fine.bricks
    places = np.indices(np.subtract(bricks.high, bricks.low)).reshape(3, -1).T + bricks.low
    words = bricks.words[layer, (places & bricks.wrap) @ (bricks.strides[0], 1, bricks.strides[1])]
    which, bit = np.nonzero(np.unpackbits(words.view(np.uint8), bitorder="little").reshape(-1, 64))
    return in_metres(bricks, 4 * places[which] + VOXELS[bit] + 0.5)


def seen_free(world):
    known = voxels(world, KNOWN)
    return known[
        cKDTree(voxels(world, OCCUPIED).reshape(-1, 3)).query(known, distance_upper_bound=0.01)[0] > 1
    ]


def test_space_is_unseen_until_a_scan_passes_through_it():
    world, places = new_map(), [(2, 0, 0), (3.9, 0, 0), (5.5, 0, 0), (-2, 0, 0), (1, 0, 2)]
    assert not world.is_free(places).any()
    show(world, WALL, CAMERA, ORIGIN)
    assert world.is_free(places).tolist() == [True, False, False, False, False]
    assert world.distance((3.6, 0, 0)) == pytest.approx(0.4, abs=EIGHTH)


@pytest.mark.parametrize("seed", range(4))
def test_what_is_marked_free_was_in_view_and_is_not_in_anything(seed):
    rng = np.random.default_rng(seed)
    sensor = (LIDAR, CAMERA, Sensor(7, (100, 250), (-10, 50), 1.5), Sensor(5, (-30, 30), (-40, 10), 1))[seed]
    corners = rng.uniform(-5, 5, (60, 3))
    corners = corners[np.linalg.norm(corners, axis=1) > 2.5]
    truth, turn = (
        Boxes(*zip(corners, corners + rng.uniform(0.5, 1.2, corners.shape), strict=True)),
        Rotation.from_rotvec(rng.normal(0, 0.6, 3)),
    )
    world = new_map()
    show(world, truth, sensor, ORIGIN, turn.as_quat())
    free = seen_free(world)
    assert len(free) > 5000
    free = free[free.any(axis=1)][:: len(free) // 20_000 + 1]
    ranges, (x, y, z) = np.linalg.norm(free, axis=1), turn.inv().apply(free).T
    (right, left), (down, up) = sensor.azimuth_deg, sensor.elevation_deg
    assert ((np.degrees(np.arctan2(y, x)) - right) % 360 <= left - right).all()
    assert (abs(np.degrees(np.arctan2(z, np.hypot(x, y))) - (down + up) / 2) <= (up - down) / 2).all()
    assert ranges.max() <= sensor.max_range
    # Only the very corner of a box can lie between four rays.
    assert np.mean(truth.ranges(np.zeros(3), free / ranges[:, None], 99) < ranges) < 0.01
    assert Boxes(*truth.boxes + np.array([[0.1], [-0.1]])).distance(free).min() > 0


@pytest.mark.parametrize("clearance", [0.2, 0.3, 0.75])
def test_distances_and_blocked_voxels_agree_with_a_kd_tree(clearance):
    rng, world = np.random.default_rng(0), new_map(clearance=clearance, resolution=0.1)
    points = rays_of(LIDAR)[::40] * rng.uniform(1, 3, (len(rays_of(LIDAR)[::40]), 1))
    world.add_scan(LIDAR, points, ORIGIN, LEVEL, 0.0)
    tree, probes = cKDTree(points), rng.uniform(-3, 3, (3000, 3))
    assert world.distance(probes) == pytest.approx(tree.query(probes)[0].clip(0, 2 * clearance), abs=EIGHTH)
    centres = np.round(probes, 1)
    blocked = cKDTree(voxels(world, BLOCKED)).query(centres)[0] < 0.01
    assert world.distance(centres[~blocked]).min() >= math.hypot(clearance, 0.05)
    assert world.distance(centres[blocked]).max() < math.hypot(clearance + 0.01, 0.05)


def test_what_a_later_scan_sees_through_is_gone_and_what_is_out_of_view_stays():
    world, ahead, behind = new_map(), ((3, -0.5, -0.5), (3.2, 0.5, 0.5)), ((-3.2, -0.5, -0.5), (-3, 0.5, 0.5))
    show(world, Boxes(ahead, behind), LIDAR, ORIGIN)
    show(world, Boxes(), CAMERA, ORIGIN)
    assert world.distance((2.8, 0, 0)) < 0.3  # One scan that misses it proves little.
    show(world, Boxes(), CAMERA, ORIGIN, scans=10)
    assert world.is_free((2.9, 0, 0)) and world.distance((-2.8, 0, 0)) < 0.3
    assert (voxels(world, BLOCKED)[:, 0] < 0).all()


def test_a_wall_that_is_seen_at_a_glancing_angle_is_not_worn_away():
    world, truth = new_map(), Boxes(((-6, 0.52, -1), (6, 0.8, 1)))
    show(world, truth, LIDAR, (3.0, -1.5, 0.0))
    count = len(world.occupied())
    show(world, truth, LIDAR, (-3.0, 0.2, 0.0), scans=40)
    assert world.openings == 0 and len(world.occupied()) > count


def test_nothing_is_free_where_the_rays_are_further_apart_than_the_clearance():
    world = new_map(clearance=0.2)
    show(world, Boxes(), LIDAR, ORIGIN)
    assert 3.8 < np.linalg.norm(seen_free(world), axis=1).max() <= 0.2 / math.radians(LIDAR.step_deg)


@pytest.mark.parametrize("scans_before", range(1, 5))
def test_a_far_thing_that_only_one_scan_hits_is_kept(scans_before):
    world, speck = LiveMap(0.3), np.array([[12.0, 0.3, 0.2]])
    for scan in range(scans_before + 2):
        points = speck if scan == scans_before else np.empty((0, 3))
        world.add_scan(LIDAR, points, (0, 0, 0), LEVEL, 0.1 * scan)
    assert world.distance(speck)[0] < 0.05


def test_a_missing_return_can_be_made_to_say_nothing():
    world, sensor = new_map(), Sensor(6, (-44, 44), (-30, 30), 1.25, missing_is_free=False)
    show(world, Boxes(((4, 0, -9), (4.5, 9, 9))), sensor, ORIGIN)
    assert world.is_free([(3, 1, 0), (3, -1, 0)]).tolist() == [True, False]


def test_a_pattern_that_does_not_repeat_leaves_no_false_gap():
    rng, sensor, world = np.random.default_rng(0), Sensor.named("mid360"), new_map()
    for time in range(10):
        azimuth, elevation = np.radians(rng.uniform((-180, -7), (180, 52), (20_000, 2))).T
        rays = (
            np.column_stack((np.cos(azimuth), np.sin(azimuth), np.tan(elevation)))
            * np.cos(elevation)[:, None]
        )
        world.add_scan(sensor, WALL.scan(sensor, ORIGIN, rays=rays), ORIGIN, LEVEL, time)
    assert seen_free(world)[:, 0].max() < 4 and world.is_free((3, 0, 1)) and world.openings == 0


def test_optical_points_give_the_same_map():
    optical = Rotation.from_matrix([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
    plain, other, points = new_map(), new_map(), WALL.scan(CAMERA, (0.01, 0, 0))
    plain.add_scan(CAMERA, points, ORIGIN, LEVEL, 0.0)
    sensor = Sensor(6, (-44, 44), (-30, 30), 1.25, optical=True)
    other.add_scan(sensor, optical.inv().apply(points), ORIGIN, optical.as_quat(), 0.0)
    assert len(voxels(other, KNOWN)) == pytest.approx(len(voxels(plain, KNOWN)), rel=1e-3)
    assert other.is_free((3, 0, 0)) and other.distance((3.6, 0, 0)) < 0.45


def test_the_corners_outside_a_cameras_picture_stay_unseen():
    world = new_map()
    world.add_scan(Sensor.named("x500_depth"), np.full((99, 3), np.inf), ORIGIN, LEVEL, 0.0)
    x, _, z = seen_free(world).T
    assert 0.95 < (abs(z) / x).max() / math.tan(math.radians(29)) <= 1


def test_something_too_near_for_a_depth_camera_frees_nothing():
    world = new_map()
    world.add_scan(Sensor.named("x500_depth"), np.full((99, 3), -np.inf), ORIGIN, LEVEL, 0.0)
    assert not len(voxels(world, KNOWN))


def test_the_airframe_is_no_obstacle_and_hides_what_is_behind_it():
    world, arm = new_map(), Boxes(((0.2, -0.05, -0.05), (0.3, 0.05, 0.05)))
    walls = Boxes(*arm.boxes, ((6, -9, -9), (7, 9, 9)), ((-7, -9, -9), (-6, 9, 9)))
    show(world, walls, Sensor(15, step_deg=2, min_range=0.4), ORIGIN)
    assert abs(world.occupied()[:, 0]).min() > 5
    assert world.is_free([(4, 0, 0), (-4, 0, 0)]).tolist() == [False, True]


def test_a_dense_picture_keeps_a_wire_that_is_one_pixel_wide():
    y, z = np.meshgrid(np.linspace(-0.73, 0.73, 640), np.linspace(-0.55, 0.55, 480))
    depths = np.full(y.shape, 6.0)
    depths[:, 333] = 3.0
    world = new_map()
    points = np.stack((depths, depths * y, depths * z), axis=-1)
    world.add_scan(Sensor.named("x500_depth"), points, ORIGIN, LEVEL, 0.0)
    assert world.distance(points[40:-40, 333]).max() <= 0.03 + EIGHTH


def test_the_window_follows_a_long_flight_in_the_same_memory(monkeypatch):
    monkeypatch.setattr(live_map, "FINE_BRICKS", 2**15)
    world, posts = LiveMap(), Boxes(*(((x, 2, -2), (x + 0.6, 2.6, 2)) for x in range(-3, 90, 3)))
    words = world.fine.bricks.words
    for x in (*range(80), *range(80, 60, -1)):
        show(world, posts, LIDAR, (float(x), 0.0, 0.03 * x))
    assert world.fine.bricks.words is words
    occupied = world.occupied()
    # On the way back the posts are recalled from the coarse memory, whose eighths are two voxels wide.
    assert posts.distance(occupied).max() < 0.2 and abs(occupied[:, 0] - 61).max() < 16
    blocked = voxels(world, BLOCKED)
    assert world.distance(blocked).max() < 0.32
    assert cKDTree(blocked).query(occupied + np.array([0, -0.2, 0]))[0].max() < 0.01
    assert not world.is_free((61, 0, 30))


def test_far_from_the_origin_nothing_is_lost_to_rounding():
    world, at = LiveMap(), np.array([5e6, -4e6, 300.0])
    world.add_scan(CAMERA, WALL.scan(CAMERA, ORIGIN), at, LEVEL, 1.7e9)
    assert world.distance(at + np.array([3.6, 0, 0])) == pytest.approx(0.4, abs=EIGHTH)


def test_occupied_is_thinned_to_the_count_asked_for():
    world = new_map()
    show(world, WALL, CAMERA, ORIGIN)
    assert 100 < len(world.occupied(most=300)) <= 300 < len(world.occupied())


def test_the_floor_of_the_free_ball_is_filled_in_where_the_sensor_cannot_look():
    world = new_map(free_at_start=1.0)
    show(world, Boxes(((-9, -9, -1), (9, 9, -0.2))), CAMERA, ORIGIN)
    assert world.is_free([(0, 0, 0.3), (-0.3, 0, -0.3)]).tolist() == [True, False]


@pytest.mark.parametrize(("shift", "disagrees"), [(0.0, False), (2.0, True)])
def test_a_prior_is_an_obstacle_until_seen_through_and_frees_nothing(shift, disagrees):
    prior = np.mgrid[4 - shift : 4.01 - shift, -6:6:0.1, -6:6:0.1].reshape(3, -1).T
    world = new_map(prior=ObstacleMap(prior, bounds=((-6,) * 3, (6,) * 3)))
    world.start_at(ORIGIN)
    assert world.distance((3.8 - shift, 0, 0)) < 0.25 and not world.is_free((1, 0, 0))
    show(world, WALL, CAMERA, ORIGIN, scans=12)
    assert (world.disagreement > 0.5) == disagrees and world.is_free((2, 0, 0))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"points": np.full((5, 3), np.nan)}, "All 5 points"),
        ({"points": np.ones((5, 2))}, r"shape \(n, 3\)"),
        ({"points": [["a", "b", "c"]]}, "numbers"),
        ({"points": [[1, 2, 3], [1]]}, "numbers"),
        ({"points": np.broadcast_to(np.ones(3), (MAX_SCAN_POINTS + 1, 3))}, "limit is 2,500,000"),
        ({"points": WALL.scan(CAMERA, ORIGIN)[:, [1, 2, 0]]}, "outside the sensor's field of view.*optical"),
        ({"position": (0, math.nan, 0)}, "position"),
        ({"attitude": (0, 0, 0, 0)}, "no pose"),
        ({"attitude": None}, "no pose"),
        ({"time": math.nan}, "time"),
        ({"time": 4.0}, "out of order"),
        ({"sensor": "d435"}, "needs a Sensor"),
    ],
)
def test_a_bad_scan_is_refused_by_name_and_changes_nothing(change, words):
    world = new_map(bounds=((-1,) * 3, (1,) * 3))
    scan = {"sensor": CAMERA, "points": [], "position": ORIGIN, "attitude": LEVEL, "time": 5.0}
    world.add_scan(**scan)
    revision, before = world.revision, world.fine.bricks.words.copy()
    with pytest.raises(PlanningError, match=words):
        world.add_scan(**scan | change)
    assert world.revision == revision and (world.fine.bricks.words == before).all()
    world.add_scan(**scan)
    assert world.feed.refusal is None


def test_scans_are_taken_again_once_their_clock_has_been_set_back():
    world, taken = new_map(), []
    for time in (100.0, *range(8)):
        try:
            world.add_scan(CAMERA, [], ORIGIN, LEVEL, time)
            taken.append(time)
        except PlanningError:
            pass
    assert taken == [100, 4, 5, 6, 7]


def test_points_that_are_no_returns_are_left_out_however_the_array_is_held():
    points = np.vstack(
        (WALL.scan(CAMERA, ORIGIN), [[np.nan] * 3, [np.inf, 0, -np.inf], [0, 0, 0], [1e300, 0, 0]])
    )
    clean, world = new_map(), new_map()
    points.flags.writeable = False
    clean.add_scan(CAMERA, points[:-4].tolist(), ORIGIN, LEVEL, 0.0)
    world.add_scan(CAMERA, np.asfortranarray(points), ORIGIN, LEVEL, 0.0)
    assert (world.fine.bricks.words == clean.fine.bricks.words).all()


@pytest.mark.parametrize(
    "options",
    [{"clearance": 0}, {"resolution": 0.01}, {"resolution": 1}, {"free_at_start": -1}, {"bounds": 3}],
)
def test_bad_options_are_refused_by_name(options):
    with pytest.raises(PlanningError, match=next(iter(options))):
        LiveMap(**options)
