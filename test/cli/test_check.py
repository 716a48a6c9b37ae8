"""`stitcher check`, on bags of sensors whose traits are known exactly, and of real lidars."""

import json
import re

import numpy as np
import pytest
from bag_samples import camera_info, cloud, depth_image, header, make, odometry, transform, write_timed
from PIL import Image
from scipy.spatial.transform import Rotation

from stitcher_ros import read_parameters
from stitcher_ros.cli.main import main

ROOM = np.array([(-5.0, -6.0, 0.0), (4.0, 7.0, 4.0)])
PLACE, LEVEL = np.array([0.5, 0.0, 1.5]), Rotation.identity()
STAMPS = 100 + np.arange(8) / 20


def ranges(rays, attitude):
    with np.errstate(divide="ignore"):
        return ((ROOM[:, None] - PLACE) / attitude.apply(rays)).max(axis=0).min(axis=1)


def lidar_points(attitude=LEVEL):
    """A ray every 2°, from 31° down to 31° up."""
    around, up = np.radians(np.mgrid[-179:180:2, -31:32:2].reshape(2, -1))
    rays = np.column_stack([np.cos(up) * np.cos(around), np.cos(up) * np.sin(around), np.sin(up)])
    return rays * ranges(rays, attitude)[:, None]


def poses(frame="map", attitude=LEVEL):
    times = np.arange(99.9, 100.6, 0.02)
    return [(time, "/odom", odometry(time, frame, "base_link", PLACE, attitude.as_quat())) for time in times]


def scans(points, frame="lidar", clock=0.0, topic="/points", stamps=STAMPS):
    return [(time + 0.03, topic, cloud(time + clock, frame, points)) for time in stamps]


@pytest.fixture
def check(tmp_path, capsys):
    """Gives the exit status, the words that were printed, and the parameters among them."""

    def check(messages, *flags):
        bag = write_timed(tmp_path / f"bag{len(list(tmp_path.iterdir()))}", messages)
        status = main(["check", str(bag), *map(str, flags)])
        printed = capsys.readouterr()
        (tmp_path / "use.yaml").write_text(
            "".join(printed.out.partition("/**:")[1:]) or "/**: {ros__parameters: {}}"
        )
        return status, " ".join((printed.out + printed.err).split()), read_parameters(tmp_path / "use.yaml")

    return check


def test_a_lidar_with_no_description_gets_one_that_its_scans_then_bear_out(check, tmp_path):
    messages = scans(lidar_points()) + poses("odom")
    status, text, config = check(messages, "--plot", tmp_path / "a.png")
    sensor = config.sensor.build()
    assert (status, config.frame_id, sensor.all_round, sensor.optical) == (0, "odom", True, False)
    assert sensor.elevation_deg == pytest.approx((-31, 31), abs=0.2)
    assert 1.9 <= sensor.step_deg <= 2.2
    assert "rate 20.0 Hz" in text and "5,760 a scan" in text and "arrive 0.030 s after" in text
    assert np.asarray(Image.open(tmp_path / "a.png")).std() > 10

    described = (tmp_path / "use.yaml").rename(tmp_path / "mine.yaml")
    assert "The scans are as described." in check(messages, "--config", described)[1]


def test_scans_thinner_than_described_get_a_wider_step(check):
    status, text, config = check(scans(lidar_points()) + poses(), "--sensor", "lidar")
    assert (status, config.sensor.name) == (0, "lidar")
    assert "thinner than described" in text and config.sensor.step_deg >= 1.9


