"""Writing a live map as a .bt file."""

import os
import secrets
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np

from stitcher_ros.formats.octomap.tree import DEPTH, INNER, LIVE_MARK, OCTANTS, SIGNATURE, UNKNOWN
from stitcher_ros.formats.writing import writing
from stitcher_ros.values.errors import invalid_input

BLOCK_LEVELS = 2
BLOCK = 1 << BLOCK_LEVELS  # Voxels across a block.
_HALF = 1 << DEPTH - BLOCK_LEVELS - 1  # Blocks from the origin to the edge of the tree.
_TREE_ORDER = (2 * OCTANTS[:, None] + OCTANTS).reshape(-1, 3) @ (BLOCK * BLOCK, BLOCK, 1)


def write_octomap(
    path: str | os.PathLike[str],
    resolution: float,
    origin: np.ndarray,
    blocks: np.ndarray,
    states: np.ndarray,
) -> None:
    """Write some blocks (n, 3), whose voxels (n, 4, 4, 4) are each UNKNOWN, FREE or OCCUPIED.

    Block (0, 0, 0) has its low corner at `origin`. Raises PlanningError, and then an old file is still whole.
    """
    file = _checked_path(path)
    if not len(blocks):
        raise invalid_input(f"Cannot write {file}: the map has seen nothing yet.")
    # Centre the tree on the world's origin, where other programs expect it, if the map then fits.
    shift = np.round(origin / resolution).astype(np.int64)
    if abs(BLOCK * blocks + shift).max() >= BLOCK * (_HALF - 2):
        shift = -BLOCK * blocks[0]
    blocks, states = _shifted(blocks, states, shift)
    nodes, size = _nodes(blocks + _HALF, states.reshape(-1, BLOCK**3)[:, _TREE_ORDER])
    x, y, z = (origin - shift * resolution).tolist()
    header = f" {x!r} {y!r} {z!r}\nid OcTree\nsize {size}\nres {resolution!r}\ndata\n"
    _replace(file, SIGNATURE + b"\n" + LIVE_MARK + header.encode() + nodes.astype("<u2").tobytes())


def _checked_path(path: str | os.PathLike[str]) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in os.fspath(path):
        raise invalid_input(f"{path!r:.80} is not a path.")
    file = Path(os.path.expanduser(path))
    if file.suffix.lower() != ".bt":
        raise invalid_input(
            f"Cannot write {file}: a live map is saved as an OctoMap, so end the name in .bt."
        )
    return file


def _codes(blocks: np.ndarray) -> np.ndarray:
    """Morton codes, which sort blocks as a walk of the tree comes to them."""
    codes = np.zeros(len(blocks), np.int64)
    for level in range(DEPTH - BLOCK_LEVELS):
        codes |= (blocks >> level & 1) @ (1, 2, 4) << 3 * level
    return codes


def _shifted(blocks: np.ndarray, states: np.ndarray, shift: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The same voxels, moved by whole voxels and cut into blocks afresh."""
    blocks = blocks + shift // BLOCK
    for axis, by in enumerate((shift % BLOCK).tolist()):
        if by:
            both = np.concatenate((blocks, blocks + np.eye(3, dtype=np.int64)[axis]))
            _, first, index = np.unique(_codes(both + _HALF), return_index=True, return_inverse=True)
            moved = np.zeros((len(first), BLOCK, BLOCK, BLOCK), np.uint8)
            old, new = np.moveaxis(states, axis + 1, 1), np.moveaxis(moved, axis + 1, 1)
            new[index[: len(blocks)], by:], new[index[len(blocks) :], :by] = old[:, :-by], old[:, -by:]
            blocks, states = both[first], moved
    return blocks, states


def _nodes(blocks: np.ndarray, states: np.ndarray) -> tuple[np.ndarray, int]:
    """The inner nodes, depth first, and the count of all nodes. Eight leaves that are alike become one."""
    codes = (_codes(blocks)[:, None] << 3 | np.arange(8)).reshape(-1)
    children, places, words, size = states.reshape(-1, 8), [], [], 1
    for level in range(1, DEPTH + 1):
        word = np.zeros(len(children), np.uint16)
        for child in range(8):
            word |= children[:, child].astype(np.uint16) << 2 * child
        first = children[:, 0]
        inner = (word != first.astype(np.uint16) * 0x5555) | (first == INNER) | (level == DEPTH)
        places.append(codes[inner] << 3 * level + 5 | DEPTH - level)  # A node comes before its first child.
        words.append(word[inner])
        size += int(np.count_nonzero(children[inner]))
        known = inner | (first != UNKNOWN)
        codes, own = codes[known], np.where(inner, INNER, first)[known]
        parents, index = np.unique(codes >> 3, return_inverse=True)
        children = np.zeros((len(parents), 8), np.uint8)
        children[index, codes & 7], codes = own, parents
    return np.concatenate(words)[np.argsort(np.concatenate(places))], size


def _replace(file: Path, data: bytes) -> None:
    """Write beside a file, and take its place only once all is on the disk."""
    with writing(file):
        target = Path(os.path.realpath(file))
        partial = target.with_name(f".{secrets.token_hex(8)}.partial")
        try:
            with partial.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            with suppress(OSError):
                shutil.copymode(target, partial)
            os.replace(partial, target)
        finally:
            partial.unlink(missing_ok=True)
