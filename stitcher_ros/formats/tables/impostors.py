"""Tables that have x, y and z, but are not of points. Read as points, their obstacles would vanish."""

import re
from collections.abc import Sequence
from pathlib import Path

from stitcher_ros.formats.tables.headings import Heading, listed
from stitcher_ros.values.errors import invalid_input

_SIZE = r"(?:half)?(?:size|extents?|dim|dimension|len|length)"
_SIDES = re.compile(
    rf"(?:box|half)?(?:width|depth|length|breadth|thickness|height|[wdlh])|[dsl][xyz]|{_SIZE}[xyz]|[xyz]{_SIZE}|"
    r"(?:min|max|half|scale|end)[xyz]|[xyz](?:min|max|end|[12])"
)
_ONE_SIZE = re.compile(
    r"(?:box|cube|voxel|cell)?(?:size|side|edge|width)|(?:sphere|cylinder)?(?:radius|diameter)"
)
_OCCUPANCY = re.compile(r"(?:is)?(?:occupied|occupancy|occ|free)")


def refuse_solids(
    headings: Sequence[Heading], rows: Sequence[Sequence[str]], is_short: bool, path: Path
) -> None:
    """Refuse a table of boxes, spheres or cylinders, or of voxels that may be free."""
    names = [heading.name for heading in headings]
    sides = [heading for heading in headings if _SIDES.fullmatch(heading.name)]
    # Surfels have a radius beside their normals, and a long scan's `r` is its reflectance or its range.
    sizes = [heading for heading in headings if _ONE_SIZE.fullmatch(heading.name)]
    sizes += [heading for heading in headings if heading.name == "r" and is_short and "g" not in names]
    if len(sides) > 1 or (sizes and not {"nx", "normalx"} & set(names)):
        raise invalid_input(
            f"{path} seems to list boxes, spheres or cylinders, and not points: it has the columns "
            f"{listed(sides if len(sides) > 1 else sizes)}. Save the shapes as a mesh or a Gazebo world. "
            "If the rows are points, rename those columns."
        )
    for place, name in enumerate(names):
        if _OCCUPANCY.fullmatch(name) and len({row[place] for row in rows if place < len(row)}) > 1:
            raise invalid_input(
                f"{path} seems to list free cells as well as occupied ones: it has the column "
                f"{headings[place].text!r}. Keep the occupied rows alone, and leave that column out."
            )
