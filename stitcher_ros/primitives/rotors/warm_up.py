"""Small calls that reach every kernel which only a vehicle or a waypoint's heading needs."""

import math

import numpy as np

from stitcher_ros.primitives.envelope import envelope_of
from stitcher_ros.primitives.heading import Turning, steer_gently
from stitcher_ros.primitives.optimising.basis import basis_at
from stitcher_ros.primitives.optimising.residuals import (
    COLUMNS,
    DIMENSIONS,
    LIMITS,
    LOCAL,
    SUPPORT,
    Targets,
    add_rows,
    motion_rows,
)
from stitcher_ros.primitives.quintic import as_table
from stitcher_ros.primitives.rotors.averaging import published
from stitcher_ros.primitives.rotors.loads import first_overload, rotors_of
from stitcher_ros.primitives.rotors.retiming import slowed
from stitcher_ros.values.limits import Limits
from stitcher_ros.values.trajectory import Trajectory
from stitcher_ros.values.vehicle import Vehicle


def warm_up_rotors() -> None:
    """Compile them, or load them from the cache."""
    limits = Limits(vehicle=Vehicle.named("x500"))
    flight = published(Trajectory.hover(np.zeros(3), duration=1.0), limits)
    first_overload(flight, limits)
    table = as_table(flight.path)
    slowed(table, np.ones(1), np.ones(1), 1.0, np.ones(1))
    steer_gently(table, 1.0, Turning(1.0, 1.0), 1.0, np.zeros(3), np.full(3, math.nan), np.empty((1, 3, 1)))
    targets = Targets(envelope_of(limits), rotors_of(limits), 1.0, 0.1, 1.0)
    rows = np.empty((LIMITS, COLUMNS))
    rows = rows[
        : motion_rows(targets, basis_at(np.zeros(1)), np.zeros((SUPPORT, DIMENSIONS)), 1.0, True, rows)
    ]
    add_rows(rows, np.zeros((LOCAL, LOCAL)), np.zeros((LOCAL + 1, 2)))
