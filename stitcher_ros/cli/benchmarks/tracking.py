"""What a higher time weight gains in flight time, and what it costs in tracking error."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from tqdm import tqdm

from stitcher_ros.cli.benchmarks.trials import Trial, column, over_bound
from stitcher_ros.cli.output import format_table
from stitcher_ros.planner import Planner
from stitcher_ros.sim.simulator import STEP, fly
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.state import Array

TIME_WEIGHTS = (1e3, 1e4, 1e5)  # The planner's own joins these.


def run_tracking(planner: Planner, queries: Array) -> tuple[list[Trial], str]:
    """Fly each query in simulation at each time weight. Returns the trials, and a table."""
    weights = sorted({*TIME_WEIGHTS, planner.settings.time_weight})
    flights = [(weight, index) for weight in weights for index in range(len(queries))]
    trials = [
        {"time_weight": weight, "query": index} | _flown(planner, weight, *queries[index])
        for weight, index in tqdm(flights, "flying", unit="flight", leave=False, disable=None)
    ]
    rows: list[Sequence[str]] = [
        ("time_weight", "flown", "time / bound, median", "error (m), median", "worst")
    ]
    for weight, ratios, errors in by_weight(trials):
        figures = (np.median(ratios), np.median(errors), errors.max())
        rows.append((f"{weight:g}", str(len(errors)), *(f"{figure:.3f}" for figure in figures)))
    return trials, format_table(rows)


def by_weight(trials: Sequence[Trial]) -> list[tuple[float, Array, Array]]:
    """Each time weight that flew, with its flights' times over the bound and their largest errors."""
    flown = [trial for trial in trials if "error_m" in trial]
    weights, ratios, errors = (column(flown, name) for name in ("time_weight", "over_bound", "error_m"))
    return [(weight, ratios[weights == weight], errors[weights == weight]) for weight in np.unique(weights)]


def _flown(planner: Planner, weight: float, start: Array, goal: Array) -> Trial:
    weighted = Planner(planner.world, planner.limits, replace(planner.settings, time_weight=weight))
    try:
        trajectory = weighted.plan(start, goal).trajectory
    except PlanningError as error:
        return {"result": str(error.code)}
    times = np.arange(0.0, trajectory.duration + STEP, STEP)
    errors = np.linalg.norm(fly(trajectory, times) - trajectory.sample(times).position, axis=1)
    return {
        "result": "flown",
        "flight_s": trajectory.duration,
        "over_bound": over_bound(trajectory.duration, start, goal, planner.limits),
        "error_m": float(errors.max()),
    }
