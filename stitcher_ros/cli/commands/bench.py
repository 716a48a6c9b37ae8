"""`stitcher bench`: how often and how fast the planner succeeds on one map."""

import resource
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from stitcher_ros.cli.arguments import MAP_HELP, add_shared_options, count
from stitcher_ros.cli.benchmarks.paper import run_experiments
from stitcher_ros.cli.benchmarks.trials import CLEAN, STAGES, Trial, column, run_trials, seeded_queries
from stitcher_ros.cli.output import check_outputs, format_table, report_written, write_csv
from stitcher_ros.cli.scene import load_planner
from stitcher_ros.formats.queries import read_queries

DEFAULT_COUNT = 200


def add_arguments(command: ArgumentParser) -> None:
    command.add_argument(
        "map", metavar="MAP", nargs="?", default="perlin", help=f"{MAP_HELP} (default: perlin)"
    )
    command.add_argument(
        "--queries", metavar="FILE.csv", type=Path, help="columns sx,sy,sz,gx,gy,gz (default: seeded pairs)"
    )
    command.add_argument("--count", metavar="N", type=count, help="how many queries (default: all, or 200)")
    command.add_argument("--paper", action="store_true", help="rerun the experiments of the STITCHER paper")
    add_shared_options(command, "one row for each plan", "the planning times")


def run(options: Namespace) -> None:
    """Run the queries, or the paper's experiments on them, then report and save."""
    check_outputs(options)
    queries = read_queries(options.queries)[: options.count] if options.queries else None
    planner, build_ms = load_planner(options)
    world, name = planner.world, Path(options.map).name
    if queries is None:
        queries = seeded_queries(world, options.count or DEFAULT_COUNT)

    if options.paper:
        trials, report = run_experiments(planner, queries)
    else:
        trials = run_trials(planner, queries)
        report = _summary(trials)
    memory = _peak_memory_mb()  # Before Matplotlib adds its own.

    if options.out:
        header = list(dict.fromkeys(key for trial in trials for key in trial))
        write_csv(options.out, header, ([trial.get(key, "") for key in header] for trial in trials))
    if options.plot:
        from stitcher_ros.cli.pictures.trials import draw_trials

        draw_trials(options.plot, name, trials[: len(queries)])
    print(f"{name}: {len(world.points):,} points, clearance {world.clearance:g} m.")
    print(f"Map built in {build_ms:.0f} ms. Peak memory of this process: {memory:.0f} MB.")
    print(report)
    report_written(options.out, options.plot)


def _summary(trials: Sequence[Trial]) -> str:
    results = Counter(trial["result"] for trial in trials)
    success = f"Success: {results.pop(CLEAN, 0)} of {len(trials)}"
    failures = [f"{result}: {count}" for result, count in results.most_common()]
    names = {"planning (ms)": "plan_ms", **{f"  {stage}": key for stage, key in STAGES.items()}}
    rows: list[Sequence[str]] = [("", "median", "p95", "worst")]
    for label, key in (names | {"flight (s)": "flight_s"}).items():
        if len(values := column(trials, key)):
            rows.append((label, *(f"{value:.2f}" for value in np.percentile(values, (50, 95, 100)))))
    return f"{', '.join([success, *failures])}.\n{format_table(rows)}"


def _peak_memory_mb() -> float:
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6
