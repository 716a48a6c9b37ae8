"""Everything that `stitcher check` finds out, and the sentences that say what is amiss."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from stitcher_ros.cli.sensor_check.capture import Capture
from stitcher_ros.cli.sensor_check.fitting import described_options, fitted_parameters, longest_gap
from stitcher_ros.cli.sensor_check.ground import ground_normal
from stitcher_ros.cli.sensor_check.mapping import Mapped, build_map
from stitcher_ros.cli.sensor_check.placing import Placing, find_placing
from stitcher_ros.formats.scans.conventions import MAX_POSE_GAP, OUSTER_FRAME
from stitcher_ros.formats.scans.motion import world_returns
from stitcher_ros.parameters.config import Config
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.poses import TIME
from stitcher_ros.world.live.measuring import Measured, measure_scans
from stitcher_ros.world.live.sensor import Sensor

_LEVEL_DEG = 5.0  # Ground that slopes less is taken to be level.
_EDGE_SCANS = 2  # So many may lack a pose only because the recording starts or ends there.


class Findings(NamedTuple):
    measured: Measured
    described: Sensor | None
    fitted: Sensor
    placing: Placing
    mapped: Mapped
    slope_deg: float  # Of the ground. NaN if none was seen.
    faults: list[str]  # With any of these the node would not fly.
    differences: list[str]
    parameters: dict[str, Any]  # By their full names.


def examine(capture: Capture, config: Config) -> Findings:
    """Measure the scans, fit a description to them, and build a map with it. Raises PlanningError."""
    options = described_options(config.sensor, capture)
    config = replace(config, sensor=options)
    described, placing = options.build(capture.camera), find_placing(capture, config)
    lag = capture.age - capture.odometry_age
    shift = lag if abs(lag) > options.timeout else 0.0
    clouds = [placing.in_sensor_frame(sweep, sweep.stamp + shift) for sweep in capture.sweeps]
    measured = measure_scans(clouds, capture.stamps.tolist())

    changes = fitted_parameters(options, capture, measured)
    try:
        config = replace(config, sensor=replace(options, **changes))
    except PlanningError as error:
        raise invalid_input(f"The scans fit no sensor that can be flown with. {error.message}") from None
    fitted, placing = config.sensor.build(capture.camera), find_placing(capture, config)
    assert fitted is not None
    mapped = build_map(capture, placing, config, measured.unit, shift)
    parameters = {f"sensor.{name}": value for name, value in changes.items()}
    if options.name and "name" not in changes:
        parameters = {"sensor.name": options.name} | parameters

    faults = [*_clock_faults(capture, shift), *_frame_faults(capture, placing, config), *_map_faults(mapped)]
    differences = measured.differences(described or fitted)
    if measured.unit != 1:  # That sentence comes first.
        faults.insert(0, f"{differences.pop(0)} The map here was built of them once they were scaled.")
    differences = differences if described else []
    slope, tilt = _slope(mapped, placing, config)
    differences += [*tilt, *_timing(capture, mapped, options.timeout, shift)]
    if capture.odometry and placing.world not in ("", config.frame_id):
        differences.append(f"The poses are in '{placing.world}', and no tf leads on to '{config.frame_id}'.")
        parameters["frame_id"] = placing.world
    return Findings(measured, described, fitted, placing, mapped, slope, faults, differences, parameters)


def _clock_faults(capture: Capture, shift: float) -> Iterator[str]:
    if shift:
        yield (
            f"The scans' stamps are {abs(shift):,.2f} s {'behind' if shift > 0 else 'ahead of'} the "
            "odometry's. Give the driver the computer's clock, and check use_sim_time. The map here was "
            "built as if they agreed."
        )


def _frame_faults(capture: Capture, placing: Placing, config: Config) -> Iterator[str]:
    if placing.registered_in and not capture.odometry:
        yield (
            f"The points are in the fixed frame '{capture.frame}', and no odometry says where the sensor "
            "was. So their view and their ranges here are wrong."
        )
    is_unturned = placing.is_by_parameters and not any(config.sensor.rpy_deg)
    if is_unturned and capture.frame != capture.body and capture.frame.endswith(OUSTER_FRAME):
        yield (
            f"The frame '{capture.frame}' is turned 180° from an Ouster's housing, and nothing says how that "
            "is mounted. Set sensor.rpy_deg, or put the frame on tf."
        )


def _map_faults(mapped: Mapped) -> Iterator[str]:
    count = len(mapped.poses) + mapped.unplaced + len(mapped.refusals)
    if mapped.unplaced > _EDGE_SCANS or mapped.unplaced == count:
        yield f"{mapped.unplaced} of {count} scans have no poses on both sides of their stamp."
    if mapped.refusals:
        yield f"The map refused {len(mapped.refusals)} of {count} scans. {mapped.refusals[-1]}"


def _timing(capture: Capture, mapped: Mapped, timeout: float, shift: float) -> Iterator[str]:
    if (gap := longest_gap(capture.stamps)) > timeout:
        yield f"The scans have a gap of {gap:.2f} s, and at sensor.timeout, {timeout:g} s, the vehicle stops."
    if abs(age := capture.age - shift) > timeout:
        yield (
            f"The stamps are {abs(age):,.2f} s {'behind' if age > 0 else 'ahead of'} the clock that received "
            "them. On that clock the planner would not fly: synchronise them, or set use_sim_time."
        )
    if capture.odometry is None:
        yield "There is no odometry. The planner needs it on `odom`."
    elif (gap := longest_gap(capture.odometry.rows[:, TIME])) > MAX_POSE_GAP:
        yield f"Odometry has a gap of {gap:.2f} s. Scans are dropped in any over {MAX_POSE_GAP:g} s."
    if mapped.time_fault:
        yield f"The scans cannot be corrected for motion. {mapped.time_fault}"


def _slope(mapped: Mapped, placing: Placing, config: Config) -> tuple[float, list[str]]:
    """The ground's slope in degrees, and what to set if it is not level."""
    if not mapped.poses:
        return math.nan, []
    attitude = mapped.poses[-1][:3, :3]
    if (normal := ground_normal(mapped.points[world_returns(mapped.points)] @ attitude.T)) is None:
        return math.nan, []
    if (slope := math.degrees(math.acos(min(normal[2], 1.0)))) < _LEVEL_DEG:
        return slope, []
    cure = "the mounting on tf is wrong"
    if placing.is_by_parameters:
        axis = np.cross(normal, (0, 0, 1))
        levelling = Rotation.from_rotvec(math.radians(slope) * axis / np.linalg.norm(axis)).as_matrix()
        body = attitude @ config.sensor.mounting()[0].T
        mounted = Rotation.from_euler("xyz", config.sensor.rpy_deg, degrees=True)
        angles = (Rotation.from_matrix(body.T @ levelling @ body) * mounted).as_euler("xyz", degrees=True)
        cure = f"sensor.rpy_deg should be {np.rint(angles).astype(int).tolist()}"
    return slope, [
        f"The ground slopes by {slope:.0f}° in the map. If it is level, then {cure}, or else the odometry's "
        "frame is not level, which odom.rpy_deg mends."
    ]
