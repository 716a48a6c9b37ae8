"""MAVLink's mission commands as waypoints. Both of QGroundControl's formats are lists of them."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from stitcher_ros.formats.missions.geodesy import Site
from stitcher_ros.formats.missions.parsed import Parsed, at, check_waypoint_count
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.mission import Mission
from stitcher_ros.values.state import Array, checked_angle
from stitcher_ros.values.waypoint import Waypoint

MAX_ITEMS = 10_000
SAME_PLACE = 0.01  # Metres.

WAYPOINT, LOITER_UNLIM, LOITER_TIME, RETURN_TO_LAUNCH, LAND, TAKEOFF = 16, 17, 19, 20, 21, 22
LOITER_TO_ALT, SPLINE_WAYPOINT, DELAY, CONDITION_YAW, CHANGE_SPEED = 31, 82, 93, 115, 178
NAV_ROI, ROI_LOCATION, ROI_NONE, SET_ROI = 80, 195, 197, 201
ABOVE_SEA, ABOVE_HOME, ABOVE_TERRAIN = (0, 5), (3, 6), (10, 11)  # Frames.

# Commands that leave the path as it is. Any that is neither here nor flown is refused.
_PASSIVE = {
    "a camera command": (
        200,
        202,
        203,
        206,
        214,
        260,
        *range(525, 535),
        *range(2000, 2011),
        *range(2500, 2506),
    ),
    "a gimbal command": (196, 198, 204, 205, 220, 1000, 1001, 2800),
    "a payload command": (181, 182, 183, 184, 187, 211, 216, 405, 406, 42600),
    "a logging command": (2510, 2511),
    "a condition on the next command": (112, 114, 4501),
    "a marker": (188, 189, 600),
    "a rally point": (5100,),
}
_PASSIVE_KINDS = {command: kind for kind, commands in _PASSIVE.items() for command in commands}
_REFUSED_NAMES = {
    18: "an orbit",
    34: "an orbit",
    177: "a jump",
    601: "a jump",
    179: "a change of home",
    84: "a VTOL take-off",
    85: "a VTOL landing",
    3000: "a VTOL transition",
}


class Item(NamedTuple):
    """One command. A parameter that is not set is NaN."""

    number: int
    command: int
    frame: int
    params: tuple[float, ...]  # Four of the command's own, and then latitude, longitude and altitude.
    continues: bool


def mission_of(items: Iterable[Item], site: Site, from_ardupilot: bool) -> Parsed:
    """The mission that some items make, with no zones.

    ArduPilot's tools write 0 for a heading that is not set. So in their files, all zeros are no headings.
    """
    listed = []
    for item in items:
        listed.append(item)
        if len(listed) > MAX_ITEMS:
            raise invalid_input(f"The mission has over {MAX_ITEMS:,} items, which is the limit. Split it.")
    headings = [item.params[3] for item in listed if item.command in (WAYPOINT, TAKEOFF, LAND, LOITER_UNLIM)]
    route = _Route(site, has_headings=not from_ardupilot or any(headings))
    for item in listed:
        with at(f"item {item.number}"):
            route.take(item)
    return route.finish()


class _Route:
    """The waypoints so far, and what earlier commands have set for the next."""

    def __init__(self, site: Site, has_headings: bool) -> None:
        self.site, self.has_headings = site, has_headings
        self.waypoints: list[Waypoint] = []
        self.names: list[str] = []
        self.unflown: dict[str, list[int]] = {}  # Item numbers, by what they are.
        self.speed: float | None = None
        self.look_at: Array | None = None
        self.turn: Item | None = None  # A CONDITION_YAW that waits for its waypoint.
        self.last: Item | None = None  # The item that ends the flight.

    def take(self, item: Item) -> None:
        command, (first, second, _, fourth, *_) = item.command, item.params
        if command in (WAYPOINT, SPLINE_WAYPOINT, LOITER_TIME, LOITER_TO_ALT, LOITER_UNLIM, TAKEOFF):
            self._check_not_ended()
            self._add(item, self._position(item))
        elif command in (RETURN_TO_LAUNCH, LAND):
            self._end(item)
        elif command == DELAY and self.waypoints and not self.last:
            if first < 0:
                raise invalid_input("It waits for a time of day, which we cannot. Give the delay in seconds.")
            self.waypoints[-1] = replace(self.waypoints[-1], dwell=self.waypoints[-1].dwell + _or_zero(first))
        elif command == CHANGE_SPEED and first not in (2, 3):
            self.speed = second if second > 0 else None if second == -2 else self.speed
        elif command in (ROI_LOCATION, ROI_NONE, SET_ROI, NAV_ROI):
            self._face(item)
        elif command == CONDITION_YAW and not _or_zero(fourth):
            self._drop_turn()
            self.turn = item
        else:
            self._pass_over(item)
        if not item.continues:
            self._note("a stop for the operator (autocontinue off)", item)

    def finish(self) -> Parsed:
        self._drop_turn()
        ending = self.last and self.last.command
        warnings = tuple(
            f"Not flown: {what}, in item{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers))}."
            for what, numbers in self.unflown.items()
        )
        go_home, land = ending == RETURN_TO_LAUNCH, ending in (RETURN_TO_LAUNCH, LAND)
        return Parsed(Mission(tuple(self.waypoints), (), go_home, land, warnings), self.names)

    def _add(self, item: Item, position: Array) -> None:
        command, (first, second, _, heading, *_) = item.command, item.params
        if not self.has_headings or command not in (WAYPOINT, TAKEOFF, LAND, LOITER_UNLIM):
            heading = math.nan
        if self.turn and math.isnan(heading) and self.look_at is None:
            heading, self.turn = self.turn.params[0], None
        self._drop_turn()
        yaw = None if math.isnan(heading) or self.look_at is not None else _yaw_of(heading)
        dwell = _or_zero(first) if command in (WAYPOINT, SPLINE_WAYPOINT, LOITER_TIME) else 0.0
        radius = _or_zero(second) if command == WAYPOINT else 0.0
        self.waypoints.append(Waypoint(position, radius, yaw, self.look_at, self.speed, dwell))
        self.names.append(f"waypoint of item {item.number}")
        self.last = item if command == LOITER_UNLIM else None
        check_waypoint_count(len(self.waypoints))

    def _end(self, item: Item) -> None:
        """Go home and land, or fly level to above a landing's place and land there."""
        if self.last and self.last.command != LOITER_UNLIM and item.command == LAND and not _has_place(item):
            return  # It lands already.
        self._check_not_ended()
        if item.command == LAND and _has_place(item) and self.waypoints:
            self._check_frame(item, (*ABOVE_SEA, *ABOVE_HOME, *ABOVE_TERRAIN))
            before = self.waypoints[-1].position
            above = np.append(self.site.in_map(*item.params[4:6])[:2], before[2])
            if math.dist(above, before) > SAME_PLACE:
                self._add(item, above)
        self.last = item

    def _face(self, item: Item) -> None:
        self.look_at = None
        if item.command == ROI_NONE:
            return
        # The older commands give a mode, of which 3 is a place. ArduPilot's tools leave it at 0.
        if item.command != ROI_LOCATION and _or_zero(item.params[0]) not in (0, 3):
            self._note(f"a region of interest that is no fixed place (MAV_CMD {item.command})", item)
        elif _has_place(item):
            self.look_at = self._position(item)

    def _pass_over(self, item: Item) -> None:
        partly_flown = {
            DELAY: "a delay on the ground",
            CHANGE_SPEED: "a climb or descent speed",
            CONDITION_YAW: "a relative heading",
        }
        if (kind := (_PASSIVE_KINDS | partly_flown).get(item.command)) is None:
            what = f" is {_REFUSED_NAMES[item.command]}, which" if item.command in _REFUSED_NAMES else ""
            raise invalid_input(
                f"MAV_CMD {item.command}{what} may change the path, and we do not fly it. "
                "Remove it, or put waypoints in its place."
            )
        self._note(f"{kind} (MAV_CMD {item.command})", item)

    def _position(self, item: Item) -> Array:
        """Where an item is. One with no latitude and longitude is over the waypoint before it, or home."""
        self._check_frame(item, (*ABOVE_SEA, *ABOVE_HOME))
        if item.frame in ABOVE_SEA and not self.site.knows_sea_level:
            raise invalid_input("Its altitude is above sea level, and home's is not known. Give a datum.")
        if math.isnan(altitude := item.params[6]):
            raise invalid_input("It has no altitude.")
        height = altitude + self.site.home.height * (item.frame in ABOVE_HOME)
        if _has_place(item):
            return self.site.in_map(item.params[4], item.params[5], height)
        position = self.site.in_map(*self.site.home[:2], height)
        return np.append(self.waypoints[-1].position[:2], position[2]) if self.waypoints else position

    def _check_frame(self, item: Item, frames: tuple[int, ...]) -> None:
        if item.frame not in frames:
            what = ", which measures from the terrain" * (item.frame in ABOVE_TERRAIN)
            raise invalid_input(
                f"We cannot resolve its altitude frame, {item.frame}{what}. "
                "Give altitudes above home (frame 3) or above sea level (frame 0)."
            )

    def _check_not_ended(self) -> None:
        if self.last:
            raise invalid_input(
                f"It comes after item {self.last.number}, which ends the flight. Split the mission."
            )

    def _drop_turn(self) -> None:
        if self.turn:
            self._note(f"a heading that no waypoint takes (MAV_CMD {CONDITION_YAW})", self.turn)
        self.turn = None

    def _note(self, what: str, item: Item) -> None:
        self.unflown.setdefault(what, []).append(item.number)


def _has_place(item: Item) -> bool:
    return bool(_or_zero(item.params[4]) or _or_zero(item.params[5]))


def _or_zero(param: float) -> float:
    return 0.0 if math.isnan(param) else param


def _yaw_of(heading: float) -> float:
    """From degrees clockwise from north, to radians anticlockwise from east."""
    return math.remainder(math.radians(90 - checked_angle("Its heading", heading)), math.tau)
