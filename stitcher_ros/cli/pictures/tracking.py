"""The picture of flight time against tracking error."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from stitcher_ros.cli.benchmarks.tracking import by_weight
from stitcher_ros.cli.benchmarks.trials import Trial
from stitcher_ros.cli.pictures.flight import save_figure, tidy
from stitcher_ros.cli.pictures.top_view import INK


def draw_tracking(path: Path, name: str, trials: Sequence[Trial]) -> None:
    """Save the picture: a dot for each flight, and a diamond at each time weight's medians."""
    figure = Figure(figsize=(7.5, 4.2), layout="constrained")
    figure.suptitle(f"{name}: flight time against tracking error", color=INK, parse_math=False)
    axes, groups = figure.subplots(), by_weight(trials)
    colours = colormaps["viridis"](np.linspace(0.0, 0.85, len(groups)))
    for (weight, ratios, errors), colour in zip(groups, colours, strict=True):
        axes.plot(ratios, errors, ".", color=colour, alpha=0.6)
        axes.plot(
            np.median(ratios), np.median(errors), "D", color=colour, markersize=9, label=f"{weight:,.0f}"
        )
    axes.set(xlabel="flight time / a point mass's bound", ylabel="largest tracking error (m)", ylim=(0, None))
    if groups:
        axes.legend(title="time_weight", frameon=False)
    tidy(axes)
    save_figure(figure, path)
