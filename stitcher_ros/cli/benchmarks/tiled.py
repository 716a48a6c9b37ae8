"""`stitcher bench --tiled`: the same queries on a map, and on ten copies of it side by side."""

import math
import time
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stitcher_ros.cli.benchmarks.trials import (
    CLEAN,
    DEFAULT_COUNT,
    Trial,
    column,
    seeded_queries,
    trials_in_turn,
)
from stitcher_ros.cli.output import check_outputs, format_table, print_warning, report_written, write_rows
from stitcher_ros.cli.scene import compile_planner, load_cloud, load_config
from stitcher_ros.formats.queries import read_queries
from stitcher_ros.parameters.map import MapOptions
from stitcher_ros.planner import Planner
from stitcher_ros.values.errors import Message, PlanningError
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.checks import Box
from stitcher_ros.world.obstacle_map import ObstacleMap

TILES = (5, 2, 1)  # Along x, y and z.
DEFAULT_PASSES = 5


class _Built(NamedTuple):
    world: ObstacleMap
    ms: float


def run(options: Namespace) -> None:
    """Build both maps and plan on each in turn, then report and save."""
    check_outputs(options)
    queries = read_queries(options.queries)[: options.count] if options.queries else None
    config, passes = load_config(options), options.passes or DEFAULT_PASSES
    for warning in config.warnings:
        print_warning(warning)
    points = load_cloud(options, config)
    compile_planner()
    single = _best_build(config.map, points, passes)
    try:
        tiled = _best_build(*tile(config.map, points, single.world.bounds), passes)
    except PlanningError as error:
        raise PlanningError(error.code, Message("Tiled, the map is refused.", error.message)) from None
    if queries is None:
        queries = seeded_queries(single.world, options.count or DEFAULT_COUNT)
    planners = [Planner(built.world, config.limits, config.settings) for built in (single, tiled)]
    trials = [
        one | {f"tiled_{key}": many[key] for key in ("result", "plan_ms", "flight_s") if key in many}
        for one, many in zip(*trials_in_turn(planners, queries, "planning", passes), strict=True)
    ]

    if options.out:
        write_rows(options.out, trials)
    print(f"{Path(options.map).name}, and {TILES[0]} by {TILES[1]} of it. Each time is the best of {passes}.")
    print(_summary(trials, single, tiled))
    report_written(options.out)


def tile(options: MapOptions, points: Array, bounds: Box) -> tuple[MapOptions, Array]:
    """The options and the cloud of a map, with copies of all within its bounds laid beside it."""
    low, high = bounds
    inside = points[((low <= points) & (points <= high)).all(axis=1)]
    _, *shifts = np.array(list(np.ndindex(TILES))) * (high - low)
    if options.box:
        options = replace(options, bounds=tuple(np.concatenate([low, high + shifts[-1]]).tolist()))
    return options, np.concatenate([points, *(inside + shift for shift in shifts)])


def _best_build(options: MapOptions, points: Array, passes: int) -> _Built:
    best = math.inf
    for _ in range(passes):
        world = None  # Two large maps may not fit at once.
        began = time.perf_counter()
        world = options.build(points)
        best = min(best, (time.perf_counter() - began) * 1e3)
    assert world is not None
    world.survey.notes_on(Trajectory.hover(world.bounds[0]))  # A map's first plan would survey it.
    return _Built(world, best)


def _summary(trials: Sequence[Trial], *maps: _Built) -> str:
    both = [trial for trial in trials if trial["result"] == trial["tiled_result"] == CLEAN]
    figures: list[tuple[str, str, Sequence[float]]] = [
        ("points", ",.0f", [len(built.world.points) for built in maps]),
        ("voxel (m)", ".3g", [built.world.resolution for built in maps]),
        ("build (ms)", ".0f", [built.ms for built in maps]),
        ("memory (MB)", ".1f", [_megabytes(built.world) for built in maps]),
    ]
    verdict = f"Success on both: {len(both)} of {len(trials)}."
    if both:
        single_ms, tiled_ms = column(both, "plan_ms"), column(both, "tiled_plan_ms")
        medians, p95s = np.percentile([single_ms, tiled_ms], (50, 95), axis=1)
        figures += [("planning, median (ms)", ".2f", medians), ("planning, p95 (ms)", ".2f", p95s)]
        verdict += f" Tiled, a query takes {np.median(tiled_ms / single_ms):.2f} times as long at the median."
    rows = [
        (name, format(one, style), format(many, style), f"{many / one:.2f}" if one else "")
        for name, style, (one, many) in figures
    ]
    return f"{format_table([('', 'single', 'tiled', 'ratio'), *rows])}\n{verdict}"


def _megabytes(world: ObstacleMap) -> float:
    """The memory of a map's points and indexes."""
    tree = world.tree.boxes, world.tree.links  # The space holds its points.
    return _bytes_in((tree, world.grid, world.regions, world.roadmap, world.space)) / 1e6


def _bytes_in(part: object) -> int:
    return sum(map(_bytes_in, part)) if isinstance(part, tuple) else getattr(part, "nbytes", 0)
