"""One flight or mission: a pilot and a simulated vehicle in a closed loop, on the vehicle's clock."""

import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.parameters.config import Config
from stitcher_ros.parameters.fleet import FleetOptions
from stitcher_ros.pilot.flight import Flight
from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.pilot.status import Code, FlightState, Status
from stitcher_ros.sim.scanner import Scan
from stitcher_ros.sim.simulator import SimulatedVehicle, Track, reference_of
from stitcher_ros.values.errors import ErrorCode, PlanningError, invalid_input
from stitcher_ros.values.mission import Mission
from stitcher_ros.values.reference import heading
from stitcher_ros.values.state import Array, State, length_through, xyz
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.values.waypoint import Waypoint
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.obstacle_map import ObstacleMap

TICK = 0.02  # Seconds between two updates of the pilot.
BLOCKED_PATIENCE = 3.0  # Seconds for which a vehicle that has no way on waits for a scan to show one.
LEAST_PATIENCE, DETOUR = 120.0, 10.0  # Seconds, and so many times the straight line's at a slow 1 m/s.

_FINISHED = (FlightState.ARRIVED, FlightState.LANDED)


class ScanningVehicle(SimulatedVehicle, Protocol):
    def take_scans(self) -> list[Scan]: ...


class FlownFlight(NamedTuple):
    """What came of it. Times count from its beginning."""

    status: Status  # The pilot's last word.
    trajectory: Trajectory  # The reference, joined from the part of each flight that was followed.
    times: Array
    positions: Array  # (n, 3): where the vehicle then was.
    scan_ms: Array  # The processor's time from each scan to its flight, or on a known map for each update.

    @property
    def track(self) -> Track:
        return Track(self.times, self.positions)

    def flown_at(self, times: Array) -> Array:
        return self.track.at(times)

    @property
    def failure(self) -> PlanningError | None:
        """Why it did not arrive, if it did not."""
        state, code, message = self.status[:3]
        if state in _FINISHED:
            return None
        if isinstance(code, ErrorCode):
            return PlanningError(code, message)
        cause = f"{code}: {message}" if code != Code.OK else "It found no way in that time."
        return PlanningError(
            ErrorCode.NO_TRAJECTORY,
            f"The flight ended at {xyz(self.positions[-1])} after {self.times[-1]:.0f} s. {cause}",
        )


def exact_config(config: Config, world: ObstacleMap, sensor: str | None) -> Config:
    """For a vehicle that flies alone in a map's box, from and to the very places that were typed."""
    return replace(
        config,
        goal=replace(config.goal, tolerance=0.0, min_height=0.0, line_spacing=0.0),
        map=replace(config.map, clearance=world.clearance, bounds=tuple(np.ravel(world.bounds))),
        sensor=replace(config.sensor, name=sensor or config.sensor.name),
        fleet=FleetOptions(),
        sample_period=1.0,  # No message is sent, so its limit on samples should not refuse a long flight.
    )


def fly_live(vehicle: ScanningVehicle, config: Config, goal: ArrayLike) -> FlownFlight:
    """Fly to one goal on the scans of `config`'s sensor."""
    return fly_mission(vehicle, config, Mission((Waypoint.of(goal, "goal"),)))


def fly_mission(
    vehicle: ScanningVehicle, config: Config, mission: Mission, known: ObstacleMap | None = None
) -> FlownFlight:
    """Fly until the pilot has finished or gives up: on a `known` map, or else on `config`'s sensor."""
    if (sensor := config.sensor.build()) is None and known is None:
        raise invalid_input("A flight on scans needs a sensor. Set sensor.name.")
    world = known or config.sensor.live_map(config.map)
    pilot, began, start = Pilot(world, config=config), vehicle.time, _state_of(vehicle)
    pilot.observe(start, began)
    pilot.fly(mission)
    patience = _patience(start.position, mission, config)
    flights: list[Flight] = []
    log, scan_ms, busy_at = [], [], began
    while True:
        now, state, scans = vehicle.time, _state_of(vehicle), vehicle.take_scans()
        clock = time.thread_time()
        if sensor and isinstance(world, LiveMap):
            for scan in scans:
                with suppress(PlanningError):  # The status tells of it.
                    world.add_scan(sensor, *scan)
        pilot.observe(state, now)
        flight = pilot.update(now)
        scan_ms += [(time.thread_time() - clock) * 1e3] * bool(scans or known)
        log.append((now - began, *state.position))
        if flight and not (flights and flight.trajectory is flights[-1].trajectory):
            flights.append(Flight(flight.trajectory, flight.start_time, flight.limits))
            vehicle.follow(reference_of(flight.trajectory, flight.start_time, TICK), now)
        standing = pilot.status.state
        busy_at = busy_at if standing == FlightState.BLOCKED else now
        over = standing in (*_FINISHED, FlightState.FAILED, FlightState.STOPPED)
        if over or now - busy_at > BLOCKED_PATIENCE or now - began > patience:
            break
        vehicle.advance(now + TICK)
    rows = np.array(log)
    return FlownFlight(
        pilot.status, _followed(flights, start, began, now), rows[:, 0], rows[:, 1:], np.array(scan_ms)
    )


def _patience(start: Array, mission: Mission, config: Config) -> float:
    """The seconds after which a flight is taken to be getting nowhere."""
    stops = mission.waypoints
    length = length_through(
        [start, *(stop.position for stop in stops), *([start] if mission.go_home else [])]
    )
    slowest = min(filter(None, [1.0, config.limits.max_speed, *(stop.speed for stop in stops)]))
    slowest = min([slowest, *(zone.max_speed for zone in mission.zones if zone.max_speed)])
    return LEAST_PATIENCE + sum(stop.dwell for stop in stops) + DETOUR * length / slowest


def _state_of(vehicle: SimulatedVehicle) -> State:
    state = vehicle.state
    return State(state.position, state.velocity, yaw=float(heading(state.attitude)))


def _followed(flights: Sequence[Flight], start: State, began: float, ended: float) -> Trajectory:
    """Each flight until the next one's start, with a hover wherever one ended before that."""
    starts = [
        *(flight.start_time for flight in flights),
        min(ended, flights[-1].end_time) if flights else began,
    ]
    whole = Trajectory.hover(start.position, start.yaw, starts[0] - began)
    for flight, until in zip(flights, starts[1:], strict=True):
        whole = whole.then(flight.trajectory.between(0.0, until - flight.start_time))
        if until > flight.end_time:
            end = flight.state_at(until)
            whole = whole.then(Trajectory.hover(end.position, end.yaw, until - flight.end_time))
    return whole
