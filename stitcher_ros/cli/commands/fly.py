"""`stitcher fly`: one flight or mission in simulation: on the whole map, or on a sensor's scans of it."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from contextlib import AbstractContextManager, nullcontext
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stitcher_ros.cli.arguments import add_flight_arguments, number
from stitcher_ros.cli.missions import load_mission
from stitcher_ros.cli.output import check_outputs
from stitcher_ros.cli.report import report_flight
from stitcher_ros.cli.scene import load_cloud, load_config, load_planner, plan_flight
from stitcher_ros.formats.flight import Record
from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.pilot import Pilot
from stitcher_ros.pilot.warm_up import warm_up, warm_up_live
from stitcher_ros.planner import Planner
from stitcher_ros.sim.closed_loop import TICK, exact_config, fly_mission
from stitcher_ros.sim.conditions import Conditions
from stitcher_ros.sim.dynamics import DEFAULT_VEHICLE
from stitcher_ros.sim.faults import TYPICAL, SensorFaults
from stitcher_ros.sim.gazebo import airframe
from stitcher_ros.sim.ground import Ground
from stitcher_ros.sim.scanner import ScanningSimulator
from stitcher_ros.sim.sensor import SURFACE_SPACING
from stitcher_ros.sim.simulator import Simulator, Track, follow_to_end
from stitcher_ros.sim.verdict import Verdict, describe_mission
from stitcher_ros.sim.wind import Wind
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.mission import Mission
from stitcher_ros.values.plan import Plan, Stats
from stitcher_ros.values.state import State
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.world.live.sensor import SENSORS
from stitcher_ros.world.obstacle_map import ObstacleMap

Outcome = tuple[Plan, Track, PlanningError | None]  # What was flown, where the vehicle went, and any failure.


def add_arguments(command: ArgumentParser) -> None:
    add_flight_arguments(command, missions=True)
    add = command.add_argument_group("the simulation").add_argument
    add(
        "--sensor",
        metavar="NAME",
        choices=SENSORS,
        help=f"fly on its scans alone: {', '.join(SENSORS)} (default: none, or --config's)",
    )
    add(
        "--fault",
        metavar="NAME[=SIZE]",
        type=_fault,
        action="append",
        default=[],
        help=f"give the sensor a fault, of a typical size unless one is given: {', '.join(TYPICAL)}, or all",
    )
    add(
        "--wind",
        nargs=3,
        type=number,
        metavar=tuple("XYZ"),
        default=(0, 0, 0),
        help="its mean velocity, in m/s",
    )
    add("--gusts", metavar="M/S", type=number, default=0.0, help="the wind's deviation from that")
    add("--seed", metavar="N", type=number, default=0, help="for other gusts and faults (default: 0)")
    add("--simulator", choices=("rotorpy", "gazebo"), default="rotorpy", help="what flies (default: rotorpy)")


def run(options: Namespace) -> None:
    """What was flown is reported and saved even if it failed, when it is wanted most."""
    check_outputs(options)
    faults = SensorFaults(**{name: size for given in options.fault for name, size in given.items()})
    conditions = Conditions(options.seed, Wind(options.wind, options.gusts), faults)
    mission = load_mission(options)
    planner, config = load_planner(options, mission.zones)[0], load_config(options)
    world, config = _true_world(options, planner, config), exact_config(config, planner.world, options.sensor)
    _check_conditions(options, config, conditions)
    # On a known map nothing changes the flight to one goal, so the vehicle can follow it afterwards.
    planned = None if config.sensor.build() or options.mission else _plan(options, planner, config, mission)
    ground = Ground(world.points)
    start = options.start if planned else ground.lifted(options.start)
    with _vehicle(options, config, conditions, ground, start) as vehicle:
        if planned:
            plan, track, failure = planned, follow_to_end(planned.trajectory, vehicle), None
        else:
            plan, track, failure = _fly_by_the_pilot(vehicle, config, mission, planner.world)
        if failure and not plan.trajectory.duration:
            raise failure
        track = to_the_ground = track if failure else track.until_still(vehicle)
        if landed := mission.land and not failure:  # It then leaves its reference, so that is not recorded.
            vehicle.touch_down()
            to_the_ground = track.until_still(vehicle)

    record = _record(plan.trajectory, track)
    report_flight(options, planner, plan, record, mission)
    radius, rotors = airframe.RADIUS, None
    if isinstance(vehicle, Simulator):
        radius = config.vehicle.radius or (config.limits.vehicle or DEFAULT_VEHICLE).outer_radius
        rotors = vehicle.rotors
    verdict = Verdict.of(record.times, record.position, track.at(record.times), world, radius, landed)
    print(verdict.describe(conditions.wind, rotors))
    if options.mission:
        print(describe_mission(mission, to_the_ground, landed))
    if failure := verdict.failure or failure:
        raise failure


def _fault(word: str) -> dict[str, float]:
    name, has_size, size = word.strip().lower().partition("=")
    name = name.strip().replace("-", "_")
    if name == "all" and not has_size:
        return TYPICAL
    if name not in TYPICAL:
        raise ArgumentTypeError(
            f"'{word}' is no fault. Choose from {', '.join(TYPICAL)}, or all with no size"
        )
    return {name: number(size) if has_size else TYPICAL[name]}


def _check_conditions(options: Namespace, config: Config, conditions: Conditions) -> None:
    """Refuse what would have no effect, so that no flight seems to have passed a trial that it never had."""
    if options.fault and not config.sensor.build():
        raise invalid_input("--fault needs a sensor. Give --sensor, or set sensor.name in --config.")
    if options.simulator == "gazebo" and (
        options.fault or not conditions.wind.is_still or config.limits.vehicle
    ):
        raise invalid_input(
            "Gazebo flies an airframe of its own, in still air and with an exact sensor. Leave out "
            "--simulator gazebo to fly your vehicle, or with --wind, --gusts or --fault."
        )


def _true_world(options: Namespace, planner: Planner, config: Config) -> ObstacleMap:
    """What the vehicle sees and touches. A wide clearance samples a mesh too coarsely for that."""
    if config.map.clearance / 2 <= SURFACE_SPACING:
        return planner.world
    try:
        points = load_cloud(options, replace(config, map=replace(config.map, clearance=2 * SURFACE_SPACING)))
        return config.map.build(points) if len(points) > len(planner.world.points) else planner.world
    except PlanningError:  # It is too large to sample so finely.
        return planner.world


def _plan(options: Namespace, planner: Planner, config: Config, mission: Mission) -> Plan:
    """The pilot's flight on the whole map."""
    pilot = Pilot(planner.world, config=config)
    pilot.place(State(options.start))
    pilot.go_to(options.goal, options.via)
    flight = pilot.update(0.0)
    if flight is None or pilot.leg is None:
        plan_flight(options, planner, mission)  # It draws the cause, and raises it in the planner's words.
        raise invalid_input(pilot.status.message)
    return replace(pilot.leg.plan, trajectory=flight.trajectory)


