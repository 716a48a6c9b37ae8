"""A binary min-heap of integers, in arrays that the caller owns."""

from typing import NamedTuple

import numpy as np

from stitcher_ros.compiled.jit import inner
from stitcher_ros.values.state import Array


class Heap(NamedTuple):
    """The root is at 1. Entry 0 of `items` is the number of entries."""

    keys: Array
    items: Array


def new_heap(capacity: int) -> Heap:
    heap = Heap(np.empty(capacity + 2), np.empty(capacity + 2, np.int64))
    heap.items[0] = 0
    return heap


@inner
def clear(heap: Heap) -> None:
    heap.items[0] = 0


@inner
def is_empty(heap: Heap) -> bool:
    return heap.items[0] == 0


@inner
def push(heap: Heap, key: float, item: int) -> None:
    keys, items = heap
    items[0] += 1
    at = items[0]
    while at > 1 and keys[at >> 1] > key:
        keys[at], items[at] = keys[at >> 1], items[at >> 1]
        at >>= 1
    keys[at], items[at] = key, item


@inner
def pop(heap: Heap) -> int:
    """Remove the item with the least key, and return it."""
    keys, items = heap
    least, last = items[1], items[0]
    items[0] = last - 1
    at, child = 1, 2
    while child < last:
        child += keys[child + 1] < keys[child]
        if keys[child] >= keys[last]:
            break
        keys[at], items[at] = keys[child], items[child]
        at, child = child, 2 * child
    keys[at], items[at] = keys[last], items[last]
    return least
