"""Compilation of the hot loops with Numba, and a cache that is never stale.

Numba stamps a cached function with its own file alone, so it misses a change to a callee in another
file. We keep the cache in a folder named for a digest of every kernel's source instead. The folder
is under the user's cache directory, so a read-only install works too.
"""

import contextlib
import hashlib
import os
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import types
from numba.core.typing.templates import infer_global
from numba.extending import intrinsic
from numba.np.arrayobj import make_array, populate_array

Function = TypeVar("Function", bound=Callable[..., Any])

_PACKAGE = Path(__file__).parents[1]
_KERNEL_SOURCES = ("values/*.py", "compiled/*.py", "world/*.py", "primitives/*.py", "search/*.py")
_CONSTANTS = ("jit.py", "limits.py", "plan.py")
_compiled: list[Any] = []  # Numba refers to the inner functions only weakly.

# In a kernel `int` and `float` keep a number's width. These set it, and still read as plain numbers to mypy.
int64 = cast(Callable[[Any], int], np.int64)
float32 = cast(Callable[[Any], float], np.float32)


def _kernel_files(package: Path) -> list[Path]:
    """The files that hold kernels, or the constants that are compiled into them."""
    paths = [path for pattern in _KERNEL_SOURCES for path in sorted(package.glob(pattern))]
    return [
        path for path in paths if path.name in _CONSTANTS or b"stitcher_ros.compiled.jit" in path.read_bytes()
    ]


def _digest(parts: Iterable[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def source_digest(package: Path = _PACKAGE) -> str:
    """A digest of all that the compiled code depends on."""
    return _digest([numba.__version__.encode(), *(path.read_bytes() for path in _kernel_files(package))])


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


def _warm_mark() -> str:
    """Within our folder, Numba compiles again for each Python, and each path or date of a source."""
    stamps = (f"{sys.version_info[:2]} {path} {path.stat().st_mtime}" for path in _kernel_files(_PACKAGE))
    return f"warm-{_digest(map(os.fsencode, stamps))}"


def is_cold() -> bool:
    """Whether the kernels are still to be compiled, which takes a while."""
    return CACHE_FOLDER is None or not (CACHE_FOLDER / _warm_mark()).exists()


def mark_warm() -> None:
    """Record that every kernel is in the cache."""
    if CACHE_FOLDER is not None:
        with contextlib.suppress(OSError):
            (CACHE_FOLDER / _warm_mark()).touch()


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    # Numba reads its cache setting as it decorates, so other packages keep their own.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        compiler = numba.njit(
            nogil=True, cache=CACHE_FOLDER is not None, error_model="numpy", no_cfunc_wrapper=True
        )
        return cast(Function, compiler(function))
    finally:
        numba.config.CACHE_DIR = theirs


def inner(function: Function, forceinline: bool = False) -> Function:
    """Compile a function where a kernel calls it, and leave it plain for Python.

    It counts no references, which is quicker, so it cannot allocate.
    """
    options = {
        "no_cpython_wrapper": True,
        "no_cfunc_wrapper": True,
        "_nrt": False,
        "forceinline": forceinline,
    }
    compiled = numba.njit(error_model="numpy", **options)(function)
    # Numba would compile it afresh for each constant that it is called with.
    template = compiled.get_call_template
    compiled.get_call_template = lambda args, kws: template(tuple(map(types.unliteral, args)), kws)
    infer_global(function, types.Dispatcher(compiled))
    _compiled.append(compiled)
    return function


def inline(function: Function) -> Function:
    """As `inner`, but always merged into its caller, so that a loop around it can be vectorised."""
    return inner(function, forceinline=True)


def _stack_array(dtype: Any) -> Callable[[int], Any]:
    """A function of a constant length that gives compiled code an array on its own stack."""
    array_type = types.Array(dtype, 1, "C")

    @intrinsic(prefer_literal=True)
    def allocate(typing_context: Any, length: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            array = make_array(array_type)(context, builder)
            count = context.get_constant(types.intp, length.literal_value)
            width = context.get_constant(types.intp, dtype.bitwidth // 8)
            with builder.goto_entry_block():
                data = builder.alloca(context.get_data_type(dtype), size=count)
            populate_array(array, data=data, shape=[count], strides=[width], itemsize=width, meminfo=None)
            return array._getvalue()

        return (array_type(length), generate) if isinstance(length, types.IntegerLiteral) else None

    return cast(Callable[[int], Any], allocate)


stack_floats = _stack_array(types.float64)
stack_ints = _stack_array(types.int64)
