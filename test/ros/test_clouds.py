import array
import struct

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from map_samples import POINTS, UTM
from rclpy.serialization import deserialize_message, serialize_message
from sensor_msgs.msg import PointCloud2, PointField

from stitcher_ros.ros.clouds import cloud_from_points, points_from_cloud, returns_from_cloud, split_cloud
from stitcher_ros.values.errors import PlanningError

U8, U16, U32, F32, F64 = 2, 4, 6, 7, 8
DRIVERS = {
    "livox": (26, [("intensity", 12, F32), ("tag", 16, U8), ("line", 17, U8), ("timestamp", 18, F64)]),
    "ouster": (48, [("intensity", 16, F32), ("t", 20, U32), ("ring", 26, U16), ("range", 32, U32)]),
    "velodyne": (22, [("intensity", 12, F32), ("ring", 16, U16), ("time", 18, F32)]),
    "realsense": (20, [("rgb", 16, F32)]),
    "gazebo lidar": (32, [("intensity", 16, F32), ("ring", 24, U16)]),
    "gazebo depth": (24, [("rgb", 16, F32)]),
}


def make_cloud(points=POINTS, step=12, others=(), code="<f", offsets=(0, 4, 8), height=1, padding=0):
    """Every byte that is no coordinate is 0xFF, which reads as NaN."""
    width = len(points) // height
    row_step = width * step + padding
    data = bytearray(b"\xff" * (height * row_step))
    for index, point in enumerate(points):
        for offset, value in zip(offsets, point, strict=True):
            struct.pack_into(code, data, index // width * row_step + index % width * step + offset, value)
    xyz = [(name, offset, F32 if "f" in code else F64) for name, offset in zip("xyz", offsets, strict=True)]
    return PointCloud2(
        height=height,
        width=width,
        fields=[PointField(name=n, offset=o, datatype=t, count=1) for n, o, t in [*others, *xyz]],
        is_bigendian=">" in code,
        point_step=step,
        row_step=row_step,
        data=array.array("B", data),
        is_dense=True,
    )


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize("height", [1, 4])
def test_each_drivers_layout_is_read(driver, height):
    assert np.array_equal(points_from_cloud(make_cloud(POINTS, *DRIVERS[driver], height=height)), POINTS)


@pytest.mark.parametrize("code", ["<d", ">d", ">f"])
def test_doubles_byte_orders_and_padded_rows_are_read_without_changing_the_message(code):
    cloud = make_cloud(step=27, code=code, offsets=(17, 1, 9), height=3, padding=5)
    before = bytes(cloud.data)
    assert np.array_equal(points_from_cloud(cloud), POINTS)
    assert bytes(cloud.data) == before


@pytest.mark.parametrize("frame_id", ["", "lidar", "camera_link"])
@pytest.mark.parametrize(
    "layout", [*DRIVERS.values(), (27, (), ">d", (17, 1, 9), 3, 5), (15, (), "<f", (3, 7, 11), 3, 5)]
)
def test_a_scan_is_read_from_its_bytes_with_every_point_left_in(layout, frame_id):
    points = np.vstack([[-np.inf, 0, 0], POINTS, [0, np.nan, 0], [np.inf] * 3])
    cloud = make_cloud(points, *layout)
    cloud.header.frame_id = frame_id
    head, data = split_cloud(serialize_message(cloud))
    assert head.header == cloud.header
    assert np.array_equal(returns_from_cloud(head, data), points, equal_nan=True)


@pytest.mark.parametrize("row_step", [0, 6, 12 * len(POINTS)])
def test_a_wrong_row_step_is_ignored(row_step):
    cloud = make_cloud(height=4)
    cloud.row_step = row_step
    assert np.array_equal(points_from_cloud(cloud), POINTS)


def test_points_that_are_not_finite_are_dropped_even_from_a_dense_cloud():
    points = np.vstack([[np.inf, 0, 0], POINTS, [0, np.nan, 0], [0, 0, -np.inf]])
    assert np.array_equal(points_from_cloud(make_cloud(points)), POINTS)


@pytest.mark.parametrize(
    ("attribute", "value", "cause"),
    [
        ("width", 0, "malformed"),
        ("width", 25, "truncated"),
        ("point_step", 0, "point_step of 0"),
        ("point_step", 11, "field z"),
        ("fields", [], "x, y and z"),
        ("fields", [PointField(name=n, datatype=F32) for n in "xyz"], "overlap"),
        ("fields", [PointField(name=n, datatype=99) for n in "xyz"], "datatype 99"),
        ("data", array.array("B", bytes(300)), "malformed"),
        ("data", array.array("B", b"\xff" * 288), "NaN"),
        ("height", 4_000_000_000, "limit"),
    ],
)
def test_a_bad_cloud_is_refused_by_cause(attribute, value, cause):
    cloud = make_cloud()
    setattr(cloud, attribute, value)
    with pytest.raises(PlanningError, match=cause) as caught:
        points_from_cloud(cloud)
    assert caught.value.code == ("map_too_large" if cause == "limit" else "invalid_input")


def test_a_width_that_leaves_points_out_is_not_taken_for_padding():
    cloud = make_cloud()
    cloud.width, cloud.row_step = 12, 144
    with pytest.raises(PlanningError, match="malformed"):
        points_from_cloud(cloud)


@given(
    st.dictionaries(st.sampled_from(["height", "width", "point_step", "row_step"]), st.integers(0, 120)),
    st.dictionaries(st.sampled_from(["offset", "datatype", "count"]), st.integers(0, 20)),
)
def test_any_description_gives_finite_points_or_a_planning_error(of_cloud, of_field):
    cloud = make_cloud(step=16, height=4, padding=4)
    for target, changes in ((cloud, of_cloud), (cloud.fields[2], of_field)):
        for name, value in changes.items():
            setattr(target, name, value)
    try:
        points = points_from_cloud(cloud)
    except PlanningError:
        return
    assert 0 < len(points) <= cloud.height * cloud.width
    assert np.isfinite(points).all()


@pytest.mark.parametrize(("shift", "datatype", "tolerance"), [(0.01, F32, 1e-5), (UTM, F64, 0)])
def test_publishing_uses_float32_only_where_it_keeps_the_points(shift, datatype, tolerance):
    points = np.asfortranarray(POINTS + shift)
    cloud = deserialize_message(serialize_message(cloud_from_points(points, "world")), PointCloud2)
    assert {field.datatype for field in cloud.fields} == {datatype}
    assert cloud.header.frame_id == "world"
    assert np.abs(points_from_cloud(cloud) - points).max() <= tolerance
