"""Bags, as a map and as scans."""

import subprocess
import sys

import numpy as np
import pytest
from bag_samples import cloud, odometry, pose, transform, write_bag
from map_samples import POINTS, refusal

from stitcher_ros.formats import read_points
from stitcher_ros.formats.bags import read_scans
from stitcher_ros.values.errors import PlanningError

LEFT = (0, 0, 0.5**0.5, 0.5**0.5)  # A quarter turn.
MAPS = [("/map", cloud(1, "map", POINTS + 1)), ("/map", cloud(2, "map", POINTS))]
MOUNT = [("/tf_static", transform(0, "base_link", "lidar", (1, 0, 0)))]
SCANS = [("/scan", cloud(time, "lidar", [(2, 0, 0), (np.inf, 0, 0)])) for time in (9.5, 10.25, 13, 30)]
# Between the first two, a scan finds the vehicle at (2, 0, 1) and half turned. Then its poses stop too long.
MOVES = [(10, (0, 0, 1), (0, 0, 0, 1)), (10.5, (4, 0, 1), LEFT), (20, (9, 0, 1), LEFT)]


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
@pytest.mark.parametrize("part", ["", "metadata.yaml", "a.*"])
@pytest.mark.parametrize("later", [0, 9])
def test_the_last_cloud_is_the_map(tmp_path, storage, part, later):
    bag = write_bag(tmp_path / "a", MAPS + [("/pose", pose(3, "map", (0, 0, 0)))] * later, storage)
    assert np.array_equal(read_points(next(bag.glob(part)) if part else bag), POINTS)


def test_an_editor_may_have_saved_the_metadata(tmp_path):
    index = write_bag(tmp_path / "a", MAPS) / "metadata.yaml"
    index.write_bytes(index.read_text().replace("\n", "\r\n").encode("utf-8-sig"))
    assert np.array_equal(read_points(index.parent), POINTS)


def test_a_ros_1_bag_is_read_too(tmp_path):
    arguments = ["--src", write_bag(tmp_path / "a", MAPS), "--dst", tmp_path / "a.bag"]
    subprocess.run([sys.executable, "-m", "rosbags.convert", *arguments], check=True)
    assert np.array_equal(read_points(tmp_path / "a.bag"), POINTS)


def test_of_several_topics_one_must_be_chosen(tmp_path):
    bag = write_bag(tmp_path / "a", MAPS + SCANS)
    assert "Set topic to one of: /map, /scan" in refusal(bag)
    assert "no PointCloud2 on lost" in refusal(bag, topic="lost")
    assert np.array_equal(read_points(bag, topic="map"), POINTS)


def test_a_cloud_is_brought_into_the_map_frame_and_no_further(tmp_path):
    frames = [("earth", "map", (6e6, 0, 0)), ("map", "base_link", (0, 0, 5), LEFT)]
    bag = write_bag(tmp_path / "a", MOUNT + [("/tf", transform(1, *step)) for step in frames] + SCANS)
    assert read_points(bag) == pytest.approx(np.array([(0, 3, 5)]))


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        (MOUNT, "no PointCloud2 message. It has: /tf_static"),
        ([*MAPS, ("/map", cloud(3, "map", []))], "is empty"),
        ([("/points", cloud(1, "camera_optical_frame", POINTS))], "z is not up"),
    ],
)
def test_a_bag_with_no_map_is_refused(tmp_path, messages, cause):
    assert cause in refusal(write_bag(tmp_path / "a", messages))


@pytest.mark.parametrize("storage", ["SQLITE3", "MCAP"])
def test_a_cut_bag_is_refused(tmp_path, storage):
    file = next(write_bag(tmp_path / "a", MAPS, storage).glob("a.*"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    assert "truncated or damaged" in refusal(tmp_path / "a")


def test_a_missing_library_names_its_extra(tmp_path, monkeypatch):
    bag = write_bag(tmp_path / "a", MAPS)
    monkeypatch.setitem(sys.modules, "rosbags.typesys", None)
    assert "`bags` extra" in refusal(bag)


@pytest.mark.parametrize(
    ("moves", "poses"),
    [
        ([("/tf", transform(time, "odom", "base_link", *where)) for time, *where in MOVES], None),
        ([("/odom", odometry(time, "odom", "base_link", *where)) for time, *where in MOVES], None),
        ([("/pose", pose(time, "odom", *where)) for time, *where in MOVES], "pose"),
    ],
    ids=["tf", "odometry", "poses"],
)
def test_a_scan_gets_the_sensors_pose_at_its_stamp_or_is_skipped(tmp_path, moves, poses):
    [scan] = read_scans(write_bag(tmp_path / "a", SCANS + moves + MOUNT), poses=poses)
    assert (scan.time, scan.points.tolist()) == (10.25, [[2, 0, 0], [np.inf, 0, 0]])
    assert scan.position == pytest.approx([2 + 0.5**0.5, 0.5**0.5, 1])
    assert scan.attitude == pytest.approx([0, 0, np.sin(np.pi / 8), np.cos(np.pi / 8)])


def test_a_scan_that_a_mapper_has_placed_goes_back_into_the_sensors_frame(tmp_path):
    messages = [
        ("/odom", odometry(1, "start", "body", (1, 0, 0), LEFT)),
        ("/scan", cloud(1, "start", [(1, 3, 0)])),
    ]
    [scan] = read_scans(write_bag(tmp_path / "a", messages))
    assert (scan.points[0], scan.position) == (pytest.approx([3, 0, 0]), pytest.approx([1, 0, 0]))


@pytest.mark.parametrize(
    ("messages", "cause"),
    [
        (MOUNT, "has no Odometry"),
        ([("/odom", odometry(10.25, "odom", "base_link", (0, 0, 0)))], "no tf joins that to base_link"),
        ([("/odom", odometry(99, "odom", "lidar", (0, 0, 0)))], "one clock"),
    ],
)
def test_scans_that_cannot_be_placed_are_refused(tmp_path, messages, cause):
    with pytest.raises(PlanningError, match=cause):
        list(read_scans(write_bag(tmp_path / "a", SCANS + messages)))
