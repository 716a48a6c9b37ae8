"""Lanes: 8 doubles or 16 singles that a kernel works on at once, written as one number is.

Lanes take `+`, `-`, `*`, `/` and `abs`, with each other or with a number. `<` and `>=` give an integer with
a bit for each lane. A `Vec` may hold them. LLVM splits them to suit the processor's own vectors.
"""

import operator
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

from stitcher_ros.compiled.jit import compiled_as
from stitcher_ros.values.state import Array

Function = TypeVar("Function", bound=Callable[..., Any])
Lanes: TypeAlias = Any  # To mypy they pass for a number.

DOUBLES, SINGLES = 8, 16  # Lanes of each.
_I16, _I32, _I64 = ir.IntType(16), ir.IntType(32), ir.IntType(64)


class PlainLanes(np.ndarray):
    """Lanes where nothing is compiled."""

    __array_priority__ = -2.0  # Times a Vec, they give a Vec.

    def __lt__(self, other: Any) -> Any:
        return _as_bits(np.less(self, other))

    def __ge__(self, other: Any) -> Any:
        return _as_bits(np.greater_equal(self, other))


def _as_bits(truths: Array) -> Any:
    return np.int64(sum(1 << lane for lane in np.flatnonzero(truths).tolist()))


class _LanesType(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, 64 * DOUBLES // dtype.bitwidth
        super().__init__(f"Lanes({dtype})")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager[kind.dtype].get_value_type(), kind.count))


def _lanes_among(*kinds: Any) -> _LanesType | None:
    return next((kind for kind in kinds if isinstance(kind, _LanesType)), None)


def _pick(builder: Any, vector: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_I32, len(lanes)), list(lanes)))


def _spread(builder: Any, value: Any, count: int) -> Any:
    one = builder.insert_element(ir.Constant(ir.VectorType(value.type, 1), None), value, _I32(0))
    return _pick(builder, one, [0] * count)


def _converted(context: Any, builder: Any, kinds: Any, values: Any, common: Any) -> list[Any]:
    """Some operands, as one type. A number goes in every lane."""

    def convert(kind: Any, value: Any) -> Any:
        if kind == common or not isinstance(common, _LanesType):
            return context.cast(builder, value, kind, common)
        return _spread(builder, context.cast(builder, value, kind, common.dtype), common.count)

    return list(map(convert, kinds, values))


def _llvm(builder: Any, name: str, value: Any) -> Any:
    """Call one of LLVM's own functions of a float, or of a vector of them."""
    kind = value.type
    is_vector = isinstance(kind, ir.VectorType)
    suffix = f"v{kind.count}{kind.element.intrinsic_name}" if is_vector else kind.intrinsic_name
    signature = ir.FunctionType(kind, [kind])
    function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.{suffix}")
    return builder.call(function, [value])


def _add_operator(symbol: Any, instruction: str) -> None:
    is_comparison = not instruction.isalpha()

    def result(a: Any, b: Any) -> Any:
        kinds = {kind for kind in (a, b) if not isinstance(kind, types.Number)}
        lanes = _lanes_among(*kinds) if len(kinds) == 1 else None
        return types.int64 if lanes and is_comparison else lanes

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = _converted(context, builder, signature.args, values, _lanes_among(*signature.args))
        if not is_comparison:
            return getattr(builder, instruction)(a, b)
        bits = builder.bitcast(builder.fcmp_ordered(instruction, a, b), ir.IntType(a.type.count))
        return builder.zext(bits, _I64)

    type_callable(symbol)(lambda context: result)
    for pair in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(symbol, *pair)(generate)


_add_operator(operator.add, "fadd")
_add_operator(operator.sub, "fsub")
_add_operator(operator.mul, "fmul")
_add_operator(operator.truediv, "fdiv")
_add_operator(operator.lt, "<")
_add_operator(operator.ge, ">=")
type_callable(abs)(lambda context: lambda lanes: _lanes_among(lanes))
lower_builtin(abs, _LanesType)(lambda context, builder, _, values: _llvm(builder, "fabs", values[0]))


def lanewise(emit: Callable[..., Any]) -> Callable[[Function], Function]:
    """Compile a function of numbers, or of lanes, as `emit(builder, type, *operands)`."""

    def typer(context: Any) -> Any:
        def result(a: Any, b: Any = None) -> Any:
            kinds = [types.unliteral(kind) for kind in (a, b) if kind is not None]
            return _lanes_among(*kinds) or context.unify_types(*kinds)

        return result

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        common = signature.return_type
        return emit(builder, common, *_converted(context, builder, signature.args, values, common))

    def register(function: Function) -> Function:
        type_callable(function)(typer)
        lower_builtin(function, types.VarArg(types.Any))(generate)
        return function

    return register


