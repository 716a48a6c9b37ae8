"""`stitcher bench BAG --scans`: what a recording's scans cost the live map, the first and the later ones."""

import time
from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from stitcher_ros.cli.output import check_outputs, format_table, print_warning, report_written, write_csv
from stitcher_ros.cli.scene import announce_compiler, load_config
from stitcher_ros.cli.sensor_check.capture import capture
from stitcher_ros.cli.sensor_check.findings import examine
from stitcher_ros.cli.sensor_check.topics import choose_topics
from stitcher_ros.formats.bags import Scan
from stitcher_ros.formats.bags.bag import open_recording
from stitcher_ros.parameters.config import Config
from stitcher_ros.pilot.warm_up import warm_up_live
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.live_map import LiveMap
from stitcher_ros.world.live.sensor import Sensor

SECONDS = 10.0  # Of the bag, from its first scan.
DEFAULT_PASSES = 3


def run(options: Namespace) -> None:
    """Feed the scans to an empty map in each pass, then report and save each one's best time."""
    check_outputs(options)
    config, passes = load_config(options), options.passes or DEFAULT_PASSES
    if options.sensor:
        config = replace(config, sensor=replace(config.sensor, name=options.sensor))
    sensor, scans = _read(options, config)
    warm_up_live()
    times = [_time_scans(config.sensor.live_map(config.map), sensor, scans) for _ in range(passes)]
    scan_ms, sizes = np.min(times, axis=0), [len(scan.points) for scan in scans]

    if options.out:
        rows = zip(range(len(scans)), sizes, scan_ms.tolist(), strict=True)
        write_csv(options.out, ("scan", "points", "scan_ms"), rows)
    print(
        f"{Path(options.map).name}: {len(scans)} × {np.median(sizes):,.0f} points, "
        f"clearance {config.map.clearance:g} m. Each time is the best of {passes}."
    )
    print(_summary(scan_ms))
    report_written(options.out)


def _read(options: Namespace, config: Config) -> tuple[Sensor, list[Scan]]:
    """The sensor, as described or else as fitted, and its scans, placed as `stitcher check` places them."""
    with open_recording(options.map) as bag:
        topics = choose_topics(bag.types, options.topic, options.camera_info, options.odom)
        captured = capture(bag, topics, SECONDS)
    announce_compiler()
    findings = examine(captured._replace(sweeps=captured.sweeps[: options.count]), config)
    if not findings.mapped.scans:
        raise invalid_input(" ".join(["The map took no scan.", *findings.faults]))
    for warning in (*bag.notes, *findings.faults):
        print_warning(warning)
    if not captured.odometry and findings.placing.is_by_parameters:
        print_warning("Nothing gives the sensor's poses, so it is taken to stand still.")
    return findings.described or findings.fitted, findings.mapped.scans


def _time_scans(world: LiveMap, sensor: Sensor, scans: Sequence[Scan]) -> Array:
    """The milliseconds that a map takes over each scan."""
    clock = [time.perf_counter()]
    for scan in scans:
        world.add_scan(sensor, *scan)
        clock.append(time.perf_counter())
    return np.diff(clock) * 1e3


def _summary(scan_ms: Array) -> str:
    figures = {"first scan, into an empty map": scan_ms[0]}
    if len(later := scan_ms[1:]):
        figures |= {"later scans, median": np.median(later), "later scans, worst": later.max()}
    return format_table([(name, f"{value:.2f} ms") for name, value in figures.items()])
