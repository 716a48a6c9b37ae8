"""`stitcher review`, on bags of flights whose truth is known."""

import re
import subprocess
import sys

import numpy as np
import pytest
from bag_samples import cloud, odometry, parameter_change, pose, status, trajectory, transform, write_timed
from PIL import Image
from scipy.spatial.distance import cdist

from stitcher_ros import ObstacleMap, Planner
from stitcher_ros.cli.main import main

T0 = 1_700_000_000.0
POST = np.array([(5.03, 0.5, z) for z in np.arange(0, 3, 0.1)])


@pytest.fixture
def review(tmp_path, capsys, monkeypatch):
    """Gives the exit status, and what was printed."""
    monkeypatch.chdir(tmp_path)

    def review(bag, *flags, storage="MCAP"):
        if isinstance(bag, list):
            bag = write_timed(tmp_path / f"bag{len(list(tmp_path.iterdir()))}", bag, storage)
        code = main(["review", str(bag), *flags])
        printed = capsys.readouterr()
        return code, printed.out + printed.err

    return review


def figure(name, text):
    """A figure in metres, and its time."""
    return tuple(map(float, re.search(rf"{name}: ([\d.]+) m at ([\d.]+) s", text).groups()))


def straight(namespace="", y=0.0, shift=(0, 0, 0), frame="map", clock=0.0):
    """From x = 0 at 5 m/s for 2 s, pushed 0.2 m aside at 1.5 s. It passes the post between two messages."""
    times = np.arange(0, 2.01, 0.04)
    planned = np.column_stack([5 * times, y + 0 * times, 1.5 + 0 * times])
    flown = planned - shift - np.outer(0.2 * np.exp(-(((times - 1.52) / 0.1) ** 2)), (0, 1, 0))
    speeds = np.tile((5, 0, 0), (len(times), 1))
    return [
        (T0, f"{namespace}/stitcher/status", status("flying", goal="1", clearance="0.4")),
        (T0, f"{namespace}/stitcher/trajectory", trajectory(T0, times, planned, speeds)),
        *(
            (T0 + t, f"{namespace}/odom", odometry(T0 + t + clock, frame, "base_link", place))
            for t, place in zip(times, flown, strict=True)
        ),
    ]


MAP = [(T0, "/map_cloud", cloud(T0, "map", POST))]


@pytest.fixture(scope="module")
def simulated():
    """A flight in wind with a new goal midway, and the simulator's own figures at each of its steps."""
    pytest.importorskip("rotorpy")
    from stitcher_ros.sim.conditions import Conditions
    from stitcher_ros.sim.simulator import Simulator, reference_of
    from stitcher_ros.sim.wind import Wind

    points = np.vstack([POST + np.array([dx, dy, 0]) for dx, dy in ((0, -0.5), (3, 0.4), (-2, 1))])
    planner = Planner(ObstacleMap(points, 0.4, bounds=((-1, -4, 0), (13, 4, 3))))
    vehicle = Simulator((0, 0, 1.5), conditions=Conditions(wind=Wind((0, 4, 0), 1.5)))
    messages, truth = [(T0, "/map_cloud", cloud(T0, "map", points))], []
    flight, began = None, 0.0
    for step in range(450):
        now = step / 100
        vehicle.advance(now)
        if step in (0, 110):
            start = flight.state_at(now) if flight else (0, 0, 1.5)
            flight, began = planner.plan(start, (12, 0, 1.5) if flight else (9, -2, 2)).trajectory, now
            vehicle.follow(reference_of(flight, now), now)
            at = flight.sample(times := np.linspace(0, flight.duration, 150))
            messages.append(
                (T0 + now, "/stitcher/trajectory", trajectory(T0 + now, times, at.position, at.velocity))
            )
        place, asked = vehicle.state.position, flight.state_at(now - began)
        truth.append((cdist([place], points).min(), np.linalg.norm(place - asked.position)))
        if step % 2 == 0:
            messages.append((T0 + now + 0.004, "/odom", odometry(T0 + now, "map", "base_link", place)))
            setpoint = trajectory(T0 + now, [0], [asked.position], [asked.velocity])
            messages.append((T0 + now, "/stitcher/setpoint", setpoint))
    return messages, np.array(truth)


