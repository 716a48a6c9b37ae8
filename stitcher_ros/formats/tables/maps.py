"""A text file as a map: a table of points, or a grid of heights."""

import re
from pathlib import Path

import numpy as np

from stitcher_ros.formats.reading import Reading, collect
from stitcher_ros.formats.surface import sample_placed
from stitcher_ros.formats.tables.esri import is_esri_grid, read_esri_grid
from stitcher_ros.formats.tables.table import table_rows
from stitcher_ros.formats.text import open_text
from stitcher_ros.values.errors import invalid_input

_HEAD_CHARACTERS = 2000
_AS_ESRI = "Make an .asc of it with `gdal_translate -of AAIGrid`"
# Other formats that hide behind a table's suffix.
_OTHERS = {
    r"\A\s*DSAA\b": f"a Surfer grid. {_AS_ESRI}",
    r"^rows: *\d+\s+cols: *\d+|^cols: *\d+\s+rows: *\d+": f"a GRASS grid. {_AS_ESRI}",
    r"\A\s*C?OFF\s": "an OFF mesh. Name it .off",
    r"\A\s*ply\s+format ": "a PLY file. Name it .ply",
    r"^f +\d+(?:/\S*)? +\d|\A(?:#.*\n)*v +[-\d]": "an OBJ mesh. Name it .obj",
    r"\A\s*solid\b.*\s+facet normal": "an STL mesh. Name it .stl",
}


def read_text_map(path: Path, reading: Reading) -> np.ndarray:
    """By what the file holds, whichever suffix it has."""
    with open_text(path) as stream:
        head = stream.read(_HEAD_CHARACTERS)
    if is_esri_grid(head):
        is_placed = reading.scale is None and reading.up is None
        return sample_placed(read_esri_grid(path, reading.box if is_placed else None), reading, path)
    for pattern, kind in _OTHERS.items():
        if re.search(pattern, head, re.MULTILINE):
            raise invalid_input(f"{path} is no table of points, but {kind}.")
    return collect(table_rows(path), reading, str(path))
