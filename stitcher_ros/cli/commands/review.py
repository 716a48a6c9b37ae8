"""`stitcher review`: what happened in a recorded flight. It needs no ROS."""

from argparse import ArgumentParser, Namespace
from functools import cache, partial
from pathlib import Path

from stitcher_ros.cli.arguments import MAP_HELP
from stitcher_ros.cli.output import check_outputs, print_warning, printing_warnings, report_written
from stitcher_ros.cli.progress import reading_bar
from stitcher_ros.cli.review.findings import review
from stitcher_ros.cli.review.report import report
from stitcher_ros.formats.bags.bag import open_recording
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.world.generated import load_points


def add_arguments(command: ArgumentParser) -> None:
    add = command.add_argument
    add("bag", metavar="BAG", help="a rosbag2 folder, or its .mcap or .db3 file")
    add(
        "--plot",
        metavar="FILE.png",
        type=Path,
        help="where to draw the flight (default: BAG's name with .png, here)",
    )
    add("--map", metavar="MAP", help=f"measure the clearance to this, not to the bag's maps: {MAP_HELP}")
    add("--odom", metavar="TOPIC", help="the odometry's topic, if there are several")


def run(options: Namespace) -> None:
    check_outputs(options)
    if options.bag.endswith(".bag"):
        raise invalid_input(
            f"{options.bag} is a ROS 1 bag, and the planner's are ROS 2's. Use rosbags-convert."
        )
    true_map = cache(partial(load_points, options.map)) if options.map else None
    with printing_warnings(), reading_bar(options.bag), open_recording(options.bag) as bag:
        findings = review(bag, options.odom, true_map)
    name = bag.path.absolute().name
    print(report(name, findings), flush=True)
    if not any(flight.flown or len(flight.planned) for flight in findings.flights):
        print_warning("The bag has neither a flown path nor a reference, so there is no picture.")
        return
    from stitcher_ros.cli.pictures.review import draw_review  # Matplotlib is slow to import.

    picture = options.plot or Path(f"{name.removesuffix('.mcap').removesuffix('.db3')}.png")
    draw_review(picture, name, findings)
    report_written(picture)
