"""Small kernels in processes of their own: on a damaged cache, on another Numba, and not compiled at all."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from stitcher_ros.compiled import mode

ROOT = Path(__file__).parents[2]
KERNELS = """
import numpy as np
from stitcher_ros.compiled.direct import direct
from stitcher_ros.compiled.jit import inner, kernel, stack_floats
from stitcher_ros.compiled.lanes import and_words, lower_bytes
from stitcher_ros.compiled.vec import Vec, norm
from stitcher_ros.compiled.words import count_bits, lowest_bit

@inner
def doubled(x):
    room = stack_floats(2)
    room[1] = 2.0
    return norm(room[1] * Vec(x, 0.0, 0.0) + Vec(0.0, 8.0, 0.0))

@kernel
def probe(words, small):
    and_words(words, 1, words, 9)
    lower_bytes(small, 16, small, np.uint8(250))
    return doubled(3.0), count_bits(-2), lowest_bit(-8), lowest_bit(0), words[3], small[18], small[31]

def answer():
    small = np.concatenate([np.arange(16), np.full(16, 254)]).astype(np.uint8)
    return [float(x) for x in direct(probe)(np.arange(20, dtype=np.uint16) + 4, small)]
"""
# The proof is too long to be inlined, and LLVM changes how the kernel's copy of it is called.
SHARING = """
import numba
from stitcher_ros import Limits
from stitcher_ros.compiled.jit import kernel
from stitcher_ros.compiled.vec import ZERO
from stitcher_ros.primitives.envelope import envelope_of
from stitcher_ros.primitives.proof import keeps_limits
from stitcher_ros.primitives.quintic import Primitive

def both_keep_limits(envelope, first, second):
    return keeps_limits(envelope, first) and keeps_limits(envelope, second)

hovers = [Primitive(*[ZERO] * 6, duration) for duration in (1.0, 2.0)]
print(*(compiled(both_keep_limits)(envelope_of(Limits()), *hovers) for compiled in (kernel, numba.njit)))
"""
RUN = """
import small
from stitcher_ros.compiled import cache, mode
assert small.answer() == [10, 63, 3, 64, 7 & 15, 252, 254], small.answer()
loaded = not mode.INTERPRETED and sum(small.probe.stats.cache_hits.values())
print("short-cuts" if mode.SHORT_CUTS else "public", "loaded" if loaded else "fresh")
"""


@pytest.fixture
def run(tmp_path):
    (tmp_path / "small.py").write_text(KERNELS)

    def run(program=RUN, **variables):
        variables = {
            "NUMBA_CACHE_DIR": str(tmp_path / "cache"),
            "XDG_CACHE_HOME": str(tmp_path / "spare"),
            "PYTHONPATH": f"{ROOT}{os.pathsep}{tmp_path}",
            **variables,
        }
        done = subprocess.run(
            [sys.executable, "-c", program], env=os.environ | variables, capture_output=True, text=True
        )
        assert (done.returncode, done.stderr) == (0, "")
        return done.stdout.strip()

    return run


def stored(tmp_path):
    return [path for path in (tmp_path / "cache").rglob("small.*") if path.is_file()]


def test_a_damaged_kernel_is_compiled_again_and_mended(run, tmp_path):
    assert run() == "short-cuts fresh"
    (path,) = stored(tmp_path)
    whole = path.read_bytes()
    middle = len(whole) // 2
    for damaged in (whole[:middle], whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]):
        path.write_bytes(damaged)
        assert run() == "short-cuts fresh"
    assert run() == "short-cuts loaded"

    # A folder in its place can be neither read nor replaced, even by root.
    path.unlink()
    path.mkdir()
    assert run() == "short-cuts fresh"
    assert list(path.parent.iterdir()) == [path]


def test_other_numba_code_never_calls_a_kernels_own_copy_of_a_function(run, tmp_path):
    (tmp_path / "sharing.py").write_text(SHARING)
    assert run("import sharing") == "True True"


def test_a_read_only_cache_is_still_read(run):
    run()
    refuse = (
        "import tempfile\n"
        "def refuse(**_): raise PermissionError\n"
        "tempfile.TemporaryFile = refuse\n"
        "from stitcher_ros.compiled import cache\n"
        "assert cache.FOLDER is None\n"
    )
    assert run(refuse + RUN) == "short-cuts loaded"


def test_a_numba_with_other_internals_uses_its_public_cache(run, tmp_path):
    assert run("import numba; numba.__version__ = '0.99.0'" + RUN) == "public fresh"
    renamed = "from numba.core import compiler; del compiler.CompileResult._reduce\n"
    assert run(renamed + "from stitcher_ros.compiled import mode; print(mode.SHORT_CUTS)") == "False"
    assert run(STITCHER_PUBLIC_NUMBA="1") == "public fresh"
    assert run(STITCHER_PUBLIC_NUMBA="1") == "public loaded"
    for path in stored(tmp_path):
        path.write_bytes(path.read_bytes()[:-9])
    assert run(STITCHER_PUBLIC_NUMBA="1") == "public fresh"


def test_kernels_run_as_plain_python_and_leave_no_warm_mark(run, tmp_path):
    assert run(RUN + "cache.mark_warm()", NUMBA_DISABLE_JIT="1") == "public fresh"
    assert not list((tmp_path / "cache").rglob("warm-*"))


def test_a_cache_from_another_processor_is_cold(run):
    cold = "from stitcher_ros.compiled import cache; print(cache.is_cold()); cache.mark_warm()"
    other = (
        "from stitcher_ros.compiled import cache\n"
        "cache.binding.get_host_cpu_name = lambda: 'another'\n"
        "cache._target.cache_clear()\n"
    )
    assert [run(cold), run(cold), run(other + cold)] == ["True", "False", "True"]


def test_pip_installs_only_a_numba_that_the_short_cuts_suit():
    bounds = re.search(r"numba>=0\.(\d+),<0\.(\d+)", (ROOT / "setup.py").read_text())
    assert ((0, int(bounds[1])), (0, int(bounds[2]) - 1)) == (mode.OLDEST_NUMBA, mode.NEWEST_NUMBA)


def test_a_plan_in_plain_python_is_the_compiled_one(run):
    program = (
        "from stitcher_ros import *\n"
        "world = ObstacleMap([(1.43, 0.87, 0.56)], 0.3, bounds=((0, 0, 0), (3, 2, 1)))\n"
        "duration = Planner(world, Limits()).plan((0.5, 0.8, 0.5), (2.5, 0.8, 0.5)).trajectory.duration\n"
    )
    exec(program, compiled := {})
    assert float(run(program + "print(duration)", NUMBA_DISABLE_JIT="1")) == pytest.approx(
        compiled["duration"]
    )
