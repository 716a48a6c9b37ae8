"""All that moves around a vehicle, and the flights that keep clear of it."""

import math
import zlib
from collections.abc import Iterator

import numpy as np

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.leg import Leg
from stitcher_ros.pilot.maps.interface import MapInterface
from stitcher_ros.pilot.replanning.headings import facing
from stitcher_ros.pilot.traffic.announcement import Intent
from stitcher_ros.pilot.traffic.fleet import Fleet
from stitcher_ros.pilot.traffic.movers import Movers
from stitcher_ros.primitives.envelope import envelope_of, level_ramp_time, no_faster
from stitcher_ros.primitives.quintic import DURATION, as_table
from stitcher_ros.search.collision.separation import SAG, Track
from stitcher_ros.search.request import is_moving
from stitcher_ros.search.stitching.forecast import Forecast, enter_track
from stitcher_ros.search.stitching.weave import Weaving, weave
from stitcher_ros.search.yaw import with_yaw
from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array
from stitcher_ros.values.trajectory import PATH_DEGREE, Trajectory

_REACTION = 1.0  # Seconds, at least, that a vehicle is taken to need for a dodge.
_FORESIGHT = 2.0  # Reaction times for which a moving obstacle is predicted.
_MOVER_MARGIN = 0.05  # Metres.
_LONGEST_WAIT = 6.0  # Ramp times.
_FIRST_LOSS, _GROWING_LOSS = 0.7, 1.5  # Ramp times that a flight may lose; seconds more for each of trying.
_VEHICLE_WEIGHT, _MOVER_WEIGHT = 300.0, 100.0  # Seconds of flight that a second at a body's centre is worth.
_MOVER_FADE = 3.0  # An obstacle's weight falls by e to this power over the foresight.
_STEPS_PER_RADIUS = 5  # Samples in the time that top speed takes over a body's radius.
_STEP_RANGE = (0.02, 0.2)  # Seconds.
_MOST_SAMPLES = 1000
_DETOUR = 5.0  # Radii. A body further than this from a flight is left out of its forecast.
_WORK = 1.0e7  # Distances that one search may work out,
_SAMPLE_WORK = 40  # and how many of those a sample of our own flight counts as.
_TRIES = (100, 600)
_ON_A_TARGET = 1e-6  # Metres.


