"""Which eighths of each occupied voxel hold a return, kept only for the bricks that have had one.

A row for every slot would scatter one scan's returns over thousands of pages, and the first write to each
page stalls. So rows are handed out in the order that they are needed, and taken back as the window moves on.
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
LAST = -1  # The entry of `rows` that holds the highest row to have been handed out.
COUNT = 0  # The entry of `spares` that holds how many follow it.


class Octants(NamedTuple):
    """A sparse table of bytes: read `octants[slot, voxel]`. Bit 4x + 2y + z is an eighth.

    Only an occupied voxel's byte means anything.
    """

    rows: Array  # (slots + 1): each slot's row of `table`, or 0 for none.
    table: Array  # (slots + 1, 64)
    spares: Array  # (slots + 1): the rows that were taken back.

    @classmethod
    def empty(cls, slots: int) -> "Octants":
        table = scratch((slots + 1, len(VOXELS)), np.uint8)
        spares = scratch((slots + 1,), np.uint32)
        table[:READY_ROWS] = spares[COUNT] = 0
        return cls(np.full(slots + 1, 0, np.uint32), table, spares)

    def __getitem__(self, index: Any) -> Any:
        return self.table[self.rows[index[0]], index[1]]


overload(operator.getitem, jit_options=OPERATOR_OPTIONS | {"forceinline": True}, strict=False)(
    lambda self, index: Octants.__getitem__ if getattr(self, "instance_class", None) is Octants else None
)


@inline
def row_for(octants: Octants, slot: int) -> int:
    """A slot's row, which is handed out now if it has none."""
    rows, _, spares = octants
    if rows[slot]:
        return rows[slot]
    if spares[COUNT]:
        rows[slot], spares[COUNT] = spares[spares[COUNT]], spares[COUNT] - 1
    else:
        rows[slot] = rows[LAST] = rows[LAST] + 1
    return rows[slot]


@inline
def take_back(octants: Octants, slot: int) -> None:
    """Free any row of a slot that no longer holds a return."""
    rows, _, spares = octants
    if rows[slot]:
        spares[COUNT] += 1
        spares[spares[COUNT]], rows[slot] = rows[slot], 0
