"""What the map makes of scans with the faults of real devices, checked against the true world."""

import numpy as np
import pytest
from devices import D435, GENERIC, MID360, VLP16, picture, scattered
from live_world import LEVEL, Boxes, rays_of

from stitcher_ros import LiveMap, PlanningError, Sensor

HERE, BOUNDS = np.array((0.0, 0.0, 1.5)), ((-7, -7, -2), (7, 7, 5))
GROUND, CEILING = ((-99, -99, -1), (99, 99, 0)), ((-99, -99, 3), (99, 99, 4))
SIDES = [((-9, 5, 0), (9, 6, 3)), ((-9, -6, 0), (9, -5, 3)), ((-6, -9, 0), (-5, 9, 3))]
PROBES = np.random.default_rng(0).uniform(*BOUNDS, (30_000, 3))
DEVICES = {"vlp16": VLP16, "mid360": MID360, "d435": D435, "lidar": GENERIC}
EVERY_DEVICE = pytest.mark.parametrize("device", DEVICES.values(), ids=list(DEVICES))
ZEROS_OR_NOT = pytest.mark.parametrize("missing", [0.0, None], ids=["zeros", "left out"])


def wall(x):
    return (x, -30, 0), (x + 9, 30, 9)


def room(x=3.0):
    return Boxes(GROUND, CEILING, *SIDES, wall(x))


def new_map():
    return LiveMap(bounds=BOUNDS, free_at_start=0)


def free_places(world):
    return PROBES[world.is_free(PROBES)]


def assert_nothing_wrongly_free(world, truth):
    assert truth.distance(free_places(world)).min(initial=np.inf) > 0.15


def words_of(world):
    fault = world.feed.fault(world.feed.time, 1.0)
    return " ".join([fault.message if fault else "", *world.feed.warnings(world.feed.time, 1.0)]).strip()


def dropping(which):
    return lambda rays, ranges, rng: np.where(which(rays, ranges, rng), np.inf, ranges)


def ahead(rays, device):
    x, y, _ = device.mounting.apply(rays).T
    return abs(np.arctan2(y, x)) < np.radians(20)


@EVERY_DEVICE
@pytest.mark.parametrize("truth", [room(), Boxes(GROUND, ((5, -1, 0), (6, 1, 2)))], ids=["room", "sky"])
def test_a_sound_sensor_frees_the_space_before_it_and_warns_of_nothing(device, truth):
    device.having().show(world := new_map(), truth, HERE, scans=10)
    assert world.is_free((2.3, 0, 1.7)) and words_of(world) == ""
    assert_nothing_wrongly_free(world, truth)


@ZEROS_OR_NOT
@pytest.mark.parametrize("indoors", [True, False], ids=["room", "sky"])
@pytest.mark.parametrize(
    ("device", "gap", "blind"),
    [
        (VLP16, 0.4, lambda rays, ranges, _: ranges < 0.5),
        (VLP16, 0.7, lambda rays, ranges, _: ranges < 0.9),
        (MID360, 0.7, lambda rays, ranges, _: abs(rays).max(axis=1) * ranges < 1),
        (GENERIC, 0.7, lambda rays, ranges, _: abs(rays).max(axis=1) * ranges < 1),
        (D435, 0.8, lambda rays, ranges, _: ranges < 1),
    ],
    ids=["vlp16", "its driver", "mid360 in a box", "lidar in a box", "d435"],
)
def test_a_wall_in_the_blind_zone_is_not_taken_for_empty_space(device, gap, blind, indoors, missing):
    truth = room(gap) if indoors else Boxes(GROUND, wall(gap))
    device.having(fault=dropping(blind), missing=missing).show(world := new_map(), truth, HERE)
    assert free_places(world)[:, 0].max(initial=-np.inf) < gap - 0.15


def test_a_blind_zone_that_is_larger_than_described_is_reported():
    VLP16.having(fault=dropping(lambda rays, ranges, _: ranges < 0.9)).show(
        world := new_map(), room(0.7), HERE, 8
    )
    assert "blind zone" in words_of(world)


