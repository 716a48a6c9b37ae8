"""A cache of compiled kernels that is never stale, and that every copy of the same sources shares.

Numba stamps a cached function with its own file alone, so it misses a change to a callee in another file.
It also compiles again for each path that the package is installed under. We name a kernel's cache for a
digest of the processor and of every source that it can reach instead. The cache is under the user's cache
directory, so a read-only install works too.
"""

import contextlib
import functools
import glob
import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numba
from llvmlite import binding

from stitcher_ros.compiled.mode import INTERPRETED, SHORT_CUTS

PACKAGE = Path(__file__).parents[1]
# Kernels take constants and tuple types from these, which do not import the decorators.
_CONSTANTS = (
    "compiled/draft.py",
    "compiled/jit.py",
    "values/limits.py",
    "values/plan.py",
    "world/space.py",
)
_MARK = b"compiled" + b".jit"  # In every file that holds kernels. It is split to keep this one out.
_CODEGEN_SETTINGS = ("CPU_NAME", "CPU_FEATURES", "ENABLE_AVX", "OPT", "BOUNDSCHECK", "DEBUGINFO_DEFAULT")
_IMPORT = re.compile(rb"^ *from stitcher_ros\.([\w.]+) import ([\w, ]*)", re.MULTILINE)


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


@functools.cache
def _target() -> bytes:
    """The processor, the compiler and its settings: all but the sources that decides the machine code."""
    try:
        features = binding.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot list them on every system.
        features = ""
    processor = binding.get_process_triple(), binding.get_host_cpu_name(), features
    settings = [getattr(numba.config, name, None) for name in _CODEGEN_SETTINGS]
    return repr((processor, numba.__version__, sys.version_info[:2], settings, SHORT_CUTS)).encode()


def _digest(paths: Iterable[Path], package: Path) -> str:
    """A digest of the target, and of the files that hold kernels or their constants."""
    constants = {package / name for name in _CONSTANTS}
    compiled = (path for path in sorted(paths) if path in constants or _MARK in _source(path))
    # The names count too, because a cached kernel imports its module.
    named = (os.fsencode(str(path).removeprefix(str(package))) + _source(path) for path in compiled)
    return hashlib.sha256(b"".join([_target(), *named])).hexdigest()[:16]


@functools.cache
def source_digest(module: Path, package: Path = PACKAGE) -> str:
    """A digest of all that the kernels of one file depend on."""
    reached, pending = {module}, [module]
    while pending:
        new = set(_imports(pending.pop(), package)) - reached
        reached |= new
        pending += new
    return _digest(reached, package)


def can_write(folder: Path) -> bool:
    """Whether files can be written in a folder, which is made if it is missing."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return False
    return True


def _cache_folders() -> tuple[list[Path], Path | None]:
    """The folders to read kernels from, and the last of them if it can be written to."""
    roots = (
        os.environ.get("NUMBA_CACHE_DIR"),
        os.environ.get("XDG_CACHE_HOME"),
        os.path.expanduser("~/.cache"),
    )
    folders = []
    for root in filter(None, roots):
        folders.append(Path(root, "stitcher_ros"))
        if can_write(folders[-1]):
            return folders, folders[-1]
    return folders, None


FOLDERS, FOLDER = _cache_folders()
KERNELS: list[Any] = []  # The plain function of every kernel that has been imported.


def file_stem(function: Any) -> str:
    """How the names of a kernel's files begin, in our cache as in Numba's."""
    code = function.__code__
    name = re.sub("[<>]", "", function.__qualname__)
    return f"{Path(code.co_filename).stem}.{name}-{code.co_firstlineno}"


def is_filled(function: Any) -> bool:
    """Whether any process has compiled a kernel yet."""
    digest = source_digest(Path(function.__code__.co_filename))
    return any(
        glob.glob(f"{glob.escape(str(folder))}/{digest}/**/{file_stem(function)}.*", recursive=True)
        for folder in FOLDERS
    )


def _warm_mark(package: Path = PACKAGE) -> str:
    return f"warm-{_digest(package.rglob('*.py'), package)}"


def is_cold() -> bool:
    """Whether the kernels are still to be compiled for this processor, which takes a while."""
    mark = _warm_mark()
    return not INTERPRETED and not any(os.path.exists(folder / mark) for folder in FOLDERS)


def mark_warm() -> None:
    """Record that every kernel is in the cache."""
    if FOLDER is not None and not INTERPRETED:
        with contextlib.suppress(OSError):
            (FOLDER / _warm_mark()).touch()
