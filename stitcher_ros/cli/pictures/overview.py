"""A whole map from above and from the side: as it is, or with why no flight was found in it."""

import textwrap
from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle

from stitcher_ros.cli.pictures.flight import save_figure
from stitcher_ros.cli.pictures.top_view import INK, LIMIT, MAP_LEGEND, Cloud, draw_map
from stitcher_ros.cli.pictures.zones import draw_zones
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.state import Array
from stitcher_ros.values.zone import Zone
from stitcher_ros.world.checks import Box
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.reach import reachable
from stitcher_ros.world.survey import Survey

_REACH, _POINTS = "#2ca06c", "#7b8794"
_ABOVE, _SIDE = (0, 1), (0, 2)  # The axes of each view.
_MOST_POINTS, _MOST_STRAYS = 150_000, 500  # That are drawn.
_SIZE, _WIDE = (11.0, 9.0), (15.0, 8.5)  # Inches.
_ASPECT, _CUT_ASPECT = 1.7, 1.25  # Of the views from above.


def draw_cloud(path: Path, title: str, cloud: Cloud, survey: Survey, bounds: Box, cut: float) -> None:
    """Each point in the colour of its height, a ring round each stray, and what lies at the height `cut`."""
    (figure, views), points = _figure(title, "AC;SS", _WIDE), cloud.points
    _draw_cut(figure.axes[1], cloud, survey.boxes[1], cut)
    views[1][0].axhline(cut, color=INK, linestyle=":", linewidth=1)
    shown = _thinned(points)
    shown = shown[np.argsort(shown[:, 2])]
    heights = survey.boxes[1][0][2], survey.boxes[1][1][2]
    size = float(np.clip(4e4 / len(shown), 0.6, 12))
    for axes, view in views:
        across, upward = shown[:, view].T
        dots = axes.scatter(across, upward, size, shown[:, 2], linewidths=0, clim=heights, rasterized=True)
        if len(strays := survey.strays[:_MOST_STRAYS]):
            axes.plot(*strays[:, view].T, "o", color=LIMIT, fillstyle="none", markersize=9, label="stray")
        _draw_bounds(axes, bounds, view)
    views[0][0].set_aspect("equal", adjustable="datalim")
    figure.colorbar(dots, ax=views[1][0], label="z (m)", aspect=10, pad=0.01)
    _finish(figure, views[0][0], [], path)


def _draw_cut(axes: Axes, cloud: Cloud, box: Box, height: float) -> None:
    """As a flight at that height would be drawn, so that no roof hides a doorway."""
    draw_map(axes, cloud, np.array([[*box[0][:2], height]]), _CUT_ASPECT, np.array(box))
    look: dict[str, Any] = {
        "loc": "lower center",
        "bbox_to_anchor": (0.5, 1),
        "frameon": False,
        "fontsize": 9,
    }
    labels = [f"at z = {height:g} m", *(str(patch.get_label()) for patch in MAP_LEGEND[1:])]
    axes.legend(MAP_LEGEND, labels, ncol=len(labels), **look)


def draw_failure(
    path: Path,
    error: PlanningError,
    world: ObstacleMap,
    start: Any,
    goal: Any,
    via: Sequence[Any] = (),
    zones: Sequence[Zone] = (),
) -> None:
    """The start, the goal, the bounds, and the space that the start can reach."""
    figure, views = _figure(textwrap.fill(f"{error.code}: {error.message}", 130))
    places = np.array([start, *via, goal], float)
    legs = np.concatenate([np.linspace(*ends, 50) for ends in pairwise(places)])
    # Strays may have made the bounds so wide that nothing else would show in them.
    low, high = world.survey.boxes[1] if world.survey.blame() else world.bounds
    draw_map(views[0][0], world, legs, _ASPECT, np.vstack([low, high, places]))
    draw_zones(views[0][0], zones)
    views[1][0].plot(*_thinned(world.points)[:, _SIDE].T, ",", color=_POINTS, alpha=0.5, rasterized=True)
    shadows = reachable(world, places[0])
    for (axes, view), shadow in zip(views, shadows, strict=True):
        frame = axes.axis()
        first = np.array(world.grid.origin)[list(view)] - world.resolution / 2
        last = first + world.resolution * np.array(shadow.shape)
        look: dict[str, Any] = {"cmap": ListedColormap([_REACH]), "alpha": 0.3, "interpolation": "nearest"}
        extent = (first[0], last[0], first[1], last[1])
        axes.imshow(np.ma.masked_equal(shadow.T, 0), origin="lower", extent=extent, zorder=2.5, **look)
        _draw_bounds(axes, world.bounds, view)
        marks: dict[str, Any] = {"color": INK, "markeredgecolor": "white", "zorder": 3}
        axes.plot(*places[0, view], "o", markersize=10, label="start", **marks)
        if len(via):
            axes.plot(*places[1:-1, view].T, "D", markersize=7, label="via", **marks)
        axes.plot(*places[-1, view], "*", markersize=18, label="goal", **marks)
        axes.axis(frame)
    heights = np.array([low[2], high[2], *places[:, 2]])
    margin = 0.5 + 0.05 * np.ptp(heights)
    views[1][0].set(
        aspect="auto", xlim=views[0][0].get_xlim(), ylim=(heights.min() - margin, heights.max() + margin)
    )
    reach = Patch(
        color=_REACH,
        alpha=0.3,
        label="the start can reach" if shadows[0].any() else "the start reaches nothing",
    )
    _finish(figure, views[0][0], [reach, *MAP_LEGEND], path)


def _figure(
    title: str, panels: str = "A;S", size: tuple[float, float] = _SIZE
) -> tuple[Figure, list[tuple[Axes, tuple[int, int]]]]:
    """A figure, and its panels A from above and S from the side."""
    figure = Figure(figsize=size, layout="constrained")
    figure.suptitle(title, color=INK, fontsize=11, parse_math=False)
    named = figure.subplot_mosaic(panels, gridspec_kw={"height_ratios": (3, 1)})
    views = [(named["A"], _ABOVE), (named["S"], _SIDE)]
    for axes, (_, upward) in views:
        axes.set(xlabel="x (m)", ylabel=f"{'xyz'[upward]} (m)")
        axes.ticklabel_format(useOffset=False, style="plain")
    return figure, views


def _thinned(points: Array) -> Array:
    if len(points) <= _MOST_POINTS:
        return points
    return points[np.random.default_rng(0).integers(len(points), size=_MOST_POINTS)]


def _draw_bounds(axes: Axes, bounds: Box, view: tuple[int, int]) -> None:
    corner, size = bounds[0][list(view)], (bounds[1] - bounds[0])[list(view)]
    axes.add_patch(
        Rectangle(tuple(corner), *size, fill=False, color=LIMIT, linestyle="--", label="bounds", zorder=2.8)
    )


def _finish(figure: Figure, above: Axes, more: list[Patch], path: Path) -> None:
    handles = [*above.get_legend_handles_labels()[0], *more]
    above.legend(
        handles=handles, loc="lower center", bbox_to_anchor=(0.5, 1), ncol=4, frameon=False, fontsize=9
    )
    save_figure(figure, path)