def test_a_post_that_has_come_wholly_into_the_blind_zone_stays_and_hides_what_is_behind_it():
    device = MID360.having(fault=dropping(lambda rays, ranges, _: ranges < 1))
    truth = Boxes(GROUND, ((0.6, -0.3, 1.6), (0.7, 0.3, 2.1)))
    device.show(world := new_map(), truth, (-1.5, 0, 1.5))
    count, hidden = len(world.occupied()), (2.4, 0, 2.6)
    assert world.distance_unseen(hidden) < 0
    device.show(world, truth, HERE, scans=10)
    assert len(world.occupied()) >= count and world.openings == 0 and world.distance_unseen(hidden) < 0


@EVERY_DEVICE
@ZEROS_OR_NOT
@pytest.mark.parametrize("mapped", [False, True], ids=["at once", "later"])
@pytest.mark.parametrize("fault", ["sector", "all", "thin", "cut short"])
def test_lost_rays_free_nothing_and_erase_nothing(device, fault, mapped, missing):
    lost = {
        "sector": lambda rays, ranges, rng: ahead(rays, device),
        "all": lambda rays, ranges, rng: ranges > 0,
        "thin": lambda rays, ranges, rng: rng.random(len(rays)) > 40 / len(rays),
        "cut short": lambda rays, ranges, rng: np.arange(len(rays)) > 30,
    }[fault]
    # An exact sensor's empty scan is open space, unless the map says otherwise.
    mapped |= device is GENERIC and missing is None and fault in ("all", "cut short")
    world, truth = new_map(), room(2.5)
    device.having(missing=missing).show(world, truth, HERE, scans=3 * mapped)
    device.having(fault=dropping(lost), missing=missing).show(world, truth, HERE, scans=10)
    assert_nothing_wrongly_free(world, truth)
    assert not mapped or world.distance((2.4, 0, 1.7)) < 0.2
    if fault != "sector" or device is not GENERIC or missing is not None:  # Its floor may just end.
        assert ("sectors" if fault == "sector" else "mostly blind") in words_of(world)


@pytest.mark.parametrize(("count", "noted"), [(10_000, False), (3_000, True), (1_000, True)])
def test_a_lidar_that_is_thinner_than_described_frees_nothing_wrongly(count, noted):
    device = MID360.having(
        rays=scattered(count), fault=dropping(lambda rays, _, rng: rng.random(len(rays)) < 0.3)
    )
    device.show(world := new_map(), room(), HERE, scans=20)
    assert_nothing_wrongly_free(world, room())
    assert ("thinner" in words_of(world) or "blind" in words_of(world)) == noted
    assert count < 3000 or world.is_free((1.8, 0, 2))


@pytest.mark.parametrize("device", [VLP16, MID360, D435], ids=["vlp16", "mid360", "d435"])
def test_a_dark_patch_in_a_wall_frees_nothing_behind_it(device):
    def dark(rays, ranges, _):
        x, y, z = device.mounting.apply(rays).T * ranges
        return (x > 1.9) & (abs(y) < 0.7) & (z > -0.1) & (z < 0.45 + 0.6 * (device is not VLP16))

    device.having(fault=dropping(dark)).show(world := new_map(), room(2.0), HERE)
    assert_nothing_wrongly_free(world, room(2.0))


def test_a_floor_that_gives_no_return_in_places_is_not_seen_through():
    def puddle(rays, ranges, _):
        return (np.hypot(rays[:, 0], rays[:, 1]) * ranges < 3) & (rays[:, 0] > 0)

    GENERIC.having(fault=dropping(puddle)).show(world := new_map(), Boxes(GROUND), HERE)
    assert free_places(world)[:, 2].min() > 0.15


@pytest.mark.parametrize(("changes", "reach"), [({}, 4.5), ({"missing_range": 3.5}, 3.5)])
def test_the_sky_frees_only_nearby_space(changes, reach):
    MID360.having(sensor=Sensor.named("mid360", **changes)).show(world := new_map(), Boxes(GROUND), HERE, 20)
    aloft = free_places(world)[free_places(world)[:, 2] > 2.5]
    assert reach - 0.7 < np.linalg.norm(aloft - HERE, axis=1).max() < reach


