"""A simulated range sensor, in a world where each point of a cloud is a small solid cube."""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.ndimage import distance_transform_cdt
from scipy.spatial import cKDTree

from stitcher_ros.compiled.jit import inner, int64, kernel
from stitcher_ros.compiled.vec import Vec, as_vec, least, load, most
from stitcher_ros.sim.faults import SensorFaults
from stitcher_ros.values.option import checked_number
from stitcher_ros.values.state import Array, checked_vector
from stitcher_ros.world.checks import finite_points
from stitcher_ros.world.live.bits import bit_of
from stitcher_ros.world.live.feed import rotation_of
from stitcher_ros.world.live.image import FROM_OPTICAL
from stitcher_ros.world.live.sensor import Sensor

MAX_CUBES = 1e9  # In the box round the cloud. A larger world gets larger cubes.
SMALLEST_CUBE, LONE_CUBE = 0.02, 0.1  # Metres.
SURFACE_SPACING = 0.15  # Metres between a mesh's points, at most. Each is seen as a cube, which swells it.
_OVER_FLOOR = 0.005  # Metres.
SPACING_SAMPLES = 1000
DEVICE_RAYS = 20_000  # In a scan of a Mid-360, which is about the fewest of any real device.
NUDGE = 1e-6  # Cubes. It takes a ray over the face that it has come to.


class Scenery:
    """A cloud made solid. The default `cube` is the cloud's own spacing, so that its walls have no holes.

    Cubes end just above the height `floor`, so that a sensor which stands there is not inside one.
    """

    def __init__(self, points: ArrayLike, cube: float | None = None, floor: float | None = None) -> None:
        cloud, (low, high) = finite_points(points)
        if not len(cloud):
            low = high = np.zeros(3)
        self.cube = _spacing(cloud) if cube is None else checked_number("cube", cube, 1e-3, 1e3)
        while np.prod((high - low) / self.cube + 4) > MAX_CUBES:
            self.cube *= 1.1
        self.corner = low - self.cube / 2
        if floor is not None:
            self.corner[2] = low[2] - (low[2] - floor - _OVER_FLOOR) % self.cube
        x, y, z = ((cloud - self.corner) / self.cube).astype(int).T
        self.solid = np.zeros(((high - self.corner) / self.cube).astype(int) // 4 + 1, np.int64)
        np.bitwise_or.at(self.solid, (x >> 2, y >> 2, z >> 2), 1 << bit_of(x, y, z))
        # How many bricks a ray may skip. With no solid at all, the transform gives −1.
        self.gaps = abs(distance_transform_cdt(self.solid == 0)).astype(np.int32)

    def ranges(self, position: Array, directions: Array, reach: float) -> Array:
        """How far each unit direction (n, 3) runs from a position. Infinite if that is past `reach`."""
        found, start = np.empty(len(directions)), as_vec((position - self.corner) / self.cube)
        _cast(self.solid, self.gaps, start, np.ascontiguousarray(directions), reach / self.cube, found)
        return found * self.cube


class SimulatedSensor:
    """Scans a cloud, or a `Scenery` that several share.

    It has one ray to a cell of the view, which is the least that its description allows. One that loses rays
    has as many as a real device, since the map relies on their number.
    """

    def __init__(
        self, sensor: Sensor, world: Scenery | ArrayLike, faults: SensorFaults | None = None, seed: int = 0
    ) -> None:
        self.sensor, self.scenery = sensor, world if isinstance(world, Scenery) else Scenery(world)
        self._faults, self._random = faults or SensorFaults(), np.random.default_rng(seed)
        per_cell = math.ceil(DEVICE_RAYS / math.prod(sensor.shape)) if self._faults.loses_rays else 1
        self._rays, self._across = _rays(sensor, per_cell)

    def scan(self, position: ArrayLike, attitude: ArrayLike) -> Array:
        """The points (n, 3) from a pose, as `LiveMap.add_scan` takes them: in the sensor's own frame.

        A ray with no return is zeros from a device that loses rays, which cannot tell those from open air. It
        is infinite from a camera with Gazebo's axes, and otherwise it is left out.
        """
        origin, directions = checked_vector("position", position), self._rays @ rotation_of(attitude).T
        ranges = self.scenery.ranges(origin, directions, self.sensor.max_range)
        ranges = self._faults.apply(ranges, origin, directions, self._across, self._random)
        hit = np.flatnonzero(ranges < np.inf)
        returns = (self._rays.take(hit, axis=0) * ranges[hit].clip(NUDGE)[:, None]).astype(np.float32)
        if not (self._faults.loses_rays or (self.sensor.pinhole and not self.sensor.optical)):
            return returns
        points = np.full(self._rays.shape, 0.0 if self._faults.loses_rays else np.inf, np.float32)
        points[hit] = returns
        return points


def _rays(sensor: Sensor, per_cell: int) -> tuple[Array, Array]:
    """So many across the middle of each cell, and each one's place in the view's width, from 0 to 1."""
    (rows, columns), (down, up) = sensor.shape, np.radians(sensor.elevation_deg)
    right, left = np.radians(sensor.azimuth_deg)
    grid = np.meshgrid(
        np.linspace(0, 1, 2 * columns * per_cell + 1)[1::2], np.linspace(down, up, 2 * rows + 1)[1::2]
    )
    across, elevation = grid[0].ravel(), grid[1].ravel()
    azimuth, level = right + (left - right) * across, np.cos(elevation)
    rays = np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), np.sin(elevation)])
    if sensor.pinhole:
        heights = rays[:, 2] / rays[:, 0]
        seen = (math.tan(down) <= heights) & (heights <= math.tan(up))
        rays, across = rays[seen], across[seen]
    return rays @ FROM_OPTICAL if sensor.optical else rays, across


