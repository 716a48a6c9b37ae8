"""Plans from the middle of a flight at random limits, where a way is known to exist."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from tqdm import tqdm

from stitcher_ros.cli.benchmarks.trials import Trial, timed_trial
from stitcher_ros.planner import Planner
from stitcher_ros.values.errors import PlanningError
from stitcher_ros.values.state import Array, State

SPEEDS, TILTS_DEG, BODY_RATES = (2.0, 15.0), (12.0, 75.0), (0.6, 10.0)
STATES = 5  # Of each flight.


def run_replanning(planner: Planner, queries: Array) -> list[Trial]:
    """From states along each query's flight, plan back to its start.

    Each state is a bare copy, which knows nothing of its flight, so the search alone has to find the way.
    """
    random, trials = np.random.default_rng(0), []
    for index, (start, goal) in enumerate(
        tqdm(queries, "replanning", unit="query", leave=False, disable=None)
    ):
        drawn: dict[str, Any] = {
            "max_speed": random.uniform(*SPEEDS),
            "max_tilt_deg": random.uniform(*TILTS_DEG),
            "max_body_rate": math.exp(random.uniform(*np.log(BODY_RATES))),
        }
        limited = Planner(planner.world, replace(planner.limits, **drawn), planner.settings)
        try:
            flight = limited.plan(start, goal).trajectory
        except PlanningError:
            continue
        for time in random.uniform(0.0, flight.duration, STATES):
            state = flight.state_at(time)
            bare = State(state.position, state.velocity, state.acceleration)
            trials.append({"query": index, "time": time} | drawn | timed_trial(limited, bare, start))
    return trials
