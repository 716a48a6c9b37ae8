import codecs
import contextlib
import json
import math
import warnings

import numpy as np
import pytest
import shapely

from stitcher_ros import PlanningError, read_mission

HOME = (-33.5, 151.25, 120.0)
NAN = math.nan


def place(east, north):
    """Latitude and longitude near home, by the ellipsoid's two radii of curvature there."""
    latitude, squared = math.radians(HOME[0]), 6.69437999014e-3
    w = math.sqrt(1 - squared * math.sin(latitude) ** 2)
    across, along = 6378137 / w + HOME[2], 6378137 * (1 - squared) / w**3 + HOME[2]
    return [HOME[0] + math.degrees(north / along), HOME[1] + math.degrees(east / across / math.cos(latitude))]


def item(command, at=None, params=(0, 0, 0, NAN), frame=3):
    return command, frame if at else 2, [*params, *([*place(*at[:2]), at[2]] if at else (0, 0, 0))]


def simple(command, frame, params):
    params = [None if math.isnan(param) else param for param in params]
    return {"type": "SimpleItem", "command": command, "frame": frame, "params": params, "autoContinue": True}


def plan_text(items, **parts):
    entries = [entry if isinstance(entry, dict) else simple(*entry) for entry in items]
    mission = {"version": 2, "firmwareType": 12, "plannedHomePosition": HOME, "items": entries}
    return json.dumps({"fileType": "Plan", "version": 1, "mission": mission} | parts, indent=4)


def wpl_text(items):
    rows = enumerate([(16, 0, [0, 0, 0, 0, *HOME]), *items])
    lines = (
        "\t".join(map(str, (n, int(n == 0), frame, command, *params, 1)))
        for n, (command, frame, params) in rows
    )
    return "\n".join(["QGC WPL 110", *lines, ""])


def survey(items, **changes):
    transects = {"version": 1, "Items": [simple(*entry) for entry in items]}
    entry = {"type": "ComplexItem", "complexItemType": "survey", "version": 5}
    return entry | {"TransectStyleComplexItem": transects} | changes


@pytest.fixture
def read(tmp_path):
    def reader(content, datum=None):
        (path := tmp_path / "mission.txt").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return read_mission(path, datum)

    return reader


def positions(mission):
    return np.array([waypoint.position for waypoint in mission.waypoints])


TOUR = [
    (22, 3, [0, 0, 0, NAN, 0, 0, 5]),
    item(178, params=(1, 2.5, -1, 0)),
    item(16, (30, 0, 5), (3, 0.5, 0, 0)),
    item(195, (40, 10, 2)),
    item(16, (30, 20, 127), (0, 0, 0, 45), frame=0),
    item(93, params=(4, -1, -1, -1)),
    item(197),
    item(178, params=(1, -2, -1, 0)),
    item(115, params=(270, 0, 0, 0)),
    item(19, (-10, 20, 7), (6, 50, 0, 1)),
    item(21, (-10, -15, 0)),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("written", [plan_text, wpl_text])
def test_each_command_that_we_fly_sets_its_waypoints(read, written):
    mission = read(written(TOUR))
    expected = [(0, 0, 5), (30, 0, 5), (30, 20, 7), (-10, 20, 7), (-10, -15, 7)]
    np.testing.assert_allclose(positions(mission), expected, atol=1e-3)
    assert [(w.speed, w.dwell, w.radius) for w in mission.waypoints[:4]] == [
        (None, 0, 0),
        (2.5, 3, 0.5),
        (2.5, 4, 0),
        (None, 6, 0),
    ]
    assert [w.yaw for w in mission.waypoints] == [None, math.pi / 2, None, -math.pi, None]
    assert [w.look_at is not None for w in mission.waypoints] == [False, False, True, False, False]
    np.testing.assert_allclose(mission.waypoints[2].look_at, (40, 10, 2), atol=1e-3)
    assert (mission.go_home, mission.land) == (False, True)


@pytest.mark.parametrize("written", [plan_text, wpl_text])
def test_a_datum_moves_the_origin_and_altitudes_stay_above_home(read, written):
    mission = read(written([*TOUR[:5], item(20)]), (*place(10, -5), 118))
    np.testing.assert_allclose(positions(mission), [(-10, 5, 7), (20, 5, 7), (20, 25, 9)], atol=1e-3)
    assert mission.go_home and mission.land


@pytest.mark.filterwarnings("ignore:.*autocontinue off")
def test_a_list_that_pymavlink_saved_reads_with_no_headings(tmp_path):
    loader = pytest.importorskip("pymavlink.mavwp").MAVWPLoader()
    loader.add_latlonalt(*HOME)
    loader.wp(0).frame = 0
    for east, north in ((10, 0), (10, -40)):
        loader.add_latlonalt(*place(east, north), 12)
    loader.save(str(tmp_path / "saved.waypoints"))
    mission = read_mission(tmp_path / "saved.waypoints")
    np.testing.assert_allclose(positions(mission), [(10, 0, 12), (10, -40, 12)], atol=0.1)
    assert [waypoint.yaw for waypoint in mission.waypoints] == [None, None]


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: codecs.BOM_UTF8 + text.replace("\n", "\r\n").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: "\n\n" + text.replace("\t", "   ").replace("\n", " \n\n# A note\n").rstrip(),
        lambda text: text.replace("\t", ","),
        lambda text: text.replace("\t", ", "),
        lambda text: text.replace("\t", ";").replace(".", ",").replace("110", "110;;;;", 1),
    ],
)
def test_a_list_reads_alike_however_it_was_saved(read, saved):
    assert read(saved(wpl_text(TOUR))) == read(wpl_text(TOUR))


