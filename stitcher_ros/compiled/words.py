"""Two instructions on a 64-bit word, for kernels."""

from collections.abc import Callable
from typing import Any

from numba.core import types
from numba.extending import intrinsic

from stitcher_ros.compiled.jit import compiled_as


def _instruction(emit: Callable[[Any, Any, Any], Any]) -> Any:
    @intrinsic
    def typed(typing_context: Any, word: Any) -> Any:
        return types.int64(types.int64), lambda context, builder, _, words: emit(context, builder, words[0])

    return typed


@compiled_as(_instruction(lambda context, builder, word: builder.ctpop(word)))
def count_bits(word: int) -> int:
    """How many bits are set."""
    return (int(word) % 2**64).bit_count()


@compiled_as(
    _instruction(
        lambda context, builder, word: builder.cttz(word, context.get_constant(types.boolean, False))
    )
)
def lowest_bit(word: int) -> int:
    """The number of the lowest bit that is set, or 64 if none is."""
    return count_bits(~int(word) & int(word) - 1)
