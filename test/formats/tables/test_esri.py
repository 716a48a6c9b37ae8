"""ESRI ASCII grids."""

import numpy as np
import pytest
from map_samples import refusal, save
from scipy.spatial import cKDTree

from stitcher_ros.formats import read_points

# A plane: z = (x - 101) / 2 + 5 (y - 201).
GRID = (
    "ncols 4\nnrows 2\nxllcorner 100\nyllcorner 200\ncellsize 2\nNODATA_value -9999\n10 11 12 13\n0 1 2 3\n"
)


def assert_is_the_plane(points):
    assert points[:, 2] == pytest.approx((points[:, 0] - 101) / 2 + 5 * (points[:, 1] - 201))
    x, y = np.random.default_rng(0).uniform((101, 201), (107, 203), (2000, 2)).T
    assert cKDTree(points).query(np.column_stack([x, y, (x - 101) / 2 + 5 * (y - 201)]))[0].max() < 0.071


@pytest.mark.parametrize(
    "content",
    [
        GRID,
        GRID.upper().replace(" ", "\t").replace("\n", "\r\n").encode("utf-16"),
        GRID.replace("corner 100", "center 101,0")
        .replace("corner 200", "center 201")
        .replace(" 12", "\n12,0"),
        GRID.replace("cellsize 2\nNODATA_value -9999", "dx 2\ndy 2").strip(),
    ],
    ids=["plain", "windows", "centres and commas", "dx and dy"],
)
@pytest.mark.parametrize("name", ["a.asc", "a.txt"])
def test_a_grid_is_the_surface_through_its_cells(tmp_path, name, content):
    assert_is_the_plane(read_points(save(tmp_path, name, content)))


def test_a_cell_with_no_data_leaves_no_hole(tmp_path):
    content = GRID.replace("10 11 12 13\n0 1 2 3", "7 7 -9999 7\n7 -9999.0 7 7")
    tree = cKDTree(read_points(save(tmp_path, "a.asc", content)))
    assert tree.query([(105, 203, 7), (103, 201, 7)])[0].max() < 0.01
    assert tree.data[:, 2].min() == pytest.approx(7)


def test_a_coarse_grid_is_sampled_only_in_the_box(tmp_path):
    path = save(tmp_path, "a.asc", GRID.replace("cellsize 2", "cellsize 2000"))
    assert "Set bounds" in refusal(path, "map_too_large")
    points = read_points(path, box=(np.array([4000, 2000, 0]), np.array([4010, 2010, 20])))
    assert np.ptp(points[:, :2], axis=0) == pytest.approx([10, 10], abs=0.2)


def test_a_projection_beside_the_grid_gives_its_unit(tmp_path):
    save(tmp_path, "a.prj", 'PROJCS["a",GEOGCS["b",UNIT["Degree",0.01745]],UNIT["Foot",0.3048]]')
    assert read_points(save(tmp_path, "a.asc", GRID)).max(axis=0) == pytest.approx(
        0.3048 * np.array([107, 203, 13])
    )


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (" 2 3\n", " 2\n", "7 of its 8 heights"),
        (" 2 3\n", " 2 3 4\n", "has 9 heights"),
        (" 12 ", " ? ", "no number"),
        ("cellsize 2\n", "", "lacks a number"),
        ("cellsize 2", "cellsize 0.000277", "in degrees"),
    ],
)
def test_a_grid_that_cannot_be_placed_is_refused(tmp_path, old, new, cause):
    assert cause in refusal(save(tmp_path, "a.asc", GRID.replace(old, new)))
