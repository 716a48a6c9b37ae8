"""The experiments in the results section of the STITCHER paper, rerun with `Settings.paper()`."""

from collections.abc import Sequence

import numpy as np

from stitcher_ros.cli.benchmarks.trials import CLEAN, COLLISION, OVER_LIMIT, STAGES, Trial, column, run_trials
from stitcher_ros.cli.output import format_table
from stitcher_ros.planner import Planner
from stitcher_ros.values.settings import Settings
from stitcher_ros.values.state import Array

WAYPOINT_COUNTS = (4, 6, 8)
FAILURE_CASES = 50

# The paper judges its heuristic with time alone as the cost, 11 speeds and 3 directions.
_HEURISTIC_STUDY = {"speeds": tuple(np.linspace(0, 1, 11).tolist()), "directions": 3, "edge_cost": "time"}
_EXPERIMENTS = {
    "published": Settings.paper(),
    "dijkstra": Settings.paper(heuristic=False, **_HEURISTIC_STUDY),
    "a_star": Settings.paper(heuristic=True, **_HEURISTIC_STUDY),
}


def run_experiments(planner: Planner, queries: Array) -> tuple[list[Trial], str]:
    """Every trial, the published settings first, and the tables. Uses the planner's map and limits."""
    runs = {
        name: run_trials(Planner(planner.world, planner.limits, settings), queries, name)
        for name, settings in _EXPERIMENTS.items()
    }
    published = runs["published"]
    tables = {
        "Edges generated, as means over the queries that both searches solved": _edges(
            runs["dijkstra"], runs["a_star"]
        ),
        "Planning and flight times, as medians": _times(published),
        "Time in each stage, as means over those same queries": _stages(published),
        f"Failures in the first {len(published[:FAILURE_CASES])} queries": _failures(
            published[:FAILURE_CASES]
        ),
    }
    trials = [{"experiment": name} | trial for name, run in runs.items() for trial in run]
    return trials, "\n".join(f"\n{title}:\n{format_table(rows)}" for title, rows in tables.items())


def _solved(trials: Sequence[Trial], *waypoint_counts: int) -> list[Trial]:
    return [trial for trial in trials if trial["result"] == CLEAN and trial["waypoints"] in waypoint_counts]


def _edges(dijkstra: Sequence[Trial], a_star: Sequence[Trial]) -> list[Sequence[str]]:
    rows: list[Sequence[str]] = [("waypoints", "queries", "in the graph", "Dijkstra", "A*", "saved")]
    for count in WAYPOINT_COUNTS:
        guided = [trial for trial in _solved(a_star, count) if dijkstra[trial["query"]]["result"] == CLEAN]
        cells = ["-"] * 4
        if guided:
            without = column([dijkstra[trial["query"]] for trial in guided], "edges_generated").mean()
            total, generated = (column(guided, key).mean() for key in ("edges", "edges_generated"))
            cells = [f"{total:.0f}", f"{without:.0f}", f"{generated:.0f}", f"{1 - generated / without:.1%}"]
        rows.append((str(count), str(len(guided)), *cells))
    return rows


def _times(trials: Sequence[Trial]) -> list[Sequence[str]]:
    rows: list[Sequence[str]] = [("waypoints", "queries", "planning (ms)", "flight (s)")]
    for count in WAYPOINT_COUNTS:
        solved = _solved(trials, count)
        cells = [
            f"{np.median(column(solved, key)):.2f}" if solved else "-" for key in ("plan_ms", "flight_s")
        ]
        rows.append((str(count), str(len(solved)), *cells))
    return rows


def _stages(trials: Sequence[Trial]) -> list[Sequence[str]]:
    rows: list[Sequence[str]] = [("stage", "ms", "share")]
    if solved := _solved(trials, *WAYPOINT_COUNTS):
        means = {stage: column(solved, key).mean() for stage, key in STAGES.items() if key != "restitch_ms"}
        rows += [(stage, f"{mean:.2f}", f"{mean / sum(means.values()):.0%}") for stage, mean in means.items()]
    return rows


def _failures(trials: Sequence[Trial]) -> list[Sequence[str]]:
    results = [trial["result"] for trial in trials]
    return [
        ("no path found", str(sum(result not in (CLEAN, OVER_LIMIT, COLLISION) for result in results))),
        ("limit broken", str(results.count(OVER_LIMIT))),
        ("collision", str(results.count(COLLISION))),
    ]
