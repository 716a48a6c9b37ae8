"""`stitcher bench`: how often and how fast the planner succeeds on one map."""

import resource
import sys
from argparse import ArgumentParser, Namespace
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib import import_module
from pathlib import Path

import numpy as np

from stitcher_ros.cli.arguments import MAP_HELP, add_companion_topics, add_shared_options, count
from stitcher_ros.cli.benchmarks.paper import run_experiments
from stitcher_ros.cli.benchmarks.replanning import run_replanning
from stitcher_ros.cli.benchmarks.trials import (
    CLEAN,
    DEFAULT_COUNT,
    STAGES,
    Trial,
    column,
    outside_stages,
    run_trials,
    seeded_queries,
)
from stitcher_ros.cli.output import check_outputs, format_table, report_written, write_rows
from stitcher_ros.cli.scene import load_planner
from stitcher_ros.formats.queries import read_queries
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.trajectory import Trajectory

FLOWN_COUNT = 10
_OUTSIDE = {"  outside them": "outside_ms", "    as a share (%)": "outside_percent"}
_FLIGHT = {"flight (s)": "flight_s", "  over the bound": "over_bound", "  length (m)": "length_m"}
MODES = {
    "--paper": "rerun the experiments of the STITCHER paper",
    "--replan": "plan from the middle of each flight back to its start, at random limits",
    "--track": "fly the queries in simulation at several time weights (default count: 10)",
    "--start-up": "time the compile and a warm start. It needs no map",
    "--node": "time the real planner node: start, goals, scans, setpoints and memory",
    "--tiled": "compare the map with ten copies of it, five by two: plan times, build time and memory",
    "--scans": "take MAP for a bag of a sensor's scans, and time each into the live map",
}
# The modes that have a module to themselves. With --scans, --sensor only describes the bag's sensor.
_MODULES = {
    "--node": "node",
    "--start-up": "start_up",
    "--tiled": "tiled",
    "--scans": "scans",
    "--sensor": "live",
}
_ONLY_WITH_SCANS = ("--odom", "--camera-info")
_NOT_WITH = {
    "--sensor": ("--paper", "--replan", "--track", "--start-up", "--node", "--tiled"),
    "--passes": ("--paper", "--replan", "--track", "--start-up", "--node", "--sensor"),
    "--out": ("--node",),
    "--plot": ("--node", "--tiled", "--scans"),
    **dict.fromkeys(("--queries", "--scale", "--up", "--height"), ("--scans",)),
}


def add_arguments(command: ArgumentParser) -> None:
    command.add_argument(
        "map", metavar="MAP", nargs="?", default="perlin", help=f"{MAP_HELP} (default: perlin)"
    )
    command.add_argument(
        "--queries", metavar="FILE.csv", type=Path, help="columns sx,sy,sz,gx,gy,gz (default: seeded pairs)"
    )
    command.add_argument("--count", metavar="N", type=count, help="how many queries (default: all, or 200)")
    command.add_argument(
        "--passes",
        metavar="N",
        type=count,
        help="keep the best time of so many (default: 1, or 5 with --tiled and 3 with --scans)",
    )
    mode = command.add_mutually_exclusive_group()
    for flag, text in MODES.items():
        mode.add_argument(flag, action="store_true", help=text)
    command.add_argument(
        "--sensor",
        metavar="NAME",
        help="fly the queries on this sensor's scans alone (default count: 10), or name that of --scans",
    )
    add_shared_options(command, "one row for each plan", "the planning times, or with --track the errors")
    add_companion_topics(command.add_argument_group("with --scans", "Needed only where a bag has several."))


def run(options: Namespace) -> None:
    """Run the queries in the way that the mode asks for, then report and save."""
    mode = _checked_mode(options)
    if mode in _MODULES:
        return import_module(f"stitcher_ros.cli.benchmarks.{_MODULES[mode]}").run(options)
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
        if options.replan:
            trials = run_replanning(planner, queries)
        else:
            trials = run_trials(planner, queries, passes=options.passes or 1)
        trials = [trial | outside_stages(trial) for trial in trials]
        report = _summary(trials)
    memory = _peak_memory_mb()  # Before Matplotlib adds its own.

    if options.out:
        write_rows(options.out, trials)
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


def _checked_mode(options: Namespace) -> str | None:
    """The flag of the chosen mode, if any. Refuses an option that the mode has no use for."""

    def given(flags: Iterable[str]) -> list[str]:
        values = {flag: getattr(options, flag[2:].replace("-", "_")) for flag in flags}
        return [flag for flag, value in values.items() if value is not None and value is not False]

    mode = next(iter(given([*MODES, "--sensor"])), None)
    for flag in given(_NOT_WITH):
        if mode in _NOT_WITH[flag]:
            raise invalid_input(f"{flag} does not go with {mode}. Leave one of them out.")
    if mode != "--scans" and (strays := given(_ONLY_WITH_SCANS)):
        raise invalid_input(f"{strays[0]} names a topic for --scans. Add that, or leave it out.")
    return mode


def _summary(trials: Sequence[Trial]) -> str:
    results = Counter(trial["result"] for trial in trials)
    success = f"Success: {results.pop(CLEAN, 0)} of {len(trials)}"
    failures = [f"{result}: {count}" for result, count in results.most_common()]
    names = {"planning (ms)": "plan_ms", **{f"  {stage}": key for stage, key in STAGES.items()}}
    rows: list[Sequence[str]] = [("", "median", "p95", "worst")]
    for label, key in (names | _OUTSIDE | _FLIGHT).items():
        if len(values := column(trials, key)):
            rows.append((label, *(f"{value:.2f}" for value in np.percentile(values, (50, 95, 100)))))
    return f"{', '.join([success, *failures])}.\n{format_table(rows)}"


def _peak_memory_mb() -> float:
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6
