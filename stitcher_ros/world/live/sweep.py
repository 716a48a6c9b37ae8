"""Marking what a scan saw through, by projecting voxels into its range image.

That leaves no gaps between distant rays, and skips each brick that is known already, or hidden.
"""

import math
from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, int64, kernel
from stitcher_ros.compiled.memory import gather, load_lanes
from stitcher_ros.compiled.simd import SINGLES
from stitcher_ros.compiled.vec import ZERO, Vec, most
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import SIDE, VOXELS, lowest_bit, spread
from stitcher_ros.world.live.bricks import (
    FADING,
    KNOWN,
    OCCUPIED,
    UNCONFIRMED,
    Bricks,
    slot_of,
    vec_in_voxels,
)
from stitcher_ros.world.live.image import Image
from stitcher_ros.world.live.marking import Pose, turned
from stitcher_ros.world.live.projection import (
    AZIMUTH,
    ELEVATION,
    LANES,
    RANGE,
    Directions,
    extend_bearing,
    find_cells,
    new_directions,
    outside_by,
    take_bearings,
    take_slopes,
)

MARGIN = 0.25  # Voxels by which a scan must see past a centre.
CLOSE_GAP = 1.75  # Voxels between rays.
HALF_DIAGONAL = math.sqrt(3) / 2
BRICK_RADIUS = SIDE * HALF_DIAGONAL
TOO_NEAR_TO_CULL = 18.0  # Voxels. A nearer brick spans more than the tiles beside its own.
# Beyond this many voxels, and within these angles, first order misplaces no voxel by a fifth of its side.
FLAT_RANGE, FLAT_ELEVATION, FLAT_AZIMUTH = 36.0, 0.7, 3.0

_FROM_CENTRE = np.ascontiguousarray(VOXELS.T - (SIDE - 1) / 2)


class Scan(NamedTuple):
    """A range image, placed in a window."""

    image: Image
    pose: Pose  # Turns an offset in voxels into the view's frame, in metres. Its shift is the sensor's place.
    voxels: Array  # (3, LANES): from a brick's centre to its voxels', in the view's frame.
    trusted: float  # Metres. Further off, something as wide as the clearance could lie between two rays.
    close: float  # Metres. Within it, a real sensor's rays are about as fine as the voxels.

    @classmethod
    def of(cls, bricks: Bricks, image: Image, rotation: Array, position: Array, clearance: float) -> "Scan":
        """The clearance is in voxels."""
        matrix = bricks.resolution * rotation.T
        voxels = matrix.dot(_FROM_CENTRE).astype(np.float32)
        trusted = (
            clearance
            * bricks.resolution
            * float(min(image.projection.row_scale, image.projection.column_scale))
        )
        close = 0.0 if image.certain is image.clear else CLOSE_GAP * trusted / clearance
        return cls(image, Pose.of(matrix, vec_in_voxels(bricks, position)), voxels, trusted, close)


class SweepWork(NamedTuple):
    """Room for a sweep."""

    centres: Array  # (3, LANES): those of a batch of bricks, in the view's frame.
    to_bricks: Directions
    slopes: Array  # (3, 3, LANES): of the bearings of those.
    to_voxels: Directions  # Of one brick.

    @classmethod
    def new(cls) -> "SweepWork":
        centres, slopes = np.zeros((3, LANES), np.float32), np.zeros((3, 3, LANES), np.float32)
        return cls(centres, new_directions(), slopes, new_directions())


