"""What the user says of a map file, and the part of it that is wanted."""

import math
import traceback
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import numpy as np

from stitcher_ros.formats.units import refuse_degrees
from stitcher_ros.values.errors import Cure, ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.option import checked_number

Box = tuple[np.ndarray, np.ndarray]  # The low corner and the high one.

DEFAULT_SPACING = 0.1  # Metres.
BATCH_POINTS = 1 << 18
_SAMPLE_POINTS = 1000  # Of each batch.
MOST_UNCROPPED = 5_000_000  # Points. A cloud with no more is kept whole, whatever the box.

# Turns that bring each axis to z, as COLLADA and glTF mean them. Rows are our x, y and z.
UPRIGHT = {
    "x": np.array([(0.0, -1, 0), (0, 0, -1), (1, 0, 0)]),
    "y": np.array([(1.0, 0, 0), (0, 0, -1), (0, 1, 0)]),
    "z": np.eye(3),
}


@dataclass(frozen=True, eq=False)
class Reading:
    """How to read a map file. None leaves a choice to the file."""

    spacing: float = DEFAULT_SPACING  # Most metres between the points that are made of a surface.
    box: Box | None = None  # What lies outside it may be left out.
    scale: float | None = None  # Multiplies the coordinates, after any unit that the file states.
    up: str | None = None  # The file's axis that points up, in place of any that it states.
    height: float | None = None  # Metres to which a flat map is raised.
    topic: str | None = None  # Of a bag.

    def __post_init__(self) -> None:
        if not 0 < self.spacing < math.inf:
            raise invalid_input(f"The spacing is {self.spacing} m, but it must be positive and finite.")
        if self.scale is not None:
            checked_number("scale", self.scale, 1e-9, 1e9)
        if self.height is not None:
            checked_number("height", self.height, 0.01, 1e3)
        if self.up not in (None, *UPRIGHT):
            raise invalid_input(f"up is {self.up!r:.80}, and must be one of: {', '.join(UPRIGHT)}.")

    def place(self, points: np.ndarray) -> np.ndarray:
        """A file's points, scaled and turned upright."""
        if self.up not in (None, "z"):
            points = points @ UPRIGHT[self.up].T
        return points if self.scale is None else points * self.scale


def within(points: np.ndarray, box: Box | None) -> np.ndarray:
    """The points in a box."""
    if box is None:
        return points
    inside = np.ones(len(points), bool)
    for column, low, high in zip(points.T, *box, strict=True):
        inside &= (low <= column) & (column <= high)
    return points.compress(inside, axis=0)


def collect(batches: Iterable[np.ndarray], reading: Reading, source: str) -> np.ndarray:
    """The finite points of a cloud, placed. A large one is cropped as it comes, and so never held whole.

    A cloud with no finite point is refused: it would pass for open space.
    """
    kept, count, finite_count, box = list[np.ndarray](), 0, 0, None
    samples = []
    for batch in batches:
        count += len(batch)
        if not (finite := np.isfinite(batch)).all():
            batch = batch.compress(finite[:, 0] & finite[:, 1] & finite[:, 2], axis=0)
        finite_count += len(batch)
        samples.append(batch[:: len(batch) // _SAMPLE_POINTS + 1].copy())
        if finite_count > MOST_UNCROPPED and box is not reading.box:
            box, kept = reading.box, [within(earlier, reading.box) for earlier in kept]
        kept.append(within(reading.place(batch), box))
    if not count:
        raise invalid_input(f"{source} is empty: it has no points.")
    if not finite_count:
        raise invalid_input(f"{source} is empty: all of its {count:,} points are NaN or infinite.")
    if reading.scale is None:
        refuse_degrees(reading.place(np.concatenate(samples)), source)
    return kept[0] if len(kept) == 1 else np.concatenate(kept)


@contextmanager
def within_memory(source: str) -> Iterator[None]:
    """Refuse in words a map that takes more memory than there is."""
    try:
        yield
    except MemoryError as error:
        traceback.clear_frames(error.__traceback__)  # They hold the arrays, and the node holds the error.
        raise PlanningError(
            ErrorCode.MAP_TOO_LARGE,
            f"{source} does not fit in the memory that is free. Set bounds around the space to fly in, "
            "so that only that part is kept, or downsample it.",
            cures=[Cure.BOUNDS],
        ) from None
