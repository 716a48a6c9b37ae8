"""The hopeful flight: the three stages along the nearest part of a way, taking unseen space for free."""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from stitcher_ros.pilot.replanning.committing import Prover
from stitcher_ros.primitives.collision import no_spheres_yet
from stitcher_ros.primitives.envelope import envelope_of, level_ramp_time
from stitcher_ros.primitives.quintic import Knot, hover_table
from stitcher_ros.search.routes.live.router import Way
from stitcher_ros.search.stitching.corridor import Corridor, space_along
from stitcher_ros.search.stitching.legs import lay_out
from stitcher_ros.search.stitching.restitch import restitch
from stitcher_ros.search.stitching.stitch import Rules, stitch
from stitcher_ros.search.stitching.velocity_graph import velocity_graph, velocity_samples
from stitcher_ros.search.tables import duration_of
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.plan import Plan
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bricks import Bricks, in_metres
from stitcher_ros.world.live.room import MASKED_UNSEEN

SHORTEST_HORIZON, LONGEST_HORIZON = 60.0, 400.0  # Voxels.
STEPS_PER_VOXEL = 2.2  # A path's steps run along the axes.
CRUISE = 1.2  # Seconds at top speed that the horizon holds, beside the ramps up and down.
SWEEPS = 2  # Times the setting's. A flight that starts at speed, beside a corner, has more to gain from them.
SLOWING = 1.8  # Ramp times. With less of the flight left than this, it is slowing for its horizon.


class Manner(NamedTuple):
    """How to stitch. Lengths are in voxels."""

    comfort: float  # The spare room that the route looks for.
    margin: float  # The spare room that the flight keeps, where the route has it.
    width: float  # Of the corridor, past the clearance.
    polished: bool


ROOMY, SNUG, TIGHT = Manner(3.0, 1.0, 12.0, True), Manner(1.5, 0.3, 12.0, True), Manner(0.0, 0.0, 6.0, False)


@dataclass(frozen=True, eq=False)
class Hope:
    """A flight toward some targets, which ends at rest at the last of them or at its horizon."""

    wanted: Array  # (n, 3): the goal's positions.
    targets: Array  # The same, moved into free space.
    way: Way  # To the first of them.
    table: Array
    plan: Plan
    arrives: bool
    whole: bool  # Whether it covers all of its way, so that no later flight would go further.
    stitcher: "Stitcher"


class Stitcher:
    """Stages 2 and 3 and re-stitching, for one vehicle."""

    def __init__(self, prover: Prover, limits: Limits, settings: Settings, resolution: float) -> None:
        self.limits, self.settings, self.envelope = limits, settings, envelope_of(limits)
        sure = replace(settings, prove=True, rescue=True)
        self._prover, self._samples, self._rules = prover, velocity_samples(sure), Rules.of(sure)
        self.ramp = level_ramp_time(self.envelope, settings.time_weight)
        horizon = limits.max_speed * (2 * self.ramp + CRUISE) / resolution
        self.horizon = min(max(horizon, SHORTEST_HORIZON), LONGEST_HORIZON)
        self.steps = int(STEPS_PER_VOXEL * self.horizon)  # Of a path, to be sure of reaching past that.

    def is_slowing(self, table: Array) -> bool:
        return duration_of(table) < SLOWING * self.ramp

    def stitch(
        self, bricks: Bricks, start: Knot, routes: list[Array], manner: Manner, braking: Array | None = None
    ) -> Array | None:
        """A flight along routes in voxels, each of which ends on a target. It may begin with some braking."""
        prover, envelope, weight = self._prover, self.envelope, self.settings.time_weight
        metres = [in_metres(bricks, route) for route in routes]
        metres[0][0] = start.position
        waypoints, pinned = lay_out(envelope, weight, metres, True)
        if len(waypoints) == 1:
            if any(start.velocity) or any(start.acceleration):
                return None
            return hover_table(waypoints[0]) if braking is None else braking
        corridor = Corridor(
            np.vstack(routes), prover.clearance, manner.margin, prover.clearance + manner.width
        )
        space, spheres = space_along(bricks, corridor, prover.bounds), no_spheres_yet()
        graph = velocity_graph(envelope, self._samples, waypoints, start.velocity)
        table, pinned = stitch(space, spheres, envelope, self._rules, graph, start, False)[0], pinned[1:]
        if table is None:
            return None
        if braking is not None:
            table, pinned = np.vstack((braking, table)), np.append(np.zeros(len(braking), bool), pinned)
        if manner.polished and self.settings.restitch:
            better = restitch(
                space, spheres, envelope, weight, SWEEPS * self.settings.restitch, table, pinned
            )
            if prover.breach(better, MASKED_UNSEEN).time == math.inf:
                return better
        # The corridor holds only what is near the route, so the map has the last word.
        return table if prover.breach(table, MASKED_UNSEEN).time == math.inf else None
