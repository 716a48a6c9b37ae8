"""The picture of a benchmark: the spread of planning times, and where the time goes."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from stitcher_ros.cli.benchmarks.trials import CLEAN, STAGES, Trial, column
from stitcher_ros.cli.pictures.flight import save_figure, tidy
from stitcher_ros.cli.pictures.top_view import INK, PLANNED


def draw_trials(path: Path, name: str, trials: Sequence[Trial]) -> None:
    """Save the picture. A query that failed counts as never planned."""
    clean = [trial for trial in trials if trial["result"] == CLEAN]
    figure = Figure(figsize=(13, 4), layout="constrained")
    figure.suptitle(f"{name}: {len(clean)} of {len(trials)} queries planned", color=INK, parse_math=False)
    spread, growth, stages = panels = figure.subplots(1, 3)

    times = column(clean, "plan_ms")
    share = 100 * np.arange(len(clean) + 1) / len(trials)
    spread.step(np.append(0.0, np.sort(times)), share, where="post", color=PLANNED)
    spread.set(xlabel="planning time (ms)", ylabel="queries planned by then (%)", ylim=(0, 102))
    growth.plot(column(clean, "flight_s"), times, ".", color=PLANNED)
    growth.set(xlabel="flight time (s)", ylabel="planning time (ms)", ylim=(0, None))
    means = [column(clean, key).sum() / max(len(clean), 1) for key in STAGES.values()]
    stages.bar(list(STAGES), means, color=PLANNED)
    stages.set(ylabel="mean time (ms)")
    for axes in panels:
        tidy(axes)
    save_figure(figure, path)