@direct
@kernel
def sweep(bricks: Bricks, scan: Scan, places: Array, fade: bool, work: SweepWork) -> int:
    """Mark what was seen through in some bricks (n, 3).

    With `fade`, it moves the places that lost an obstacle to the front, and returns their count.
    """
    (image, _, voxels, trusted, close), words, size, count = scan, bricks.words, bricks.resolution, 0
    clear, farthest, flat = image.clear.reshape(-1), image.farthest.reshape(-1), places.reshape(-1)
    for first in range(0, len(places), LANES):
        lanes = _in_sight(scan, farthest, flat[3 * first : 3 * (first + LANES)], size, work)
        if lanes:  # For all at once, since one brick's divisions would hold up all its voxels.
            take_slopes(work.centres, work.to_bricks.bearings, work.slopes)
        while lanes:
            lane, lanes = lowest_bit(lanes) & 63, lanes & lanes - 1
            bearing = _column(work.to_bricks.bearings, lane)
            if (
                bearing.z > FLAT_RANGE * size
                and abs(bearing.y) < FLAT_ELEVATION
                and abs(bearing.x) < FLAT_AZIMUTH
            ):
                extend_bearing(work.to_bricks.bearings, work.slopes, lane, voxels, work.to_voxels.bearings)
            else:
                take_bearings(_column(work.centres, lane), voxels, work.to_voxels.bearings)
            find_cells(image.projection, work.to_voxels)
            through = _seen_through(clear, work.to_voxels, MARGIN * size, image.min_range)
            i, j, k = places[first + lane, 0], places[first + lane, 1], places[first + lane, 2]
            slot = slot_of(bricks, i, j, k)
            words[KNOWN, slot] |= through if bearing.z + BRICK_RADIUS * size < trusted else 0
            if not (fade and through & words[OCCUPIED, slot]):
                continue
            suspects = through & ~spread(~through) & words[OCCUPIED, slot]
            # From nearby, what is unconfirmed is cleared by the evidence that would have freed it if unseen.
            doubtful = through & words[OCCUPIED, slot] & words[UNCONFIRMED, slot] if bearing.z < close else 0
            if suspects | doubtful:
                empty = doubtful | _wholly_empty(image, work.to_voxels, suspects & ~doubtful, size)
                gone = empty & words[FADING, slot]
                words[FADING, slot] ^= empty
                words[OCCUPIED, slot] ^= gone
                if gone:
                    places[count, 0], places[count, 1], places[count, 2] = i, j, k
                    count += 1
    return count


@inner
def _in_sight(scan: Scan, farthest: Array, places: Array, size: float, work: SweepWork) -> int:
    """A bit for each of a batch of bricks that is neither hidden nor out of view. Writes where each lies.

    The tiles and the places are flattened.
    """
    image, pose, centres, batch = scan.image, scan.pose, work.centres, work.to_bricks
    radius, lanes = BRICK_RADIUS * size, 0
    for lane in range(len(places) // 3):
        middle = Vec(places[3 * lane] + 0.5, places[3 * lane + 1] + 0.5, places[3 * lane + 2] + 0.5)
        centres[0, lane], centres[1, lane], centres[2, lane] = turned(pose, float(SIDE) * middle - pose.shift)
    take_bearings(ZERO, centres, batch.bearings)
    find_cells(image.tile_projection, batch)
    for lane in range(len(places) // 3):
        nearest = batch.bearings[RANGE, lane] - radius
        is_hidden = nearest > most(farthest[batch.cells[lane]], TOO_NEAR_TO_CULL * size)
        is_outside = outside_by(image.edges, centres[0, lane], centres[1, lane], centres[2, lane]) > radius
        lanes |= int64(not (is_hidden | is_outside)) << lane
    return lanes


@inner
def _column(rows: Array, lane: int) -> Vec:
    return Vec(np.float64(rows[0, lane]), np.float64(rows[1, lane]), np.float64(rows[2, lane]))


@inner
def _seen_through(clear: Array, directions: Directions, margin: float, min_range: float) -> int:
    """The voxels of a brick whose centres the scan saw past."""
    through, cells = 0, directions.cells.view(np.int32)
    for at in range(0, LANES, SINGLES):
        distances = load_lanes(directions.bearings, RANGE * LANES + at)
        through |= ((distances + margin < gather(clear, cells, at)) & (distances >= min_range)) << at
    return through


@inner
def _wholly_empty(image: Image, directions: Directions, voxels: int, size: float) -> int:
    """Those of the voxels that every ray near them passed right through. A wall's edge is not among them."""
    (rows, columns), projection, bearings, empty = image.clear.shape, image.projection, directions.bearings, 0
    while voxels:
        bit, voxels = lowest_bit(voxels), voxels & voxels - 1
        distance, elevation = bearings[RANGE, bit], bearings[ELEVATION, bit]
        row = int(projection.row_offset + projection.row_scale * elevation)
        column = min(
            int(projection.column_offset + projection.column_scale * bearings[AZIMUTH, bit]), columns - 1
        )
        angle, needed = HALF_DIAGONAL * size / distance, distance + (HALF_DIAGONAL + MARGIN) * size
        up = int(angle * projection.row_scale) + 1
        if (
            not up <= row < rows - up
            or min(image.certain[row - up, column], image.certain[row + up, column]) <= needed
        ):
            continue
        aside = min(int(angle * projection.column_scale / max(math.cos(elevation), 0.01)) + 1, columns >> 1)
        passed = image.all_round or aside <= column < columns - aside
        for other in range(column - aside, column + aside + 1):
            for level in range(row - up, row + up + 1 if passed else 0):
                passed &= image.certain[level, other % (columns - 1) if image.all_round else other] > needed
        empty |= int64(passed) << bit
    return empty
