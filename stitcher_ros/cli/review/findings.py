"""Everything that `stitcher review` finds out about a bag."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from stitcher_ros.cli.record import norm
from stitcher_ros.cli.review.clearance import Nearest, combined, measure_maps, on_the_ground
from stitcher_ros.cli.review.flight_log import FlightLog, read_logs
from stitcher_ros.cli.review.flown import Extreme, Flown, flown_path, least_separation, reference_positions
from stitcher_ros.cli.review.frames import Frames
from stitcher_ros.cli.review.timeline import Event
from stitcher_ros.cli.review.topics import find_vehicles
from stitcher_ros.formats.bags.bag import Bag
from stitcher_ros.formats.progress import stage
from stitcher_ros.parameters.map import MapOptions
from stitcher_ros.values.state import Array

_VOXEL_REACH = 0.45  # Clearances from a live voxel's centre to its corner, at the default resolution.


class Clearance(NamedTuple):
    distances: Array  # At each sample. NaN on the ground, and infinite with nothing in reach.
    least: Extreme | None  # None if nothing was ever in reach.
    reach: float
    is_live: bool  # Whether the least is to a live map's voxel.
    drawn: list[Array]  # The map's clouds.


class Flight(NamedTuple):
    """One vehicle's. What the bag cannot tell is None."""

    name: str
    events: list[Event]
    asked: float  # The clearance that the planner kept. NaN if the bag does not say.
    planned: Array  # (n, 3): the reference, as far as each trajectory was in force.
    flown: Flown | None = None
    errors: Array | None = None  # At each sample, or NaN.
    largest_error: Extreme | None = None
    clearance: Clearance | None = None


class Findings(NamedTuple):
    span: tuple[float, float]
    flights: list[Flight]
    separation: tuple[Extreme, str, str] | None
    notes: list[str]


def review(
    bag: Bag, odometry: str | None = None, true_map: Callable[[float], Array] | None = None
) -> Findings:
    """Read the bag. `true_map(spacing)` gives points in place of its maps. Raises PlanningError."""
    vehicles, frames = find_vehicles(bag.types, odometry), Frames(bag)
    notes = [text for topics in vehicles for text in topics.lacking(true_map is not None)]
    with stage(0.0, 0.5):
        logs = read_logs(bag, vehicles)
    paths = {log: flown_path(log, frames, notes) for log in logs if log.odometry}

    known, live = dict[FlightLog, Nearest](), dict[FlightLog, Nearest]()
    for log, flown in paths.items():
        if true_map is not None or log.topics.map_cloud:
            known[log] = Nearest(flown, frames)
        if true_map is not None:
            known[log].measure(true_map(_asked(log) / 2), flown.frame)
        elif log.topics.live_map:
            live[log] = Nearest(flown, frames, is_live=True)
    if true_map is None:
        wanted = [(log.topics.map_cloud, each) for log, each in known.items()]
        with stage(0.5, 1.0):
            measure_maps(bag, wanted + [(log.topics.live_map, each) for log, each in live.items()])

    flights = [_flight(log, paths.get(log), known.get(log), live.get(log)) for log in logs]
    separation = least_separation({log.topics.name: flown for log, flown in paths.items()}, frames)
    return Findings(bag.span, flights, separation, [*bag.notes, *notes])


def _flight(log: FlightLog, flown: Flown | None, known: Nearest | None, live: Nearest | None) -> Flight:
    planned = np.concatenate([np.empty((0, 7)), *log.references])[:, 1:4]
    flight = Flight(log.topics.name, log.timeline.condensed(), log.timeline.clearance, planned, flown)
    if flown is None:
        return flight
    if log.references:
        errors = np.where(flown.is_measured, norm(flown.positions - reference_positions(log, flown)), np.nan)
        largest = Extreme.at(flown, errors, np.nanargmax(errors)) if np.isfinite(errors).any() else None
        flight = flight._replace(errors=errors, largest_error=largest)
    return flight._replace(clearance=_clearance(log, flown, known, live)) if known or live else flight


def _asked(log: FlightLog) -> float:
    """The planner's clearance, or the default where the bag does not say."""
    return MapOptions().clearance if math.isnan(log.timeline.clearance) else log.timeline.clearance


def _clearance(log: FlightLog, flown: Flown, known: Nearest | None, live: Nearest | None) -> Clearance:
    asked = _asked(log)
    distances, points, is_live = combined(known, live, _VOXEL_REACH * asked)
    grounded = on_the_ground(flown, distances, points, log.timeline.is_in(flown.times, "landed"), asked)
    distances, measurers = np.where(grounded, np.nan, distances), [each for each in (known, live) if each]
    drawn, reach = (
        [cloud for each in measurers for cloud in each.drawn],
        min(each.reach for each in measurers),
    )
    if not np.isfinite(distances).any():
        return Clearance(distances, None, reach, False, drawn)
    least = np.nanargmin(distances)
    return Clearance(distances, Extreme.at(flown, distances, least), reach, bool(is_live[least]), drawn)