def _spacing(cloud: Array) -> float:
    """About the width of the gaps in a cloud's surfaces. On a lattice it is the lattice's step."""
    if len(cloud) < 4:
        return LONE_CUBE
    tree = cKDTree(cloud, balanced_tree=False, compact_nodes=False)
    third_nearest = tree.query(cloud[:: len(cloud) // SPACING_SAMPLES + 1], 4)[0][:, 3]
    return max(float(np.median(third_nearest)), SMALLEST_CUBE)


@kernel
def _cast(solid: Array, gaps: Array, start: Vec, directions: Array, reach: float, ranges: Array) -> None:
    """March each ray from face to face, and right across empty bricks. Lengths are in cubes."""
    nx, ny, nz = solid.shape
    for ray in range(len(directions)):
        way = load(directions, ray, 0)
        per = Vec(1.0 / way.x, 1.0 / way.y, 1.0 / way.z)
        x_in, x_out = _crossing(start.x, per.x, 0, 4 * nx)
        y_in, y_out = _crossing(start.y, per.y, 0, 4 * ny)
        z_in, z_out = _crossing(start.z, per.z, 0, 4 * nz)
        along = most(most(x_in, y_in), most(z_in, 0.0)) + NUDGE
        end, ranges[ray] = least(least(x_out, y_out), least(z_out, reach)) - NUDGE, math.inf
        while along < end:
            at = start + along * way
            x, y, z = min(int(at.x), 4 * nx - 1), min(int(at.y), 4 * ny - 1), min(int(at.z), 4 * nz - 1)
            gap, width = int64(gaps[x >> 2, y >> 2, z >> 2]), 1
            if gap:
                x, y, z, width = (
                    (x & ~3) - 4 * gap + 4,
                    (y & ~3) - 4 * gap + 4,
                    (z & ~3) - 4 * gap + 4,
                    8 * gap - 4,
                )
            elif solid[x >> 2, y >> 2, z >> 2] >> bit_of(x, y, z) & 1:
                ranges[ray] = along
                break
            out = least(_crossing(start.x, per.x, x, width)[1], _crossing(start.y, per.y, y, width)[1])
            along = most(least(out, _crossing(start.z, per.z, z, width)[1]), along) + NUDGE


@inner
def _crossing(start: float, per: float, low: int, width: int) -> tuple[float, float]:
    """How far a ray has run when it enters a slab, and when it leaves."""
    if math.isinf(per):
        return (-math.inf, math.inf) if low <= start < low + width else (math.inf, -math.inf)
    near, far = (low - start) * per, (low + width - start) * per
    return least(near, far), most(near, far)
