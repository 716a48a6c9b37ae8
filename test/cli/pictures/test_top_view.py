"""The map from above shows what lies at the flight's height."""

import numpy as np
import pytest
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure

from stitcher_ros.cli.main import main
from stitcher_ros.cli.pictures import overview
from stitcher_ros.cli.pictures.top_view import _OBSTACLE, Cloud, draw_map


def is_solid(axes, x, y):
    [image] = axes.images
    (left, right, bottom, top), pixels = image.get_extent(), image.get_array()
    row, column = (y - bottom) / (top - bottom) * len(pixels), (x - left) / (right - left) * pixels.shape[1]
    return tuple(pixels[int(row), int(column)]) == to_rgba(_OBSTACLE)


@pytest.mark.parametrize("radius", [0.5, 0.75, 1.5])
def test_a_thin_gate_is_two_posts_with_a_way_between(radius):
    angles = np.linspace(0, 2 * np.pi, 200)
    ring = np.column_stack([np.full(200, 3.0), radius * np.cos(angles), 2 + radius * np.sin(angles)])
    draw_map(axes := Figure().subplots(), Cloud(ring, 0.3), np.linspace((0, 0, 2), (6, 0, 2)), 1.25)
    assert is_solid(axes, 3, radius - 0.01) and is_solid(axes, 3, 0.01 - radius)
    assert not any(is_solid(axes, x, y) for x, y in [(3, 0), (3, 0.2), (2.7, radius), (3.3, radius)])


def test_a_sparse_slope_is_drawn_whole():
    x, y = np.mgrid[-10:10, -10:10].reshape(2, -1)
    draw_map(axes := Figure().subplots(), Cloud(np.c_[x, y, 0.0 * x], 0.3), np.zeros((1, 3)), 1)
    assert all(is_solid(axes, along, 0.5) for along in np.arange(-2, 2, 0.1))


def test_the_floor_under_a_take_off_is_no_obstacle():
    floor = np.mgrid[-3:6:0.15, -3:3:0.15, 0:1].reshape(3, -1).T
    track = np.vstack([np.linspace((0.02, 0, 0), (0, 0, 1.5)), np.linspace((0, 0, 1.5), (3, 1, 1.5))])
    draw_map(axes := Figure().subplots(), Cloud(floor, 0.3), track, 1)
    assert not any(is_solid(axes, x, y) for x, y in np.mgrid[-2:2:0.2, -2:2:0.2].reshape(2, -1).T)


@pytest.mark.parametrize(("flags", "is_open"), [([], True), (["--cut", "3.7"], False)])
def test_info_shows_the_warehouses_doorway_under_its_roof(monkeypatch, tmp_path, flags, is_open):
    figures = []
    monkeypatch.setattr(overview, "save_figure", lambda figure, _: figures.append(figure))
    assert main(["info", "warehouse", "--plot", str(tmp_path / "a.png"), *flags]) == 0
    cut = figures[0].axes[1]
    assert is_solid(cut, 14, -2) and is_solid(cut, 14, 2.2) != is_open
