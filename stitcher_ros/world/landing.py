"""Places to land: ground that has been seen, is level and is wide enough, with a clear descent to it."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from stitcher_ros.values.spline import Spline
from stitcher_ros.values.state import Array
from stitcher_ros.world.obstacle_map import ObstacleMap
from stitcher_ros.world.zones import Zones
from stitcher_ros.world.zones.proof import MARGIN

if TYPE_CHECKING:
    from stitcher_ros.world.live.live_map import LiveMap

MAX_SLOPE_DEG = 10.0

# These are in clearances, which stand for the vehicle's size.
FOOTPRINT = 1.5  # The radius of the ground that is checked.
MAX_GAP = 0.5  # From any place on it to a point of the map.
MAX_BUMP = 0.2  # From its plane.
PROBE_HEIGHT = 0.75  # The ground's height is measured from this far above it.
TOUCH = 0.15  # A descent ends with less spare room than this.
APPROACH = 1.6  # Above the ground, where the last descent begins.
LAST_DROP = 2.5  # The most that may lie between the ground and the lowest place that the vehicle can fly to.
PITCH = 0.7  # Between the nearest places that are tried.

SPREAD = 0.1  # Further out, places are this share of their distance apart.
_BATCH = 48  # Places.


def _ring(count: int, radius: float) -> Array:
    angles = np.arange(count) * math.tau / count
    return radius * np.column_stack((np.cos(angles), np.sin(angles)))


_RINGS = ((1, 0.0), (6, 0.35), (14, 0.7), (24, 1.0))  # The probes on each, and its share of the footprint.
_PROBES = np.concatenate([_ring(count, share * FOOTPRINT) for count, share in _RINGS])
_PLANE = np.column_stack((_PROBES, np.ones(len(_PROBES))))
_FIT = np.linalg.pinv(_PLANE)


class LandingSite(NamedTuple):
    """A point on the ground, and a free position straight above it to descend from."""

    ground: Array
    approach: Array


def landing_sites(
    world: "ObstacleMap | LiveMap", position: Array, radius: float, zones: Zones | None = None
) -> list[LandingSite]:
    """The nearest few sites within a level radius of a position, nearest first. There may be none.

    From the position's height straight down to its approach, each is in the bounds, free and seen.
    """
    places = position[:2] + _offsets(PITCH * world.clearance, radius)
    low, high = world.bounds
    places = places[((low[:2] <= places) & (places <= high[:2])).all(axis=1)]
    top = float(position[2])
    if world.distance(position) < (1 + TOUCH) * world.clearance:  # It may be on the ground, or nearly.
        top = min(top + APPROACH * world.clearance, high[2])
    for first in range(0, len(places), _BATCH):
        tops = np.insert(places[first : first + _BATCH], 2, top, axis=1)
        sites = [site for site in _sites_under(world, tops) if not zones or _keeps(zones, site, top)]
        if sites:
            return sites
    return []


def _offsets(pitch: float, radius: float) -> Array:
    """Places (n, 2) on rings round the origin, from the inside out."""
    rings, distance = [np.zeros((1, 2))], pitch
    while distance <= radius:
        step = max(pitch, SPREAD * distance)
        rings.append(_ring(math.ceil(math.tau * distance / step), distance))
        distance += step
    return np.concatenate(rings)


def _sites_under(world: "ObstacleMap | LiveMap", tops: Array) -> list[LandingSite]:
    clearance, lowest = world.clearance, _descend(world, tops)
    ground = lowest.copy()
    for _ in range(3):  # It may have stopped short, at unseen space or the bounds. Each look is nearer.
        ground[:, 2] -= world.distance(ground).clip(0, LAST_DROP * clearance) - PROBE_HEIGHT * clearance
    ground[:, 2] -= PROBE_HEIGHT * clearance
    near = (lowest[:, 2] - ground[:, 2] <= LAST_DROP * clearance) & (
        world.distance(ground) < MAX_GAP * clearance
    )
    lowest, ground = lowest[near], ground[near]

    probes = ground[:, None] + clearance * np.insert(_PROBES, 2, 0.0, axis=1)
    lift = np.array([0.0, 0.0, PROBE_HEIGHT * clearance])
    heights = PROBE_HEIGHT - world.distance(probes + lift) / clearance
    planes = heights @ _FIT.T
    good = (
        (world.distance(probes) <= MAX_GAP * clearance).all(axis=1)
        & (np.hypot(planes[:, 0], planes[:, 1]) <= math.tan(math.radians(MAX_SLOPE_DEG)))
        & (abs(heights - planes @ _PLANE.T) <= MAX_BUMP).all(axis=1)
    )
    ground[:, 2] += clearance * np.median(heights, axis=1)
    lowest[:, 2] = np.maximum(lowest[:, 2], np.minimum(ground[:, 2] + APPROACH * clearance, tops[0, 2]))
    return list(map(LandingSite, ground[good], lowest[good]))


def _descend(world: "ObstacleMap | LiveMap", tops: Array) -> Array:
    """The lowest position straight under each free one that the vehicle can fly to."""
    spare, bottom = _spare_room(world, tops), world.bounds[0][2]
    positions, spare = tops[spare >= 0], spare[spare >= 0]
    while (going := (spare > TOUCH * world.clearance) & (positions[:, 2] > bottom)).any():
        positions[going, 2] = np.maximum(positions[going, 2] - spare[going], bottom)
        spare[going] = _spare_room(world, positions[going])
    return positions


def _spare_room(world: "ObstacleMap | LiveMap", positions: Array) -> Array:
    room = world.distance(positions)
    if not isinstance(world, ObstacleMap):
        room = np.minimum(room, world.distance_unseen(positions))
    return room - world.clearance


def _keeps(zones: Zones, site: LandingSite, top: float) -> bool:
    """Whether the zones allow the whole descent. A fence's floor may be the ground, which is not exact."""
    if zones.room(site.approach) < MARGIN:
        return False
    touchdown, seconds = site.ground + MAX_BUMP * (site.approach - site.ground), 2.0**40
    rise = np.array([0.0, 0.0, (top - touchdown[2]) / seconds])  # So slow that no speed binds.
    return zones.first_breach(Spline(np.array([seconds]), np.array([[touchdown, rise]]))) is None
