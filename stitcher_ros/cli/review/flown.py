"""The path that a vehicle flew, and how far that was from its reference and from its neighbours."""

from itertools import combinations
from typing import NamedTuple

import numpy as np

from stitcher_ros.cli.record import norm
from stitcher_ros.cli.review.flight_log import FlightLog
from stitcher_ros.cli.review.frames import Frames
from stitcher_ros.values.state import Array

_STEP = 0.04  # Metres between samples. Then a clearance of 0.1 m is missed by 2 mm at most.
_MOST_STEPS, _LONGEST_GAP = 16, 0.5  # Between two messages, and in seconds. Over more, the path is a guess.
_CLOCKS_APART = 1.0  # Seconds.
_NOT_FOLLOWING = ("not_in_control", "idle", "starting", "landed")


class Flown(NamedTuple):
    """Samples of a path, in the reference's frame."""

    times: Array  # Of arrival in the bag.
    stamps: Array  # On the reference's clock.
    positions: Array
    is_measured: Array  # The others lie between two messages.
    frame: str


class Extreme(NamedTuple):
    """A least or a largest value, and when and where the vehicle met it."""

    value: float
    time: float
    position: Array

    @classmethod
    def at(cls, flown: Flown, values: Array, index: int | np.intp) -> "Extreme":
        return cls(float(values[index]), float(flown.times[index]), flown.positions[index])


def flown_path(log: FlightLog, frames: Frames, notes: list[str]) -> Flown:
    """The odometry, with samples added between its messages where the vehicle was fast."""
    rows, frame = np.array(log.odometry), log.reference_frame or log.odometry_frame
    rows[:, 2:] = frames.carry(rows[:, 2:], rows[:, 1], log.odometry_frame, frame)
    if log.references:
        starts = np.array([reference[0, 0] for reference in log.references])
        within = np.clip(log.reference_arrivals, rows[0, 0], rows[-1, 0]) == log.reference_arrivals
        leads = (np.interp(log.reference_arrivals, rows[:, 0], rows[:, 1]) - starts)[within]
        if len(leads) > 1 and abs(lead := min(leads.tolist(), key=abs)) > _CLOCKS_APART:
            notes.append(
                f"The stamps on {log.topics.odometry} were shifted by {-lead:,.1f} s, to the planner's."
            )
            rows[:, 1] -= lead
    steps = np.ceil(norm(np.diff(rows[:, 2:], axis=0)) / _STEP).clip(1, _MOST_STEPS).astype(int)
    steps[np.diff(rows[:, 1]) > _LONGEST_GAP] = 1
    marks = np.concatenate([[0], np.cumsum(steps)])
    dense = np.column_stack([np.interp(np.arange(marks[-1] + 1), marks, column) for column in rows.T])
    return Flown(dense[:, 0], dense[:, 1], dense[:, 2:], np.isin(np.arange(len(dense)), marks), frame)


def reference_positions(log: FlightLog, flown: Flown) -> Array:
    """Where the reference was at each sample. NaN where there was none, or none was being followed."""
    starts = np.array([reference[0, 0] for reference in log.references])
    rows, counts = np.concatenate(log.references), np.array([len(each) for each in log.references])
    order = np.argsort(starts, kind="stable")
    message = order[np.maximum(np.searchsorted(starts[order], flown.stamps, "right") - 1, 0)]
    if log.topics.trajectory:  # Each is in force until the next, and ends in a hover.
        first, last = (np.cumsum(counts) - counts)[message], (np.cumsum(counts) - 1)[message]
    else:
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        first, last = np.zeros_like(message), np.full_like(message, len(rows) - 1)
    early, late = _neighbours(rows[:, 0], first, last, flown.stamps)
    positions = _hermite(rows[early], rows[late], flown.stamps)
    unknown = (flown.stamps < starts.min()) | log.timeline.is_in(flown.times, *_NOT_FOLLOWING)
    if not log.topics.trajectory:
        unknown |= (rows[late, 0] - rows[early, 0] > _LONGEST_GAP) | (flown.stamps > rows[-1, 0])
    positions[unknown] = np.nan
    return positions


def least_separation(paths: dict[str, Flown], frames: Frames) -> tuple[Extreme, str, str] | None:
    """The nearest that two vehicles came, and their names."""
    meetings = []
    for (name, own), (other_name, other) in combinations(paths.items(), 2):
        order = np.argsort(other.stamps)
        theirs = frames.carry(other.positions, other.stamps, other.frame, own.frame)[order]
        theirs = np.column_stack(
            [np.interp(own.stamps, other.stamps[order], axis, np.nan, np.nan) for axis in theirs.T]
        )
        if np.isfinite(gaps := norm(theirs - own.positions)).any():
            meetings.append((Extreme.at(own, gaps, np.nanargmin(gaps)), name, other_name))
    return min(meetings, key=lambda meeting: meeting[0].value, default=None)


def _neighbours(times: Array, first: Array, last: Array, stamps: Array) -> tuple[Array, Array]:
    """The rows on each side of each stamp, by bisection between its own first and last row."""
    while (last - first > 1).any():
        middle = (first + last) // 2
        is_past = times[middle] <= stamps
        first, last = np.where(is_past, middle, first), np.where(is_past | (middle == first), last, middle)
    return first, last


def _hermite(early: Array, late: Array, stamps: Array) -> Array:
    """The cubic through two rows of a time, a position and a velocity. Outside them it is still."""
    span = (late[:, 0] - early[:, 0])[:, None]
    s = np.divide(stamps[:, None] - early[:, :1], span, out=np.zeros_like(span), where=span > 0).clip(0, 1)
    slopes = span * s * (1 - s) * ((1 - s) * early[:, 4:] - s * late[:, 4:])
    return np.asarray(early[:, 1:4] + s * s * (3 - 2 * s) * (late[:, 1:4] - early[:, 1:4]) + slopes)
