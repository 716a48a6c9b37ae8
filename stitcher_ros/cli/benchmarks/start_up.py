"""The waits before a first plan: the compile, once, and then every start."""

import os
import subprocess
import sys
import tempfile
import time
from argparse import Namespace

from stitcher_ros.cli.output import format_table, print_warning
from stitcher_ros.values.errors import invalid_input
from stitcher_ros.world.generated import FAR_GOALS, START

REPEATS = 5


def run(options: Namespace) -> None:
    """Compile into an empty cache of its own, and start from that."""
    if options.out or options.plot:
        print_warning("--start-up only prints, so it writes no --out or --plot.")
    ends = ("--start", *map(str, START), "--goal", *map(str, FAR_GOALS["walls"]))
    with tempfile.TemporaryDirectory() as cache:
        print("Compiling into an empty cache. This takes about a minute.", file=sys.stderr, flush=True)
        compiling = _seconds(cache, "-m", "stitcher_ros", "compile")
        pairs = [
            (
                _seconds(cache, "-c", "import numpy, numba"),
                _seconds(cache, "-m", "stitcher_ros", "plan", "walls", *ends),
            )
            for _ in range(REPEATS)
        ]
    importing, planning = map(min, zip(*pairs, strict=True))
    rows = [
        ("stitcher compile, from nothing", f"{compiling:.0f} s"),
        ("import numpy, numba", f"{importing:.2f} s"),
        ("stitcher plan walls", f"{planning:.2f} s"),
        ("  over that import", f"{planning / importing:.1f}"),
    ]
    print(format_table(rows))


def _seconds(cache: str, *arguments: str) -> float:
    began, environment = time.perf_counter(), os.environ | {"NUMBA_CACHE_DIR": cache}
    if status := subprocess.run(
        [sys.executable, *arguments], env=environment, stdout=subprocess.DEVNULL
    ).returncode:
        raise invalid_input(
            f"`python {' '.join(arguments)}` ended with status {status}, so nothing was timed."
        )
    return time.perf_counter() - began
