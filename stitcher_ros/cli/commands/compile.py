"""`stitcher compile`: every kernel into the cache, on two cores, so that no launch waits for the compiler."""

import compileall
import gc
import multiprocessing
import time
from argparse import ArgumentParser, Namespace
from collections.abc import Callable, Sequence
from concurrent.futures import ProcessPoolExecutor, wait

from tqdm import tqdm

from stitcher_ros.compiled import cache
from stitcher_ros.pilot import warm_up as pilot
from stitcher_ros.pilot.warm_up import warm_up_live
from stitcher_ros.primitives.rotors.warm_up import warm_up_rotors
from stitcher_ros.ros.sampling import warm_up_sampling
from stitcher_ros.search.warm_up import warm_up_flights, warm_up_routes
from stitcher_ros.values.errors import invalid_input

# One process takes each share. A step finds what the other process has compiled by then in the cache, and
# kernels that call the same functions stay together, since a process compiles each of those once.
SHARES = (
    (warm_up_routes, warm_up_live),
    (warm_up_flights, warm_up_rotors, pilot.warm_up, pilot.warm_up_traffic, warm_up_sampling),
)
POLL = 0.25  # Seconds.


def add_arguments(command: ArgumentParser) -> None:
    """It takes none."""


def run(options: Namespace) -> None:
    if cache.FOLDER is None:
        raise invalid_input(
            "No cache folder can be written, so compiled kernels would be lost. "
            "Set XDG_CACHE_HOME or NUMBA_CACHE_DIR to a folder that you can write to."
        )
    began = time.perf_counter()
    # Where Python writes no bytecode of its own accord, as in many containers, each start would parse it all.
    compileall.compile_dir(cache.PACKAGE, quiet=2)
    with (
        ProcessPoolExecutor(len(SHARES), multiprocessing.get_context("spawn")) as cores,
        tqdm(desc="Compiling", total=len(cache.KERNELS), unit="kernel", leave=False, disable=None) as bar,
    ):
        shares = [cores.submit(_compile, share) for share in SHARES]
        while wait(shares, POLL).not_done:
            bar.update(sum(map(cache.is_filled, cache.KERNELS)) - bar.n)
        for share in shares:
            share.result()
    cache.mark_warm()
    print(f"The kernels are ready in {cache.FOLDER}, after {time.perf_counter() - began:.0f} s.")


def _compile(steps: Sequence[Callable[[], None]]) -> None:
    gc.disable()  # The collector would take a tenth of the time, and this process ends soon.
    for step in steps:
        step()
