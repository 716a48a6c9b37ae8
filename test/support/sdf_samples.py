"""Short ways to write SDF."""

from stitcher_ros.formats import read_points

BALL = "<sphere><radius>0</radius></sphere>"  # It maps as its centre alone.


def link(shape=BALL, inside="", name="link", collision=""):
    geometry = f"<geometry>{shape}</geometry>"
    return f'<link name="{name}">{inside}<collision name="c">{collision}{geometry}</collision></link>'


def model(inside, name="model", attributes=""):
    return f'<model name="{name}" {attributes}><static>true</static>{inside}</model>'


def write(path, inside, version="1.10"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f'<?xml version="1.0"?>\n<sdf version="{version}">{inside}</sdf>\n', encoding="utf-8")
    return path


def world(folder, inside, version="1.10"):
    return write(folder / "world.sdf", f'<world name="w">{inside}</world>', version)


def spots(path):
    """The distinct points of a world, in order."""
    return sorted({tuple(point) for point in read_points(path).round(6).tolist()})
