"""Flights on a sensor alone through seeded worlds in Gazebo, judged by Gazebo's own poses."""

import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from stitcher_ros.formats import read_points
from stitcher_ros.parameters.config import Config
from stitcher_ros.sim.closed_loop import fly_live
from stitcher_ros.sim.gazebo.airframe import RADIUS
from stitcher_ros.sim.gazebo.courses import BOUNDS, GOAL, START, course_sdf
from stitcher_ros.sim.gazebo.vehicle import GazeboVehicle
from stitcher_ros.values.errors import ErrorCode, PlanningError

_SPACING = 0.04  # Metres between the points that stand for the world. It overstates no distance by 3 mm.
_MARGIN = 1.0  # Metres round the track that the world is sampled in.


class Outcome(NamedTuple):
    """One flight."""

    failure: str  # Empty if it arrived and touched nothing.
    seconds: float
    nearest: float  # Metres from the vehicle's centre to the world, at the least.
    error: float  # Metres from its reference, at the most.


def fly_course(seed: int, config: Config) -> Outcome:
    config = replace(config, map=replace(config.map, bounds=tuple(np.ravel(BOUNDS))))
    with tempfile.TemporaryDirectory(prefix="stitcher-course-") as folder:
        world = Path(folder, "course.sdf")
        world.write_text(course_sdf(seed), encoding="utf-8")
        with GazeboVehicle(world, START, config.sensor) as vehicle:
            flown = fly_live(vehicle, config, GOAL)
        track = flown.positions
        points = read_points(world, _SPACING, box=(track.min(axis=0) - _MARGIN, track.max(axis=0) + _MARGIN))
    between_poses = flown.flown_at(np.linspace(0, flown.times[-1], 4 * len(track)))
    nearest = float(cKDTree(points).query(between_poses)[0].min()) if len(points) else _MARGIN
    error = np.linalg.norm(flown.trajectory.sample(flown.times).position - track, axis=1).max()
    failure = "It touched the world." if nearest < RADIUS else str(flown.failure or "")
    return Outcome(failure, flown.times[-1], nearest, error)


def fly_courses(seeds: Sequence[int], config: Config) -> None:
    """Print a row as each flight ends. Raises PlanningError after the last, if any failed."""
    print("course   flight (s)   nearest (m)   tracking (m)", flush=True)
    outcomes = []
    for seed in seeds:
        outcomes.append(flown := fly_course(seed, config))
        row = f"{seed:6}{flown.seconds:13.1f}{flown.nearest:14.2f}{flown.error:15.3f}   {flown.failure}"
        print(row.rstrip(), flush=True)
    failures, seconds, nearest, errors = zip(*outcomes, strict=True)
    print(
        f"{failures.count('')} of {len(seeds)} arrived and touched nothing, "
        f"in {np.median(seconds):.1f} s at the median and {max(seconds):.1f} s at most.\n"
        f"The centre came within {min(nearest):.2f} m of the world, and the airframe's radius is "
        f"{RADIUS:.2f} m. It tracked to {max(errors):.3f} m."
    )
    if any(failures):
        raise PlanningError(ErrorCode.NO_TRAJECTORY, "Not every course was flown.")
