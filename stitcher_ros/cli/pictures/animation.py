"""The demo's flights from above, as animations."""

import math
from collections import deque
from collections.abc import Sequence
from itertools import combinations
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Circle

from stitcher_ros.cli.pictures import scan_slice
from stitcher_ros.cli.pictures.film import ASPECT, Film, frame_times
from stitcher_ros.cli.pictures.top_view import FLOWN, INK, MAP_LEGEND, PLANNED, draw_map
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.sensor import Sensor
from stitcher_ros.world.obstacle_map import ObstacleMap

if TYPE_CHECKING:
    from stitcher_ros.ros.demo.flight import Log

Item = TypeVar("Item")

_MARGIN = 4.0  # Metres round the flight.
_FLEET = (FLOWN, PLANNED, "#2a9d55", "#8e4fc4")
_NOWHERE = np.empty((0, 3))


class _VehicleArtists:
    """One vehicle: where it has been, where it is, what it is committed to, and its goal."""

    def __init__(self, axes: Axes, log: "Log", flown: str, planned: str, plan_width: float) -> None:
        self._log, self._flights = log, [(flight.start_time, flight) for flight in log.references]
        (self.plan,) = axes.plot([], [], color=planned, linewidth=plan_width, label="committed")
        (self.trail,) = axes.plot([], [], color=flown, linewidth=3, label="flown")
        (self._goal,) = axes.plot([], [], "*", color=planned, markeredgecolor="white", markersize=24)
        (self._body,) = axes.plot([], [], "X", color=flown, markeredgecolor=INK, markersize=14)
        self.artists: list[Artist] = [self._goal, self.plan, self.trail, self._body]

    def move(self, now: float) -> tuple[Array, float]:
        """Show it at a time. Gives its position and its speed."""
        log = self._log
        position = np.array([np.interp(now, log.stamps, axis) for axis in log.flown.T])
        flight = _latest(self._flights, now, Reference.hover(position))
        ahead = np.array(
            [flight.at(time).position for time in np.linspace(now, max(flight.end_time, now), 40)]
        )
        self.plan.set_data(*ahead[:, :2].T)
        self.trail.set_data(*np.vstack([log.flown[log.stamps < now], position])[:, :2].T)
        self._goal.set_data(*_latest(log.goals, now, log.goals[0][1])[:2, None])
        self._body.set_data(*position[:2, None])
        return position, math.hypot(*flight.at(now).velocity)


def animate_scans(path: Path, log: "Log", world: ObstacleMap, sensor: Sensor) -> None:
    """One vehicle, and the map as its scans reveal it. Of `world`, only the bounds are used."""
    film = Film()
    seen = scan_slice.ScanSlice(film.axes, np.array(world.bounds)[:, :2], sensor)
    _look_at(film.axes, np.vstack([log.flown, *(goal for _, goal in log.goals)]))
    vehicle, scans = _VehicleArtists(film.axes, log, FLOWN, PLANNED, 3), deque(log.scans)
    (ahead,) = film.axes.plot([], [], "--", color=PLANNED, linewidth=1.3, label="exploratory")
    handles = [vehicle.trail, vehicle.plan, ahead, *scan_slice.LEGEND]
    legend = film.axes.legend(handles=handles, loc="lower right", fontsize=9, framealpha=1)
    for now in frame_times(log.stamps[0], log.stamps[-1]):
        while scans and scans[0][0] <= now:
            seen.add(*scans.popleft()[1:])
        ahead.set_data(*_latest(log.exploratory, now, _NOWHERE)[:, :2].T)
        number, speed = sum(sent <= now for sent, _ in log.goals), vehicle.move(now)[1]
        caption = f"goal {number}  {now - log.stamps[0]:4.1f} s  {speed:4.1f} m/s"
        film.add_frame([seen.image, ahead, *vehicle.artists, legend], caption)
    film.save(path)


def animate_fleet(path: Path, logs: Sequence["Log"], world: ObstacleMap, separation: float) -> None:
    """Several vehicles, each in a disc that no other's may overlap unless it is at another height."""
    film, stamps = Film(), logs[0].stamps
    draw_map(film.axes, world, np.vstack([log.flown for log in logs]), ASPECT)
    vehicles = [
        _VehicleArtists(film.axes, log, colour, colour, 1.2)
        for log, colour in zip(logs, _FLEET, strict=False)
    ]
    discs = [Circle((0, 0), separation / 2, color=colour, alpha=0.3) for colour in _FLEET[: len(logs)]]
    for disc in discs:
        film.axes.add_artist(disc)
    lines = [
        Line2D([], [], color=INK, linewidth=width, label=label)
        for width, label in ((3, "flown"), (1.2, "committed"))
    ]
    film.axes.legend(handles=[*lines, *MAP_LEGEND], loc="lower center", ncol=5, fontsize=8, framealpha=1)
    for now in frame_times(stamps[0], stamps[-1]):
        positions = [vehicle.move(now)[0] for vehicle in vehicles]
        for disc, position in zip(discs, positions, strict=True):
            disc.set_center((position[0], position[1]))
        nearest = min(math.dist(*pair) for pair in combinations(positions, 2))
        moving = [
            *discs,
            *(
                artist
                for layer in zip(*(vehicle.artists for vehicle in vehicles), strict=True)
                for artist in layer
            ),
        ]
        film.add_frame(moving, f"{now - stamps[0]:4.1f} s  nearest two: {nearest:4.1f} m")
    film.save(path)


def _latest(timed: Sequence[tuple[float, Item]], now: float, default: Item) -> Item:
    return next((item for time, item in reversed(timed) if time <= now), default)


def _look_at(axes: Axes, track: Array) -> None:
    low, high = track[:, :2].min(axis=0), track[:, :2].max(axis=0)
    width, height = high - low + 2 * _MARGIN
    half = max(width / ASPECT, height) * np.array([ASPECT, 1.0]) / 2
    (left, bottom), (right, top) = (low + high) / 2 - half, (low + high) / 2 + half
    axes.set(xlim=(left, right), ylim=(bottom, top))
