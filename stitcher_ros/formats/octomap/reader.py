"""Reading a .bt file."""

import math
import struct
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO

import numpy as np

from stitcher_ros.formats.octomap.saved import Leaves, SavedCloud, close_off
from stitcher_ros.formats.octomap.tree import DEPTH, FREE, INNER, LIVE_MARK, OCCUPIED, OCTANTS, UNKNOWN
from stitcher_ros.formats.reading import Reading, within
from stitcher_ros.formats.source import (
    bytes_left,
    parse_count,
    read_exactly,
    read_header,
    refuse_leftover,
    truncated,
)
from stitcher_ros.values.capacity import check_point_count
from stitcher_ros.values.errors import invalid_input

_OLD_SIGNATURE = b"\3\0\0\0"  # The first releases wrote a binary header, which OctoMap still reads.
_OLD_HEADER = struct.Struct("<4xdI")
_CHILDREN = (np.arange(1 << 16)[:, None] >> 2 * np.arange(8) & 3).astype(np.uint8)  # By a node's 16 bits.
_KNOWN_CHILDREN = (_CHILDREN != UNKNOWN).sum(axis=1, dtype=np.int8)
_INNER_CHILDREN = (_CHILDREN == INNER).sum(axis=1, dtype=np.int8)
_LONGEST_HEADER = 4096  # Bytes that are searched for the mark of a saved live map.
_MAX_SPLIT = 1e6  # Far past what the limit on points allows; it only keeps the arithmetic finite.


def read_octomap(path: Path, reading: Reading) -> np.ndarray:
    """The centre of every occupied voxel, with large leaves filled.

    Unknown space counts as free, but for a saved live map's: that gives a `SavedCloud`.
    """
    resolution, nodes = _read_nodes(path)
    occupied = list(_leaves(nodes, OCCUPIED, path))
    if (origin := _live_origin(path)) is None:
        if not any(len(corners) for _, corners in occupied):
            raise invalid_input(f"{path} is empty: it has no points, since no voxel is occupied.")
        return _points(occupied, resolution, reading, path)
    free = list(_leaves(nodes, FREE, path))
    if not any(len(corners) for _, corners in free):
        raise invalid_input(f"{path} is empty: it is a saved live map, and none of it was seen to be free.")
    skin, seen = close_off(free, occupied, origin, resolution, str(path))
    moved = replace(reading, box=reading.box and (reading.box[0] - origin, reading.box[1] - origin))
    parts = [_points(leaves, resolution, moved, path) for leaves in (occupied, [(1, skin)])]
    cloud = (np.concatenate(parts) + origin).view(SavedCloud)
    cloud.seen, cloud.obstacle_count = seen, len(parts[0])
    return cloud


def _live_origin(path: Path) -> np.ndarray | None:
    """Where the tree's origin lies in the world, if the file is a saved live map."""
    with path.open("rb") as stream:
        header = stream.read(_LONGEST_HEADER).partition(b"\ndata")[0]
    _, mark, rest = header.partition(LIVE_MARK)
    if not mark:
        return None
    with suppress(ValueError):
        x, y, z = map(float, rest.partition(b"\n")[0].split())
        if math.isfinite(x + y + z):
            return np.array((x, y, z))
    raise invalid_input(f"{path} has a bad header: the origin of a saved live map must be three numbers.")


def _points(leaves: Leaves, resolution: float, reading: Reading, path: Path) -> np.ndarray:
    """Voxels wider than the spacing are split first, so that nothing can pass between their centres."""
    split = max(math.ceil(round(min(resolution / reading.spacing, _MAX_SPLIT), 6)), 1)
    source, levels, count = f"{path}, filled every {resolution / split:g} m,", [], 0
    for width, corners in leaves:
        if reading.box is not None:
            corners = within(corners, (reading.box[0] / resolution - width, reading.box[1] / resolution))
        count += len(corners) * (width * split) ** 3
        check_point_count(count, source)
        levels += [(width, corners)] if len(corners) else []

    points, done = np.empty((count, 3)), 0
    for width, corners in levels:
        side = width * split
        cubes = points[done : done + len(corners) * side**3].reshape(-1, side, side, side, 3)
        ticks = (corners[:, :, None] + (np.arange(side) + 0.5) / split) * resolution
        cubes[..., 0] = ticks[:, 0, :, None, None]
        cubes[..., 1] = ticks[:, 1, None, :, None]
        cubes[..., 2] = ticks[:, 2, None, None, :]
        done += len(corners) * side**3
    return points


