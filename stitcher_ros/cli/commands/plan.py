"""`stitcher plan`: one flight, from rest to rest."""

from argparse import ArgumentParser, Namespace

from stitcher_ros.cli.arguments import add_flight_arguments
from stitcher_ros.cli.output import check_outputs
from stitcher_ros.cli.report import report_flight
from stitcher_ros.cli.scene import load_planner, plan_flight
from stitcher_ros.formats.flight import Record


def add_arguments(command: ArgumentParser) -> None:
    add_flight_arguments(command)


def run(options: Namespace) -> None:
    check_outputs(options)
    planner, _ = load_planner(options)
    plan = plan_flight(options, planner)
    report_flight(options, planner, plan, Record.of(plan.trajectory))
