"""The decorators that compile the hot loops with Numba."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import types
from numba.core.typing.templates import infer_global
from numba.extending import intrinsic

from stitcher_ros.compiled import cache
from stitcher_ros.compiled.draft import Drafter

Function = TypeVar("Function", bound=Callable[..., Any])

_compiled: list[Any] = []  # Numba refers to the inner functions only weakly.

# In a kernel `int` and `float` keep a number's width. These set it, and still read as plain numbers to mypy.
int64 = cast(Callable[[Any], int], np.int64)
uint64 = cast(Callable[[Any], int], np.uint64)  # As an index, it spares the test for a negative one.
float32 = cast(Callable[[Any], float], np.float32)
float64 = cast(Callable[[Any], float], np.float64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    compiled = numba.njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    if cache.FOLDER is not None and not numba.config.DISABLE_JIT:
        compiled._cache = cache.KernelCache(function)
    return cast(Function, compiled)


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
    compiled = numba.njit(error_model="numpy", pipeline_class=Drafter, **options)(function)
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
            array = context.make_array(array_type)(context, builder)
            count = context.get_constant(types.intp, length.literal_value)
            width = context.get_constant(types.intp, dtype.bitwidth // 8)
            with builder.goto_entry_block():
                data = builder.alloca(context.get_data_type(dtype), size=count)
            context.populate_array(
                array, data=data, shape=[count], strides=[width], itemsize=width, meminfo=None
            )
            return array._getvalue()

        return (array_type(length), generate) if isinstance(length, types.IntegerLiteral) else None

    return cast(Callable[[int], Any], allocate)


stack_floats = _stack_array(types.float64)
stack_ints = _stack_array(types.int64)
stack_bytes = _stack_array(types.uint8)
