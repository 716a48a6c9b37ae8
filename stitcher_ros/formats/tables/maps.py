"""A text file as a map."""

from pathlib import Path

import numpy as np

from stitcher_ros.formats.reading import Reading, collect
from stitcher_ros.formats.tables.table import table_rows


def read_text_map(path: Path, reading: Reading) -> np.ndarray:
    """The points of a table."""
    return collect(table_rows(path), reading, str(path))
