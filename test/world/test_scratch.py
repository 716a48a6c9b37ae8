"""A scratch array keeps the rows that it is trimmed to."""

import numpy as np
import pytest

from stitcher_ros.world.scratch import scratch, trimmed


@pytest.mark.parametrize("capacity", [1000, 200_001])
@pytest.mark.parametrize("share", [0, 0.333, 1])
def test_trimming_keeps_every_value_of_the_first_rows(capacity, share):
    values, rows = np.random.default_rng(0).random((capacity, 6)), int(share * capacity)
    array = scratch(values.shape, float)
    array[:] = values
    kept = trimmed(array, rows)
    assert np.array_equal(kept, values[:rows])
    assert kept.flags.c_contiguous and kept.flags.writeable


def test_more_than_there_is_room_for_is_a_memory_error():
    with pytest.raises(MemoryError):
        scratch((1 << 58,), float)
