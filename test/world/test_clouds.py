"""What ObstacleMap takes as points, and how much of a large map it keeps."""

import tracemalloc
from types import SimpleNamespace

import numpy as np
import pytest
from map_samples import CUBE, POINTS, npy, obj, pcd, ply, records, save, table

from stitcher_ros import ObstacleMap, PlanningError
from stitcher_ros.world.clouds import as_points

LIVOX = records(POINTS, [("intensity", "<f4"), ("x", ">f4"), ("y", ">f4"), ("z", ">f4"), ("tag", "u1")])
FIELDS = [SimpleNamespace(name=name, offset=4 * i, datatype=7, count=1) for i, name in enumerate("xyz")]
LAYOUT = {"height": 1, "width": len(POINTS), "point_step": 12, "row_step": 0, "is_bigendian": False}


@pytest.mark.parametrize(
    "given",
    [
        lambda: LIVOX,
        lambda: LIVOX.reshape(4, 6),
        lambda: list(LIVOX),
        lambda: (tuple(point) for point in POINTS),
        lambda: np.insert(POINTS, 3, np.nan, axis=1),
        lambda: POINTS.reshape(4, 6, 3).astype(np.float32),
        lambda: SimpleNamespace(fields=FIELDS, data=records().tobytes(), **LAYOUT),
    ],
    ids=["structured", "organised", "a list of records", "a generator", "intensity", "an image", "a message"],
)
def test_what_ros_users_hold_is_taken_as_it_comes(given):
    assert sorted(ObstacleMap(given(), 5).points.tolist()) == sorted(POINTS.tolist())


def test_a_data_frame_is_read_by_its_headings():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame(np.insert(POINTS[:, ::-1], 0, 7, axis=1), columns=["id", "Z", "Y", "X"])
    assert np.array_equal(as_points(frame)[0], POINTS)


def test_open3ds_clouds_and_meshes_are_taken_as_they_come():
    open3d = pytest.importorskip("open3d", exc_type=ImportError)
    cloud = open3d.geometry.PointCloud(open3d.utility.Vector3dVector(POINTS))
    box = open3d.geometry.TriangleMesh.create_box(4, 4, 4)
    for given in (cloud, open3d.t.geometry.PointCloud.from_legacy(cloud)):
        assert np.array_equal(as_points(given)[0], POINTS)
    for given in (box, open3d.t.geometry.TriangleMesh.from_legacy(box)):
        assert ObstacleMap(given).distance([(2, 1.3, 4), (2, 2, 2)]) == pytest.approx([0, 2], abs=0.11)
    with pytest.raises(PlanningError, match="LineSet"):
        ObstacleMap(open3d.geometry.LineSet.create_from_triangle_mesh(box))


@pytest.mark.parametrize("given", [POINTS.T, POINTS[:4].T, POINTS[:, :2], LIVOX[["x", "y"]], None])
def test_what_is_not_plainly_points_is_refused(given):
    with pytest.raises(PlanningError, match=r"\(n, 3\)|x, y and z"):
        ObstacleMap(given)


def test_bounds_are_two_corners_and_not_three_ranges():
    with pytest.raises(PlanningError, match="two corners"):
        ObstacleMap(POINTS, bounds=((-5, 5), (6, 8), (9, 10)))


def test_bounds_crop_a_mesh_that_would_be_too_large(tmp_path):
    path = save(tmp_path, "a.obj", obj((CUBE[::2] - (0.5, 0.5, 0)) * 1500, [(0, 1, 3, 2)]))
    world = ObstacleMap.from_file(path, bounds=((-10, -10, 0.2), (10, 10, 5)))
    assert np.abs(world.points).max() < 11.5
    assert world.distance([(10, 10, 0.2), (0, 3, 1)]) == pytest.approx([0.2, 1], abs=0.03)


def test_a_crop_that_may_hide_a_wrong_unit_gives_a_warning(tmp_path):
    path, bounds = save(tmp_path, "a.obj", obj(CUBE * 3000, [(0, 1, 3, 2)])), ((-1, 0, 0), (3, 3, 3))
    with pytest.warns(UserWarning, match="3,000 m tall.*give its scale"):
        ObstacleMap.from_file(path, bounds=bounds)
    with pytest.warns(UserWarning, match="nothing near the bounds"):
        ObstacleMap.from_file(path, bounds=np.add(bounds, 10), scale=0.001)


LARGE = np.random.default_rng(0).integers(-400, 400, (400_000, 3)) / 8
SAVERS = {
    "a.npy": lambda: npy(LARGE),
    "a.pcd": lambda: pcd(records(LARGE), "binary"),
    "b.pcd": lambda: pcd(records(LARGE), "binary_compressed"),
    "a.ply": lambda: (
        ply(LARGE[:0], (), "binary_little_endian").replace(b"vertex 0", b"vertex 400000")[:-1]
        + records(LARGE, [("red", "u1"), *((axis, "<f8") for axis in "xyz")]).tobytes()
        + b"\1"
    ),
    "a.csv": lambda: table(LARGE[:50_000]),
}


@pytest.mark.parametrize("name", [*SAVERS, "an array"])
def test_a_large_cloud_is_cropped_as_it_is_read(tmp_path, monkeypatch, name):
    for module in ("formats.reading", "world.clouds"):
        monkeypatch.setattr(f"stitcher_ros.{module}.MOST_UNCROPPED", 1000)
    for module in ("formats.pcd", "formats.npy", "world.clouds"):
        monkeypatch.setattr(f"stitcher_ros.{module}.BATCH_POINTS", 10_000)
    monkeypatch.setattr("stitcher_ros.formats.source._BATCH_BYTES", 100_000)
    build = ObstacleMap.from_file if name in SAVERS else ObstacleMap
    source = save(tmp_path, name, SAVERS[name]()) if name in SAVERS else LARGE
    expected = LARGE[: 50_000 if name == "a.csv" else None]
    expected = expected[(np.abs(expected) <= 5.3).all(axis=1)]
    world = build(source, bounds=((-4, -4, -4), (4, 4, 4)))
    assert sorted(world.points.tolist()) == sorted(expected.tolist())
    if name in ("a.npy", "a.pcd", "a.ply", "an array"):
        tracemalloc.start()
        build(source, resolution=0.3, bounds=((-4, -4, -4), (4, 4, 4)))
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < LARGE.nbytes / 2


@pytest.mark.parametrize("place", ["formats.kinds.collect", "world.obstacle_map.build_indexes"])
def test_a_map_that_takes_all_the_memory_is_too_large(tmp_path, monkeypatch, place):
    monkeypatch.setattr(f"stitcher_ros.{place}", lambda *_: np.empty(2**60, np.uint8))
    with pytest.raises(PlanningError, match="Set bounds") as caught:
        ObstacleMap.from_file(save(tmp_path, "a.npy", npy(POINTS)))
    assert caught.value.code == "map_too_large"
