"""What `plan` and `fly` print and save."""

from argparse import Namespace
from pathlib import Path

from stitcher_ros.cli.output import format_table, report_written
from stitcher_ros.cli.pictures.plan import headline
from stitcher_ros.cli.record import Gauge, clearance_gauge, describe_tracking, limit_gauges
from stitcher_ros.formats.flight import Record, write_flight
from stitcher_ros.parameters.cures import with_flags
from stitcher_ros.planner import Planner
from stitcher_ros.values.mission import Mission
from stitcher_ros.values.plan import Plan


def report_flight(
    options: Namespace, planner: Planner, plan: Plan, record: Record, mission: Mission | None = None
) -> None:
    """Save what was asked for, and print each limit as the samples show it."""
    if options.out:
        write_flight(options.out, record)
    if options.plot:
        from stitcher_ros.cli.pictures.flight import draw_flight  # Matplotlib is slow to import.

        title = f"{Path(options.map).name}: {headline(plan)}"
        zones, via = (
            (mission.zones, [each.position for each in mission.waypoints[:-1]]) if mission else ((), [])
        )
        draw_flight(options.plot, title, record, planner.world, planner.limits, zones=zones, via=via)

    notes = [note for note in plan.notes if note not in planner.limits.warnings]  # Those were printed before.
    print(f"{headline(plan)}.", *map(with_flags, notes), sep="\n")
    gauges = [*limit_gauges(record, planner.limits), clearance_gauge(record, planner.world)]
    print(format_table([("", "least", "most", "allowed"), *map(_row, gauges)]))
    if record.flown is not None:
        print(describe_tracking(record.position, record.flown, planner.world))
    report_written(options.out, options.plot)


def _row(gauge: Gauge) -> tuple[str, ...]:
    if gauge.low is None:
        allowed = f"up to {gauge.high:.4g}"
    else:
        allowed = f"{gauge.low:.4g} or more" if gauge.high is None else f"{gauge.low:.4g} to {gauge.high:.4g}"
    return f"{gauge.name} ({gauge.unit})", f"{gauge.values.min():.2f}", f"{gauge.values.max():.2f}", allowed
