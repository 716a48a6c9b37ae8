"""Arrays with room for the worst case, of which a kernel fills a small part.

NumPy asks Linux for huge pages under a large array. On a virtual machine the first write to each can take
10 ms, and here most of it would go unused.
"""

import math
import mmap

import numpy as np
from numpy.typing import DTypeLike

from stitcher_ros.values.state import Array

HUGE_PAGES_FROM = 1 << 22 if hasattr(mmap, "MADV_HUGEPAGE") else math.inf  # Bytes.


def scratch(shape: tuple[int, ...], dtype: DTypeLike) -> Array:
    """As `np.empty`, but in small pages, which take no memory until they are written."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    if size < HUGE_PAGES_FROM:
        return np.empty(shape, dtype)
    try:
        return np.ndarray(shape, dtype, mmap.mmap(-1, size, mmap.MAP_PRIVATE))
    except OSError as error:
        raise MemoryError(f"Unable to allocate {size:,} bytes") from error


def trimmed(array: Array, rows: int) -> Array:
    """The first rows of a scratch array, which must have no views. The rest gives its memory back."""
    if not isinstance(pages := array.base, mmap.mmap):
        array.resize((rows, *array.shape[1:]), refcheck=False)
        return array
    used = array[:rows].nbytes
    if (unused := used + -used % mmap.PAGESIZE) < len(pages):
        pages.madvise(mmap.MADV_DONTNEED, unused)
    return array[:rows]