def test_a_real_sensors_blank_never_clears_a_confirmed_return_but_a_return_behind_it_does():
    world, box, centre = new_map(), ((2, -0.4, 1.8), (2.2, 0.4, 2.6)), (1.9, 0, 2.2)
    MID360.having().show(world, Boxes(GROUND, box), HERE)
    MID360.having().show(world, Boxes(GROUND), HERE, scans=10)
    assert world.distance(centre) < 0.2
    MID360.having().show(world, Boxes(GROUND, wall(6)), HERE, scans=10)
    assert world.is_free(centre)


@pytest.mark.parametrize(("view", "note"), [((80, 64), "wider"), ((69, 42), "narrower")])
def test_a_camera_whose_view_is_not_as_described_is_used_and_reported(view, note):
    D435.having(rays=picture(*view)).show(world := new_map(), room(2.5), HERE, scans=8)
    assert world.is_free((1.8, 0, 1.5)) and note in words_of(world)
    x, y, z = (free_places(world) - HERE).T
    assert (np.degrees(np.arctan([abs(y / x).max(), abs(z / x).max()])) < np.divide(view, 2)).all()


def test_a_lidar_whose_view_is_narrower_than_described_frees_nothing_outside_it():
    rays = rays_of(Sensor(elevation_deg=(-7, 14)))
    MID360.having(rays=lambda _: rays).show(world := new_map(), room(), HERE, scans=8)
    x, y, z = (free_places(world) - HERE).T
    assert len(x) and np.degrees(np.arctan2(z, np.hypot(x, y))).max() < 14 and "narrower" in words_of(world)


@EVERY_DEVICE
@pytest.mark.parametrize(("scale", "unit"), [(1000, "millimetres"), (100, "centimetres")])
def test_points_that_are_not_in_metres_are_refused(device, scale, unit):
    world, rays = new_map(), device.rays(np.random.default_rng(0))
    points = scale * rays * room().ranges(HERE, device.mounting.apply(rays), 40)[:, None]
    with pytest.raises(PlanningError, match=unit):
        world.add_scan(device.sensor, points, HERE, LEVEL, 0.0)
    assert world.revision == 0


def dust(rays, ranges, rng):
    motes = rng.uniform(0.6, 5, len(rays))
    return np.where((rng.random(len(rays)) < 20 / len(rays)) & (motes < ranges), motes, ranges)


@EVERY_DEVICE
def test_dust_makes_next_to_no_obstacle_in_the_open(device):
    device.having().show(world := new_map(), room(6), HERE)
    counts = []
    for _ in range(20):
        device.having(fault=dust, rng=device.rng).show(world, room(6), HERE, scans=1)
        counts.append(np.count_nonzero(room(6).distance(world.occupied()) > 0.5))
    assert np.mean(counts) < 2.5  # Of 20 a scan.


@pytest.mark.parametrize("device", [MID360, D435, GENERIC], ids=["mid360", "d435", "lidar"])
def test_a_wire_that_appears_in_seen_space_is_an_obstacle_at_once(device):
    device.having().show(world := new_map(), room(6), HERE)
    device.having().show(
        world, Boxes(*room(6).boxes, ((2.5, -9, 1.74), (2.53, 9, 1.77))), HERE, 1 + (device is MID360)
    )
    assert world.distance([(2.5, y, 1.75) for y in np.linspace(-1, 1, 21)]).max() < 0.25


def test_a_thing_that_only_one_ray_hits_is_an_obstacle_by_its_third_scan():
    GENERIC.having().show(world := new_map(), room(6), HERE)
    ray = GENERIC.rays(None)[55 * 360 + 180]
    place, found = HERE + 2 * ray, []
    for _ in range(3):
        GENERIC.having().show(world, Boxes(*room(6).boxes, (place - 0.005, place + 0.005)), HERE, scans=1)
        found.append(bool(world.distance(place) < 0.1))
    assert found == [False, False, True]


@pytest.mark.parametrize("device", [MID360, GENERIC.having(missing=None)], ids=["real", "exact"])
def test_a_near_post_does_not_hide_the_sky_beside_it(device):
    device.having().show(world := new_map(), Boxes(GROUND, ((1.1, -0.05, 0), (1.2, 0.05, 9))), HERE)
    assert world.is_free([(2, 2, 2.5), (2, -2, 2.5)]).all()
