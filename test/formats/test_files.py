"""What holds for every kind of map file."""

import struct
import tracemalloc
from contextlib import contextmanager

import numpy as np
import pytest
from hypothesis import given, settings
from map_samples import (
    CUBE,
    CUBE_QUADS,
    EDITS,
    POINTS,
    assert_points_or_refusal,
    edited,
    obj,
    octomap,
    ply,
    refusal,
    save,
    table,
    whole_files,
)

from stitcher_ros.formats import read_points
from stitcher_ros.formats.progress import following
from stitcher_ros.values import capacity
from stitcher_ros.values.errors import PlanningError

FILES = whole_files()
LFS_POINTER = "version https://git-lfs.github.com/spec/v1\noid sha256:4d7a\nsize 12345\n"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("maps")


@pytest.mark.parametrize("name", FILES)
def test_any_letter_case_and_any_characters_in_the_path_will_do(folder, name):
    odd = save(folder, f"Bâtiment 北 [1] 50% #'*.{name.upper()}", FILES[name])
    assert np.array_equal(read_points(str(odd)), read_points(save(folder, name, FILES[name])))


@pytest.mark.parametrize("name", FILES)
def test_no_cut_gives_part_of_a_map(folder, name):
    whole = read_points(save(folder, name, FILES[name]))
    for length in range(len(FILES[name])):
        try:
            points = read_points(save(folder, name, FILES[name][:length]))
        except PlanningError as error:
            assert length < 0.7 * len(FILES[name]) or "truncated" in error.message, length
        else:
            assert len(FILES[name]) - length == 1, length  # It lost only a line break.
            assert np.array_equal(points, whole)


@pytest.mark.parametrize("suffix", ["pcd", "ply", "stl", "obj", "bt", "npy", "laz", "csv"])
def test_what_is_no_map_at_all_is_refused_by_name(tmp_path, suffix):
    assert "Git LFS pointer" in refusal(save(tmp_path, f"a.{suffix}", LFS_POINTER))
    assert "empty" in refusal(save(tmp_path, f"b.{suffix}", ""))
    assert "does not exist" in refusal(tmp_path / f"c.{suffix}")
    (tmp_path / f"d.{suffix}").mkdir()
    assert "folder" in refusal(tmp_path / f"d.{suffix}")


def test_an_unknown_suffix_is_answered_with_the_known_ones(tmp_path):
    assert ".pcd, .ply" in refusal(save(tmp_path, "scan.abc", "ABC"))


@contextmanager
def little_memory():
    tracemalloc.start()
    try:
        yield
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()


HUGE = {
    "claim.pcd": FILES["binary.pcd"].replace(b" 24\n", b" 60000000\n"),
    "claim.ply": FILES["ascii.ply"].replace(b"vertex 8", b"vertex 60000000"),
    "claim.stl": bytes(80) + struct.pack("<I", 4_000_000_000),
    "claim.npy": FILES["plain.npy"].replace(b"(24, 3), }      ", b"(60000000, 3), }"),
    "claim.bt": FILES["tree.bt"].replace(b"size ", b"size 99999999"),
    "claim.pts": "60000000\n1.5 2 3\n",
    "leaf.bt": octomap({(0, 0, 0, 512): True}),
    "millimetres.obj": obj(CUBE * 30_000, CUBE_QUADS),
}


@pytest.mark.parametrize("name", HUGE)
def test_a_claimed_or_expanded_size_past_the_limit_takes_no_memory(tmp_path, name):
    path = save(tmp_path, name, HUGE[name])
    with little_memory():
        assert "50,000,000" in refusal(path, "map_too_large")


def test_a_claimed_length_of_header_takes_no_memory(tmp_path):
    path = save(tmp_path, "a.npy", b"\x93NUMPY\2\0" + struct.pack("<I", 4_000_000_000))
    with little_memory():
        assert "truncated" in refusal(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_long_text_file_is_refused_unread(tmp_path, monkeypatch, encoding):
    path = save(tmp_path, "long.csv", (table() * 3000).encode(encoding))
    monkeypatch.setattr(capacity, "MAX_POINTS", 70_000)
    assert "judged by its size" in refusal(path, "map_too_large")
    monkeypatch.setattr(capacity, "MAX_POINTS", 74_000)
    assert len(read_points(path)) == 3000 * len(POINTS)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", FILES)
@settings(max_examples=100)
@given(edits=EDITS)
def test_a_damaged_file_gives_finite_points_or_a_planning_error(folder, name, edits):
    assert_points_or_refusal(save(folder, name, edited(FILES[name], edits)))


@pytest.mark.parametrize(
    ("name", "advice"),
    [("a.E57", "CloudCompare"), ("a.fbx", "Blender"), ("a.pcd.gz", "Unpack"), ("a.xlsx", ".csv")],
)
def test_a_format_that_we_know_is_refused_with_a_way_to_convert_it(tmp_path, name, advice):
    assert advice in refusal(save(tmp_path, name, "?")).partition("which we do not read")[2]


@pytest.mark.parametrize("name", ["binary.pcd", "ascii.ply", "cube.obj", "counted.txt"])
def test_a_listener_hears_how_much_is_read(folder, name):
    shares = []
    with following(shares.append):
        read_points(save(folder, name, FILES[name]))
    assert shares[-1] == 1


def test_degrees_are_refused_in_any_cloud(tmp_path):
    degrees = POINTS * (1e-5, 1e-5, 1) + (8.5, 47.4, 400)
    assert "longitude and latitude" in refusal(save(tmp_path, "a.ply", ply(degrees)))
