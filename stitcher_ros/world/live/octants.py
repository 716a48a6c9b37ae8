"""Which eighths of each occupied voxel hold a return, kept only for the bricks that have had one.

A row for every slot would scatter one scan's returns over thousands of pages, and the first write to each
page stalls. So rows are handed out in the order that they are needed.
"""

import operator
from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from stitcher_ros.compiled.jit import OPERATOR_OPTIONS, inline
from stitcher_ros.values.state import Array
from stitcher_ros.world.live.bits import VOXELS
from stitcher_ros.world.scratch import scratch

READY_ROWS = 2**16  # Written beforehand. They outlast a few scans of a dense lidar.
LAST = -1  # The entry of `rows` that holds the last row to have been handed out.


class Octants(NamedTuple):
    """A sparse table of bytes: read `octants[slot, voxel]`. Bit 4x + 2y + z is an eighth.

    Only an occupied voxel's byte means anything.
    """

    rows: Array  # (slots + 1): each slot's row of `table`, which it keeps for good, or 0 for none.
    table: Array  # (slots + 1, 64)

    @classmethod
    def empty(cls, slots: int) -> "Octants":
        table = scratch((slots + 1, len(VOXELS)), np.uint8)
        table[:READY_ROWS] = 0
        return cls(np.full(slots + 1, 0, np.uint32), table)

    def __getitem__(self, index: Any) -> Any:
        return self.table[self.rows[index[0]], index[1]]


overload(operator.getitem, jit_options=OPERATOR_OPTIONS | {"forceinline": True}, strict=False)(
    lambda self, index: Octants.__getitem__ if getattr(self, "instance_class", None) is Octants else None
)


@inline
def row_for(octants: Octants, slot: int) -> int:
    """A slot's row, which is handed out now if it has none."""
    rows = octants.rows
    if not rows[slot]:
        rows[slot] = rows[LAST] = rows[LAST] + 1
    return rows[slot]
