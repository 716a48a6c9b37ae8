"""`MeasurementModel`: weighs one sensor's scans, by its description and by what it has really given."""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.vec import as_vec
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.evidence.blanks import (
    BOTH_ENDS,
    LARGEST_BLIND_ZONE,
    Findings,
    Rules,
    Work,
    weigh_blanks,
)
from stitcher_ros.world.live.evidence.checks import check_numbers, count_missing, is_wider
from stitcher_ros.world.live.evidence.floor import Rises, floor_depth
from stitcher_ros.world.live.evidence.notes import Notes
from stitcher_ros.world.live.evidence.returns import (
    Census,
    Neighbourhood,
    Returns,
    count_earlier,
    take_census,
)
from stitcher_ros.world.live.image import Image
from stitcher_ros.world.live.reading import Reading, geometry_of, image_of
from stitcher_ros.world.live.sensor import Sensor
from stitcher_ros.world.live.shadows import MapView

MISSING_RANGE = 4.5  # Metres that a real sensor's blank frees by default, but at most half of its range.
PRECISE_VOXELS = 30  # At this range, a degree of error in the pose is half a voxel.
REMEMBERED_SCANS = 3  # Whose lone returns may confirm one.
DUSTY = 2  # So many held back from each of those scans show that there is dust about.
BLIND_SCANS = 3  # So many in a row that are mostly blind are a fault. One may be a lost packet.
SHORTEST_RUN, LONGEST_RUN, CHANCE = 3, 16, 1e-4  # A blank is wide if lost rays make one with this chance.
FEW_HOLES, SPARSE = (
    0.02,
    0.15,
)  # Shares of a surface's cells that are blank: at edges alone, and in thin scans.
EMPTY = 0.005  # The share of the cells that have a return, in a scan that has next to none.
LEAST_LONE = 12  # Returns. With fewer, they may be dust before the sky.
MOSTLY, HALF, IN_PART, A_LITTLE = 0.75, 0.5, 0.15, 0.02  # Shares of the view.

_CURE = "Clean or uncover it, and check its cable, its driver, and that it has something in range."


class Evidence(NamedTuple):
    image: Image
    returns: Returns
    fault: PlanningError | None  # If the sensor has gone mostly blind.


