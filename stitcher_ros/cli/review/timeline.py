"""The goals, states, faults and parameter changes of one vehicle, in order."""

import math
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from stitcher_ros.cli.review.topics import VehicleTopics
from stitcher_ros.values.state import Array, xyz

_STREAM_GAP = 1.0  # Seconds. Like events that follow one another sooner share a line.
# ParameterValue's fields, by its type's number.
_VALUES = (
    "bool",
    "integer",
    "double",
    "string",
    "byte_array",
    "bool_array",
    "integer_array",
    "double_array",
    "string_array",
)


class Event(NamedTuple):
    time: float
    kind: str  # goal, state, fault, warning or parameter.
    subject: str  # Events of one kind and subject are alike.
    text: str


class Timeline:
    """Takes each message with the time at which it was received."""

    def __init__(self, topics: VehicleTopics) -> None:
        self.events: list[Event] = []
        self.clearance = math.nan  # The one that was asked for.
        self._topics, self._phases = topics, list[tuple[float, str, str]]()
        self._last: dict[str, tuple[str, ...]] = {}  # What each status topic last said.
        self._warnings: dict[str, set[str]] = {}

    def hear(self, topic: str, time: float, message: Any) -> None:
        if topic == self._topics.goal_pose:
            self.events.append(Event(time, "goal", "", f"to {_place(message)}"))
        elif topic == self._topics.waypoints:
            end = f" to {_place(message.poses[-1])}" if len(message.poses) else ""
            self.events.append(Event(time, "goal", "", f"{len(message.poses)} waypoints{end}"))
        elif hasattr(message, "changed_parameters"):
            self._on_parameters(time, message)
        else:
            self._on_status(topic, time, message)

    def is_in(self, times: Array, *words: str) -> Array:
        """Whether, at each time, the planner's latest state or code was one of these."""
        fits = [False, *(state in words or code in words for _, state, code in self._phases)]
        return np.array(fits)[np.searchsorted([time for time, *_ in self._phases], times, "right")]

    def condensed(self) -> list[Event]:
        """The events, with each stream of like ones as its first, which counts the rest."""
        runs: list[list[Event]] = []
        latest: dict[tuple[str, str], list[Event]] = {}
        for event in self.events:
            run = latest.get(event[1:3])
            if run is None or event.time - run[-1].time > _STREAM_GAP:
                if event.kind in ("state", "fault"):  # A return to an earlier state is news.
                    latest = {key: run for key, run in latest.items() if key[0] not in ("state", "fault")}
                run = latest[event[1:3]] = []
                runs.append(run)
            run.append(event)
        return [_summary(run) for run in runs]

    def _on_status(self, topic: str, time: float, status: Any) -> None:
        values = {pair.key: pair.value for pair in status.values}
        state, code = values.get("state", ""), values.get("code", "ok")
        sender = "" if topic == self._topics.status else f"{topic.split('/')[-2]}: "
        if not sender:
            self._phases.append((time, state, code))
            with suppress(KeyError, ValueError):
                if 0 < (clearance := float(values["clearance"])) < math.inf:
                    self.clearance = clearance
        warnings = [line for line in values.get("warnings", "").splitlines() if line]
        if (news := (state, code, values.get("goal", ""))) != self._last.get(topic):
            subject = sender + (state if code == "ok" else f"{state}, {code}")
            self.events.append(
                Event(time, "state" if code == "ok" else "fault", subject, f"{subject}: {status.message}")
            )
        fresh = (line for line in warnings if line not in self._warnings.get(topic, ()))
        self.events += [Event(time, "warning", sender + line[:20], sender + line) for line in fresh]
        self._last[topic], self._warnings[topic] = news, set(warnings)

    def _on_parameters(self, time: float, event: Any) -> None:
        if event.node.rpartition("/")[0] != self._topics.namespace:
            return
        node = "" if event.node == self._topics.node else f"{event.node.rpartition('/')[2]}: "
        for parameter in event.changed_parameters:
            value = parameter.value
            is_set = 0 < value.type <= len(_VALUES)
            shown = (
                np.asarray(getattr(value, f"{_VALUES[value.type - 1]}_value")).tolist() if is_set else None
            )
            self.events.append(
                Event(time, "parameter", node + parameter.name, f"{node}{parameter.name} = {shown}")
            )


def _place(pose: Any) -> str:
    place = pose.pose.position
    return xyz(np.round([place.x, place.y, place.z], 2) + 0.0)


def _summary(run: list[Event]) -> Event:
    first, last = run[0], run[-1]
    more = f" ({len(run) - 1:,} more in {last.time - first.time:.1f} s"
    more += ")" if last.text == first.text else f". The last: {last.text})"
    return first._replace(text=first.text + more * (len(run) > 1))