class Airspace:
    """The neighbours and the moving obstacles."""

    def __init__(self, config: Config) -> None:
        self.fleet, self.movers = Fleet(config.fleet), Movers()
        self._seed = zlib.crc32(config.fleet.name.encode())

    @property
    def is_shared(self) -> bool:
        """Whether there may be anything in it to keep clear of."""
        return bool(self.fleet.name or self.movers)

    def random(self) -> np.random.Generator:
        """Dice that differ for each vehicle and each call, and are the same on every run."""
        self._seed += 1
        return np.random.default_rng(self._seed)

    def holders(
        self,
        places: Array,
        arrival: float,
        now: float,
        world: MapInterface,
        config: Config,
        spare: float = 0.0,
    ) -> Iterator[Intent | str | None]:
        """For each of (n, 3) places, whatever keeps us from resting there from a time on.

        `spare` asks for that share more room than is needed.
        """
        around = Track(np.column_stack([places, np.zeros(len(places))]))
        near = [entry for entry in self.fleet.obstacles(now) if around.is_near(entry[1], 2 * max(entry[2]))]
        near.sort(key=lambda entry: math.dist(entry[1].end, places[0]))  # The likeliest first.
        if self.movers:
            times = self._foreseen(now, config)
            centres, radii = self._predict(times, world, config)
            # One that is still there at the end of what is foreseen may stay, as a parked one will.
            due = times >= (min(arrival, times[-1]) if arrival - now < 2 * (times[-1] - now) else arrival)
            centres, radii = centres[..., due], (1 + spare) * radii[:, due]
        for place in places:
            hover = Track.hover(place, arrival)
            holder: Intent | str | None = next(
                (
                    who
                    for who, track, room in near
                    if hover.clash(track, room, arrival, 2 * SAG + spare * room.across) < math.inf
                ),
                None,
            )
            if holder is None and self.movers and radii.size:
                gaps = (np.linalg.norm(centres - place[:, None], axis=1) - radii).min(axis=1)
                holder = self.movers.name(int(gaps.argmin())) if gaps.min() < 0 else None
            yield holder

    def threat(
        self, flight: Flight, now: float, world: MapInterface, config: Config
    ) -> tuple[str, bool] | None:
        """An obstacle that a flight may meet, and whether it will if that keeps its velocity."""
        if not self.movers:
            return None
        times = self._foreseen(now, config)
        centres, radii = self._predict(times, world, config)
        path = flight.trajectory.path
        ours = path.evaluate((times - flight.start_time).clip(0, flight.trajectory.duration), 1)[0].T
        gaps = np.linalg.norm(centres - ours, axis=1)
        worst = int((gaps - radii).min(axis=1).argmin())
        if (gaps[worst] >= radii[worst]).all():
            return None
        return self.movers.name(worst), bool(
            gaps[worst, : len(times) // 4].min() < radii[worst, 0] - 2 * _MOVER_MARGIN
        )

    def woven(
        self, leg: Leg, leave: float, now: float, tried_for: float, world: MapInterface, config: Config
    ) -> tuple[Trajectory, bool]:
        """A leg's trajectory from the time `leave`, bent round the traffic, and whether that helped."""
        trajectory, ramp = leg.trajectory, _ramp(config)
        # A slow way clashes least, so it would win among many. It waits until quicker ones have failed.
        tolerable = _FIRST_LOSS * ramp + _GROWING_LOSS * tried_for if self.fleet.neighbours else math.inf
        wait = 0.0 if is_moving(leg.start) else min(_LONGEST_WAIT * ramp, tolerable)
        forecast, radius = self._forecast(trajectory, leave, now, wait + 2 * ramp, world, config)
        bodies, _, samples = forecast.bodies.shape
        if not bodies or not trajectory.duration:
            return trajectory, False
        cut = samples * forecast.step + 3 * ramp  # Nothing further on can be changed.
        head = as_table(trajectory.path.between(0.0, cut) if cut < trajectory.duration else trajectory.path)
        section = leg.section
        vias = leg.targets[: len(section) - 1][~section.loose[:-1]]
        slowest = min(
            (
                section.waypoint(index).speed or math.inf
                for index in range(len(section) * (not section.is_plain))
            ),
            default=math.inf,
        )
        pinned = (np.abs(np.roll(head[:, None, :3], -1, axis=0) - vias).max(axis=2) < _ON_A_TARGET).any(
            axis=1
        )
        flown = min(samples, math.ceil(trajectory.duration / forecast.step))
        tries = int(
            np.clip(_WORK / (np.minimum(forecast.lengths, flown).sum() + _SAMPLE_WORK * flown), *_TRIES)
        )
        self._seed += 1
        rules = Weaving(
            no_faster(envelope_of(config.limits), slowest), config.settings.time_weight, ramp, radius, wait
        )
        if (found := weave(world.space, rules, forecast, head, pinned, tries, self._seed)) is None:
            return trajectory, False
        pieces, delay = found.pieces, found.delay
        if delay + pieces[:, DURATION].sum() - head[:, DURATION].sum() > tolerable:
            return trajectory, False
        if delay:
            pieces = np.vstack([as_table(Spline.constant(leg.start.position, PATH_DEGREE, delay)), pieces])
        if cut < trajectory.duration:
            pieces = np.vstack([pieces, as_table(trajectory.path.between(cut, trajectory.duration))])
        travel = leg.steered or config.settings.yaw_mode == "travel"
        end_yaw = section.yaw if leg.complete else trajectory.state_at(math.inf).yaw if leg.steered else None
        if (point := section.waypoint(0).look_at) is not None and not leg.steered:
            return facing(pieces, point, config.limits, leg.start, end_yaw), True
        return with_yaw(pieces, config.limits, leg.start, end_yaw, travel), True

    def _forecast(
        self,
        trajectory: Trajectory,
        leave: float,
        now: float,
        slack: float,
        world: MapInterface,
        config: Config,
    ) -> tuple[Forecast, float]:
        """What comes near a trajectory, and the usual radius of that."""
        speed, origin = config.limits.max_speed, trajectory.path.derivatives[0, 0]
        radius = self.fleet.room.across if self.fleet.neighbours else 2 * world.clearance
        step = float(np.clip(radius / (_STEPS_PER_RADIUS * speed), *_STEP_RANGE))
        times = np.linspace(0, trajectory.duration, 16)
        outline = Track(np.column_stack([trajectory.path.evaluate(times, 1)[0], times]))
        near = [
            entry for entry in self.fleet.obstacles(now) if outline.is_near(entry[1], _DETOUR * max(entry[2]))
        ]
        foresight = _FORESIGHT * _reaction(config) - (leave - now) if self.movers else 0.0
        seconds = max(trajectory.duration + slack if near else 0.0, foresight, 0.0)
        step = max(step, seconds / _MOST_SAMPLES)
        times = leave + step * np.arange(math.ceil(seconds / step))
        soon = times[times <= leave + foresight] if self.movers else times[:0]
        centres, radii = self._predict(np.append(now, soon), world, config)
        centres, radii = centres[..., 1:], radii[:, 1:]
        ours = trajectory.path.evaluate((soon - leave).clip(max=trajectory.duration), 1)[0].T
        close = (np.linalg.norm(centres - ours, axis=1) - radii).min(
            axis=1, initial=math.inf
        ) < _DETOUR * radius
        forecast, ends = (
            Forecast.empty(step, len(near) + int(close.sum()), len(times)),
            (as_vec(origin), as_vec(outline.end)),
        )
        for row, (_, track, room) in enumerate(near):
            # Two that fly at each other get nearer between two samples than at either.
            wide = math.hypot(room.across + 4 * SAG, step * speed)
            enter_track(forecast, row, track.rows, leave, *ends, wide, room.squash, _VEHICLE_WEIGHT)
        fading = _MOVER_WEIGHT * np.exp(-_MOVER_FADE * (soon - now) / (_FORESIGHT * _reaction(config)))
        wides = np.hypot(radii[close] + _MOVER_MARGIN, step * speed / 2)
        forecast.enter_balls(len(near), centres[close] - origin[:, None], wides, fading)
        forecast.rest_at(outline.end - origin)
        return forecast, radius

    def _foreseen(self, now: float, config: Config) -> Array:
        return now + np.linspace(0, _FORESIGHT * _reaction(config), 81)

    def _predict(self, times: Array, world: MapInterface, config: Config) -> tuple[Array, Array]:
        centres, radii = self.movers.predict(times, config.fleet.obstacle_acceleration, _reaction(config))
        return centres, radii + world.clearance + _MOVER_MARGIN


def _ramp(config: Config) -> float:
    return level_ramp_time(envelope_of(config.limits), config.settings.time_weight)


def _reaction(config: Config) -> float:
    return max(_REACTION, _ramp(config))