@pytest.mark.parametrize(("storage", "left_out"), [("MCAP", "setpoint"), ("SQLITE3", "trajectory")])
def test_a_simulated_flights_figures_are_the_simulators_own(review, simulated, storage, left_out):
    messages, truth = simulated
    code, text = review([row for row in messages if not row[1].endswith(left_out)], storage=storage)
    assert code == 0 and truth[:, 1].max() > 0.03
    for name, values, pick in (
        ("Least clearance", truth[:, 0], np.argmin),
        ("tracking error", truth[:, 1], np.argmax),
    ):
        value, time = figure(name, text)
        assert value == pytest.approx(values[pick(values)], abs=0.005)
        assert time == pytest.approx(pick(values) / 100, abs=0.1)
    assert np.asarray(Image.open("bag0.png")).std() > 10


@pytest.mark.parametrize(
    "messages",
    [
        straight() + MAP,
        straight(shift=(3, -7, 0), frame="odom")
        + MAP
        + [(T0, "/tf", transform(T0, "map", "odom", (3, -7, 0)))],
        [
            *straight(),
            (T0, "/map_cloud", cloud(T0, "site", POST + 1)),
            (T0, "/tf_static", transform(0, "map", "site", (-1, -1, -1))),
        ],
        straight()
        + [(T0 + t, "/stitcher/live_map", cloud(T0 + t, "map", POST)) for t in (0.1, 0.6, 1.1, 1.6)],
        straight() + MAP + [(T0 + 1, "/stitcher/live_map", cloud(T0, "map", POST - (0, 0.05, 0)))],
        straight(clock=-37) + MAP + [(T0 + t, *straight()[1][1:]) for t in (0.001, 0.002)],
        straight() + MAP + [(T0 + 1.3, "/map_cloud", cloud(T0, "map", POST - (0, 0.5, 0)))],
    ],
    ids=["plain", "odom frame", "map frame", "live map", "live map and prior", "another clock", "later map"],
)
def test_the_worst_places_are_found(review, messages):
    code, text = review(messages)
    assert code == 0 and "0.4 m was asked for" in text
    assert figure("Least clearance", text) == pytest.approx((0.5, 1.0), abs=0.002)
    assert figure("tracking error", text) == pytest.approx((0.2, 1.5), abs=0.002)


def test_a_map_may_be_given_in_place_of_the_bags(review):
    np.save("true.npy", POST + np.array([0, 0.25, 0]))
    assert figure("Least clearance", review(straight() + MAP, "--map", "true.npy")[1])[0] == 0.75


def test_a_take_off_is_no_near_miss_but_a_dive_is(review):
    floor = [(T0, "/map_cloud", cloud(T0, "map", np.mgrid[-1:5:0.1, -1:1:0.1, 0:1].reshape(3, -1).T))]
    heights = np.concatenate(
        [np.linspace(0.05, 1.5, 30), np.linspace(1.5, 0.25, 30), np.linspace(0.25, 1, 9)]
    )
    poses = [
        (T0 + i / 10, "/odom", odometry(T0 + i / 10, "map", "", (0, 0, z))) for i, z in enumerate(heights)
    ]
    assert figure("Least clearance", review(poses + floor)[1]) == (0.25, 5.9)


def test_a_vehicle_that_a_person_has_taken_over_has_no_tracking_error(review):
    taken = (T0 + 1.1, "/stitcher/status", status("stopped", "not_in_control"))
    assert figure("tracking error", review([*straight(), taken])[1])[0] == 0


