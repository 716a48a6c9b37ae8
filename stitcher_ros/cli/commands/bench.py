"""`stitcher bench`: how often and how fast the planner succeeds on one map."""

import resource
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from stitcher_ros.cli.arguments import MAP_HELP, add_shared_options, count
from stitcher_ros.cli.benchmarks.paper import run_experiments
from stitcher_ros.cli.benchmarks.replanning import run_replanning
from stitcher_ros.cli.benchmarks.trials import CLEAN, STAGES, Trial, column, run_trials, seeded_queries
from stitcher_ros.cli.output import check_outputs, format_table, report_written
from stitcher_ros.cli.scene import load_planner
from stitcher_ros.formats.queries import read_queries
from stitcher_ros.formats.writing import write_csv
from stitcher_ros.values.trajectory import Trajectory

DEFAULT_COUNT, FLOWN_COUNT = 200, 10
_FLIGHT = {"flight (s)": "flight_s", "  over the bound": "over_bound", "  length (m)": "length_m"}
MODES = {
    "--paper": "rerun the experiments of the STITCHER paper",
    "--replan": "plan from the middle of each flight back to its start, at random limits",
    "--track": "fly the queries in simulation at several time weights (default count: 10)",
    "--start-up": "time the compile and a warm start. It needs no map",
    "--node": "time the real planner node: start, goals, scans, setpoints and memory",
}


def add_arguments(command: ArgumentParser) -> None:
    command.add_argument(
        "map", metavar="MAP", nargs="?", default="perlin", help=f"{MAP_HELP} (default: perlin)"
    )
    command.add_argument(
        "--queries", metavar="FILE.csv", type=Path, help="columns sx,sy,sz,gx,gy,gz (default: seeded pairs)"
    )
    command.add_argument("--count", metavar="N", type=count, help="how many queries (default: all, or 200)")
    mode = command.add_mutually_exclusive_group()
    for flag, text in MODES.items():
        mode.add_argument(flag, action="store_true", help=text)
    mode.add_argument(
        "--sensor", metavar="NAME", help="fly the queries on this sensor's scans alone (default count: 10)"
    )
    add_shared_options(command, "one row for each plan", "the planning times, or with --track the errors")


def run(options: Namespace) -> None:
    """Run the queries in the way that the mode asks for, then report and save."""
    for module, chosen in (("node", options.node), ("live", options.sensor), ("start_up", options.start_up)):
        if chosen:
            return import_module(f"stitcher_ros.cli.benchmarks.{module}").run(options)
    check_outputs(options)
    queries = read_queries(options.queries)[: options.count] if options.queries else None
    planner, build_ms = load_planner(options)
    world, name = planner.world, Path(options.map).name
    if queries is None:
        queries = seeded_queries(world, options.count or (FLOWN_COUNT if options.track else DEFAULT_COUNT))
    world.survey.notes_on(Trajectory.hover(world.bounds[0]))  # A map's first plan would survey it.

    if options.paper:
        trials, report = run_experiments(planner, queries)
    elif options.track:
        trials, report = import_module("stitcher_ros.cli.benchmarks.tracking").run_tracking(planner, queries)
    else:
        trials = (run_replanning if options.replan else run_trials)(planner, queries)
        report = _summary(trials)
    memory = _peak_memory_mb()  # Before Matplotlib adds its own.

    if options.out:
        header = list(dict.fromkeys(key for trial in trials for key in trial))
        write_csv(options.out, header, ([trial.get(key, "") for key in header] for trial in trials))
    if options.plot and options.track:
        from stitcher_ros.cli.pictures.tracking import draw_tracking

        draw_tracking(options.plot, name, trials)
    elif options.plot:
        from stitcher_ros.cli.pictures.trials import draw_trials

        draw_trials(options.plot, name, trials[: len(queries)] if options.paper else trials)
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
    for label, key in (names | _FLIGHT).items():
        if len(values := column(trials, key)):
            rows.append((label, *(f"{value:.2f}" for value in np.percentile(values, (50, 95, 100)))))
    return f"{', '.join([success, *failures])}.\n{format_table(rows)}"


def _peak_memory_mb() -> float:
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6
