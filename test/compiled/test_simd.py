"""Lanes against NumPy: compiled for this processor, for one with narrow vectors, and in plain Python."""

import os
import platform
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from stitcher_ros.compiled.jit import kernel
from stitcher_ros.compiled.memory import byte_pair, gather, load_columns, load_lanes, prefetch, store_lanes
from stitcher_ros.compiled.simd import floor, least_lane, only, sqrt
from stitcher_ros.compiled.vec import Vec, clamp, least, most, squared


@kernel
def arithmetic(a, b, out):
    prefetch(a, 1)
    x, y = load_lanes(a, 1), load_lanes(b, 2)
    store_lanes(out[0], 0, (x + y) * (2 - x) / (y - 0.5))
    store_lanes(out[1], 0, sqrt(abs(x)) + floor(y))
    store_lanes(out[2], 0, clamp(x, -0.25, most(y, 0.0)))
    store_lanes(out[3], 0, only(least(1, x), 0b1011_0010))
    return x < y, x >= 0.0, x <= y, least_lane(x)


@kernel
def scattered(points, singles, indexes, small, places, distances, found, pairs):
    store_lanes(distances, 0, squared(Vec(*load_columns(points, 3)) - Vec(1.0, 2.0, 3.0)))
    store_lanes(found, 0, gather(singles, indexes, 2))
    first, second = byte_pair(small, load_lanes(places, 0))
    store_lanes(pairs, 0, first)
    store_lanes(pairs, 8, second)
    return byte_pair(small, places[0])


@kernel
def extremes(a, b):
    return least(a, b), most(a, b)


def bits(truths):
    return sum(1 << lane for lane, truth in enumerate(truths) if truth)


@pytest.mark.parametrize(("dtype", "count"), [(np.float64, 8), (np.float32, 16)])
def test_each_lane_is_worked_out_as_one_number_would_be(dtype, count):
    a, b = np.random.default_rng(0).normal(0, 2, (2, 20)).astype(dtype)
    b[4] = a[3]
    x, y, out = a[1 : 1 + count], b[2 : 2 + count], np.empty((4, count), dtype)
    assert arithmetic(a, b, out) == (bits(x < y), bits(x >= 0), bits(x <= y), x.min())
    assert (out[0] == (x + y) * (2 - x) / (y - 0.5)).all()
    assert (out[1] == np.sqrt(abs(x)) + np.floor(y)).all()
    assert (out[2] == x.clip(-0.25, y.clip(0))).all()
    assert (out[3] == np.where(np.isin(range(count), (1, 4, 5, 7)), x.clip(max=1), np.inf)).all()


def test_a_lane_that_is_nan_passes_no_comparison():
    a = np.zeros(20)
    a[3] = np.nan
    assert arithmetic(a, np.ones(20), np.empty((4, 8)))[:3] == (0b1111_1011,) * 3


def test_lanes_are_loaded_from_columns_and_from_indexes():
    random = np.random.default_rng(1)
    points, singles = random.normal(size=(11, 3)), random.normal(size=50).astype(np.float32)
    indexes, small = (
        random.integers(50, size=18, dtype=np.int32),
        random.integers(256, size=60, dtype=np.uint8),
    )
    places = np.append(58, random.integers(59, size=7))
    out = np.empty(8), np.empty(16, np.float32), np.empty((2, 8))
    pair = scattered(points, singles, indexes, small.reshape(3, 4, 5), places.astype(float), *out)
    assert pair == (small[58], small[59])
    assert out[0] == pytest.approx(((points[3:] - (1, 2, 3)) ** 2).sum(axis=1), rel=1e-15)
    assert (out[1] == singles[indexes[2:]]).all()
    assert (out[2] == [small[places], small[places + 1]]).all()


@pytest.mark.parametrize("pair", [(-3, 2), (2.5, -1), (np.uint64(2**63 + 1), np.uint64(1))])
def test_least_and_most_take_plain_numbers_too(pair):
    assert extremes(*pair) == (min(pair), max(pair)) == (least(*pair), most(*pair))


NARROW = {
    "NUMBA_CPU_NAME": "x86-64" if platform.machine() == "x86_64" else "generic",
    "NUMBA_CPU_FEATURES": "",
}


@pytest.mark.parametrize(
    "variables",
    [NARROW, {"STITCHER_PUBLIC_NUMBA": "1"}, {"NUMBA_DISABLE_JIT": "1"}],
    ids=["narrow", "public", "plain"],
)
def test_lanes_are_the_same_in_every_mode(variables, tmp_path):
    command = [sys.executable, "-m", "pytest", "-q", "--noconftest", __file__, "-k", "not every_mode"]
    variables = os.environ | variables | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run(
        command, env=variables, cwd=Path(__file__).parents[2], capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
