import struct
import sys

import numpy as np
import pytest
from hypothesis import given
from map_samples import EDITS, POINTS, UTM, assert_points_or_refusal, edited, refusal, save

from stitcher_ros.formats import read_points

laspy = pytest.importorskip("laspy")

DATUM = 'GEOGCS["NAD83",UNIT["degree",0.0174532925199433]]'


def survey(path, points=POINTS + UTM, wkt=None, keys=()):
    header = laspy.LasHeader(version="1.2", point_format=1)
    header.scales, header.offsets = np.full(3, 0.001), points[0].round()
    if wkt:
        header.vlrs.append(laspy.VLR("LASF_Projection", 2112, record_data=wkt.encode() + b"\0"))
    if keys:
        entries = [(1, 1, 0, len(keys)), *((key, 0, 1, value) for key, value in keys)]
        header.vlrs.append(
            laspy.VLR("LASF_Projection", 34735, record_data=np.array(entries, "<u2").tobytes())
        )
    data = laspy.LasData(header)
    data.x, data.y, data.z = points.T
    data.write(path)
    return path


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
def test_a_survey_keeps_its_millimetres(tmp_path, name):
    assert np.abs(read_points(survey(tmp_path / name)) - POINTS - UTM).max() < 1e-6


@pytest.mark.parametrize(
    ("declared", "scales"),
    [
        ({"wkt": f'PROJCS["a",{DATUM},UNIT["foot",0.3048]]'}, [0.3048] * 3),
        ({"wkt": f'PROJCS["a",{DATUM},UNIT["metre",1]],VERT_CS["b",UNIT["foot",0.3048]]'}, [1, 1, 0.3048]),
        ({"wkt": 'PROJCS["a",UNIT["metre",1],VERTCS["b",UNIT["US survey foot",1.0]]]'}, [1, 1, 1200 / 3937]),
        ({"wkt": DATUM}, [1, 1, 1]),
        ({"keys": [(3076, 9002), (4099, 9001)]}, [0.3048, 0.3048, 1]),
    ],
)
def test_declared_feet_become_metres(tmp_path, declared, scales):
    assert np.abs(read_points(survey(tmp_path / "a.las", **declared)) - (POINTS + UTM) * scales).max() < 1e-6


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
def test_feet_may_be_declared_after_the_points(tmp_path, name):
    data = laspy.convert(laspy.read(survey(tmp_path / name)), point_format_id=6, file_version="1.4")
    wkt = laspy.VLR("LASF_Projection", 2112, record_data=b'PROJCS["a",UNIT["foot",0.3048]]\0')
    data.evlrs = laspy.vlrs.vlrlist.VLRList([laspy.VLR("other", 1, record_data=bytes(99)), wkt])
    data.write(tmp_path / name)
    assert np.abs(read_points(tmp_path / name) - (POINTS + UTM) * 0.3048).max() < 1e-6


def test_degrees_are_refused(tmp_path):
    assert "latitude" in refusal(survey(tmp_path / "a.las", POINTS, wkt=DATUM))


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
@pytest.mark.parametrize("lost", [20, 28, 150, 300])
def test_a_truncated_survey_is_refused(tmp_path, name, lost):
    assert "truncated" in refusal(save(tmp_path, name, survey(tmp_path / name).read_bytes()[:-lost]))


def test_a_claimed_count_past_the_limit_is_refused(tmp_path):
    content = bytearray(survey(tmp_path / "a.las").read_bytes())
    struct.pack_into("<I", content, 107, 4_000_000_000)
    assert "4,000,000,000" in refusal(save(tmp_path, "a.las", content), "map_too_large")


def test_a_count_that_leaves_points_out_is_refused(tmp_path):
    content = bytearray(survey(tmp_path / "a.las").read_bytes())
    struct.pack_into("<I", content, 107, 23)
    assert "holds 24 points" in refusal(save(tmp_path, "a.las", content))


def test_a_claimed_number_of_chunks_never_reaches_the_decompressor(tmp_path):
    content = bytearray(survey(tmp_path / "a.laz").read_bytes())
    (table,) = struct.unpack_from("<q", content, struct.unpack_from("<I", content, 96)[0])
    struct.pack_into("<I", content, table + 4, 4_000_000_000)
    assert "4,000,000,000 chunks" in refusal(save(tmp_path, "a.laz", content))


@pytest.mark.parametrize("point_format", range(11))
def test_every_kind_of_point_is_read_from_several_chunks(tmp_path, point_format):
    points = np.tile(POINTS, (2100, 1))
    data = laspy.convert(laspy.read(survey(tmp_path / "a.las", points)), point_format_id=point_format)
    data.add_extra_dim(laspy.ExtraBytesParams("range", "u2"))
    data.write(tmp_path / "a.laz")
    assert np.abs(read_points(tmp_path / "a.laz") - points).max() < 1e-6


def test_a_claimed_size_of_layer_never_reaches_the_decompressor(tmp_path):
    laspy.convert(laspy.read(survey(tmp_path / "a.las")), point_format_id=6).write(tmp_path / "a.laz")
    content = bytearray((tmp_path / "a.laz").read_bytes())
    first_layer = struct.unpack_from("<I", content, 96)[0] + 8 + 30 + 4
    struct.pack_into("<I", content, first_layer, 4_000_000_000)
    assert "should have 4,000,000," in refusal(save(tmp_path, "a.laz", content))


@pytest.mark.parametrize("name", ["a.las", "a.laz"])
@given(edits=EDITS)
def test_a_damaged_survey_gives_finite_points_or_a_planning_error(tmp_path_factory, name, edits):
    path = survey(tmp_path_factory.getbasetemp() / name, wkt=f'PROJCS["a",{DATUM},UNIT["foot",0.3048]]')
    assert_points_or_refusal(save(path.parent, name, edited(path.read_bytes(), edits)))


def test_without_laspy_the_extra_is_named(tmp_path, monkeypatch):
    path = survey(tmp_path / "a.las")
    monkeypatch.setitem(sys.modules, "laspy", None)
    assert "`las` extra" in refusal(path)