def test_the_timeline_has_goals_states_faults_and_parameters_in_order(review):
    events = [
        *((0.1 * i, "/goal_pose", pose(0, "map", (10, i, 1.5))) for i in range(1, 9)),
        (0.9, "/parameter_events", parameter_change("/stitcher", "limits.max_speed", 2.5)),
        (0.9, "/parameter_events", parameter_change("/elsewhere/camera", "gain", 2.5)),
        (1.2, "/stitcher/status", status("stopping", "stale_scan", "No scan\x1b[2J\nfor 0.5 s.")),
        (1.4, "/stitcher/status", status("flying", message="Going on.", warnings="The twist disagrees.")),
        (1.5, "/stitcher/status", status("flying", message="Replanned.", warnings="The twist disagrees.")),
        (1.9, "/stitcher_px4/status", status("hold", "failsafe", "Low battery.")),
    ]
    text = review(straight() + [(T0 + time, *rest) for time, *rest in events])[1]
    assert [" ".join(line.split()) for line in text.splitlines() if re.match(r" +[\d.]+ s ", line)] == [
        "0.0 s state flying:",
        "0.1 s goal to (10, 1, 1.5) (7 more in 0.7 s. The last: to (10, 8, 1.5))",
        "0.9 s parameter limits.max_speed = 2.5",
        "1.2 s fault stopping, stale_scan: No scan [2J for 0.5 s.",
        "1.4 s state flying: Going on.",
        "1.4 s warning The twist disagrees.",
        "1.9 s fault stitcher_px4: hold, failsafe: Low battery.",
    ]


def test_each_vehicle_of_a_fleet_is_reviewed_and_their_separation_too(review):
    code, text = review(straight("/uav1") + straight("/uav2", y=-1.2) + straight("/uav3", y=1.3) + MAP)
    assert code == 0 and "3 vehicles" in text
    least = [figure("Least clearance", part)[0] for part in re.split(r"\nuav\d:\n", text)[1:]]
    assert least == pytest.approx([0.5, 1.7, 0.8], abs=0.002)
    assert figure("Least separation", text)[0] == 1.2 and "between uav1 and uav2" in text


@pytest.mark.parametrize(
    ("topic", "kept", "lost"),
    [
        ("/odom", "flying", "Least clearance"),
        ("/stitcher/trajectory", "Least clearance", "Largest tracking"),
        ("/stitcher/status", "Largest tracking", "flying"),
        ("map_cloud", "Largest tracking", "Least clearance"),
    ],
)
def test_a_missing_topic_is_named_and_the_rest_is_given(review, topic, kept, lost):
    code, text = review([row for row in straight() + MAP if not row[1].endswith(topic)])
    assert code == 0 and f"The bag has no {topic}" in text
    assert kept in text and lost not in text and "Wrote bag0.png" in text


def test_a_bag_of_something_else_is_refused(review):
    code, text = review([(1, "/pose", pose(1, "map", (0, 0, 0)))])
    assert code == 2 and "record:=true. It has: /pose" in text


def test_odometry_that_is_not_finite_is_passed_over(review):
    code, text = review([*straight(), *MAP, (T0 + 1, "/odom", odometry(T0 + 1, "map", "", (np.nan, 0, 0)))])
    assert code == 0 and "on /odom are damaged" in text and figure("Least clearance", text)[0] == 0.5


def test_a_cut_bag_is_reviewed_as_far_as_it_goes_and_with_no_ros(tmp_path):
    (write_timed(tmp_path / "a", MAP + straight()) / "metadata.yaml").unlink()
    file = tmp_path / "a" / "a.mcap"
    file.write_bytes(file.read_bytes()[:-25_000])
    program = "import sys; sys.modules['rclpy'] = None; from stitcher_ros.cli.main import main; exit(main())"
    done = subprocess.run(
        [sys.executable, "-c", program, "review", "a"], cwd=tmp_path, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    assert "cut off" in done.stdout and figure("Least clearance", done.stdout) == (0.5, 1.0)
    assert float(re.match(r"a: ([\d.]+) s", done.stdout)[1]) < 1.9
