"""One picture of a flight: the map from above, the height, and each limit over time."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from scipy.spatial import cKDTree

from stitcher_ros.cli.pictures.top_view import (
    FLOWN,
    GROUND,
    INK,
    LIMIT,
    MAP_LEGEND,
    PLANNED,
    SERIES,
    draw_map,
    grain,
)
from stitcher_ros.cli.pictures.zones import draw_zones
from stitcher_ros.cli.record import Gauge, clearance_gauge, limit_gauges, norm
from stitcher_ros.formats.flight import Record
from stitcher_ros.formats.reading import within
from stitcher_ros.formats.writing import writing
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.state import Array
from stitcher_ros.values.vehicle import ROTORS
from stitcher_ros.values.zone import Zone
from stitcher_ros.world.obstacle_map import ObstacleMap

_MAP_ASPECT = 1.25
_MAX_GROUND_SAMPLES = 600
_NEAR = 3.0  # Metres round the flight in which its ground is looked for.
_MAX_SEGMENTS = 2000  # Of the coloured track.


def draw_flight(
    path: Path,
    title: str,
    record: Record,
    world: ObstacleMap,
    limits: Limits,
    replaced: Sequence[Array] = (),
    zones: Sequence[Zone] = (),
    via: Sequence[Array] = (),
) -> None:
    """Save the picture. `replaced` holds the (n, 3) remains of plans that a new goal cut short."""
    figure = Figure(figsize=(13, 7.6), layout="constrained")
    figure.suptitle(title, fontsize=14, color=INK, parse_math=False)
    halves = figure.add_gridspec(1, 2, width_ratios=(1.65, 1))
    above, side = halves[0].subgridspec(2, 1, height_ratios=(5, 1.2)).subplots(squeeze=False).ravel()
    draw_map(above, world, np.vstack([record.position, *replaced]), _MAP_ASPECT)
    draw_zones(above, zones)
    if len(via):
        above.plot(*np.array(via)[:, :2].T, "D", color=INK, markeredgecolor="white", zorder=3, label="via")
    _draw_track(above, record, limits, replaced)
    _draw_gauge(side, record.times, Gauge("height", "m", record.position[:, 2]))
    _draw_ground(side, record, world)
    side.set_xlabel("time (s)")

    gauges = [*limit_gauges(record, limits), clearance_gauge(record, world)]
    if record.angular_acceleration is not None:
        gauges.insert(-1, Gauge("ang. acc.", "rad/s²", norm(record.angular_acceleration)))
    if record.flown is not None:
        gauges.append(Gauge("tracking", "m", norm(record.flown - record.position)))
    column = halves[1].subgridspec(len(gauges), 1).subplots(sharex=True, squeeze=False).ravel()
    panels = {gauge.name: axes for gauge, axes in zip(gauges, column, strict=True)}
    for gauge in gauges:
        _draw_gauge(panels[gauge.name], record.times, gauge, FLOWN if gauge.name == "tracking" else PLANNED)
    if record.flown is not None:
        side.plot(record.times, record.flown[:, 2], color=FLOWN, linewidth=0.9)
        panels["clearance"].plot(record.times, world.distance(record.flown), color=FLOWN, linewidth=0.9)
    panels["clearance"].set_ylim(bottom=0)
    column[-1].set_xlabel("time (s)")
    figure.align_ylabels(column)
    save_figure(figure, path)


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure in the format that its suffix names."""
    with writing(path):
        figure.savefig(path, dpi=110)


def tidy(axes: Axes) -> None:
    """A light grid and no box."""
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(color="#eceff3")
    axes.set_axisbelow(True)


def _draw_track(axes: Axes, record: Record, limits: Limits, replaced: Sequence[Array]) -> None:
    for index, remains in enumerate(replaced):
        axes.plot(*remains[:, :2].T, "--", color=INK, linewidth=1, label=None if index else "replaced plan")
        axes.plot(*remains[-1, :2], "*", color=INK, markerfacecolor="white", markersize=14)

    kept = np.linspace(0, len(record.times) - 1, min(len(record.times), _MAX_SEGMENTS)).astype(int)
    track = record.position[kept, :2]
    line = LineCollection(list(np.stack([track[:-1], track[1:]], axis=1)), linewidths=4.5, capstyle="round")
    line.set(array=norm(record.velocity[kept[1:]]), cmap="viridis", clim=(0, limits.max_speed))
    axes.add_collection(line)
    axes.figure.colorbar(line, cax=axes.inset_axes((1.015, 0, 0.025, 1)), label="planned speed (m/s)")
    if record.flown is not None:
        axes.plot(*record.flown[:, :2].T, color=FLOWN, linewidth=1.2, label="flown")
    axes.plot(*track[0], "o", color=INK, markeredgecolor="white", markersize=10, label="start")
    axes.plot(*track[-1], "*", color=INK, markeredgecolor="white", markersize=18, label="goal")
    handles = [*axes.get_legend_handles_labels()[0], *MAP_LEGEND]
    axes.legend(
        handles=handles,
        loc="lower center",
        bbox_to_anchor=(0.5, 1.0),
        ncol=min(len(handles), 5),
        frameon=False,
        fontsize=8.5,
        columnspacing=1.0,
        handletextpad=0.5,
        markerscale=0.75,
    )


def _draw_ground(axes: Axes, record: Record, world: ObstacleMap) -> None:
    """Under the flight's height, that of the highest point beneath it."""
    kept = np.linspace(0, len(record.times) - 1, min(len(record.times), _MAX_GROUND_SAMPLES)).astype(int)
    track = record.position[kept]
    points = within(world.points, (track.min(axis=0) - (_NEAR, _NEAR, np.inf), track.max(axis=0) + _NEAR))
    radius = max(0.9 * world.clearance, 0.75 * grain(points))
    points = points[np.isfinite(cKDTree(track[:, :2]).query(points[:, :2], distance_upper_bound=radius)[0])]
    columns = (points[near, 2] for near in cKDTree(points[:, :2]).query_ball_point(track[:, :2], radius))
    beneath = [column[column < z] for column, z in zip(columns, track[:, 2], strict=True)]
    ground = np.array([column.max() if len(column) else np.nan for column in beneath])
    if np.isfinite(ground).any():
        bottom = np.nanmin(ground) - 0.1 * (track[:, 2].max() - np.nanmin(ground))
        axes.fill_between(record.times[kept], bottom, ground, color=GROUND, linewidth=0, step="mid")
        axes.set_ylim(bottom=bottom)


def _draw_gauge(axes: Axes, times: Array, gauge: Gauge, colour: str = PLANNED) -> None:
    if gauge.values.ndim == 1:
        axes.plot(times, gauge.values, color=colour, linewidth=1.6)
    else:
        axes.set_prop_cycle(color=SERIES)
        names = [name.replace("_", " ") for name in ROTORS]
        axes.plot(times, gauge.values, linewidth=1, label=names)
        axes.legend(loc="lower center", bbox_to_anchor=(0.5, 0.9), ncol=len(names), frameon=False, fontsize=7)
    for limit in (gauge.low, gauge.high):
        if limit is not None:
            axes.axhline(limit, color=LIMIT, linestyle="--", linewidth=1)
    axes.set_ylabel(f"{gauge.name}\n({gauge.unit})")
    axes.margins(x=0, y=0.12)
    tidy(axes)
