"""Moving numbers between arrays and the lanes of `simd`. Nothing here checks an index."""

from typing import Any

import numpy as np
from llvmlite import ir
from numba.core import types
from numba.extending import intrinsic

from stitcher_ros.compiled.jit import compiled_as
from stitcher_ros.compiled.simd import DOUBLES, Lanes, LanesType, PlainLanes, pick
from stitcher_ros.values.state import Array

_I16, _I32, _I64 = ir.IntType(16), ir.IntType(32), ir.IntType(64)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), pointee.as_pointer())


@intrinsic
def _load_lanes(typing_context: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_address(context, builder, array, values[0], values[1], vector), align=4)

    return (LanesType(array.dtype)(array, types.intp), generate) if array.layout == "C" else None


@compiled_as(_load_lanes)
def load_lanes(array: Array, at: int) -> Lanes:
    """Neighbouring items of a contiguous array, from a flat index."""
    at = int(at)
    return array.ravel()[at : at + 8 * DOUBLES // array.itemsize].copy().view(PlainLanes)


@intrinsic
def _store_lanes(typing_context: Any, array: Any, at: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(
            values[2], _address(context, builder, array, values[0], values[1], values[2].type), align=4
        )
        return context.get_dummy_value()

    return (types.none(array, types.intp, LanesType(array.dtype)), generate) if array.layout == "C" else None


@compiled_as(_store_lanes)
def store_lanes(array: Array, at: int, lanes: Lanes) -> None:
    array.ravel()[at : at + len(lanes)] = lanes


@intrinsic
def _load_columns(typing_context: Any, points: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        at, rows = builder.mul(values[1], _I64(3)), ir.VectorType(ir.DoubleType(), 3 * DOUBLES)
        loaded = builder.load(_address(context, builder, points, values[0], at, rows), align=8)
        columns = [pick(builder, loaded, range(axis, 3 * DOUBLES, 3)) for axis in range(3)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(LanesType(types.float64), 3)(types.float64[:, ::1], types.intp), generate


@compiled_as(_load_columns)
def load_columns(points: Array, row: int) -> tuple[Lanes, Lanes, Lanes]:
    """The x, y and z of `DOUBLES` rows of a contiguous (n, 3) array."""
    x, y, z = points[row : row + DOUBLES].T.view(PlainLanes)
    return x, y, z


@intrinsic
def _gather(typing_context: Any, array: Any, indexes: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        lanes = context.get_value_type(signature.return_type)(None)
        for lane in range(lanes.type.count):
            slot = _address(context, builder, indexes, values[1], builder.add(values[2], _I64(lane)), _I32)
            item = _address(context, builder, array, values[0], builder.load(slot), lanes.type.element)
            lanes = builder.insert_element(lanes, builder.load(item), _I32(lane))
        return lanes

    return LanesType(array.dtype)(array.dtype[::1], types.int32[::1], types.intp), generate


@compiled_as(_gather)
def gather(array: Array, indexes: Array, at: int) -> Lanes:
    """The items of an array that some neighbouring 32-bit indexes name."""
    return array[indexes[at : at + 8 * DOUBLES // array.itemsize]].view(PlainLanes)


@intrinsic
def _byte_pair(typing_context: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def word(index: Any) -> Any:
            return builder.load(_address(context, builder, array, values[0], index, _I16), align=1)

        if not isinstance(at, LanesType):
            words = builder.zext(word(builder.fptosi(values[1], _I32)), _I32)
        else:
            indexes = builder.fptosi(values[1], ir.VectorType(_I32, at.count))
            words = ir.Constant(ir.VectorType(_I16, at.count), None)
            for lane in map(_I32, range(at.count)):
                words = builder.insert_element(words, word(builder.extract_element(indexes, lane)), lane)
            words = builder.zext(words, indexes.type)
        halves = builder.and_(words, words.type(255)), builder.lshr(words, words.type(8))
        floats = [builder.sitofp(half, values[1].type) for half in halves]
        return context.make_tuple(builder, signature.return_type, floats)

    return types.UniTuple(at, 2)(array, at), generate


@compiled_as(_byte_pair)
def byte_pair(array: Array, at: float) -> tuple[float, float]:
    """A byte of a contiguous array and the next one, as floats. The flat index is a float too, or lanes."""
    first, second = (array.ravel()[np.asarray(at, int) + step].astype(float) for step in (0, 1))
    return (first.view(PlainLanes), second.view(PlainLanes)) if np.ndim(at) else (first, second)


@intrinsic
def _prefetch(typing_context: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _address(context, builder, array, values[0], values[1], ir.IntType(8))
        kind = ir.FunctionType(ir.VoidType(), [address.type, _I32, _I32, _I32])
        function = builder.module.declare_intrinsic("llvm.prefetch", [address.type], kind)
        builder.call(
            function, [address, _I32(0), _I32(3), _I32(1)]
        )  # To read, into the nearest cache, as data.
        return context.get_dummy_value()

    return types.none(array, types.intp), generate


@compiled_as(_prefetch)
def prefetch(array: Array, at: int) -> None:
    """Have the processor begin to fetch the memory at a flat index, which will soon be read."""
