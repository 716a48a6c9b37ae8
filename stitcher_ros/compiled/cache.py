"""A cache of compiled kernels that is never stale, and that every copy of the same sources shares.

Numba stamps a cached function with its own file alone, so it misses a change to a callee in another file.
It also compiles again for each path that the package is installed under. We name a kernel's cache for a
digest of every source that it can reach instead. The cache is under the user's cache directory, so a
read-only install works too.
"""

import contextlib
import functools
import hashlib
import inspect
import os
import re
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any, ClassVar

import numba
from numba.core import caching
from numba.core.runtime import rtsys

PACKAGE = Path(__file__).parents[1]
# Kernels take constants and tuple types from these, which do not import the decorators.
_CONSTANTS = (
    "compiled/draft.py",
    "compiled/jit.py",
    "compiled/lanes.py",
    "values/limits.py",
    "values/plan.py",
    "world/space.py",
)
_KERNEL_FOLDERS = ("compiled", "world", "primitives", "search", "pilot", "sim")
_IMPORT = re.compile(rb"^from stitcher_ros\.([\w.]+) import ([\w, ]*)", re.MULTILINE)


@functools.cache
def _source(path: Path) -> bytes:
    return path.read_bytes()


@functools.cache
def _imports(path: Path, package: Path) -> list[Path]:
    found = []
    for module, names in _IMPORT.findall(_source(path)):
        stem = package.joinpath(*module.decode().split("."))
        found += [stem, *(stem / name.strip() for name in names.decode().split(",") if stem.is_dir())]
    return [stem.with_suffix(".py") for stem in found if stem.with_suffix(".py").is_file()]


def _digest(paths: Iterable[Path], package: Path) -> str:
    """Of those files that hold kernels, or constants that are compiled into them."""
    constants = {package / name for name in _CONSTANTS}
    compiled = (path for path in sorted(paths) if path in constants or b"compiled.jit" in _source(path))
    versions = f"{numba.__version__} {sys.version_info[:2]}".encode()
    # The names count too, because a cached kernel imports its module.
    named = (os.fsencode(str(path).removeprefix(str(package))) + _source(path) for path in compiled)
    return hashlib.sha256(b"".join([versions, *named])).hexdigest()[:16]


@functools.cache
def source_digest(module: Path, package: Path = PACKAGE) -> str:
    """A digest of all that the kernels of one file depend on."""
    reached, pending = {module}, [module]
    while pending:
        new = set(_imports(pending.pop(), package)) - reached
        reached |= new
        pending += new
    return _digest(reached, package)


def _cache_folder() -> Path | None:
    """The first cache folder that we can write to, if there is one."""
    roots = (
        os.environ.get("NUMBA_CACHE_DIR"),
        os.environ.get("XDG_CACHE_HOME"),
        os.path.expanduser("~/.cache"),
    )
    for root in filter(None, roots):
        folder = Path(root, "stitcher_ros")
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return folder
    return None


FOLDER = _cache_folder()
CACHES: list["KernelCache"] = []  # Of every kernel that has been imported.


class _Locator(caching._CacheLocator):
    def __init__(self, function: Any) -> None:
        self._py_file = inspect.getfile(function)
        self._digest = source_digest(Path(self._py_file))
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Any, _file: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return f"{FOLDER}/{self._digest}"

    def get_source_stamp(self) -> str:
        return self._digest

    def get_disambiguator(self) -> str:
        return str(self._line)


class _Files(caching.CompileResultCacheImpl):
    _locator_classes: ClassVar = [_Locator]


class KernelCache(caching.FunctionCache):
    """Numba's cache of one function, kept where `_Locator` says."""

    _impl_class = _Files

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        CACHES.append(self)

    def is_filled(self) -> bool:
        """Whether any process has compiled the function yet."""
        return os.path.exists(self._cache_file._index_path)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Numba's own first imports the whole compiler, and SciPy. Machine code needs only the runtime."""
        rtsys.initialize(context)
        return self._load_overload(signature, context)


def _warm_mark(package: Path = PACKAGE) -> str:
    paths = (path for folder in _KERNEL_FOLDERS for path in (package / folder).rglob("*.py"))
    return f"warm-{_digest({*paths, *(package / name for name in _CONSTANTS)}, package)}"


def is_cold() -> bool:
    """Whether the kernels are still to be compiled, which takes a while."""
    return FOLDER is None or not (FOLDER / _warm_mark()).exists()


def mark_warm() -> None:
    """Record that every kernel is in the cache."""
    if FOLDER is not None:
        with contextlib.suppress(OSError):
            (FOLDER / _warm_mark()).touch()