def test_a_survey_is_flown_and_each_command_that_is_not_is_listed(read):
    lanes = [(lane // 2, 40 * ((lane + 1) // 2 % 2), 10) for lane in range(500)]
    trigger = item(206, params=(25, 0, 1, 0))
    entries = [item(530), survey([trigger, *(item(16, at) for at in lanes), trigger]), item(183)]
    with pytest.warns(UserWarning) as caught:
        mission = read(codecs.BOM_UTF8 + plan_text(entries, rallyPoints={"points": [HOME]}).encode())
    np.testing.assert_allclose(positions(mission), lanes, atol=0.01)
    assert [str(warning.message) for warning in caught] == list(mission.warnings)
    assert [text.partition("Not flown: ")[2] for text in mission.warnings] == [
        "a camera command (MAV_CMD 530), in item 1.",
        "a camera command (MAV_CMD 206), in items 2, 503.",
        "a payload command (MAV_CMD 183), in item 504.",
        "the rally points.",
    ]


def geofence(corners):
    circles = [
        {"inclusion": inclusion, "circle": {"center": place(50, 50), "radius": radius}}
        for inclusion, radius in ((False, 10), (True, 200))
    ]
    return {
        "version": 2,
        "polygons": [{"inclusion": True, "polygon": [place(*c) for c in corners]}],
        "circles": circles,
    }


def test_a_geofence_becomes_zones_that_allow_no_more_than_it_does(read):
    corners = [(-20, -20), (-20, 80), (80, 80), (30, 30), (80, -20)]
    fence, hole, ring = read(plan_text(TOUR, geoFence=geofence(corners))).zones
    assert [zone.kind for zone in (fence, hole, ring)] == ["fence", "keep-out", "fence"]
    np.testing.assert_allclose(fence.polygon, corners, atol=2e-3)
    assert shapely.LinearRing(hole.polygon).distance(shapely.Point(50, 50)) == pytest.approx(10, abs=1e-3)
    assert np.linalg.norm(ring.polygon - 50, axis=1).max() == pytest.approx(200, abs=1e-3)


@pytest.mark.parametrize("written", [plan_text, wpl_text])
@pytest.mark.parametrize(
    ("extra", "cause"),
    [
        ([item(16, (5, 5, 5), frame=10)], "item 2: We cannot resolve its altitude frame, 10, .* terrain"),
        ([item(16, (5, 5, 5), frame=1)], "item 2: We cannot resolve its altitude frame, 1"),
        ([item(16, (5, 5, NAN))], "item 2: It has no altitude"),
        ([item(177, params=(1, 3, 0, 0))], "item 2: MAV_CMD 177 is a jump"),
        ([item(31010)], "item 2: MAV_CMD 31010 may change the path"),
        ([item(93, params=(-1, 12, 0, 0))], "item 2: .* time of day"),
        ([item(20), item(16, (5, 5, 5))], "item 3: It comes after item 2"),
        ([item(17, (5, 5, 5)), item(21)], "item 3: It comes after item 2"),
        ([item(16, (5, 5, 5), (-3, 0, 0, NAN))], "item 2: dwell is -3"),
        ([(16, 3, [0, 0, 0, NAN, HOME[1], HOME[0], 5])], "item 2: .* latitude is 151.25"),
        ([(16, 3, [0, 0, 0, NAN, 33.5, HOME[1], 5])], "item 2: .* km from the origin"),
        ([item(16, (5, 5, 5))] * 1000, "item 1001: .* over 1,000 waypoints"),
        ([item(206)] * 10_000, "over 10,000 items"),
    ],
)
def test_an_item_that_we_cannot_fly_is_refused_by_its_number(read, written, extra, cause):
    with pytest.raises(PlanningError, match=cause):
        read(written([TOUR[0], *extra]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (plan_text(TOUR, geoFence=geofence([(0, 0), (9, 9), (9, 0), (0, 9)])), "zone 1: The polygon crosses"),
        (plan_text(TOUR, geoFence=geofence([(-5, -5), (9, 0), (0, 9)])), "item 3 .* outside zone 1"),
        (plan_text([TOUR[0], survey([], complexItemType="StructureScan")]), "item 2: .*StructureScan"),
        (plan_text([survey([])]), "item 1: The survey lists no waypoints"),
        (plan_text([survey(TOUR, version=9)]), "version 9"),
        (plan_text(TOUR, mission=None), "'mission' is missing"),
        (plan_text(TOUR)[:-30], "cut short"),
        (wpl_text(TOUR)[:-9], "line 13: It has 10 fields"),
        (wpl_text(TOUR).replace("110", "100", 1), "must begin with 'QGC WPL 110'"),
        (wpl_text(TOUR).replace("2.5", "fast"), "line 4: Field 6 is 'fast'"),
        (wpl_text(TOUR).replace("\n3\t", "\n2\t"), "line 5: Item 2 follows item 2"),
        (wpl_text(TOUR).replace("0\t1\t0\t16", "0\t1\t3\t16"), "item 5: .* home's is not known"),
        (wpl_text(TOUR).replace("0\t1\t0\t16", "#"), "no home. Give a datum"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_faulty_file_is_refused_with_its_cause(read, text, cause):
    with pytest.raises(PlanningError, match=cause):
        read(text)


@pytest.mark.parametrize("datum", [(1, 2), "home", (91, 0, 0), (0, 0, NAN)])
def test_a_bad_datum_is_refused(read, datum):
    with pytest.raises(PlanningError, match="datum"):
        read(plan_text(TOUR), datum)


def test_no_value_in_a_plan_gives_any_error_but_ours(read):
    rng, fence = np.random.default_rng(0), geofence([(-99, -99), (299, -99), (-99, 299)])
    text = plan_text([survey(TOUR[:3]), *TOUR[3:]], geoFence=fence)
    strange = [None, "x", [], {}, [[]], [1, 2], -1, 0.5, 10**400, 1e308, NAN, math.inf, True]
    for _ in range(600):
        part = plan = json.loads(text)
        while True:
            key = rng.choice(list(part)) if isinstance(part, dict) else rng.integers(len(part))
            if not isinstance(part[key], dict | list) or rng.random() < 0.1:
                break
            part = part[key]
        part[key] = strange[rng.integers(len(strange))]
        with warnings.catch_warnings(), contextlib.suppress(PlanningError):
            warnings.simplefilter("ignore", UserWarning)
            assert np.isfinite(positions(read(json.dumps(plan)))).all()
