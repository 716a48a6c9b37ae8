"""`stitcher bench --sensor`: flights on scans alone, beside the same flights on the whole map."""

from argparse import Namespace
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
from tqdm import tqdm

from stitcher_ros.cli.benchmarks.trials import CLEAN, Trial, column, seeded_queries
from stitcher_ros.cli.output import check_outputs, format_table, report_written
from stitcher_ros.cli.record import limit_gauges
from stitcher_ros.cli.scene import load_config, load_planner
from stitcher_ros.formats.flight import Record
from stitcher_ros.formats.queries import read_queries
from stitcher_ros.formats.writing import write_csv
from stitcher_ros.pilot.warm_up import warm_up_live
from stitcher_ros.planner import Planner
from stitcher_ros.sim.closed_loop import FlownFlight, exact_config, fly_live
from stitcher_ros.sim.scanner import IdealVehicle, Scanner
from stitcher_ros.sim.sensor import Scenery
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.state import Array
from stitcher_ros.world.obstacle_map import ObstacleMap

DEFAULT_COUNT = 10
SLACK = 0.05  # Metres inside the clearance that a flight may be, since rays have gaps.
ELBOW_ROOM = 0.3  # Metres beyond the clearance round a seeded start or goal, which voxels and noise may use.
_COLUMNS = (
    "sx",
    "sy",
    "sz",
    "gx",
    "gy",
    "gz",
    "result",
    "flight_s",
    "known_s",
    "least_gap",
    "scans",
    "scan_ms",
    "arrived",
)


def run(options: Namespace) -> None:
    """Fly each query with a vehicle that follows its reference exactly, then report and save."""
    if options.plot:
        raise invalid_input(
            "--plot draws planning times, and not with --sensor. Try `stitcher fly --sensor --plot`."
        )
    check_outputs(options)
    queries = read_queries(options.queries)[: options.count] if options.queries else None
    planner, _ = load_planner(options)
    truth, scenery = planner.world, Scenery(planner.world.points)
    config = exact_config(load_config(options), truth, options.sensor)

    def inflated(by: float) -> ObstacleMap:
        return ObstacleMap(truth.points, truth.clearance + by, bounds=truth.bounds)

    # The sensor sees each point as a cube, so the whole map's flight keeps clear of those too.
    known = Planner(inflated(scenery.cube / 2), planner.limits, planner.settings)
    if queries is None:
        queries = seeded_queries(inflated(scenery.cube + ELBOW_ROOM), options.count or DEFAULT_COUNT)
    warm_up_live()
    trials, scan_ms = [], []
    for start, goal in tqdm(np.reshape(queries, (-1, 2, 3)), "flying", leave=False, disable=None):
        flown = fly_live(IdealVehicle(Scanner(scenery, config.sensor), start), config, goal)
        trials.append(_trial(start, goal, flown, planner, known))
        scan_ms.append(flown.scan_ms)

    if options.out:
        write_csv(options.out, _COLUMNS, ([trial.get(key, "") for key in _COLUMNS] for trial in trials))
    print(
        f"{Path(options.map).name} on scans from {options.sensor}, at up to {planner.limits.max_speed:g} m/s."
    )
    print(_summary(trials, np.concatenate(scan_ms)))
    report_written(options.out)


def _trial(start: Array, goal: Array, flown: FlownFlight, planner: Planner, known: Planner) -> Trial:
    record, world = Record.of(flown.trajectory), planner.world
    gap = float(np.min(world.distance(record.position)))
    faults = [f"breaks the {gauge.name}" for gauge in limit_gauges(record, planner.limits) if gauge.broken]
    faults += ["too near"] * (gap < world.clearance - SLACK) + (
        [str(flown.failure.code)] if flown.failure else []
    )
    trial: Trial = dict(zip(_COLUMNS, [*start, *goal, faults[0] if faults else CLEAN], strict=False))
    trial |= {"least_gap": gap, "scans": len(flown.scan_ms), "scan_ms": float(np.median(flown.scan_ms))}
    trial["arrived"] = int(not flown.failure)
    if not flown.failure:
        trial["flight_s"] = flown.trajectory.duration
        with suppress(PlanningError):
            trial["known_s"] = known.plan(start, goal).trajectory.duration
    return trial


def _summary(trials: list[Trial], scan_ms: Array) -> str:
    results = Counter(trial["result"] for trial in trials)
    clean = f"Clean: {results.pop(CLEAN, 0)} of {len(trials)}"
    compared = [trial for trial in trials if trial.get("known_s")]
    figures = {
        "scan to flight (ms)": scan_ms,
        "flight (s)": column(trials, "flight_s"),
        "  over a known map's": column(compared, "flight_s") / column(compared, "known_s"),
    }
    rows = [
        (name, *(f"{value:.2f}" for value in (*np.percentile(values, (50, 99, 100)), values.mean())))
        for name, values in figures.items()
        if len(values)
    ]
    return (
        f"{', '.join([clean, *(f'{result}: {count}' for result, count in results.most_common())])}. "
        f"Arrived: {column(trials, 'arrived').sum():.0f}. "
        f"Least gap: {column(trials, 'least_gap').min():.2f} m.\n"
        f"{format_table([('', 'median', 'p99', 'worst', 'mean'), *rows])}"
    )