def _fly_by_the_pilot(vehicle: Any, config: Config, mission: Mission, world: ObstacleMap) -> Outcome:
    known = None if config.sensor.build() else world
    warm_up() if known else warm_up_live()
    flown = fly_mission(vehicle, config, mission, known)
    cycles = flown.scan_ms if len(flown.scan_ms) else np.zeros(1)
    cycle = "updates. Each" if known else "scans. From scan to flight"
    note = (
        f"That is the sum over {len(flown.scan_ms):,} {cycle} took "
        f"{np.median(cycles):.1f} ms at the median, and {cycles.max():.1f} ms at most."
    )
    ends = flown.trajectory.sample([0.0, flown.trajectory.duration]).position
    return (
        Plan(flown.trajectory, ends, Stats(total_ms=cycles.sum()), notes=(note,)),
        flown.track,
        flown.failure,
    )


def _record(trajectory: Trajectory, track: Track) -> Record:
    """The reference and the track, to the track's end."""
    end = trajectory.state_at(trajectory.duration)
    if (longer := track.times[-1] - trajectory.duration) > 2 * TICK:
        trajectory = trajectory.then(Trajectory.hover(end.position, end.yaw, longer))
    record = Record.of(trajectory)
    return record._replace(flown=track.at(record.times))


def _vehicle(
    options: Namespace, config: Config, conditions: Conditions, ground: Ground, start: ArrayLike
) -> AbstractContextManager[Any]:
    if options.simulator == "gazebo":
        from stitcher_ros.sim.gazebo.vehicle import GazeboVehicle
        from stitcher_ros.sim.gazebo.world_file import sdf_file

        return GazeboVehicle(sdf_file(options.map) or ground.points, start, config.sensor)
    return nullcontext(ScanningSimulator(config, conditions, ground, start))
