"""Keeping the memory that one scan frees for the next.

A cloud and its copies take tens of megabytes. Left alone, glibc gives those back to the system after each
scan, and the next must fault every page in again, in the middleware and with Python's lock held.
"""

import ctypes

_M_TRIM_THRESHOLD, _M_MMAP_THRESHOLD = -1, -3  # From malloc.h.
KEPT, LARGEST_KEPT = 128 << 20, 32 << 20  # Bytes. The second is the most that glibc allows.


def keep_freed_memory() -> None:
    """Have this process reuse large blocks. With another C library, it does nothing."""
    if mallopt := getattr(ctypes.CDLL(None), "mallopt", None):
        mallopt(_M_MMAP_THRESHOLD, LARGEST_KEPT)
        mallopt(_M_TRIM_THRESHOLD, KEPT)
