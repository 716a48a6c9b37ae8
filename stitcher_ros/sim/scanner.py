"""A simulated quadrotor that carries a simulated sensor."""

import math
from typing import NamedTuple

from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from stitcher_ros.parameters.sensor import SensorOptions
from stitcher_ros.sim.sensor import Scenery, SimulatedSensor
from stitcher_ros.sim.simulator import STEP, Simulator
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array

SCAN_RATE = 10.0  # Scans a second.


class Scan(NamedTuple):
    """As `LiveMap.add_scan` takes it, after the sensor."""

    points: Array
    position: Array
    attitude: Array
    time: float


class ScanningSimulator(Simulator):
    """It scans `world`, which is a cloud, with the sensor and the mounting that `options` give."""

    def __init__(
        self,
        world: Scenery | ArrayLike,
        position: ArrayLike,
        options: SensorOptions,
        rate: float = SCAN_RATE,
        now: float = 0.0,
    ) -> None:
        if (sensor := options.build()) is None:
            raise invalid_input("There is no sensor to simulate. Set sensor.name.")
        super().__init__(position, now=now)
        self._sensor, self._period, self._due = SimulatedSensor(sensor, world), 1 / rate, -math.inf
        turn, self._offset = options.mounting()
        self._turn = Rotation.from_matrix(turn)

    def take_scans(self) -> list[Scan]:
        """A scan from where the vehicle is now, if one is due."""
        if 0.0 < self._due - self.time - STEP / 2 <= self._period:
            return []
        on_time = abs(self.time - self._due) < self._period
        self._due = (self._due if on_time else self.time) + self._period
        body = Rotation.from_quat(self.state.attitude)
        position, attitude = self.state.position + body.apply(self._offset), (body * self._turn).as_quat()
        return [Scan(self._sensor.scan(position, attitude), position, attitude, self.time)]
