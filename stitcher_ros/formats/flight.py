"""A flight as samples, and the CSV that holds them."""

import math
import os
import re
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from stitcher_ros.formats.source import checked_file
from stitcher_ros.formats.text import open_text, read_lines
from stitcher_ros.formats.writing import write_csv
from stitcher_ros.values.capacity import MAX_SAMPLES
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.values.vehicle import ROTORS

SAMPLE_PERIOD = 0.01  # Seconds.
COLUMNS = ("t", "x", "y", "z", "vx", "vy", "vz", "ax", "ay", "az", "jx", "jy", "jz", "yaw", "yaw_rate")
# The fields of a record that a file may lack, in the order of their columns.
OPTIONAL_COLUMNS = {
    "flown": ("flown_x", "flown_y", "flown_z"),
    "angular_acceleration": ("angular_ax", "angular_ay", "angular_az"),
    "rotor_thrust": tuple(f"rotor_{name}" for name in ROTORS),
}

_HEAD_LINES = 300


class _Samples(NamedTuple):
    times: Array
    position: Array
    velocity: Array
    acceleration: Array
    jerk: Array
    yaw: Array
    yaw_rate: Array
    flown: Array | None = None


class Record(_Samples):
    """The reference at n `times`, and where the vehicle then was, if it was flown. Vectors are (n, 3).

    Released programs unpack it as eight values, so later fields are attributes beside the tuple.
    """

    angular_acceleration: Array | None = None  # In the body frame.
    rotor_thrust: Array | None = None  # (n, 4), for a flight that was planned for a vehicle.

    @classmethod
    def of(cls, trajectory: Trajectory, period: float = SAMPLE_PERIOD) -> "Record":
        """Evenly spaced samples from the start to the goal, `period` apart or a little less."""
        count = min(math.ceil(trajectory.duration / period) + 1, MAX_SAMPLES)
        times = np.linspace(0.0, trajectory.duration, count)
        at = trajectory.sample(times)
        path = at.position, at.velocity, at.acceleration, at.jerk
        record = cls(times, *path, at.yaw, at.yaw_rate)
        return record._replace(angular_acceleration=at.angular_acceleration, rotor_thrust=at.rotor_thrust)

    def _replace(self, **changes: Array | None) -> "Record":  # type: ignore[override, misc]
        if unknown := [name for name in changes if name not in (*self._fields, *OPTIONAL_COLUMNS)]:
            raise ValueError(f"Got unexpected field names: {unknown!r}")
        fields: dict[str, Any] = self._asdict() | vars(self) | changes
        record = Record(*(fields.pop(name) for name in self._fields))
        vars(record).update(fields)
        return record

    @property
    def table(self) -> Array:
        """A row for each sample, in the columns of the CSV."""
        columns = (*self, self.angular_acceleration, self.rotor_thrust)
        return np.column_stack([column for column in columns if column is not None])


def write_flight(
    path: str | os.PathLike[str], flight: Trajectory | Record, period: float = SAMPLE_PERIOD
) -> None:
    """Save a trajectory as a CSV with a row every `period` seconds or less, or a record as it is."""
    if isinstance(flight, Trajectory):
        flight = Record.of(flight, checked_number("period", period, 1e-6))
    if not isinstance(flight, Record):
        raise invalid_input(f"A flight to save is a Trajectory, such as plan.trajectory, not {flight!r:.80}.")
    header = _header(field for field in OPTIONAL_COLUMNS if getattr(flight, field) is not None)
    write_csv(Path(os.path.expanduser(path)), header, (row.tolist() for row in flight.table))


def read_flight(path: str | os.PathLike[str]) -> Record:
    """The samples in a flight's CSV, as we wrote it or as a spreadsheet saved it again."""
    from stitcher_ros.formats.tables.table import read_table  # Its patterns are slow to compile.

    with checked_file(path) as file:
        with open_text(file) as stream:
            head = "".join(islice(read_lines(stream, file), _HEAD_LINES))
        fields = [field for field, names in OPTIONAL_COLUMNS.items() if _mentions(head, names)]
        names = _header(fields)
        rows = read_table(file, {name: name.replace("_", "") for name in names})
    if len(broken := np.flatnonzero(~np.isfinite(rows).all(axis=1))):
        raise invalid_input(f"{file}: sample {broken[0] + 1:,} of {len(rows):,} holds NaN or infinity.")
    if len(early := np.flatnonzero(np.diff(rows[:, 0]) < 0)):
        raise invalid_input(f"{file}: time runs backwards at sample {early[0] + 2:,}. Sort the rows by t.")
    position, velocity, acceleration, jerk = np.split(rows[:, 1:13], 4, axis=1)
    more = {field: rows[:, [names.index(name) for name in OPTIONAL_COLUMNS[field]]] for field in fields}
    return Record(rows[:, 0], position, velocity, acceleration, jerk, rows[:, 13], rows[:, 14])._replace(
        **more
    )


def _header(optional_fields: Iterable[str]) -> tuple[str, ...]:
    return (*COLUMNS, *(name for field in optional_fields for name in OPTIONAL_COLUMNS[field]))


def _mentions(text: str, headings: Iterable[str]) -> bool:
    """Whether some text has one of these headings, in any case and however its words are joined."""
    return any(re.search(rf"{name.replace('_', '.?')}\b", text, re.IGNORECASE) for name in headings)
