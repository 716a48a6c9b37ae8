"""Goals and statuses, as RViz shows them: what became of each goal, and how things stand with the vehicle."""

import math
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
_LETTER_WIDTH = 0.55  # Of its height, on average.
_COLUMNS, _LINES = 44, 5
_GOAL_OPACITY, _HALO_OPACITY = 0.3, 0.2  # The vehicle must show through both.
LABEL_LIFETIME = 3  # Seconds. What a planner that has died last said does not stay on the screen.
_COLOURS: dict[bytes, Colour] = {
    DiagnosticStatus.OK: (0.35, 1.0, 0.55, 1.0),
    DiagnosticStatus.WARN: (1.0, 0.8, 0.2, 1.0),
    DiagnosticStatus.ERROR: (1.0, 0.35, 0.3, 1.0),
}
# A fleet's faults only delay the commit of a flight, and keep its goal.
_NO_REFUSALS = (Code.OK, Code.LATE_NEIGHBOUR, Code.CLOCKS_DISAGREE, Code.INVALID_TRAFFIC)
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

    def __bool__(self) -> bool:
        return bool(self._pins)

    def add(self, number: int, goal: Goal | None, leg: Leg | None) -> None:
        """Hear of the next request. `leg` is the pilot's, from before it."""
        self._pins = [pin for pin in self._pins if _is_flown(pin, leg)][:1]
        flown = self._pins[0].goal if self._pins else None
        if flown is not None and goal is not None and flown.positions.tolist() == goal.positions.tolist():
            self._pins[0].last = number
        else:
            self._pins.append(_Pin(goal, number, number))

    def hear(self, status: Status) -> None:
        for pin in self._pins:
            if status.goal in (pin.first, pin.last):
                pin.status = status

    def shapes(
        self, leg: Leg | None, vehicle: Array, options: GoalOptions, caption: Shape, name: str = ""
    ) -> list[Shape]:
        """A ball for each, and a label below it unless that would overlap the caption or a later goal's.

        `name` is the vehicle's in its fleet, where each numbers its own goals.
        """
        balls, labels = [], [caption]
        for pin in reversed(self._pins):
            flown = _is_flown(pin, leg)
            if (status := pin.status) is None or pin.goal is None or not (flown or pin is self._pins[-1]):
                continue
            # The state is then that of the old flight, which goes on.
            refused = (
                not flown
                and status.code not in _NO_REFUSALS
                and status.state in (FlightState.FLYING, FlightState.STOPPING)
            )
            positions = leg.targets if leg and flown else pin.goal.settled(vehicle[2], options).positions
            colour = _COLOURS[level_of(status)]
            faint = (*colour[:3], _GOAL_OPACITY)
            balls.append(Shape("goal", Marker.SPHERE, _GOAL_SIZE, faint, position=positions[-1]))
            balls.append(Shape("goal", Marker.SPHERE_LIST, _GOAL_SIZE / 3, colour, positions[:-1]))
            heading = f"{name} goal {pin.last}: {'refused' if refused else status.state}".lstrip()
            label = _label("goal_status", positions[-1], -1.0, heading, status._replace(warnings=()))
            if not any(_may_overlap(label, other) for other in labels):
                labels.append(label)
        return [*reversed(balls), *reversed(labels[1:])]


def halo_shape(vehicle: Array) -> Shape:
    """By this the eye finds a small vehicle in a large map."""
    return Shape("vehicle", Marker.SPHERE, _HALO_SIZE, (1.0, 1.0, 1.0, _HALO_OPACITY), position=vehicle)


def caption_shape(vehicle: Array, status: Status, name: str = "") -> Shape:
    """The vehicle's name in its fleet and its status, above it."""
    return _label("status", vehicle, 1.0, f"{name}: {status.state}".removeprefix(": "), status)


def farewell_shape(vehicle: Array, name: str = "") -> Shape:
    """The caption that stays once the planner has exited."""
    status = Status(FlightState.STOPPED, Code.OK, "")
    label = _label("status", vehicle, 1.0, f"{name}: the planner has exited".removeprefix(": "), status)
    return label._replace(colour=_COLOURS[DiagnosticStatus.ERROR], lifetime=0)


def _is_flown(pin: _Pin, leg: Leg | None) -> bool:
    return leg is not None and pin.first <= leg.goal.number <= pin.last


def _label(namespace: str, place: Array, side: float, heading: str, status: Status) -> Shape:
    """Text above a place, or with a `side` of −1 below it. Only what is amiss is spelt out."""
    lines = [heading if status.code == Code.OK else f"{heading}, {status.code}"]
    explained = status.code != Code.OK or status.state == FlightState.STARTING
    details = " ".join([status.message] * explained + list(status.warnings))
    lines += textwrap.wrap(details.translate(_SIGNS), _COLUMNS, max_lines=_LINES, placeholder=" ...")
    # RViz's font has only ASCII.
    text = "\n".join(lines).encode("ascii", "replace").decode()
    middle = place + np.array([0.0, 0.0, side * (_HALO_SIZE + len(lines) * _LETTER_HEIGHT / 2)])
    label = Shape(namespace, Marker.TEXT_VIEW_FACING, _LETTER_HEIGHT, _COLOURS[level_of(status)])
    return label._replace(position=middle, text=text, lifetime=LABEL_LIFETIME)


def _may_overlap(*labels: Shape) -> bool:
    """Whether the balls that hold two labels meet. Text turns to the viewer, so it sweeps its ball."""
    texts = [label.text.split("\n") for label in labels]
    sizes = [(max(map(len, lines)) * _LETTER_WIDTH, len(lines)) for lines in texts]
    apart = np.linalg.norm(np.subtract(labels[0].position, labels[1].position))
    return bool(apart < sum(math.hypot(*size) for size in sizes) * _LETTER_HEIGHT / 2)