def _read_nodes(path: Path) -> tuple[float, np.ndarray]:
    """The width of a voxel in metres, and the inner nodes, once they are known to make a whole tree."""
    with path.open("rb") as stream:
        resolution, size = _read_header(stream, path)
        if not size:
            raise invalid_input(f"{path} is empty: its tree has no nodes.")
        # `size` counts the leaves too, and there are at most eight to an inner node.
        check_point_count(max(size // 8, bytes_left(stream) // 2), f"{path}, counting a node as a point,")
        start = stream.tell()
        nodes = np.frombuffer(stream.read(bytes_left(stream) // 2 * 2), "<u2")
        ends = np.flatnonzero(_waiting(nodes) == 0)
        if not len(ends):
            raise truncated(path, "its tree stops in the middle")
        nodes = nodes[: ends[0]]
        stream.seek(start + nodes.nbytes)
        refuse_leftover(stream, path)
    found = 1 + _KNOWN_CHILDREN[nodes].sum(dtype=np.int64)
    if found != size:
        raise invalid_input(f"{path} is damaged: its tree has {found:,} nodes, but its header says {size:,}.")
    return resolution, nodes


def _read_header(stream: BinaryIO, path: Path) -> tuple[float, int]:
    """The width of a voxel in metres, and the number of nodes."""
    head = stream.read(100)
    stream.seek(0)
    if head.startswith(b"# Octomap OcTree file"):
        raise invalid_input(f"{path} is a full OctoMap (.ot). Make a .bt of it with `convert_octree`.")
    if head.startswith(_OLD_SIGNATURE):
        width, size = _OLD_HEADER.unpack(read_exactly(stream, _OLD_HEADER.size, path))
    else:
        header = {keyword: " ".join(words) for keyword, *words in read_header(stream, "data", path)}
        width, size = header.get("res", ""), parse_count(header.get("size", ""), "size", path)
    try:
        resolution = float(str(width).replace(",", "."))
    except ValueError:
        resolution = math.nan
    if not 0 < resolution < math.inf:
        raise invalid_input(f"{path} has a bad header: res is {str(width)[:40]!r}, not a width.")
    return resolution, size


def _waiting(nodes: np.ndarray) -> np.ndarray:
    """The height of a depth-first reader's stack as it comes to each node, and after the last."""
    return np.cumsum(np.concatenate([[np.int8(1)], _INNER_CHILDREN[nodes] - 1]), dtype=np.int32)


def _leaves(nodes: np.ndarray, state: int, path: Path) -> Iterator[tuple[int, np.ndarray]]:
    """For each level, largest first: the width of a leaf, and the low corners of those in a state.

    A level at a time lets NumPy do the work. A node's inner children are found by the height of the stack:
    the last child is the next node at the parent's own height, the one before it is one higher, and so on.
    """
    heights = _waiting(nodes)[:-1].astype(np.int64)
    by_height = np.sort(heights * len(nodes) + np.arange(len(nodes)))
    level, corners = np.zeros(1, np.int64), np.full((1, 3), -(1 << DEPTH - 1), np.int32)
    for depth in range(1, DEPTH + 1):
        width = 1 << DEPTH - depth
        children = _CHILDREN[nodes[level]]
        parent, octant = np.nonzero(children == state)
        yield width, corners[parent] + width * OCTANTS[octant]

        parent, octant = np.nonzero(children == INNER)
        later_siblings = np.cumsum(np.bincount(parent))[parent] - 1 - np.arange(len(parent))
        after_parent = (heights[level[parent]] + later_siblings) * len(nodes) + level[parent] + 1
        level = by_height[np.searchsorted(by_height, after_parent)] % len(nodes)
        corners = corners[parent] + width * OCTANTS[octant]
    if len(level):
        raise invalid_input(f"{path} is damaged: its tree is deeper than {DEPTH} levels.")
