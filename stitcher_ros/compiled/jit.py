"""The decorators that compile the hot loops with Numba."""

import functools
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import types
from numba.extending import intrinsic, register_jitable

from stitcher_ros.compiled import cache
from stitcher_ros.compiled.mode import INTERPRETED, SHORT_CUTS

if SHORT_CUTS:
    from stitcher_ros.compiled import draft, store
else:
    from stitcher_ros.compiled import public

Function = TypeVar("Function", bound=Callable[..., Any])

OPERATOR_OPTIONS = draft.OPTIONS if SHORT_CUTS else {}  # For an `overload` that only kernels call.

# In a kernel `int` and `float` keep a number's width. These set it, and still read as plain numbers to mypy.
int64 = cast(Callable[[Any], int], np.int64)
uint64 = cast(Callable[[Any], int], np.uint64)  # As an index, it spares the test for a negative one.
float32 = cast(Callable[[Any], float], np.float32)
float64 = cast(Callable[[Any], float], np.float64)


def kernel(function: Function) -> Function:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk.

    Like an inner function, it counts no references and so cannot allocate.
    """
    if INTERPRETED:
        return _interpreted(function)
    cache.KERNELS.append(function)
    if not SHORT_CUTS:
        return cast(Function, public.cached_kernel(function, nogil=True, error_model="numpy"))
    compiled = numba.njit(nogil=True, error_model="numpy", **draft.KERNEL_OPTIONS)(function)
    compiled._cache = store.KernelStore(function)
    return cast(Function, compiled)


def _interpreted(function: Function) -> Function:
    """The function on NumPy's numbers, which wrap and divide by zero as machine code does."""
    widths = {int: np.int64, float: np.float64}

    @functools.wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*(widths[type(x)](x) if type(x) in widths else x for x in arguments), **named)

    return cast(Function, call)


def inner(function: Function, forceinline: bool = False) -> Function:
    """Compile a function where a kernel calls it, and leave it plain for Python.

    It counts no references, which is quicker, so it cannot allocate.
    """
    if INTERPRETED:
        return _interpreted(function)
    if SHORT_CUTS:
        draft.register(function, error_model="numpy", forceinline=forceinline)
    else:
        register_jitable(error_model="numpy", forceinline=forceinline)(function)
    return function


def inline(function: Function) -> Function:
    """As `inner`, but always merged into its caller, so that a loop around it can be vectorised."""
    return inner(function, forceinline=True)


def compiled_as(instructions: Any) -> Callable[[Function], Function]:
    """Put a Numba intrinsic in a function's place. The function itself runs where nothing is compiled."""
    return lambda function: function if INTERPRETED else instructions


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

    return compiled_as(allocate)(lambda length: np.empty(length, dtype.name))


stack_floats = _stack_array(types.float64)
stack_ints = _stack_array(types.int64)
stack_bytes = _stack_array(types.uint8)
