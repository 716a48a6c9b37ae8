"""Simulated vehicles that carry a simulated sensor."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.spatial.transform import Rotation

from stitcher_ros.parameters.config import Config
from stitcher_ros.parameters.sensor import SensorOptions
from stitcher_ros.sim.conditions import Conditions
from stitcher_ros.sim.ground import Ground
from stitcher_ros.sim.sensor import Scenery, SimulatedSensor
from stitcher_ros.sim.simulator import STEP, Simulator, VehicleState
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array, States

SCAN_RATE = 10.0  # Scans a second.


class Scan(NamedTuple):
    """As `LiveMap.add_scan` takes it, after the sensor."""

    points: Array
    position: Array
    attitude: Array
    time: float


class Scanner:
    """Scans `world`, which is a cloud, with the sensor and the mounting that `options` give."""

    def __init__(
        self,
        world: Scenery | ArrayLike,
        options: SensorOptions,
        rate: float = SCAN_RATE,
        conditions: Conditions | None = None,
    ) -> None:
        if (sensor := options.build()) is None:
            raise invalid_input("There is no sensor to simulate. Set sensor.name.")
        conditions = conditions or Conditions()
        self._sensor = SimulatedSensor(sensor, world, conditions.faults, conditions.seed)
        self._period, self._due = 1 / rate, -math.inf
        turn, self._offset = options.mounting()
        self._turn = Rotation.from_matrix(turn)

    def take(self, state: VehicleState, time: float) -> list[Scan]:
        """A scan from a vehicle in this state, if one is due."""
        if 0.0 < self._due - time - min(STEP, self._period) / 2 <= self._period:
            return []
        self._due = (self._due if abs(time - self._due) < self._period else time) + self._period
        body = Rotation.from_quat(state.attitude)
        position, attitude = state.position + body.apply(self._offset), (body * self._turn).as_quat()
        return [Scan(self._sensor.scan(position, attitude), position, attitude, time)]


class ScanningSimulator(Simulator):
    """The vehicle and any sensor that the planner's `config` describes, in RotorPy, in a world of points."""

    def __init__(
        self,
        config: Config,
        conditions: Conditions,
        ground: Ground | None,
        position: ArrayLike,
        now: float = 0.0,
        scan_rate: float = SCAN_RATE,
    ) -> None:
        super().__init__(position, 0.0, now, config.limits.vehicle, conditions, ground)
        self._scanner = None
        if config.sensor.build():
            if ground is None:
                raise invalid_input(
                    "The sensor needs a world to see. Set the parameter `map` to a file or a world."
                )
            scenery = Scenery(ground.points, floor=ground.level(np.array(position, float)))
            self._scanner = Scanner(scenery, config.sensor, scan_rate, conditions)

    def take_scans(self) -> list[Scan]:
        return self._scanner.take(self.state, self.time) if self._scanner else []


class IdealVehicle:
    """It is exactly where its reference is, so that a benchmark measures the pilot alone."""

    def __init__(self, scanner: Scanner, position: ArrayLike, now: float = 0.0) -> None:
        self._scanner, self._reference = scanner, Reference.hover(position, 0.0, now)
        self.advance(now)

    def follow(self, reference: Reference, now: float) -> None:
        self._reference = reference

    def touch_down(self) -> None:
        """It knows no ground, and so stays where the landing ended."""

    def advance(self, now: float) -> None:
        parts: list[Any] = [np.array([part]) for part in self._reference.at(now)]
        at = States(*parts)
        self.time, self.state = (
            now,
            VehicleState(at.position[0], at.velocity[0], at.attitude[0], at.body_rate[0]),
        )

    def take_scans(self) -> list[Scan]:
        return self._scanner.take(self.state, self.time)
