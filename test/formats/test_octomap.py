import struct
from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from map_samples import octomap, refusal, save

from stitcher_ros.formats import read_points

# Each leaf lies in a cube of 4 voxels of its own, so none is inside another.
CUBES = st.tuples(*[st.integers(-3, 3) | st.integers(-8192, 8191)] * 3)
LEAVES = st.dictionaries(CUBES, st.tuples(st.sampled_from([1, 2, 4]), st.booleans()), max_size=12)


@given(cubes=LEAVES)
def test_every_voxel_of_every_occupied_leaf_is_a_point(tmp_path_factory, cubes):
    leaves = {(4 * x, 4 * y, 4 * z, width): occupied for (x, y, z), (width, occupied) in cubes.items()}
    leaves[(41, -43, 47, 1)] = True
    points = read_points(save(tmp_path_factory.getbasetemp(), "a.bt", octomap(leaves, 0.0625)))
    voxels = [
        [x + i, y + j, z + k]
        for (x, y, z, width), occupied in leaves.items()
        if occupied
        for i, j, k in product(range(width), repeat=3)
    ]
    assert sorted((points / 0.0625 - 0.5).tolist()) == sorted(voxels)


def test_voxels_wider_than_the_spacing_are_split(tmp_path):
    points = read_points(save(tmp_path, "a.bt", octomap({(2, 2, 2, 2): True}, 0.5)), spacing=0.25)
    assert sorted(map(tuple, points)) == list(product([1.125, 1.375, 1.625, 1.875], repeat=3))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b"res 0.1", b"res -1", "res is '-1'"),
        (b"size 17", b"size 18", "has 17 nodes"),
        (b"OcTree binary file", b"OcTree file", "convert_octree"),
        (b"\x02\x00", b"\x01\x00", "empty"),
    ],
)
def test_a_bad_tree_is_refused_by_cause(tmp_path, old, new, cause):
    assert cause in refusal(save(tmp_path, "a.bt", octomap({(0, 0, 0, 1): True}).replace(old, new)))


def test_the_binary_header_of_the_first_releases_is_read(tmp_path):
    body = octomap({(2, -1, 0, 1): True}).partition(b"data\n")[2]
    path = save(tmp_path, "a.bt", struct.pack("<idI", 3, 0.0625, 17) + body)
    assert (read_points(path) / 0.0625).tolist() == [[2.5, -0.5, 0.5]]


def test_a_second_tree_is_not_passed_over(tmp_path):
    assert "more bytes" in refusal(save(tmp_path, "a.bt", 2 * octomap({(0, 0, 0, 1): True})))


def test_a_tree_that_is_too_deep_is_refused(tmp_path):
    assert "deeper" in refusal(save(tmp_path, "a.bt", b"size 22\nres 1\ndata\n" + b"\3\0" * 20 + b"\2\0"))
