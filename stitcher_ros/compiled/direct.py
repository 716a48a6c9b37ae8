"""Calling a kernel without Numba's look at the types of its arguments.

That look reads every field name of every named tuple, and took an eighth of a plan.
"""

from typing import Any, TypeVar, cast

from stitcher_ros.compiled.mode import SHORT_CUTS

Function = TypeVar("Function")

ALWAYS_LOOK = False  # A test sets this, to show that no caller would have needed other machine code.


def direct(kernel: Function) -> Function:
    """The kernel, as the machine code that its first call chose.

    Numbers are still converted, and the sizes of tuples and of array items checked. But an array's
    dimensions and layout are taken on trust, so use this only where our own code has made every array.
    """
    if not SHORT_CUTS:
        return kernel
    dispatcher, entry = cast(Any, kernel), None

    def call(*arguments: Any) -> Any:
        nonlocal entry
        if entry is not None and not ALWAYS_LOOK:
            return entry(*arguments)
        result = dispatcher(*arguments)
        (compiled,) = dispatcher.overloads.values()
        entry = compiled.entry_point
        return result

    return cast(Function, call)
