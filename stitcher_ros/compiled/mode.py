"""How kernels run in this process: as plain Python, through Numba's public API, or with our short cuts.

The short cuts, in `draft.py`, `store.py` and `direct.py`, compile and load sooner, but use Numba's internals.
"""

import functools
import importlib
import os
import re

import numba

OLDEST_NUMBA, NEWEST_NUMBA = (0, 60), (0, 68)  # That the short cuts are known to suit. See `setup.py` too.
_INTERNALS = {
    "numba.core.codegen": (
        "JITCPUCodegen._module_pass_manager",
        "JITCodeLibrary.add_ir_module",
        "JITCodeLibrary.enable_object_caching",
        "JITCodeLibrary._optimize_functions",
        "JITCodeLibrary._optimize_final_module",
        "JITCodeLibrary._finalize_final_module",
    ),
    "numba.core.compiler": ("Compiler.compile_extra", "CompileResult._reduce", "CompileResult._rebuild"),
    "numba.core.dispatcher": ("Dispatcher.get_call_template",),
    "numba.core.runtime": ("rtsys.initialize",),
    "numba.core.serialize": ("dumps",),
    "numba.core.typing.templates": ("infer_global",),
}


def _has_known_internals() -> bool:
    """Whether this Numba is of a version that we know, and has every private name that we use."""
    if not OLDEST_NUMBA <= tuple(map(int, re.findall(r"\d+", numba.__version__)[:2])) <= NEWEST_NUMBA:
        return False
    try:
        for module, names in _INTERNALS.items():
            for name in names:
                functools.reduce(getattr, name.split("."), importlib.import_module(module))
    except (ImportError, AttributeError):
        return False
    return True


INTERPRETED = bool(numba.config.DISABLE_JIT)
SHORT_CUTS = not INTERPRETED and os.environ.get("STITCHER_PUBLIC_NUMBA") != "1" and _has_known_internals()