def test_a_depth_camera_takes_its_view_from_its_info(check):
    column, row = np.meshgrid(np.arange(160) - 79.5, np.arange(120) - 59.5)
    depths = ranges(np.column_stack([np.ones(column.size), -column.ravel() / 96, -row.ravel() / 96]), LEVEL)
    images = [(t, "/d/depth/raw", depth_image(t, "optical", depths.reshape(120, 160))) for t in STAMPS]
    colour = [(t, "/d/color/raw", image) for t, _, image in images]
    assert "there is no CameraInfo" in check(images + poses())[1]
    info = [(100, "/d/depth/camera_info", camera_info(100, "optical", 160, 120, 96))]
    status, text, config = check(images + colour + info + poses())
    assert (status, config.sensor.name) == (0, "depth")
    assert "-39.8° to 39.8°" in text and "z ahead, y down" in text and "map 8 scans" in text


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        (scans(1000 * lidar_points()) + poses(), "in millimetres"),
        (scans(lidar_points(), clock=-37) + poses(), "37.03 s behind the odometry's"),
        (scans(lidar_points(), "os_lidar") + poses(), "turned 180°"),
        (scans(lidar_points() + PLACE, "camera_init"), "no odometry says where"),
        (scans(lidar_points()) + poses()[:8], "scans have no poses"),
    ],
    ids=["units", "clock", "ouster", "registered", "poses"],
)
def test_what_would_ground_the_vehicle_is_a_fault(check, messages, cause):
    status, text, _ = check(messages)
    assert status == 1 and cause in text.partition("Faults:")[2]


def test_a_tilted_mounting_is_found_from_the_ground_unless_tf_gives_it(check):
    heading, mounting = Rotation.from_euler("z", 70, degrees=True), Rotation.from_euler("y", 20, degrees=True)
    messages = scans(lidar_points(heading * mounting)) + poses(attitude=heading)
    assert "sensor.rpy_deg should be [0, 20, 0]" in check(messages)[1]
    messages += [(99, "/tf_static", transform(0, "base_link", "lidar", (0, 0, 0), mounting.as_quat()))]
    text = check(messages)[1]
    assert "the mounting on tf ground it slopes by 0.0°" in text


def test_a_registered_cloud_is_measured_from_where_the_sensor_was(check):
    status, _, config = check(scans(lidar_points() + PLACE, "camera_init") + poses("camera_init"))
    assert (status, config.frame_id) == (0, "camera_init")
    assert config.sensor.elevation_deg == pytest.approx((-31, 31), abs=0.2)


def test_poses_that_are_not_finite_are_passed_over(check):
    lost = [(100.05, "/odom", odometry(100.05, "map", "base_link", PLACE, (np.nan,) * 4))]
    assert "map 8 scans" in check(scans(lidar_points()) + poses() + lost)[1]
    assert "No pose of 'base_link' in 'map' is finite" in check(scans(lidar_points()) + lost)[1]


def test_a_slow_sensor_gets_a_longer_timeout(check):
    _, text, config = check(scans(lidar_points(), stamps=[100, 101, 102]))
    assert "gap of 1.00 s" in text and "no odometry" in text and config.sensor.timeout >= 1.5


FLAT = make("sensor_msgs/LaserScan", header(1, "a"), *[0.0] * 7, np.zeros(1, "f4"), np.zeros(1, "f4"))


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        ([(1, "/scan", FLAT)], "/scan carries LaserScan"),
        (poses(), "No topic has clouds or depth images. There are: /odom"),
        (scans(np.ones((9, 3))) + scans(np.ones((9, 3)), topic="/b"), "Set --topic to one of: /b, /points"),
        (scans(np.zeros((500, 3))), "0 returns"),
        (scans(lidar_points() * (1, 1, 0)), "A flat scanner"),
    ],
    ids=["type", "none", "several", "blind", "flat"],
)
def test_what_cannot_be_measured_is_refused(check, messages, cause):
    status, text, _ = check(messages)
    assert status == 2 and cause in text


@pytest.mark.parametrize(("name", "step"), [("os0_32", 2.9), ("os1_128", 0.35), ("vlp16_nebula", 2.0)])
def test_a_real_lidar_is_measured_as_its_data_sheet_has_it(check, public_maps, name, step):
    if not (path := public_maps.parent / "scans" / f"{name}.npz").exists():
        pytest.skip("the public scans are not beside the checkout")
    data = np.load(path)
    points = data["points"][: data["counts"][0]] * data.get("unit", 1.0)
    place = odometry(100, "map", "base_link", data["positions"][0], data["attitudes"][0])
    status, text, config = check([*scans(points, stamps=[100]), (100, "/odom", place)])
    assert status == 0 and config.sensor.step_deg == pytest.approx(step, rel=0.15)
    assert not re.search("If it is level", text)
    if sheet := json.loads(str(data["notes"]))["sensor"].get("elevation_deg"):
        assert config.sensor.elevation_deg == pytest.approx(sheet, abs=1.5)
