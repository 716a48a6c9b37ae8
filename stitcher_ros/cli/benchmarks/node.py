"""`stitcher bench --node`: the real planner node, timed from outside. It takes two to three minutes."""

from argparse import Namespace
from dataclasses import asdict

import numpy as np

from stitcher_ros.cli.benchmarks.trials import seeded_queries
from stitcher_ros.cli.output import format_table
from stitcher_ros.cli.scene import load_config, load_planner
from stitcher_ros.formats.queries import read_queries
from stitcher_ros.pilot.warm_up import warm_up, warm_up_live
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array

DEFAULT_COUNT = 60  # Goals on the map, seconds under load, and stretches of the long flight.
STRETCH = 50.0  # Metres.
CAMERA, LIDAR = "x500_depth", "lidar"


def run(options: Namespace) -> None:
    """MAP serves for the goals. The flights on scans are in an endless forest, at the default limits."""
    try:
        from stitcher_ros.ros.demo import stopwatch
        from stitcher_ros.ros.demo.stand_in import StandIn
    except ImportError as error:
        raise invalid_input(f"--node needs ROS 2 ({error}). Source it, or run `make setup`.") from error

    count, world, config = (
        options.count or DEFAULT_COUNT,
        load_planner(options)[0].world,
        load_config(options),
    )
    queries = read_queries(options.queries)[:count] if options.queries else seeded_queries(world, count)
    warm_up()
    warm_up_live()
    parameters = {
        "map.clearance": world.clearance,
        "map.resolution": world.resolution,
        "limits.max_speed": config.limits.max_speed,
    }
    vehicle = {name: np.asarray(value).tolist() for name, value in asdict(config.vehicle).items()}
    parameters |= {f"vehicle.{name}": value for name, value in vehicle.items() if value}
    idle_s, goals = stopwatch.time_goals(
        world.points, parameters | {"map.bounds": np.ravel(world.bounds).tolist()}, queries
    )
    print(f"The node was idle {idle_s:.2f} s after its start. {len(goals)} goals on {options.map}, in ms:")
    names = ("planning", "callback to trajectory", "there and back")
    print(_table(dict(zip(names, goals.T, strict=True)), 95), flush=True)

    camera = StandIn(CAMERA)
    gaps, control, scans = stopwatch.time_setpoints(camera, count)
    used, scan_ms, ages = scans[scans[:, 0] > 0].T
    print(
        f"{count} s of 640 x 480 clouds and a goal a second. "
        f"Of {camera.sent:,} sent, it used {used.max(initial=0):,.0f}. In ms:"
    )
    rows = {"setpoint gap": gaps, "  an idle process's": control, "scan to flight": scan_ms}
    first, second = np.array_split(ages, 2)
    print(_table(rows | {"scan's age by then, first half": first, "  second half": second}, 99.9), flush=True)

    flown, megabytes = stopwatch.weigh_flight(StandIn(LIDAR), count * STRETCH).T
    marks = np.linspace(0, len(flown) - 1, 7).astype(int)
    print(
        f"A flight on {len(flown):,} scans from a {LIDAR}. Its memory was {megabytes.max():.0f} MB at most:"
    )
    print(
        format_table(
            [
                (name, *(f"{value:.0f}" for value in row[marks]))
                for name, row in (("m", flown), ("MB", megabytes))
            ]
        )
    )


def _table(samples: dict[str, Array], percentile: float) -> str:
    rows = [
        (name, *(f"{value:.2f}" for value in np.percentile(values, (50, percentile, 100))))
        for name, values in samples.items()
        if len(values)
    ]
    return format_table([("", "median", f"p{percentile:g}", "worst"), *rows])
