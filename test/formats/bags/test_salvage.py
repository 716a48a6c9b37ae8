"""Bags that were never closed."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from bag_samples import STORE, pose, rosbag2, write_timed

from stitcher_ros.formats.bags.bag import open_recording
from stitcher_ros.values.errors import PlanningError

COUNT = 3000
POSES = [(1 + i / 100, "/pose", pose(1, "map", (i, 0, 0))) for i in range(COUNT)]


def read(path):
    with open_recording(path) as bag:
        return [message.pose.position.x for _, message in bag.messages(["/pose"])], " ".join(bag.notes)


def unclosed(folder, messages=POSES, storage="MCAP"):
    (write_timed(folder, messages, storage) / "metadata.yaml").unlink()
    return next(folder.iterdir())


@pytest.mark.parametrize("storage", ["MCAP", "SQLITE3"])
@pytest.mark.parametrize("filler", [b"", b"\0"], ids=["cut", "zeros"])
@pytest.mark.parametrize("share", [0.3, 0.55, 0.8])
def test_a_cut_bag_gives_its_first_messages_and_stays_as_it_is(tmp_path, storage, filler, share):
    file = unclosed(tmp_path / "a", storage=storage)
    size = file.stat().st_size
    file.write_bytes(cut := file.read_bytes()[: int(share * size)] + filler * int((1 - share) * size))
    found, notes = read(tmp_path / "a")
    assert found == list(range(len(found))) and len(found) > (share - 0.1) * COUNT
    assert "cut off" in notes
    assert [each.read_bytes() for each in file.parent.iterdir()] == [cut]


def test_a_whole_bag_has_no_note(tmp_path):
    assert read(write_timed(tmp_path / "a", POSES[:3])) == ([0, 1, 2], "")


def test_the_files_of_a_split_bag_are_read_in_order(tmp_path):
    (tmp_path / "a").mkdir()
    for index, number in enumerate((2, 10)):
        unclosed(tmp_path / str(number), POSES[index : index + 1]).rename(tmp_path / "a" / f"a_{number}.mcap")
    assert read(tmp_path / "a")[0] == [0, 1]


def test_compressed_chunks_are_read_while_they_are_whole(tmp_path):
    writer = rosbag2.Writer(tmp_path / "a", version=8, storage_plugin=rosbag2.StoragePlugin.MCAP)
    writer.set_compression(rosbag2.CompressionMode.STORAGE, rosbag2.CompressionFormat.ZSTD)
    with writer:
        link = writer.add_connection("/pose", "geometry_msgs/msg/PoseStamped", typestore=STORE)
        for i in range(COUNT):
            writer.write(link, i, STORE.serialize_cdr(pose(1, "a" * 1000, (i, 0, 0)), link.msgtype))
    file = next((tmp_path / "a").glob("*.mcap"))
    file.write_bytes(file.read_bytes()[: file.stat().st_size * 2 // 3])
    found, _ = read(tmp_path / "a")
    assert found == list(range(len(found))) and 0 < len(found) < COUNT


def test_what_is_still_in_a_write_ahead_log_is_read(tmp_path):
    with closing(sqlite3.connect(unclosed(tmp_path / "a", POSES[:2], "SQLITE3"))) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(
            "INSERT INTO messages (topic_id, timestamp, data) SELECT topic_id, 9e9, data FROM messages"
        )
        database.commit()
        shutil.copytree(tmp_path / "a", tmp_path / "lost")
    assert read(tmp_path / "lost")[0] == [0, 1, 0, 1]


def test_a_damaged_message_is_passed_over(tmp_path):
    broken = (1.005, "/pose", ("geometry_msgs/msg/PoseStamped", b"\0\1\0\0short"))
    found, notes = read(write_timed(tmp_path / "a", [*POSES[:2], broken]))
    assert found == [0, 1] and "on /pose are damaged" in notes


@pytest.mark.parametrize(
    ("name", "cause"),
    [("a.mcap", "no whole message"), ("a.db3", "no whole message"), ("a.txt", "is no bag")],
)
@pytest.mark.parametrize("content", [b"", b"something else" * 99])
def test_what_is_no_bag_is_refused(tmp_path, name, cause, content):
    (tmp_path / name).write_bytes(content)
    for path in (tmp_path / name, tmp_path):
        with pytest.raises(PlanningError, match=cause):
            read(path)
