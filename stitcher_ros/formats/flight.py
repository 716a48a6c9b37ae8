"""A flight as samples, and the CSV that holds them."""

import math
import os
import re
from itertools import islice
from pathlib import Path
from typing import NamedTuple

import numpy as np

from stitcher_ros.formats.source import checked_file
from stitcher_ros.formats.text import open_text, read_lines
from stitcher_ros.formats.writing import write_csv
from stitcher_ros.values.capacity import MAX_SAMPLES
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory

SAMPLE_PERIOD = 0.01  # Seconds.
COLUMNS = ("t", "x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az", "jx", "jy", "jz", "yaw", "yaw_rate")
FLOWN_COLUMNS = ("flown_x", "flown_y", "flown_z")

_FLOWN_HEADING = re.compile(r"flown.?[xyz]\b", re.IGNORECASE)
_HEAD_LINES = 300


class Record(NamedTuple):
    """The reference at n `times`, and where the vehicle then was, if it was flown. Vectors are (n, 3)."""

    times: Array
    position: Array
    velocity: Array
    acceleration: Array
    jerk: Array
    yaw: Array
    yaw_rate: Array
    flown: Array | None = None

    @classmethod
    def of(cls, trajectory: Trajectory, period: float = SAMPLE_PERIOD) -> "Record":
        """Evenly spaced samples from the start to the goal, `period` apart or a little less."""
        count = min(math.ceil(trajectory.duration / period) + 1, MAX_SAMPLES)
        times = np.linspace(0.0, trajectory.duration, count)
        at = trajectory.sample(times)
        return cls(times, at.position, at.velocity, at.acceleration, at.jerk, at.yaw, at.yaw_rate)


def write_flight(
    path: str | os.PathLike[str], flight: Trajectory | Record, period: float = SAMPLE_PERIOD
) -> None:
    """Save a trajectory as a CSV with a row every `period` seconds or less, or a record as it is."""
    if isinstance(flight, Trajectory):
        flight = Record.of(flight, checked_number("period", period, 1e-6))
    if not isinstance(flight, Record):
        raise invalid_input(f"A flight to save is a Trajectory, such as plan.trajectory, not {flight!r:.80}.")
    table = np.column_stack([column for column in flight if column is not None])
    header = COLUMNS if flight.flown is None else COLUMNS + FLOWN_COLUMNS
    write_csv(Path(os.path.expanduser(path)), header, (row.tolist() for row in table))


def read_flight(path: str | os.PathLike[str]) -> Record:
    """The samples in a flight's CSV, as we wrote it or as a spreadsheet saved it again."""
    from stitcher_ros.formats.tables.table import read_table  # Its patterns are slow to compile.

    with checked_file(path) as file:
        with open_text(file) as stream:
            is_flown = any(map(_FLOWN_HEADING.search, islice(read_lines(stream, file), _HEAD_LINES)))
        names = COLUMNS + FLOWN_COLUMNS if is_flown else COLUMNS
        rows = read_table(file, {name: name.replace("_", "") for name in names})
    if len(broken := np.flatnonzero(~np.isfinite(rows).all(axis=1))):
        raise invalid_input(f"{file}: sample {broken[0] + 1:,} of {len(rows):,} holds NaN or infinity.")
    if len(early := np.flatnonzero(np.diff(rows[:, 0]) < 0)):
        raise invalid_input(f"{file}: time runs backwards at sample {early[0] + 2:,}. Sort the rows by t.")
    position, velocity, acceleration, jerk = np.split(rows[:, 1:13], 4, axis=1)
    flown = rows[:, 15:] if is_flown else None
    return Record(rows[:, 0], position, velocity, acceleration, jerk, rows[:, 13], rows[:, 14], flown)
