"""A picture of a plan, for the library. Matplotlib is slow to import, so that waits for the first call."""

import os
from pathlib import Path

from stitcher_ros.formats.flight import Record
from stitcher_ros.planner import Planner
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.values.plan import Plan

PICTURE_SUFFIXES = (".png", ".jpg", ".jpeg", ".svg", ".pdf")


def draw_plan(path: str | os.PathLike[str], plan: Plan, planner: Planner, title: str | None = None) -> None:
    """Save a picture of the map from above, the flight's height, and each limit over time."""
    if not isinstance(plan, Plan) or not isinstance(planner, Planner):
        raise invalid_input(f"draw_plan needs a plan and its Planner, not {plan!r:.80} and {planner!r:.80}.")
    file = Path(os.path.expanduser(path))
    check_picture_suffix(file, "The picture")
    from stitcher_ros.cli.pictures.flight import draw_flight

    title = headline(plan) if title is None else title
    draw_flight(file, title, Record.of(plan.trajectory), planner.world, planner.limits)


def headline(plan: Plan) -> str:
    """A plan in a few words."""
    flight = plan.trajectory
    return f"{flight.length:.1f} m in {flight.duration:.2f} s, planned in {plan.stats.total_ms:.1f} ms"


def check_picture_suffix(path: Path, name: str) -> None:
    """Refuse a kind of picture that we do not draw."""
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        raise invalid_input(f"{name} {path} must end in one of {', '.join(PICTURE_SUFFIXES)}.")
