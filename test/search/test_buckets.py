import numba
import numpy as np

from stitcher_ros.search.buckets import clear, is_empty, new_queue, pop, push


@numba.njit
def replay(queue, keys):
    """Push each key's index, or pop at a NaN. Returns what was popped, with -1 where there was nothing."""
    clear(queue)
    popped = []
    for index, key in enumerate(keys):
        if np.isnan(key):
            popped.append(-1 if is_empty(queue) else pop(queue))
        else:
            push(queue, key, index)
    return popped


def test_each_item_comes_out_once_and_within_a_hundredth_of_the_least_key():
    random, queue = np.random.default_rng(0), new_queue(2000)
    for share, top in ((0.3, 1), (0.6, 9), (0.45, 3)):  # The first leaves items behind for `clear`.
        keys = np.where(random.random(2000) < share, np.nan, 10 ** random.uniform(-3, top, 2000))
        popped, waiting = iter(replay(queue, keys)), set()
        for index, key in enumerate(keys):
            if not np.isnan(key):
                waiting.add(index)
            elif waiting:
                item = next(popped)
                assert 1 + keys[item] < 1.01 * (1 + keys[list(waiting)].min())
                waiting.remove(item)
            else:
                assert next(popped) == -1


def test_keys_past_the_last_bucket_share_it():
    keys = np.array([1e30, np.inf, 0.0, *[np.nan] * 4])
    assert replay(new_queue(3), keys) == [2, 1, 0, -1]
