import numpy as np
import pytest
from map_samples import POINTS, UTM, pcd, records, refusal, save, table

from stitcher_ros.formats import read_points

ENCODINGS = ["ascii", "binary", "binary_compressed"]
CROWDED = [
    ("histogram", "<f4", (5,)),
    ("z", "<f8"),
    ("ring", "<u2"),
    ("x", "<f8"),
    ("tag", "u1"),
    ("y", "<f8"),
]


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_doubles_are_found_among_other_fields_in_any_order(tmp_path, encoding):
    path = save(tmp_path, "a.pcd", pcd(records(POINTS + UTM, CROWDED), encoding))
    assert np.abs(read_points(path) - POINTS - UTM).max() < 1e-8


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_an_organised_cloud_loses_only_its_holes(tmp_path, encoding):
    points = POINTS.copy()
    points[::2] = np.nan
    path = save(tmp_path, "a.pcd", pcd(records(points), encoding, height=4))
    assert np.array_equal(read_points(path), POINTS[1::2])


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_windows_line_ends_and_trailing_zeros_change_nothing(tmp_path, encoding):
    content = pcd(records(), encoding).replace(b"\n", b"\r\n", -1 if encoding == "ascii" else 11)
    assert np.array_equal(read_points(save(tmp_path, "a.pcd", content + bytes(100))), POINTS)


def test_the_oldest_headers_tabs_and_decimal_commas_are_read(tmp_path):
    content = table(POINTS, "\t", "# .PCD v.5\nCOLUMNS x y z\nPOINTS 24\nDATA ascii\n", decimal=",")
    assert np.array_equal(read_points(save(tmp_path, "a.pcd", content)), POINTS)


@pytest.mark.parametrize(
    ("encoding", "old", "new", "cause"),
    [
        ("ascii", b" 24\n", b" 20\n", "more bytes than its header counts"),
        ("binary", b" 24\n", b" 20\n", "more bytes than its header counts"),
        ("binary_compressed", b" 24\n", b" 20\n", "damaged"),
        ("binary", b"POINTS 24", b"POINTS 20", "WIDTH x HEIGHT is 24"),
        ("binary", b"FIELDS x y z", b"FIELDS x y rgb", "has: x y rgb"),
        ("binary", b"SIZE 4 4 4", b"SIZE 4 4", "differ in length"),
        ("binary", b"SIZE 4 4 4", b"SIZE 4 4 3", "SIZE 3"),
        ("binary", b"DATA binary", b"DATA zipped", "zipped"),
        ("ascii", b"ascii\n", b"ascii\nx", "point 1 has a coordinate that is no number"),
    ],
)
def test_a_header_that_does_not_fit_its_data_is_refused(tmp_path, encoding, old, new, cause):
    assert cause in refusal(save(tmp_path, "a.pcd", pcd(records(), encoding).replace(old, new)))


@pytest.mark.parametrize(("newline", "encoding"), [("\r\n", "utf-16"), ("\r", "ascii")])
def test_text_that_the_format_forbids_is_refused_by_cause(tmp_path, newline, encoding):
    content = pcd(records(), "ascii").decode().replace("\n", newline).encode(encoding)
    assert "Save it as UTF-8" in refusal(save(tmp_path, "a.pcd", content))


def test_the_public_maps_have_their_published_counts(public_maps):
    for name, count in {"perlin": 239_999, "forest": 650_976, "office": 940_943, "geb079": 185_673}.items():
        assert len(read_points(public_maps / f"{name}.pcd")) == count
