"""Kernels through Numba's public API alone, for a Numba whose internals we do not know."""

import functools
import pickletools
from pathlib import Path
from typing import Any

import numba

from stitcher_ros.compiled import cache


def cached_kernel(function: Any, **options: Any) -> Any:
    """`njit` with Numba's own cache, in a folder named for our digest so that it is never stale."""
    folder = _usable_folder(cache.source_digest(Path(function.__code__.co_filename)))
    if folder is None:
        return numba.njit(**options)(function)
    before, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
    try:
        return numba.njit(cache=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = before


@functools.cache
def _usable_folder(digest: str) -> Path | None:
    """The folder for a digest, rid of the cut files that Numba would raise on. None if it is read-only."""
    if cache.FOLDER is None or not cache.can_write(folder := cache.FOLDER / digest):
        return None
    try:
        for path in folder.rglob("*.nb[ic]"):
            if not _is_whole(path.read_bytes()):
                path.unlink()
    except OSError:
        return None
    return folder


def _is_whole(pickles: bytes) -> bool:
    """Whether the bytes are one or more pickles, each of which ends."""
    try:
        while True:
            *_, (_, _, stop) = pickletools.genops(pickles)
            if not (pickles := pickles[(stop or 0) + 1 :]):
                return True
    except ValueError:
        return False