def is_below(builder: Any, kind: Any, a: Any, b: Any) -> Any:
    """Emit `a < b` for operands of one type."""
    if isinstance(kind, types.Integer):
        return (builder.icmp_signed if kind.signed else builder.icmp_unsigned)("<", a, b)
    return builder.fcmp_ordered("<", a, b)


@lanewise(lambda builder, _, value: _llvm(builder, "sqrt", value))
def sqrt(value: float) -> float:
    return np.sqrt(value)


@lanewise(lambda builder, _, value: _llvm(builder, "floor", value))
def floor(value: float) -> float:
    """As a float."""
    return np.floor(value)


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, pointee: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), pointee.as_pointer())


@intrinsic
def _load_lanes(typing_context: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = context.get_value_type(signature.return_type)
        return builder.load(_address(context, builder, array, *values, vector), align=4)

    return (_LanesType(array.dtype)(array, types.intp), generate) if array.layout == "C" else None


@compiled_as(_load_lanes)
def load_lanes(array: Array, at: int) -> Lanes:
    """Neighbouring items of a contiguous array, from a flat index."""
    at = int(at)
    return array.ravel()[at : at + 8 * DOUBLES // array.itemsize].copy().view(PlainLanes)


@intrinsic
def _store_lanes(typing_context: Any, array: Any, at: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        builder.store(values[2], _address(context, builder, array, *values[:2], values[2].type), align=4)
        return context.get_dummy_value()

    return (types.none(array, types.intp, _LanesType(array.dtype)), generate) if array.layout == "C" else None


@compiled_as(_store_lanes)
def store_lanes(array: Array, at: int, lanes: Lanes) -> None:
    array.ravel()[at : at + len(lanes)] = lanes


@intrinsic
def _load_columns(typing_context: Any, points: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        at, rows = builder.mul(values[1], _I64(3)), ir.VectorType(ir.DoubleType(), 3 * DOUBLES)
        loaded = builder.load(_address(context, builder, points, values[0], at, rows), align=8)
        columns = [_pick(builder, loaded, range(axis, 3 * DOUBLES, 3)) for axis in range(3)]
        return context.make_tuple(builder, signature.return_type, columns)

    return types.UniTuple(_LanesType(types.float64), 3)(types.float64[:, ::1], types.intp), generate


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

    return _LanesType(array.dtype)(array.dtype[::1], types.int32[::1], types.intp), generate


@compiled_as(_gather)
def gather(array: Array, indexes: Array, at: int) -> Lanes:
    """The items of an array that some neighbouring 32-bit indexes name."""
    return array[indexes[at : at + 8 * DOUBLES // array.itemsize]].view(PlainLanes)


@intrinsic
def _byte_pair(typing_context: Any, array: Any, at: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def word(index: Any) -> Any:
            return builder.load(_address(context, builder, array, values[0], index, _I16), align=1)

        if not isinstance(at, _LanesType):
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
        address = _address(context, builder, array, *values, ir.IntType(8))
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


@intrinsic
def _least_lane(typing_context: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest = values[0]
        while half := rest.type.count // 2:
            a, b = _pick(builder, rest, range(half)), _pick(builder, rest, range(half, 2 * half))
            rest = builder.select(builder.fcmp_ordered("<", a, b), a, b)
        return builder.extract_element(rest, _I32(0))

    return lanes.dtype(lanes), generate


@compiled_as(_least_lane)
def least_lane(lanes: Lanes) -> float:
    return np.asarray(lanes).min()


@intrinsic
def _only(typing_context: Any, lanes: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        word = builder.trunc(values[1], ir.IntType(lanes.count))
        kept = builder.bitcast(word, ir.VectorType(ir.IntType(1), lanes.count))
        return builder.select(kept, values[0], values[0].type(float("inf")))

    return lanes(lanes, types.int64), generate


@compiled_as(_only)
def only(lanes: Lanes, bits: int) -> Lanes:
    """The lanes whose bits are set. The others become infinite."""
    return np.where(bits >> np.arange(len(lanes)) & 1, lanes, lanes.dtype.type(np.inf)).view(PlainLanes)
