"""The references that the nodes published during a flight, as one record."""

import numpy as np

from stitcher_ros.formats.flight import Record
from stitcher_ros.values.reference import Reference
from stitcher_ros.values.state import Array


def asked_for(references: list[Reference], stamps: Array) -> Record:
    """What the reference in force asked for, at each stamp."""
    active = np.searchsorted([reference.start_time for reference in references], stamps, side="right") - 1
    setpoints = [references[index].at(now) for index, now in zip(active, stamps, strict=True)]
    return Record(stamps - stamps[0], *map(np.array, zip(*setpoints, strict=True)))
