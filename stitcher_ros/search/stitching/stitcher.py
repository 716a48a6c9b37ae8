"""Stages 2 to 4 in one place, for known maps, live maps and traffic alike."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from stitcher_ros.primitives.envelope import envelope_of, level_ramp_time, no_faster
from stitcher_ros.primitives.quintic import Knot, hover_table
from stitcher_ros.search.request import STILL
from stitcher_ros.search.routes.known.long_route import is_nimble
from stitcher_ros.search.stitching.job import Job
from stitcher_ros.search.stitching.legs import lay_out, lay_out_by_speed, runs_of
from stitcher_ros.search.stitching.restitch import restitch
from stitcher_ros.search.stitching.stitch import Rules, stitch
from stitcher_ros.search.stitching.velocity_graph import NO_SPEEDS, velocity_graph, velocity_samples
from stitcher_ros.values.limits import GRAVITY, Limits
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import Array
from stitcher_ros.world.space import Space
from stitcher_ros.world.zones import Zones

NO_ZONES = Zones()


class Stitched(NamedTuple):
    """A table of primitives, which of them end on a via point, and the waypoints behind them."""

    pieces: Array
    pinned: Array
    waypoints: Array
    speeds: Array = NO_SPEEDS  # Each primitive's own top speed. It is empty if none has one.

    @classmethod
    def unpinned(cls, pieces: Array, end: Array) -> "Stitched":
        """Primitives that pass no via point, such as a stop's, and that end at a position."""
        return cls(pieces, np.zeros(len(pieces), bool), np.array([pieces[0, :3], end]))

    def then(self, other: "Stitched") -> "Stitched":
        """This flight, followed by one that starts where it ends."""
        waypoints = np.concatenate((self.waypoints[:-1], other.waypoints))
        pieces, speeds = np.concatenate((self.pieces, other.pieces)), NO_SPEEDS
        if len(self.speeds) or len(other.speeds):
            parts = (p.speeds if len(p.speeds) else np.full(len(p.pieces), math.inf) for p in (self, other))
            speeds = np.concatenate(list(parts))
        return Stitched(pieces, np.append(self.pinned, other.pinned), waypoints, speeds)


class Stitcher:
    """Turns routes into flights, for one vehicle. Threads may share it."""

    def __init__(self, limits: Limits, settings: Settings) -> None:
        self.limits, self.settings, self.envelope = limits, settings, envelope_of(limits)
        # A start and a stop may use all of the limits. The rest of a flight keeps some thrust in hand.
        least_thrust = max(self.envelope.min_thrust, settings.kept_thrust * GRAVITY)
        self.planned = self.envelope._replace(min_thrust=least_thrust)
        self.ramp = level_ramp_time(self.envelope, settings.time_weight)  # Seconds from rest to top speed.
        self.is_nimble = settings.rescue and is_nimble(self.planned, settings.time_weight)
        self._samples, self._rules = velocity_samples(settings), Rules.of(settings)

    def stitch(
        self,
        space: Space,
        job: Job,
        start: Knot,
        routes: list[Array],
        speeds: Sequence[float | None] = (),
        zones: Zones = NO_ZONES,
    ) -> Stitched | None:
        """Stages 2 and 3: the cheapest safe primitives along routes that each end on a target, if any.

        `speeds` has each route's own top speed, or None. The routes slow down for the slow ones of `zones`.
        """
        layout, tops = (self.planned, self.settings.time_weight, routes, self.settings.rescue), NO_SPEEDS
        if any(speeds) or zones.rules:
            waypoints, pinned, tops = lay_out_by_speed(*layout, start, speeds or [None] * len(routes), zones)
        else:
            waypoints, pinned = lay_out(*layout)
        job.stats.route_ms += job.lap_ms()
        if len(waypoints) == 1:  # It is there already.
            moving = max(map(abs, (*start.velocity, *start.acceleration))) > STILL
            return None if moving else Stitched(hover_table(waypoints[0]), pinned, waypoints[[0, 0]])
        graph = velocity_graph(self.planned, self._samples, waypoints, start.velocity, tops)
        job.stats.velocity_ms += job.lap_ms()
        pieces, search = stitch(space, job.spheres, self.planned, self._rules, graph, start, job.traced)
        job.count(graph, search)
        job.stats.stitch_ms += job.lap_ms()
        return None if pieces is None else Stitched(pieces, pinned[1:], waypoints, tops)

    def restitch(self, space: Space, job: Job, flight: Stitched) -> Array:
        """Stage 4: primitives that cost no more, between the same states and through the same via points."""
        runs = self.restitch_runs(space, job, flight)
        return runs[0][0] if len(runs) == 1 else np.concatenate([pieces for pieces, _ in runs])

    def restitch_runs(
        self, space: Space, job: Job, flight: Stitched, improve: bool = True
    ) -> list[tuple[Array, float]]:
        """The same as runs of primitives, each with its top speed. The states between them stay."""
        rho, sweeps, runs = self.settings.time_weight, improve and self.settings.restitch, []
        for first, end in runs_of(flight.speeds) if len(flight.speeds) else [(0, len(flight.pieces))]:
            pieces, speed, limits = flight.pieces[first:end], math.inf, self.planned
            if len(flight.speeds) and flight.speeds[first] < limits.speed:
                limits = no_faster(limits, speed := float(flight.speeds[first]))
            if sweeps:
                pieces = restitch(space, job.spheres, limits, rho, sweeps, pieces, flight.pinned[first:end])
            runs.append((pieces, speed))
        if sweeps:
            job.stats.restitch_ms += job.lap_ms()
        return runs
