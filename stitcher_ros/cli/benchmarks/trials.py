"""Benchmark queries, and a timed and checked plan for each."""

import math
import time
from collections.abc import Sequence
from dataclasses import asdict
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from tqdm import tqdm

from stitcher_ros.cli.record import clearance_gauge, limit_gauges
from stitcher_ros.formats.flight import Record
from stitcher_ros.planner import Planner
from stitcher_ros.values.errors import ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.plan import Plan
from stitcher_ros.values.state import Array, State
from stitcher_ros.world.obstacle_map import ObstacleMap

Trial = dict[str, Any]  # One row of the CSV. A plan that failed has no stage times or flight.

CLEAN, OVER_LIMIT, COLLISION = "ok", "over_limit", "collision"
STAGES = {"route": "route_ms", "velocities": "velocity_ms", "stitch": "stitch_ms", "re-stitch": "restitch_ms"}

DEFAULT_COUNT = 200  # Of seeded queries.

_CHECK_PERIOD = 0.005  # Seconds between the samples that check a trajectory.
_ROOM = 0.2  # Metres, beyond the clearance, around the ends of a seeded query.
_SEPARATION = 10.0  # Metres between those ends, on a map that is large enough.
_DRAWS_PER_QUERY = 1000


class _Timed(NamedTuple):
    """One call of the planner."""

    ms: float
    outcome: Plan | ErrorCode


def seeded_queries(world: ObstacleMap, count: int) -> Array:
    """(count, 2, 3) starts and goals in free space, far apart, and not sealed off from each other."""
    rng, planner = np.random.default_rng(0), Planner(world)
    low, high = map(np.asarray, world.bounds)
    separation = min(_SEPARATION, float(np.linalg.norm(high - low)) / 4)
    queries: list[Array] = []
    for draws in range(1, _DRAWS_PER_QUERY * count + 1):
        ends = rng.uniform(low, high, (2, 3))
        roomy = np.min(world.distance(ends)) >= world.clearance + _ROOM
        if roomy and np.linalg.norm(ends[1] - ends[0]) >= separation and _connected(planner, ends):
            queries.append(ends)
        if len(queries) == count:
            return np.array(queries)
        if draws > _DRAWS_PER_QUERY * (len(queries) + 1):
            break
    raise invalid_input(
        f"The map has too little free space for random queries at a clearance of {world.clearance:g} m. "
        "Give --queries, or a smaller --clearance."
    )


def _connected(planner: Planner, ends: Array) -> bool:
    try:
        planner.plan(*ends)
    except PlanningError as error:
        return error.code != ErrorCode.NO_ROUTE  # Any other failure is the benchmark's to count.
    return True


def run_trials(planner: Planner, queries: Array, label: str = "planning", passes: int = 1) -> list[Trial]:
    """The quickest plan of each query in so many passes, with a progress bar on a terminal."""
    return trials_in_turn([planner], queries, label, passes)[0]


def trials_in_turn(planners: Sequence[Planner], queries: Array, label: str, passes: int) -> list[list[Trial]]:
    """The same for each planner. They take whole passes in turn, so a slow spell falls on all alike.

    The checks come last, since they would push the planner out of the processor's caches.
    """
    quickest: list[dict[int, _Timed]] = [{} for _ in planners]
    turns = list(product(range(passes), zip(planners, quickest, strict=True), enumerate(queries)))
    for _, (planner, best), (index, query) in tqdm(turns, label, unit="query", leave=False, disable=None):
        timed = _timed_plan(planner, *query)
        best[index] = min(best.get(index, timed), timed, key=lambda one: one.ms)
    return [
        [{"query": index} | _trial(planner, *queries[index], timed=timed) for index, timed in best.items()]
        for planner, best in zip(planners, quickest, strict=True)
    ]


def timed_trial(planner: Planner, start: Array | State, goal: Array) -> Trial:
    """One plan, timed and then checked."""
    return _trial(planner, start, goal, timed=_timed_plan(planner, start, goal))


def _timed_plan(planner: Planner, start: Array | State, goal: Array) -> _Timed:
    began = time.perf_counter()
    try:
        outcome: Plan | ErrorCode = planner.plan(start, goal)
    except PlanningError as error:
        outcome = error.code
    return _Timed((time.perf_counter() - began) * 1e3, outcome)


def _trial(planner: Planner, start: Array | State, goal: Array, *, timed: _Timed) -> Trial:
    origin = start.position if isinstance(start, State) else start
    trial: Trial = dict(zip(("sx", "sy", "sz", "gx", "gy", "gz"), map(float, (*origin, *goal)), strict=True))
    if not isinstance(plan := timed.outcome, Plan):
        return trial | {"result": str(plan), "plan_ms": timed.ms}
    return trial | {
        "result": check(Record.of(plan.trajectory, _CHECK_PERIOD), planner),
        "plan_ms": timed.ms,
        "flight_s": plan.trajectory.duration,
        "waypoints": len(plan.waypoints),
        **asdict(plan.stats),
        "length_m": plan.trajectory.length,
        "over_bound": over_bound(plan.trajectory.duration, origin, goal, planner.limits),
    }


def over_bound(seconds: float, start: Array, goal: Array, limits: Limits) -> float:
    """A flight's time over a point mass's on the straight line: D/v + v/a, with a = f·sin θ."""
    acceleration = limits.max_thrust * math.sin(math.radians(limits.max_tilt_deg))
    return seconds / (math.dist(start, goal) / limits.max_speed + limits.max_speed / acceleration)


def check(record: Record, planner: Planner) -> str:
    """CLEAN, or what the samples break. A start inside the clearance may leave it, but get no nearer."""
    clearance = clearance_gauge(record, planner.world)
    if clearance._replace(low=min(planner.world.clearance, clearance.values[0])).broken:
        return COLLISION
    return OVER_LIMIT if any(gauge.broken for gauge in limit_gauges(record, planner.limits)) else CLEAN


def outside_stages(trial: Trial) -> Trial:
    """The milliseconds of a plan that no stage took, and their share in percent. Nothing, if it failed."""
    if "total_ms" not in trial:
        return {}
    outside_ms = trial["plan_ms"] - sum(trial[key] for key in STAGES.values())
    return {"outside_ms": outside_ms, "outside_percent": 100 * outside_ms / trial["plan_ms"]}


def column(trials: Sequence[Trial], name: str) -> Array:
    """One value of every trial that has it."""
    return np.array([trial[name] for trial in trials if name in trial], float)
