"""`stitcher check`: what a sensor really gives, in a bag or on live topics, and the parameters to fly it."""

import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from stitcher_ros.cli.arguments import add_companion_topics, positive
from stitcher_ros.cli.output import check_outputs, print_warning, report_written
from stitcher_ros.cli.scene import announce_compiler, read_config
from stitcher_ros.cli.sensor_check.capture import capture
from stitcher_ros.cli.sensor_check.findings import examine
from stitcher_ros.cli.sensor_check.report import report
from stitcher_ros.cli.sensor_check.topics import Topics, choose_topics
from stitcher_ros.formats.bags.bag import Bag, open_recording
from stitcher_ros.parameters.sensor import DEPTH
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.world.live.sensor import SENSORS

FAULTY = 1  # The exit status.


def add_arguments(command: ArgumentParser) -> None:
    add = command.add_argument
    add("bag", metavar="BAG", nargs="?", help="a bag of scans and odometry (default: listen to live topics)")
    names = [*SENSORS, DEPTH]
    add("--sensor", metavar="NAME", choices=names, help=f"compare with: {', '.join(names)}")
    add("--config", metavar="FILE", type=Path, help="compare with the sensor.* of this parameter file")
    add("--seconds", metavar="S", type=positive, default=5.0, help="how much to measure (default: 5)")
    add("--plot", metavar="FILE.png", type=Path, help="draw the view, and the map that the scans build")
    topics = command.add_argument_group("topics", "Each is needed only where there are several.")
    topics.add_argument("--topic", help="of the clouds or the depth images")
    add_companion_topics(topics)


def run(options: Namespace) -> int:
    check_outputs(options)
    config = read_config(options.config)
    if options.sensor:
        config = replace(config, sensor=replace(config.sensor, name=options.sensor))
    with _source(options) as (bag, topics):
        captured = capture(bag, topics, options.seconds)
    for note in bag.notes:
        print_warning(note)
    announce_compiler()
    findings = examine(captured, config)
    print(report(captured, findings))
    if not options.plot:
        print("\n# Add --plot FILE.png for a picture of the map.")
    elif findings.mapped.poses:
        from stitcher_ros.cli.pictures.sensor import draw_sensor  # Matplotlib is slow to import.

        draw_sensor(options.plot, topics.scans, findings)
        print("\n# ", end="")
        report_written(options.plot)
    else:
        print_warning("The map took no scan, so there is no picture.")
    return FAULTY if findings.faults else 0


@contextmanager
def _source(options: Namespace) -> Iterator[tuple[Bag, Topics]]:
    """The bag, or what the live topics gave, and which of its topics to read."""
    chosen: list[Topics] = []

    def choose(types: Mapping[str, str]) -> list[str]:
        chosen.append(choose_topics(types, options.topic, options.camera_info, options.odom))
        return chosen[-1].names

    if options.bag:
        with open_recording(options.bag) as bag:
            choose(bag.types)
            yield bag, chosen[-1]
        return
    try:
        from stitcher_ros.ros.listener import listen
    except ImportError as error:
        raise invalid_input(
            f"Listening to live topics needs ROS 2 ({error}). Source it, or name a bag."
        ) from None
    print(f"Listening for {options.seconds:g} s.", file=sys.stderr, flush=True)
    yield listen(choose, options.seconds), chosen[-1]
