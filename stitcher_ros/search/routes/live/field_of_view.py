"""What the vehicle can see from a hover."""

import math
from typing import NamedTuple

from stitcher_ros.compiled.vec import Vec
from stitcher_ros.search.routes.live.mask import BlindZone
from stitcher_ros.values.state import Array, State
from stitcher_ros.world.live.feed import View
from stitcher_ros.world.live.sensor import Sensor

EDGE_STEPS = 0.6  # The rim of a view, which is half a cell wide, marks nothing.
LEAST_TILT = math.radians(8)  # An all-round lidar that is tilted more than this sees best to one side,
TILTED_HALF_WIDTH = math.radians(45)  # and this far round from there.
STEEPEST = math.radians(80)
NEAREST_BLIND, FURTHEST_BLIND = 20.0, 44.0  # Voxels: the reach of what is masked for being out of view.
BLIND_RUNS = 2.0  # That reach, over the distance at which a whole clearance comes into view.


class FieldOfView(NamedTuple):
    """Angles in radians. The sensors are taken to be at the vehicle's centre."""

    down: float = -math.pi / 4  # Elevations.
    up: float = math.pi / 4
    half_width: float = math.pi
    facing: float = 0.0  # From the nose to the middle of the view.
    max_range: float = 0.0

    @classmethod
    def of(cls, views: dict[Sensor, View], hover: State | None, before: "FieldOfView") -> "FieldOfView":
        """That of the widest sensor. How it is mounted shows only in a hover, and is otherwise as before."""
        if not views:
            return before
        sensor = max(views, key=lambda sensor: sensor.azimuth_deg[1] - sensor.azimuth_deg[0])
        (down, up), edge = map(math.radians, sensor.elevation_deg), math.radians(EDGE_STEPS * sensor.step_deg)
        if hover is None and before.max_range == sensor.max_range:
            return before
        pitch = facing = 0.0
        half_width = math.radians(sensor.azimuth_deg[1] - sensor.azimuth_deg[0]) / 2
        if hover is not None:
            (x, y, z), _, (axis_x, axis_y, axis_z) = views[sensor].rotation.T.tolist()
            down, up = (down, up) if axis_z > 0 else (-up, -down)
            tilt = math.atan2(math.hypot(axis_x, axis_y), abs(axis_z))
            if not sensor.all_round:
                pitch, facing = math.atan2(z, math.hypot(x, y)), math.atan2(y, x) - hover.yaw
            elif LEAST_TILT < tilt < abs(down + up):  # It is flown as a camera, on its most level side.
                side = math.copysign(1, (down + up) * axis_z)
                pitch, half_width = -math.copysign(tilt, down + up), TILTED_HALF_WIDTH
                facing = math.atan2(side * axis_y, side * axis_x) - hover.yaw
        down, up = max(down + pitch + edge, -STEEPEST), min(up + pitch - edge, STEEPEST)
        return cls(down, up, half_width, math.remainder(facing, math.tau), sensor.max_range)

    @property
    def steers(self) -> bool:
        return self.half_width < math.pi

    def blind_reach(self, clearance: float) -> float:
        """How far out of view counts, for a clearance. Both are in voxels."""
        narrowest = max(min(-self.down, self.up), 1e-3)
        return min(max(BLIND_RUNS * (clearance + 1) / math.tan(narrowest), NEAREST_BLIND), FURTHEST_BLIND)

    def blind_zone(self, eye: Vec, clearance: float) -> BlindZone:
        return BlindZone(eye, self.blind_reach(clearance), math.tan(self.down), math.tan(self.up))

    def could_see(self, offset: Array) -> bool:
        """Whether some yaw has an offset from the vehicle in view."""
        x, y, z = offset.tolist()
        return self.down <= math.atan2(z, math.hypot(x, y)) <= self.up

    def off_centre(self, offset: Array, yaw: float) -> float:
        """How far an offset is to one side, as a share of the way to the edge of the view."""
        turn = math.remainder(math.atan2(offset[1], offset[0]) - yaw - self.facing, math.tau)
        return abs(turn) / self.half_width if self.steers else 0.0
