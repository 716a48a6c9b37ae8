"""A flight from above, as a GIF that is small enough for a README."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from stitcher_ros.cli.output import writing
from stitcher_ros.cli.pictures.top_view import FLOWN, INK, MAP_LEGEND, PLANNED, draw_map
from stitcher_ros.cli.record import Record, norm
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array
from stitcher_ros.world.obstacle_map import ObstacleMap

_FRAME_PERIOD = 0.05  # Seconds, so it plays in real time.
_MAX_FRAMES = 300  # A longer flight plays faster, which keeps the file small.
_PAUSE_MS = 1500  # On the last frame.
_SIZE = (8.0, 5.0)  # Inches, at 100 pixels each.
_COLOURS = 64


def track_ahead(reference: Reference, since: float) -> Array:
    """The (n, 3) positions that a reference has yet to pass at the time `since`."""
    return np.array([reference.at(now).position for now in np.linspace(since, reference.end_time, 120)])


def animate(
    path: Path, record: Record, flown: Array, references: Sequence[Reference], world: ObstacleMap
) -> None:
    """Save the animation. The record's times count from the start of the first reference."""
    figure = Figure(figsize=_SIZE, dpi=100)
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set_axis_off()
    plans = [track_ahead(reference, reference.start_time) for reference in references]
    draw_map(axes, world, np.vstack([flown, *plans]), _SIZE[0] / _SIZE[1])
    axes.plot(*flown[0, :2], "o", color=INK, markeredgecolor="white", markersize=10)
    (replaced,) = axes.plot([], [], "--", color=INK, linewidth=1, label="replaced plan")
    (plan,) = axes.plot([], [], color=PLANNED, linewidth=2.5, label="planned")
    (goal,) = axes.plot([], [], "*", color=PLANNED, markeredgecolor="white", markersize=24)
    (trail,) = axes.plot([], [], color=FLOWN, linewidth=3, label="flown")
    (vehicle,) = axes.plot([], [], "X", color=FLOWN, markeredgecolor=INK, markersize=14)
    box = {"facecolor": "white", "edgecolor": INK, "boxstyle": "round"}
    caption = axes.text(0.02, 0.94, "", transform=axes.transAxes, family="monospace", color=INK, bbox=box)
    axes.legend(handles=[plan, trail, replaced, *MAP_LEGEND], loc="lower left", fontsize=9, framealpha=1)
    canvas.draw()
    background = canvas.copy_from_bbox(figure.bbox)

    starts = [reference.start_time - references[0].start_time for reference in references]
    count = min(round(record.times[-1] / _FRAME_PERIOD) + 1, _MAX_FRAMES)
    times = np.linspace(0, record.times[-1], count)
    x, y, speed = (np.interp(times, record.times, row) for row in (*flown[:, :2].T, norm(record.velocity)))
    frames = []
    for frame, now in enumerate(times):
        active = np.searchsorted(starts, now, side="right") - 1
        if active:
            replaced.set_data(*plans[active - 1][:, :2].T)
        plan.set_data(*plans[active][:, :2].T)
        goal.set_data(*plans[active][-1:, :2].T)
        trail.set_data(x[: frame + 1], y[: frame + 1])
        vehicle.set_data([x[frame]], [y[frame]])
        caption.set_text(f"goal {active + 1}  {now:4.1f} s  {speed[frame]:4.1f} m/s")
        canvas.restore_region(background)
        for artist in (replaced, plan, goal, trail, vehicle, caption):
            axes.draw_artist(artist)
        frames.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
    _save_gif(path, frames)


def _save_gif(path: Path, frames: Sequence[Image.Image]) -> None:
    # With one palette and no dithering, each frame stores only the pixels that changed.
    palette = frames[len(frames) // 2].quantize(_COLOURS, Image.Quantize.FASTOCTREE)
    first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in frames)
    durations = [round(_FRAME_PERIOD * 1e3)] * len(rest) + [_PAUSE_MS]
    with writing(path):
        first.save(path, save_all=True, append_images=rest, duration=durations, loop=0)
