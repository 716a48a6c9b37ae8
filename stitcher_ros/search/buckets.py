"""A bucket queue: a priority queue of integers that takes constant time, by rounding its keys.

A bucket spans under 1% of its keys, and gives its newest item first. That suits a search which is greedy
anyway. Where the order must be exact, use `heap`.
"""

from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inline, inner, int64, uint64
from stitcher_ros.compiled.vec import least
from stitcher_ros.compiled.words import lowest_bit
from stitcher_ros.values.state import Array

WORDS = 64
BUCKETS = 64 * WORDS  # 128 for each doubling of the key.
SUMMARY, ADDED = WORDS, WORDS + 1  # After the words: a bit for each that is not 0, and the entries' count.
ITEM, NEXT = 0, 1  # Columns of an entry.
_LAST = -1
_ONE = int(np.float32(1.0).view(np.int32)) >> 16


class BucketQueue(NamedTuple):
    """Each bucket is a linked list of entries."""

    filled: Array  # (WORDS + 2,): a bit for each bucket that has any.
    heads: Array  # (BUCKETS,)
    entries: Array  # (capacity, 2): all that were added since the queue was cleared.


def new_queue(capacity: int) -> BucketQueue:
    entries = np.empty((capacity, 2), np.int32)
    return BucketQueue(np.zeros(WORDS + 2, np.int64), np.full(BUCKETS, _LAST, np.int32), entries)


@inner
def clear(queue: BucketQueue) -> None:
    for word in range(WORDS + 2):
        queue.filled[word] = 0


@inline
def is_empty(queue: BucketQueue) -> bool:
    return queue.filled[SUMMARY] == 0


@inline
def push(queue: BucketQueue, key: float, item: int) -> None:
    """Add an item, by a key that is not negative. A float's leading bits are its logarithm, near enough."""
    filled, heads, entries = queue
    bucket = least((int64(np.float32(1.0 + abs(key)).view(np.int32)) >> 16) - _ONE, BUCKETS - 1)
    word, entry = uint64(bucket >> 6), uint64(filled[ADDED])
    was_empty = (filled[word] >> (bucket & 63) & 1) - 1  # Every bit is set if so, as in `_LAST`.
    entries[entry, ITEM], entries[entry, NEXT] = item, heads[uint64(bucket)] | was_empty
    heads[uint64(bucket)] = entry
    filled[word] |= 1 << (bucket & 63)
    filled[SUMMARY] |= 1 << (bucket >> 6)
    filled[ADDED] += 1


@inline
def pop(queue: BucketQueue) -> int:
    """Remove an item of the lowest bucket, and return it."""
    filled, heads, entries = queue
    word = uint64(lowest_bit(filled[SUMMARY]))
    bucket = uint64(64 * int64(word) + lowest_bit(filled[word]))
    entry = uint64(heads[bucket])
    heads[bucket] = entries[entry, NEXT]
    filled[word] &= filled[word] - (entries[entry, NEXT] == _LAST)  # Less one clears the lowest bit.
    filled[SUMMARY] &= filled[SUMMARY] - (filled[word] == 0)
    return int64(entries[entry, ITEM])
