"""A checked set of zones, and the questions that are put to it."""

import math
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.values.errors import ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array, State, xyz
from stitcher_ros.values.zone import Zone, checked_zones
from stitcher_ros.world.zones.proof import SLACK, SPEED_SLACK, first_breach
from stitcher_ros.world.zones.table import NO_ZONES, NUMBER, SIGN, SPEED, measure, rules_of

LEAST_ROOM = 5 * SLACK  # Metres. A position with less is in the zone.
EXIT_SAMPLES = 512  # Of a flight that begins in breach, to find when it no longer is.


class Breach(NamedTuple):
    """When a flight first breaks a zone, the zone's number, and a clause that says how."""

    time: float
    number: int
    message: str


class Zones:
    """Zones, numbered from 1. Every one binds, so several fences leave only the space that they share.

    It never changes, so threads may share it.
    """

    def __init__(self, zones: Iterable[Zone] | None = ()) -> None:
        self._zones = checked_zones(zones)
        self._set_rules([rule for number, zone in enumerate(self, 1) for rule in rules_of(zone, number)])

    def _set_rules(self, rules: list[Array]) -> None:
        self.rules, self.table = rules, np.concatenate([NO_ZONES, *rules])

    def __iter__(self) -> Iterator[Zone]:
        return iter(self._zones)

    def __len__(self) -> int:
        return len(self._zones)

    def room(self, positions: ArrayLike) -> Array:
        """Metres from each of (..., 3) positions to a keep-out zone or a fence. Past one it is negative."""
        return _measured(self.table, positions, 0.0)[0]

    def allows(self, positions: ArrayLike) -> Array:
        """Whether each position is outside every keep-out zone and inside every fence."""
        return self.room(positions) >= LEAST_ROOM

    def top_speed(self, positions: ArrayLike, margin: float = 0.0) -> Array:
        """The least `max_speed` of the zones within a margin of each position. With none it is infinite."""
        return _measured(self.table, positions, margin)[1]

    def check(self, targets: Sequence[tuple[str, ArrayLike]]) -> None:
        """Refuse the first of some named positions that is in a keep-out zone or outside a fence."""
        if not self.rules or not targets or (allowed := self.allows(np.array([p for _, p in targets]))).all():
            return
        name, position = targets[int(allowed.argmin())]
        rule = min(self.rules, key=lambda rule: float(_measured(rule, position, 0.0)[0]))
        depth, number = abs(_measured(rule, position, 0.0)[0]), int(rule[0, NUMBER])
        if rule[0, SIGN] < 0:
            code, where = ErrorCode.GOAL_OUTSIDE_BOUNDS, f"outside zone {number}, a fence"
        else:
            code, where = ErrorCode.GOAL_OCCUPIED, f"inside zone {number}, a keep-out zone"
        raise PlanningError(
            code, f"The {name} {xyz(position)} is {depth:.3f} m {where}. Move it, or change the zone."
        )

    def kept_by(self, state: State) -> "Zones":
        """These zones without the rules that a state breaks. If it breaks none, it is this same object."""
        kept = [rule for rule in self.rules if _are_kept(rule, state.position, state.velocity, 0.0)]
        if len(kept) == len(self.rules):
            return self
        fewer = Zones()
        fewer._zones = self._zones
        fewer._set_rules(kept)
        return fewer

    def first_breach(self, path: Spline, margin: float = 0.0, excuse: bool = False) -> Breach | None:
        """Where a path first comes within a margin of forbidden space, or of a slow zone while too fast.

        None is a proof that it never does. With `excuse`, a zone that the start breaks binds only from when
        the path first keeps it, as for a stop or a way out after a zone has appeared round the vehicle.
        """
        if not self.rules:
            return None
        if not excuse or _are_kept(self.table, path.derivatives[0, 0], path.derivatives[0, 1], margin):
            return _breach(self.table, path, 0.0, margin)
        end = float(path.knots[-1])
        times = np.union1d(np.linspace(0.0, end, EXIT_SAMPLES), path.knots)
        positions, velocities = path.evaluate(times, 2)
        bound, breaches = [NO_ZONES], []
        for rule in self.rules:
            if _are_kept(rule, positions[0], velocities[0], margin):
                bound.append(rule)
            elif (kept := _are_kept(rule, positions, velocities, margin)).any():
                since = float(times[kept.argmax()])
                breaches.append(_breach(rule, path.between(since, end), since, margin))
        breaches.append(_breach(np.concatenate(bound), path, 0.0, margin))
        return min(filter(None, breaches), default=None)


def _measured(table: Array, positions: ArrayLike, margin: float) -> tuple[Array, Array]:
    """The room and the top speed at each position."""
    queries = np.array(positions, dtype=float, order="C")
    if queries.shape[-1:] != (3,) or not np.isfinite(queries).all():
        raise invalid_input(f"Positions must be finite (x, y, z), not {positions!r:.80}.")
    rooms, speeds = np.empty(queries.shape[:-1]), np.empty(queries.shape[:-1])
    measure(table, queries.reshape(-1, 3), float(margin), rooms.reshape(-1), speeds.reshape(-1))
    return rooms[()], speeds[()]


def _are_kept(table: Array, positions: Array, velocities: Array, margin: float) -> Array:
    rooms, speeds = _measured(table, positions, margin + LEAST_ROOM)
    return (rooms >= margin + LEAST_ROOM) & (
        np.linalg.norm(velocities, axis=-1) <= speeds * (1 + SPEED_SLACK)
    )


def _breach(table: Array, path: Spline, since: float, margin: float) -> Breach | None:
    pieces = np.array(path.derivatives.reshape(len(path.durations), -1), float, order="C")
    time, row = first_breach(table, pieces, np.array(path.durations, float), float(margin))
    if time == math.inf:
        return None
    number, speed = int(table[row, NUMBER]), table[row, SPEED]
    if speed:
        how = f"is over {speed:g} m/s in zone {number}, a slow zone"
    else:
        how = (
            f"leaves zone {number}, a fence"
            if table[row, SIGN] < 0
            else f"enters zone {number}, a keep-out zone"
        )
    return Breach(since + time, number, f"{how}, at {xyz(path.at(time)[0])}")
