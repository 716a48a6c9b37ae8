"""Two vector instructions that the compiler does not find by itself, because their loops are so short."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from stitcher_ros.compiled.jit import compiled_as

WORDS, BYTES = 8, 16  # In one vector.


def _vector_at(context: Any, builder: Any, dtype: Any, array: Any, index: Any) -> Any:
    data = context.make_array(types.Array(dtype, 1, "C"))(context, builder, array).data
    vector = ir.VectorType(ir.IntType(dtype.bitwidth), 8 * BYTES // dtype.bitwidth)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


@intrinsic
def _and_words(typing_context: Any, target: Any, at: Any, source: Any, start: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        into = _vector_at(context, builder, types.uint16, *arguments[:2])
        mask = builder.load(_vector_at(context, builder, types.uint16, *arguments[2:]), align=2)
        builder.store(builder.and_(builder.load(into, align=2), mask), into, align=2)
        return context.get_dummy_value()

    return types.none(types.uint16[::1], types.intp, types.uint16[::1], types.intp), generate


@intrinsic
def _lower_bytes(typing_context: Any, target: Any, at: Any, source: Any, extra: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def lesser(a: Any, b: Any) -> Any:
            return builder.select(builder.icmp_unsigned("<", a, b), a, b)

        zero = context.get_constant(types.intp, 0)
        into = _vector_at(context, builder, types.uint8, *arguments[:2])
        given = builder.load(_vector_at(context, builder, types.uint8, arguments[2], zero), align=1)
        added = ir.Constant(given.type, None)
        for lane in range(BYTES):
            added = builder.insert_element(added, arguments[3], context.get_constant(types.intp, lane))
        total = builder.add(given, lesser(added, builder.not_(given)))  # It stops at 255.
        builder.store(lesser(builder.load(into, align=1), total), into, align=1)
        return context.get_dummy_value()

    return types.none(types.uint8[::1], types.intp, types.uint8[::1], types.uint8), generate


def _lanes(row: Any, at: int, count: int) -> Any:
    """A view of `count` items, which runs on into the next row as the instructions do."""
    return np.lib.stride_tricks.as_strided(row, (int(at) + count,), (row.itemsize,))[int(at) :]


@compiled_as(_and_words)
def and_words(target: Any, at: int, source: Any, start: int) -> None:
    """Mask `WORDS` words of the target with as many of the source."""
    _lanes(target, at, WORDS)[:] &= _lanes(source, start, WORDS)


@compiled_as(_lower_bytes)
def lower_bytes(target: Any, at: int, source: Any, extra: int) -> None:
    """Lower `BYTES` bytes of the target to the source's plus `extra`, where that is less."""
    lanes = _lanes(target, at, BYTES)
    lanes[:] = np.minimum(lanes, source[:BYTES].astype(int) + int(extra))
