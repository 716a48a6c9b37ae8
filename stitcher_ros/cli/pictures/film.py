"""Frames of a view from above, saved as a GIF that is small enough for a README."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from stitcher_ros.cli.pictures.top_view import INK
from stitcher_ros.formats.writing import writing
from stitcher_ros.values.state import Array

SIZE = (8.0, 5.0)  # Inches, at 100 pixels each.
ASPECT = SIZE[0] / SIZE[1]

_FRAME_PERIOD = 0.05  # Seconds, so it plays in real time.
_MAX_FRAMES = 300  # A longer flight plays faster, which keeps the file small.
_PAUSE_MS = 1500  # On the last frame.
_COLOURS = 64


def frame_times(first: float, last: float) -> Array:
    return np.linspace(first, last, min(round((last - first) / _FRAME_PERIOD) + 1, _MAX_FRAMES))


class Film:
    """Draw what stays on `axes`, and then `add_frame` each frame with what moves."""

    def __init__(self) -> None:
        figure = Figure(figsize=SIZE, dpi=100)
        self._canvas, self.axes = FigureCanvasAgg(figure), figure.add_axes((0, 0, 1, 1))
        self.axes.set_axis_off()
        box = {"facecolor": "white", "edgecolor": INK, "boxstyle": "round"}
        self._caption = figure.text(0.02, 0.94, "", family="monospace", color=INK, bbox=box, animated=True)
        self._background = None
        self._frames: list[Image.Image] = []

    def add_frame(self, moving: Sequence[Artist], caption: str) -> None:
        """Add a frame, with the last of `moving` on top."""
        if self._background is None:
            for artist in moving:
                artist.set_visible(False)
            self._canvas.draw()
            self._background = self._canvas.copy_from_bbox(self._canvas.figure.bbox)
        self._canvas.restore_region(self._background)
        self._caption.set_text(caption)
        for artist in (*moving, self._caption):
            artist.set_visible(True)
            self.axes.draw_artist(artist)
        self._frames.append(Image.fromarray(np.asarray(self._canvas.buffer_rgba())).convert("RGB"))

    def save(self, path: Path) -> None:
        # With one palette and no dithering, each frame stores only the pixels that changed.
        palette = self._frames[len(self._frames) // 2].quantize(_COLOURS, Image.Quantize.FASTOCTREE)
        first, *rest = (frame.quantize(palette=palette, dither=Image.Dither.NONE) for frame in self._frames)
        durations = [round(_FRAME_PERIOD * 1e3)] * len(rest) + [_PAUSE_MS]
        with writing(path):
            first.save(path, save_all=True, append_images=rest, duration=durations, loop=0)
