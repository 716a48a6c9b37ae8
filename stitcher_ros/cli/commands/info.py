"""`stitcher info`: what a map holds, and what is doubtful about it."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

import numpy as np

from stitcher_ros.cli.arguments import MAP_HELP, add_map_options, number
from stitcher_ros.cli.output import check_outputs, report_written
from stitcher_ros.cli.scene import load_cloud, load_config
from stitcher_ros.formats.reading import within_memory
from stitcher_ros.parameters.cures import with_flags
from stitcher_ros.parameters.map import MapOptions
from stitcher_ros.values.errors import PlanningError, invalid_input
from stitcher_ros.values.state import Array, xyz
from stitcher_ros.world.checks import Box, check_map_options, check_size, default_resolution
from stitcher_ros.world.kdtree import build_tree
from stitcher_ros.world.survey import Survey
from stitcher_ros.world.survey.strays import name_strays

_USUAL_HEIGHT = 1.5  # Metres, of a flight.
_UNDER_FLOOR = 0.02  # The share of the points that may lie below the floor.


def add_arguments(command: ArgumentParser) -> None:
    command.add_argument("map", metavar="MAP", help=MAP_HELP)
    add_map_options(command, "the map from above and from the side, and what lies at one height")
    command.add_argument(
        "--cut", metavar="Z", type=number, help=f"that height (default: {_USUAL_HEIGHT:g} m over the floor)"
    )


def run(options: Namespace) -> None:
    """No map is built, so that one which is too large for that can still be looked at."""
    check_outputs(options)
    config = load_config(options)
    if not len(points := load_cloud(options, config)):
        raise invalid_input(
            f"{options.map} has nothing near the bounds. Leave them out to see where it lies."
        )
    with within_memory(options.map):
        survey = Survey(build_tree(points), config.map.clearance)
    box, title = survey.boxes[0], f"{Path(options.map).name}: {len(points):,} points"
    bounds = check_map_options(config.map.clearance, None, config.map.box)[2]
    facts = {"extent": _size(box), **({"bounds": _size(bounds)} if bounds else {})}
    facts |= _sampling(survey, config.map) | {"strays": _strays(survey)}
    facts["voxels"] = _voxels(bounds or box, config.map, len(points))
    print(title, *(f"  {name:<8} {text}" for name, text in facts.items()), sep="\n")
    if options.plot:
        from stitcher_ros.cli.pictures.overview import draw_cloud  # Matplotlib is slow to import.
        from stitcher_ros.cli.pictures.top_view import Cloud

        cut = _usual_cut(points) if options.cut is None else options.cut
        draw_cloud(options.plot, title, Cloud(points, config.map.clearance), survey, bounds or box, cut)
        report_written(options.plot)
    else:
        print("Add --plot FILE.png for a picture.")


def _usual_cut(points: Array) -> float:
    floor, top = np.quantile(points[:, 2], (_UNDER_FLOOR, 1 - _UNDER_FLOOR))
    return round(float(min(floor + _USUAL_HEIGHT, (floor + top) / 2)), 1)


def _size(box: Box) -> str:
    return f"{' x '.join(f'{side:,.1f}' for side in box[1] - box[0])} m, from {xyz(box[0])} to {xyz(box[1])}"


def _sampling(survey: Survey, options: MapOptions) -> dict[str, str]:
    usual, wide, leaks_below = survey.sampling_in_detail()
    if not usual:
        return {"spacing": "none: the points make no surface"}
    if leaks_below >= options.clearance:
        verdict = (
            f"so at {options.clearance:g} m flights can pass through it. For terrain, use --solid-ground"
        )
    elif survey.has_sparse_parts:
        verdict = f"so at {options.clearance:g} m most of it holds, but some parts are sparser and may leak"
    else:
        verdict = f"so at {options.clearance:g} m it holds"
    return {
        "spacing": f"{usual:.2g} m between points at the median, and {wide:.2g} m at the 90th percentile",
        "leaks": f"below a clearance of about {leaks_below:.2g} m, {verdict}",
    }


def _strays(survey: Survey) -> str:
    if not len(survey.strays):
        return "none"
    return f"without {name_strays(survey.strays)} it spans {_size(survey.boxes[1])}"


def _voxels(bounds: Box, options: MapOptions, count: int) -> str:
    resolution = options.resolution or default_resolution(bounds, options.clearance, count)
    try:
        check_size(bounds, options.clearance, resolution, count)
    except PlanningError as error:
        return f"too many. {with_flags(error.message)}"
    return f"{resolution:.3g} m"
