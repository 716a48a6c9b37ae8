"""Compilation of the hot loops with Numba, and a cache that is never stale.

Numba stamps a cached function with its own file alone, so it misses a change to a callee in another
file. We keep the cache in a folder named for a digest of every kernel's source instead. The folder
is under the user's cache directory, so a read-only install works too.
"""

import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parent
_KERNEL_SOURCES = ("*.py", "world/*.py", "primitives/*.py", "search/*.py")


def source_digest(package: Path = _PACKAGE) -> str:
    """A digest of the files that hold kernels, or the constants that are compiled into them."""
    digest = hashlib.sha256(numba.__version__.encode())
    for pattern in _KERNEL_SOURCES:
        for path in sorted(package.glob(pattern)):
            source = path.read_bytes()
            if b"stitcher_ros.jit" in source or path.name in ("jit.py", "limits.py"):
                digest.update(source)
    return digest.hexdigest()[:16]


def _cache_folder() -> Path | None:
    """The first cache folder that we can write to, if there is one."""
    roots = (
        os.environ.get("NUMBA_CACHE_DIR"),
        os.environ.get("XDG_CACHE_HOME"),
        os.path.expanduser("~/.cache"),
    )
    name = source_digest()
    for root in filter(None, roots):
        folder = Path(root, "stitcher_ros", name)
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


CACHE_FOLDER = _cache_folder()


def _compile(function: Function, **options: Any) -> Function:
    # Numba reads its cache setting as it decorates, so other packages keep their own.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        return cast(Function, numba.njit(nogil=True, error_model="numpy", **options)(function))
    finally:
        numba.config.CACHE_DIR = theirs


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    return _compile(function, cache=CACHE_FOLDER is not None)
