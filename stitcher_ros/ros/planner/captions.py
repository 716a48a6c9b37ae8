"""Goals and statuses, as RViz shows them: what became of each goal, and how things stand with the vehicle."""

import textwrap
from dataclasses import dataclass

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from visualization_msgs.msg import Marker

from stitcher_ros.parameters.flight import GoalOptions
from stitcher_ros.pilot.executive.goal import Goal
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.status import Code, FlightState, Status
from stitcher_ros.ros.planner.status import level_of
from stitcher_ros.ros.shapes import Colour, Shape
from stitcher_ros.values.state import Array

_LETTER_HEIGHT, _GOAL_SIZE, _HALO_SIZE = 0.6, 0.7, 1.0  # Metres.
_COLUMNS, _LINES = 44, 5
_COLOURS: dict[bytes, Colour] = {
    DiagnosticStatus.OK: (0.35, 1.0, 0.55, 1.0),
    DiagnosticStatus.WARN: (1.0, 0.8, 0.2, 1.0),
    DiagnosticStatus.ERROR: (1.0, 0.35, 0.3, 1.0),
}
_SIGNS = str.maketrans({"°": " deg", "²": "^2", "³": "^3", "±": "+/-", "\N{MINUS SIGN}": "-"})


@dataclass
class _Pin:
    """A request, and its repeats up to the number `last`."""

    goal: Goal | None  # None for one that could not be read.
    first: int
    last: int
    status: Status | None = None


class GoalBoard:
    """The goal that was last flown to, and the latest if that is another."""

    def __init__(self) -> None:
        self._pins: list[_Pin] = []
        self._count = 0

    def __bool__(self) -> bool:
        return bool(self._pins)

    def add(self, goal: Goal | None, leg: Leg | None) -> None:
        """Hear of the next request. `leg` is the pilot's, from before it."""
        self._count += 1
        self._pins = [pin for pin in self._pins if _is_flown(pin, leg)][:1]
        flown = self._pins[0].goal if self._pins else None
        if flown is not None and goal is not None and flown.positions.tolist() == goal.positions.tolist():
            self._pins[0].last = self._count
        else:
            self._pins.append(_Pin(goal, self._count, self._count))

    def hear(self, status: Status) -> None:
        for pin in self._pins:
            if status.goal in (pin.first, pin.last):
                pin.status = status

    def shapes(self, leg: Leg | None, vehicle: Array, options: GoalOptions) -> list[Shape]:
        """A ball and a label for each. A goal that has no place is labelled below the vehicle."""
        shapes = []
        for pin in self._pins:
            flown = _is_flown(pin, leg)
            if (status := pin.status) is None or not (flown or pin is self._pins[-1]):
                continue
            # The state is then that of the old flight, which goes on.
            refused = (
                not flown
                and status.code != Code.OK
                and status.state in (FlightState.FLYING, FlightState.STOPPING)
            )
            heading, colour = (
                f"goal {pin.last}: {'refused' if refused else status.state}",
                _COLOURS[level_of(status)],
            )
            if pin.goal is None:
                place = vehicle - np.array([0.0, 0.0, (_LINES + 3) * _LETTER_HEIGHT])
            else:
                positions = leg.targets if leg and flown else pin.goal.settled(vehicle[2], options).positions
                place = positions[-1]
                shapes.append(Shape("goal", Marker.SPHERE, _GOAL_SIZE, colour, position=place))
                shapes.append(Shape("goal", Marker.SPHERE_LIST, _GOAL_SIZE / 3, colour, positions[:-1]))
            shapes.append(_label("goal_status", place, heading, status._replace(warnings=())))
        return shapes


def halo_shape(vehicle: Array) -> Shape:
    """By this the eye finds a small vehicle in a large map."""
    return Shape("vehicle", Marker.SPHERE, _HALO_SIZE, (1.0, 1.0, 1.0, 0.45), position=vehicle)


def caption_shape(vehicle: Array, status: Status) -> Shape:
    """The status, above the vehicle and clear of the label of a goal that it has reached."""
    return _label("status", vehicle + np.array([0.0, 0.0, _LETTER_HEIGHT]), str(status.state), status)


def _is_flown(pin: _Pin, leg: Leg | None) -> bool:
    return leg is not None and pin.first <= leg.goal.number <= pin.last


def _label(namespace: str, place: Array, heading: str, status: Status) -> Shape:
    """Text that stands above a place. Only what is amiss is spelt out."""
    lines = [heading if status.code == Code.OK else f"{heading}, {status.code}"]
    explained = status.code != Code.OK or status.state == FlightState.STARTING
    details = " ".join([status.message] * explained + list(status.warnings))
    # RViz's font has only ASCII.
    plain = details.translate(_SIGNS).encode("ascii", "replace").decode()
    lines += textwrap.wrap(plain, _COLUMNS, max_lines=_LINES, placeholder=" ...")
    middle = place + np.array([0.0, 0.0, _GOAL_SIZE + len(lines) * _LETTER_HEIGHT / 2])
    colour = _COLOURS[level_of(status)]
    return Shape(
        namespace, Marker.TEXT_VIEW_FACING, _LETTER_HEIGHT, colour, position=middle, text="\n".join(lines)
    )
