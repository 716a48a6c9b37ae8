"""Stages 2 to 4 in one place, for known maps, live maps and traffic alike."""

from typing import NamedTuple

import numpy as np

from stitcher_ros.primitives.envelope import envelope_of, level_ramp_time
from stitcher_ros.primitives.quintic import Knot, hover_table
from stitcher_ros.search.request import STILL
from stitcher_ros.search.stitching.job import Job
from stitcher_ros.search.stitching.legs import lay_out
from stitcher_ros.search.stitching.restitch import restitch
from stitcher_ros.search.stitching.stitch import Rules, stitch
from stitcher_ros.search.stitching.velocity_graph import velocity_graph, velocity_samples
from stitcher_ros.values.limits import GRAVITY, Limits
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import Array
from stitcher_ros.world.space import Space


class Stitched(NamedTuple):
    """A table of primitives, which of them end on a via point, and the waypoints behind them."""

    pieces: Array
    pinned: Array
    waypoints: Array

    @classmethod
    def unpinned(cls, pieces: Array, end: Array) -> "Stitched":
        """Primitives that pass no via point, such as a stop's, and that end at a position."""
        return cls(pieces, np.zeros(len(pieces), bool), np.array([pieces[0, :3], end]))

    def then(self, other: "Stitched") -> "Stitched":
        """This flight, followed by one that starts where it ends."""
        waypoints = np.concatenate((self.waypoints[:-1], other.waypoints))
        return Stitched(
            np.concatenate((self.pieces, other.pieces)), np.append(self.pinned, other.pinned), waypoints
        )


class Stitcher:
    """Turns routes into flights, for one vehicle. Threads may share it."""

    def __init__(self, limits: Limits, settings: Settings) -> None:
        self.limits, self.settings, self.envelope = limits, settings, envelope_of(limits)
        # A start and a stop may use all of the limits. The rest of a flight keeps some thrust in hand.
        least_thrust = max(self.envelope.min_thrust, settings.kept_thrust * GRAVITY)
        self.planned = self.envelope._replace(min_thrust=least_thrust)
        self.ramp = level_ramp_time(self.envelope, settings.time_weight)  # Seconds from rest to top speed.
        self._samples, self._rules = velocity_samples(settings), Rules.of(settings)

    def stitch(self, space: Space, job: Job, start: Knot, routes: list[Array]) -> Stitched | None:
        """Stages 2 and 3: the cheapest safe primitives along routes that each end on a target, if any."""
        waypoints, pinned = lay_out(self.planned, self.settings.time_weight, routes, self.settings.rescue)
        job.stats.route_ms += job.lap_ms()
        if len(waypoints) == 1:  # It is there already.
            moving = max(map(abs, (*start.velocity, *start.acceleration))) > STILL
            return None if moving else Stitched(hover_table(waypoints[0]), pinned, waypoints[[0, 0]])
        graph = velocity_graph(self.planned, self._samples, waypoints, start.velocity)
        job.stats.velocity_ms += job.lap_ms()
        pieces, search = stitch(space, job.spheres, self.planned, self._rules, graph, start, job.traced)
        job.count(graph, search)
        job.stats.stitch_ms += job.lap_ms()
        return None if pieces is None else Stitched(pieces, pinned[1:], waypoints)

    def restitch(self, space: Space, job: Job, flight: Stitched) -> Array:
        """Stage 4: primitives that cost no more, between the same states and through the same via points."""
        rho, sweeps = self.settings.time_weight, self.settings.restitch
        if not sweeps:
            return flight.pieces
        pieces = restitch(space, job.spheres, self.planned, rho, sweeps, flight.pieces, flight.pinned)
        job.stats.restitch_ms = job.lap_ms()
        return pieces