class MeasurementModel:
    """A sensor is *exact* while its blanks can only mean that nothing is in range, and otherwise *real*."""

    def __init__(self, sensor: Sensor) -> None:
        self.sensor, self.geometry, self.notes = sensor, geometry_of(sensor), Notes(sensor)
        self._exact, self._has_failed = sensor.min_range == 0, False
        self._nearest = max(LARGEST_BLIND_ZONE, sensor.min_range)
        self._floor: Array | None = None  # The last point of it that was under the sensor.
        self._lone: deque[Array] = deque(maxlen=REMEMBERED_SCANS)  # In the world.
        self._steady = np.zeros(sensor.shape[1], np.int64)
        self._scans = self._blind_scans = self._empty_scans = 0
        self._work = Work(*np.empty((2, *sensor.shape), np.float32), np.empty(sensor.shape[1], bool))  # type: ignore[call-arg]
        self._blanks = np.empty(sensor.shape, np.float32)
        # A camera's cells as slopes from its axis, sideways and up, and the greatest that have had a return.
        x, y, z = self.geometry.rays
        self._slopes = abs(np.array([y, z]) / x) if sensor.pinhole else None
        self._spanned = np.zeros(2, np.float32)

    def weigh(self, reading: Reading, world: MapView) -> Evidence:
        """What a scan shows. Raises PlanningError for one that the sensor could not have taken."""
        sensor, ranges = self.sensor, reading.ranges
        around = self._neighbourhood(reading.bordered, world)
        census = take_census(around, (sensor.min_range, sensor.max_range), self._nearest, self._work.ends[0])
        check_numbers(sensor, reading, census)
        self.notes.score("wider", is_wider(sensor, reading))
        too_near, self._nearest = self._read_missing(reading), census.nearest
        blanks, fault = self._weigh_blanks(ranges, census, world)
        if fault or too_near or not sensor.missing_is_free:
            blanks.fill(0.0)
        self._scans, self._blind_scans = self._scans + 1, self._blind_scans + 1 if fault else 0
        if self._blind_scans < min(BLIND_SCANS, self._scans):
            fault = None
        return Evidence(
            image_of(self.geometry, ranges, blanks, self._exact), Returns(reading.points, around), fault
        )

    def remember(self, lone: Array) -> None:
        """Keep the returns (n, 3) of the last scan that the map held back, in the world's frame."""
        self._lone.append(lone)

    def _read_missing(self, reading: Reading) -> bool:
        """Learn from how the missing returns are written. Says whether one is of something too near.

        Drivers of real devices write zeros or NaN. By REP 118, a depth camera writes +inf only where it knows
        that nothing is in range, and −inf for what is too near, in a direction that the point does not give.
        """
        if reading.answered == len(reading.cloud) or not (self._exact or self.sensor.pinhole):
            return False
        failed, far, near = count_missing(reading.cloud, 2 if self.sensor.optical else 0)
        if failed > EMPTY * len(reading.cloud):
            self._exact, self._has_failed = False, True
        elif self.sensor.pinhole and far:
            self._exact = not self._has_failed
        return self.sensor.pinhole and near > 0

    def _neighbourhood(self, bordered: Array, world: MapView) -> Neighbourhood:
        precise = min(PRECISE_VOXELS * world.bricks.resolution, self.sensor.max_range / 2)
        is_dusty = len(self._lone) > 0 and min(map(len, self._lone)) >= DUSTY
        around = Neighbourhood.of(
            bordered,
            self.geometry.step,
            math.inf if self._exact else precise,
            self._trusted(world) if is_dusty else -1.0,
        )
        if any(map(len, self._lone)):
            earlier = (np.concatenate(self._lone) - world.position) @ world.rotation
            count_earlier(around, self.geometry.projection, earlier)
        return around

    def _weigh_blanks(
        self, ranges: Array, census: Census, world: MapView
    ) -> tuple[Array, PlanningError | None]:
        """How far each blank frees space, and the fault if the sensor is mostly blind."""
        sensor, geometry = self.sensor, self.geometry
        holes, empty = (
            census.holes / (census.between + 10),
            census.filled - census.lone < EMPTY * census.cells,
        )
        blanks = np.multiply(geometry.in_view, np.float32(self._reach), out=self._blanks)
        is_thin = census.lone >= LEAST_LONE and 2 * census.lone > census.filled
        if (
            self._exact
            and not (empty or census.near or census.blank_columns or is_thin)
            and holes < FEW_HOLES
        ):
            self._take_notes(Findings(0, 0, 0), holes, False, 0.0, ranges.size)
            return blanks, None  # Nothing calls for an explanation.
        rises = Rises(*geometry.angles, as_vec(world.rotation[2]))
        rules = self._rules(holes, self._floor_depth(ranges, rises, world.position), world)
        found = weigh_blanks(ranges, rises, rules, self._steady, self._work, blanks)
        cropped = not self._exact and self._keep_to_picture(ranges, census, blanks)
        hit = near = 0.0
        if empty or not self._exact:
            span = self._nearest, sensor.max_range if self._exact else rules.reach
            hit, near = world.cast(
                ranges, geometry.rays, geometry.step, span, blanks.copy() if self._exact else blanks
            )
        self._take_notes(found, holes, cropped, near, ranges.size)
        if is_thin:
            return blanks, invalid_input(
                "The sensor is mostly blind: its few returns lie far apart, and show no surface. "
                f"{_CURE} If its scans are that thin, raise step_deg."
            )
        if self._exact:  # Something that was there for a moment may be gone.
            established = self._scans - self._empty_scans >= min(REMEMBERED_SCANS, self._scans)
            blind = empty and hit > IN_PART and established
            self._empty_scans += empty and not blind
        else:
            blind = (empty or found.lost > MOSTLY * ranges.size) and near < HALF
            blanks *= not empty
        fault = invalid_input(f"The sensor is mostly blind: nearly all of its view gives no return. {_CURE}")
        return blanks, fault if blind else None

    def _rules(self, holes: float, floor: float, world: MapView) -> Rules:
        sensor, step = self.sensor, self.geometry.step
        run = math.ceil(math.log(CHANCE) / math.log(max(holes, CHANCE)))
        return Rules(
            self._reach,
            sensor.max_range,
            self._trusted(world),
            step,
            min(max(run, SHORTEST_RUN), LONGEST_RUN),
            self._nearest,
            floor,
            sensor.all_round,
            self._exact,
            holes > SPARSE,
        )

    @property
    def _reach(self) -> float:
        """The most that a blank frees."""
        sensor = self.sensor
        usual = sensor.max_range if self._exact else min(MISSING_RANGE, sensor.max_range / 2)
        return min(sensor.missing_range or usual, sensor.max_range)

    def _trusted(self, world: MapView) -> float:
        """The range at which neighbouring rays are a clearance apart."""
        return world.clearance * world.bricks.resolution / self.geometry.step

    def _floor_depth(self, ranges: Array, rises: Rises, position: Array) -> float:
        """By this scan, or else for a real sensor by an earlier one from nearby. Infinite for no floor."""
        if (depth := floor_depth(ranges, rises, self.sensor.min_range)) is not None:
            self._floor = position - (0.0, 0.0, depth)
            return depth
        if self._exact or self._floor is None or math.dist(self._floor[:2], position[:2]) > MISSING_RANGE:
            return math.inf
        return depth if (depth := float(position[2] - self._floor[2])) > 0 else math.inf

    def _keep_to_picture(self, ranges: Array, census: Census, blanks: Array) -> bool:
        """Believe a camera's blanks no further from its axis than it has given returns.

        Says whether the scan fills a picture that is smaller than described.
        """
        if self._slopes is None:
            return False
        filled, grace = self._work.ends < np.inf, 2 * self.geometry.step
        self._spanned = np.maximum(self._spanned, (self._slopes * filled).max(axis=(1, 2)))
        inside = (self._slopes <= self._spanned[:, None, None] + grace).all(axis=0)
        blanks *= inside
        share = np.count_nonzero(inside) / np.count_nonzero(self.geometry.in_view)
        if share >= 1:
            self._slopes = None
        return bool(
            share < 1 - 2 * A_LITTLE and census.filled / census.cells > MOSTLY * inside.mean() > IN_PART
        )

    def _take_notes(self, found: Findings, holes: float, cropped: bool, near: float, cells: int) -> None:
        beyond_described = self._nearest > BOTH_ENDS * self.sensor.min_range and not self._exact
        self.notes.score("blind zone", beyond_described and max(found.blind / cells, near) > IN_PART / 2)
        self.notes.score("narrower", cropped or found.unviewed > 0)
        self.notes.score("thin", holes > SPARSE)
        self.notes.score("lost", not self._exact and not cropped and found.lost > IN_PART / 2 * cells)
