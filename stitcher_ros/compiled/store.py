"""The files that hold a kernel's machine code. One that is damaged, or cannot be read, counts as missing."""

import contextlib
import hashlib
import os
import pickle
import uuid
from pathlib import Path
from typing import Any

from numba.core.compiler import CompileResult
from numba.core.runtime import rtsys
from numba.core.serialize import dumps

from stitcher_ros.compiled import cache

_CHECKSUM_BYTES = hashlib.sha256().digest_size


class KernelStore:
    """Stands in for Numba's cache of one function: a file for each signature, led by its checksum."""

    def __init__(self, function: Any) -> None:
        self.cache_path = cache.source_digest(Path(function.__code__.co_filename))
        self._stem = cache.file_stem(function)
        self._closure = [cell.cell_contents for cell in function.__closure__ or ()]

    def load_overload(self, signature: Any, context: Any) -> Any:
        """The compiled function, or None. Numba's own would first import the whole compiler, and SciPy."""
        for folder in cache.FOLDERS:
            try:
                content = (folder / self._name(signature)).read_bytes()
            except OSError:
                continue
            checksum, payload = content[:_CHECKSUM_BYTES], content[_CHECKSUM_BYTES:]
            if hashlib.sha256(payload).digest() != checksum:
                continue
            try:
                stored, parts = pickle.loads(payload)
            except (ImportError, AttributeError):  # It names a class that has moved since.
                continue
            if stored == signature:
                rtsys.initialize(context)
                return CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Keep the compiled function, if the disk will take it."""
        if (
            cache.FOLDER is None or compiled.library.has_dynamic_globals
        ):  # Those are this process's addresses.
            return
        payload = dumps((signature, compiled._reduce()))
        path = cache.FOLDER / self._name(signature)
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            partial.write_bytes(hashlib.sha256(payload).digest() + payload)
            os.replace(partial, path)
        except OSError:
            with contextlib.suppress(OSError):
                partial.unlink()

    def _name(self, signature: Any) -> str:
        variant = hashlib.sha256(dumps(self._closure) + " ".join(map(str, signature)).encode())
        return f"{self.cache_path}/{self._stem}.{variant.hexdigest()[:16]}.kernel"
