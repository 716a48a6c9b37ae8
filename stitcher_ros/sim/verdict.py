"""Whether a simulated flight was safe, judged by where the vehicle truly went."""

import math
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from stitcher_ros.sim.simulator import RotorLoad, Track
from stitcher_ros.sim.wind import Wind
from stitcher_ros.values.errors import ErrorCode, PlanningError
from stitcher_ros.values.mission import Mission
from stitcher_ros.values.state import Array, xyz
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.zones import Zones

ERROR_MARGIN = 1.5  # Times the largest tracking error, since another flight will stray further than this one.
LOST_CONTROL = 1.0  # Metres of tracking error for which more clearance is no cure.

_STRIDE = 0.02  # Metres between the places at which the gap is measured, at most.
_MOST_PLACES = 50  # Between two samples.


class Verdict(NamedTuple):
    """The vehicle counts as the ball that holds it. Lengths are in metres, and times in seconds."""

    radius: float
    gap: float  # From that ball to the world, at the least. It is negative after a contact.
    time: float  # Of the first contact, or else of the least gap.
    place: Array  # Where the vehicle then was.
    error: float  # From its reference, at the most.

    @classmethod
    def of(
        cls,
        times: Array,
        reference: Array,
        flown: Array,
        world: ObstacleMap,
        radius: float,
        landed: bool = False,
    ) -> "Verdict":
        """From positions (n, 3) at n times. The ground that it left, or `landed` on, is no obstacle."""
        errors = np.linalg.norm(flown - reference, axis=1)
        longest = np.linalg.norm(np.diff(flown, axis=0), axis=1).max(initial=_STRIDE)
        parts = min(math.ceil(longest / _STRIDE), _MOST_PLACES)
        rows = np.arange(len(times))
        between = np.linspace(0, rows[-1], rows[-1] * parts + 1)
        track = np.column_stack([np.interp(between, rows, axis) for axis in flown.T])
        distances = np.array(world.distance(track))
        _disregard_ground(distances, track, world, radius)
        if landed:
            _disregard_ground(distances[::-1], track[::-1], world, radius)
        gaps = distances - radius
        at = np.argmax(gaps < 0) if gaps.min() < 0 else np.argmin(gaps)
        when = float(np.interp(between[at], rows, times))
        return cls(radius, float(gaps.min()), when, track[at], float(errors.max()))

    @property
    def clearance(self) -> float:
        """The clearance that this flight suggests, rounded up to a centimetre."""
        return math.ceil(round(100 * (self.radius + ERROR_MARGIN * self.error), 6)) / 100

    @property
    def failure(self) -> PlanningError | None:
        """The error for a flight that touched the world."""
        if self.gap >= 0:
            return None
        return PlanningError(
            ErrorCode.NO_TRAJECTORY,
            f"The vehicle touched the world after {self.time:.2f} s, at {xyz(self.place)}. Its radius is "
            f"{self.radius:.3g} m, and it strayed up to {self.error:.3f} m from its reference.",
        )

    def describe(self, wind: Wind, rotors: RotorLoad | None = None) -> str:
        """A line each on the gap, on the rotors if they were measured, and on the clearance to use."""
        ball = f"between the world and the vehicle's radius of {self.radius:.3g} m"
        where = "" if self.failure else f", after {self.time:.2f} s at {xyz(self.place)}"
        lines = [f"Least gap: {self.gap:.3f} m {ball}{where}."]
        if rotors and rotors.most >= rotors.least:
            (least, most), seconds = rotors.thrust_range, rotors.saturated_seconds
            outcome = f"saturated for {seconds:.2f} s" if seconds else "never saturated"
            lines.append(
                f"Rotors: {outcome}. They were asked for {rotors.least:.3g} to {rotors.most:.3g} N, "
                f"and give {least:.3g} to {most:.3g} N."
            )
        if self.error > LOST_CONTROL:
            lines.append(f"The vehicle cannot follow this flight in {wind.describe()}. Lower the limits.")
        else:
            lines.append(
                f"Suggested clearance: {self.clearance:.2f} m for this vehicle in {wind.describe()}. "
                "Add the errors of your estimate and your map."
            )
        return "\n".join(lines)


def describe_mission(mission: Mission, track: Track, landed: bool) -> str:
    """How the vehicle itself kept to a mission. The planner proves that only of the reference."""
    times = np.linspace(track.times[0], track.times[-1], 4 * len(track.times))
    positions = track.at(times)
    nearest = cKDTree(positions).query([waypoint.position for waypoint in mission.waypoints])[0]
    miss = (nearest - [waypoint.radius for waypoint in mission.waypoints]).clip(0)
    lines = [f"Waypoints: missed by {miss.max():.3f} m at most."]
    if math.isfinite(room := Zones(mission.zones).room(positions).min()):
        lines.append(f"Zones: {abs(room):.3f} m {'into' if room < 0 else 'from'} forbidden space, at worst.")
    if landed:
        away = math.dist(positions[0, :2], positions[-1, :2])
        lines.append(f"Landed at {xyz(positions[-1])}, {away:.2f} m from where it started.")
    return "\n".join(lines)


def _disregard_ground(distances: Array, track: Array, world: ObstacleMap, radius: float) -> None:
    """Measure a take-off, for as long as it draws away from the world, only to points above its start."""
    near, rest = max(radius, world.clearance), track[0]
    if distances[0] >= near:
        return
    is_clear = (distances >= near) & (np.diff(distances, append=-np.inf) < 0)
    is_scraping = (distances < near) & (np.linalg.norm(track - rest, axis=1) > 3 * near)
    count = np.argmax(is_clear | is_scraping) or len(track)
    reach = max(distances[:count].max(), near)
    low, high = track[:count].min(axis=0) - reach, track[:count].max(axis=0) + reach
    points = world.points[((low <= world.points) & (world.points <= high)).all(axis=1)]
    distances[:count] = cKDTree(points[points[:, 2] > rest[2]]).query(track[:count])[0].clip(max=reach)
