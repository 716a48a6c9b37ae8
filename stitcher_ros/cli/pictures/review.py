"""The picture of `stitcher review`: the map, the reference, the flown path, and the worst places on it."""

import math
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from stitcher_ros.cli.output import printable
from stitcher_ros.cli.pictures.flight import save_figure, tidy
from stitcher_ros.cli.pictures.top_view import FLOWN, INK, LIMIT, MAP_LEGEND, PLANNED, SERIES, Cloud, draw_map
from stitcher_ros.cli.review.findings import Findings, Flight
from stitcher_ros.cli.review.flown import Extreme
from stitcher_ros.parameters.map import MapOptions
from stitcher_ros.values.state import Array

_ASPECT = 1.4  # Wide enough to leave room for the legend.
_MOST_SHOWN = 3.0  # Metres of clearance.
_MOST_FAULTS = 200
_MARKS = {"least clearance": "o", "largest tracking error": "s", "least separation": "D"}


def draw_review(path: Path, name: str, findings: Findings) -> None:
    """Save the picture."""
    (start, end), flights = findings.span, findings.flights
    figure = Figure(figsize=(14, 7.6), layout="constrained")
    figure.suptitle(printable(name), fontsize=14, color=INK, parse_math=False)
    panels = figure.subplot_mosaic("AH;AC;AT", gridspec_kw={"width_ratios": (1.5, 1)})
    above, over_time = panels["A"], [panels[key] for key in "HCT"]
    _draw_map(above, flights)
    for flight, colour in zip(flights, cycle(SERIES if len(flights) > 1 else [FLOWN])):
        _draw_paths(above, flight, colour, is_alone=len(flights) == 1)
        _draw_gauges(over_time, flight, colour, start)

    least = [flight.clearance.least for flight in flights if flight.clearance and flight.clearance.least]
    errors = [flight.largest_error for flight in flights if flight.largest_error]
    for label, extremes, pick, panel in (
        ("least clearance", least, min, "C"),
        ("largest tracking error", errors, max, "T"),
    ):
        if extremes:
            _mark(above, panels[panel], label, pick(extremes, key=lambda extreme: extreme.value), start)
    if findings.separation:
        _mark(above, None, "least separation", findings.separation[0], start)

    for axes, label in zip(over_time, ("height", "clearance", "tracking error"), strict=True):
        axes.set(ylabel=f"{label} (m)", xlim=(0, max(end - start, 1)))
        tidy(axes)
    panels["C"].set_ylim(0, min(panels["C"].get_ylim()[1], _MOST_SHOWN))
    panels["T"].set(ylim=(0, None), xlabel="time (s)")
    handles = [*above.get_legend_handles_labels()[0], *MAP_LEGEND]
    legend = above.legend(
        handles=handles,
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncol=4,
        frameon=False,
        fontsize=8.5,
        markerscale=0.65,
    )
    for text in legend.get_texts():
        text.set_parse_math(False)
    save_figure(figure, path)


def _draw_map(axes: Axes, flights: list[Flight]) -> None:
    track = np.concatenate([flight.flown.positions if flight.flown else flight.planned for flight in flights])
    shown = np.concatenate([track, *(flight.planned for flight in flights)])
    clouds = [cloud for flight in flights if flight.clearance for cloud in flight.clearance.drawn]
    asked = max(
        (flight.asked for flight in flights if 0 < flight.asked < math.inf), default=MapOptions().clearance
    )
    draw_map(axes, Cloud(_distinct(clouds), asked), track, _ASPECT, shown)


def _distinct(clouds: list[Array]) -> Array:
    """The points of some clouds, each once. Successive live maps hold mostly the same voxels."""
    points = np.concatenate([np.empty((0, 3)), *clouds])
    if len(clouds) < 2:
        return points
    return points[np.unique(points @ np.array([1.0, math.e * 1e2, math.pi * 1e4]), return_index=True)[1]]


def _draw_paths(axes: Axes, flight: Flight, colour: str, is_alone: bool) -> None:
    look: dict[str, Any] = (
        {"color": PLANNED, "label": "reference"} if is_alone else {"color": colour, "alpha": 0.35}
    )
    if len(flight.planned):
        axes.plot(*flight.planned[:, :2].T, linewidth=3.5, **look)
    if flown := flight.flown:
        axes.plot(
            *flown.positions[:, :2].T,
            color=colour,
            linewidth=1.2,
            label="flown" if is_alone else printable(f" {flight.name}"),
        )
        axes.plot(
            *flown.positions[0, :2],
            "o",
            color=colour,
            markeredgecolor="white",
            markersize=9,
            label="start" if is_alone else None,
        )
        if times := [event.time for event in flight.events if event.kind == "fault"][:_MOST_FAULTS]:
            places = flown.positions[np.searchsorted(flown.times[:-1], times)]
            label = None if "fault" in axes.get_legend_handles_labels()[1] else "fault"
            axes.plot(*places[:, :2].T, "X", color=LIMIT, markeredgecolor="white", markersize=10, label=label)


def _draw_gauges(panels: list[Axes], flight: Flight, colour: str, start: float) -> None:
    if (flown := flight.flown) is None:
        return
    (height, clearance, tracking), times = panels, flown.times - start
    height.plot(times, flown.positions[:, 2], color=colour, linewidth=1.2)
    if flight.clearance:
        clearance.plot(times, flight.clearance.distances, color=colour, linewidth=1.2)
    if 0 < flight.asked < math.inf:
        clearance.axhline(flight.asked, color=LIMIT, linestyle="--", linewidth=1)
    if flight.errors is not None:
        tracking.plot(times[flown.is_measured], flight.errors[flown.is_measured], color=colour, linewidth=1.2)
    for time in [event.time for event in flight.events if event.kind == "fault"][:_MOST_FAULTS]:
        height.axvline(time - start, color=LIMIT, linestyle=":", linewidth=1)


def _mark(above: Axes, gauge: Axes | None, label: str, extreme: Extreme, start: float) -> None:
    look: dict[str, Any] = {
        "marker": _MARKS[label],
        "color": INK,
        "fillstyle": "none",
        "linestyle": "",
        "markeredgewidth": 1.8,
    }
    above.plot(*extreme.position[:2], markersize=15, label=f"{label}, {extreme.value:.2f} m", **look)
    if gauge:
        gauge.plot(extreme.time - start, extreme.value, markersize=9, **look)
