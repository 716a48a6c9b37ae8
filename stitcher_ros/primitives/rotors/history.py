"""The nominal state behind a published one, from which a new flight must go on."""

import numpy as np

from stitcher_ros.primitives.quintic import as_table
from stitcher_ros.primitives.rotors.averaging import averaged
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import State

SAME_STATE = 1e-6  # In SI units.
STILL = 1e-9


def last_window(path: Spline, time: float, window: float) -> Spline | None:
    """What the average of a nominal path holds at a time. None if that is a hover."""
    part = path.between(max(time - window, 0.0), time)
    return part if window and np.abs(part.derivatives[:, 1:]).max() > STILL else None


def nominal_behind(state: State, window: float) -> tuple[State, Spline | None]:
    """The nominal state, and the nominal path over the window before, whose average is a state.

    A state from a flight with this window has them. For any other, the nominal path has had no jerk.
    """
    if state.flight is not None and state.source is not None:
        path, time = state.flight.nominal.later(state.source[1])
        before = last_window(path.held(time), time, window)
        if before is not None:
            seconds = float(before.durations.cumsum()[-1])
            average = averaged(as_table(before), window, seconds).derivatives[0, :3]
            if np.abs(average - state.source[0].at(state.source[1])[:3]).max() <= SAME_STATE:
                position, velocity, acceleration = before.at(seconds)[:3]
                source = (path, time)
                return State.on_path(
                    position, velocity, acceleration, state.yaw, state.yaw_rate, source
                ), before
    v, a = state.velocity, state.acceleration
    if not any(v.tolist() + a.tolist()):
        return state, None
    position = state.position + (window / 2) * v + (window**2 / 12) * a
    return State(position, v + (window / 2) * a, a, state.yaw, state.yaw_rate), None
