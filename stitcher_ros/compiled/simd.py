"""Lanes: 8 doubles or 16 singles that a kernel works on at once, written as one number is.

Lanes take `+`, `-`, `*`, `/` and `abs`, with each other or with a number. With lanes on the left, `<`, `<=`
and `>=` give an integer with a bit for each lane. A `Vec` may hold them, and `memory` loads and stores them.
LLVM splits them to suit the processor's own vectors.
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
_I32, _I64 = ir.IntType(32), ir.IntType(64)


class PlainLanes(np.ndarray):
    """Lanes where nothing is compiled."""

    __array_priority__ = -2.0  # Times a Vec, they give a Vec.

    def __lt__(self, other: Any) -> Any:
        return _as_bits(np.less(self, other))

    def __le__(self, other: Any) -> Any:
        return _as_bits(np.less_equal(self, other))

    def __ge__(self, other: Any) -> Any:
        return _as_bits(np.greater_equal(self, other))


def _as_bits(truths: Array) -> Any:
    return np.int64(sum(1 << lane for lane in np.flatnonzero(truths).tolist()))


class LanesType(types.Type):
    """Numba's type for lanes of one kind of float."""

    def __init__(self, dtype: Any) -> None:
        self.dtype, self.count = dtype, 64 * DOUBLES // dtype.bitwidth
        super().__init__(f"Lanes({dtype})")


@register_model(LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager[kind.dtype].get_value_type(), kind.count))


def _lanes_among(*kinds: Any) -> LanesType | None:
    return next((kind for kind in kinds if isinstance(kind, LanesType)), None)


def pick(builder: Any, vector: Any, lanes: Any) -> Any:
    """Emit a vector of some of another's lanes, by their numbers."""
    return builder.shuffle_vector(vector, vector, ir.Constant(ir.VectorType(_I32, len(lanes)), list(lanes)))


def _spread(builder: Any, value: Any, count: int) -> Any:
    one = builder.insert_element(ir.Constant(ir.VectorType(value.type, 1), None), value, _I32(0))
    return pick(builder, one, [0] * count)


def _converted(context: Any, builder: Any, kinds: Any, values: Any, common: Any) -> list[Any]:
    """Some operands, as one type. A number goes in every lane."""

    def convert(kind: Any, value: Any) -> Any:
        if kind == common or not isinstance(common, LanesType):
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
        if is_comparison:
            return types.int64 if a == lanes else None
        return lanes

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        a, b = _converted(context, builder, signature.args, values, _lanes_among(*signature.args))
        if not is_comparison:
            return getattr(builder, instruction)(a, b)
        bits = builder.bitcast(builder.fcmp_ordered(instruction, a, b), ir.IntType(a.type.count))
        return builder.zext(bits, _I64)

    type_callable(symbol)(lambda context: result)
    for pair in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(symbol, *pair)(generate)


_add_operator(operator.add, "fadd")
_add_operator(operator.sub, "fsub")
_add_operator(operator.mul, "fmul")
_add_operator(operator.truediv, "fdiv")
_add_operator(operator.lt, "<")
_add_operator(operator.le, "<=")
_add_operator(operator.ge, ">=")
type_callable(abs)(lambda context: lambda lanes: _lanes_among(lanes))
lower_builtin(abs, LanesType)(lambda context, builder, _, values: _llvm(builder, "fabs", values[0]))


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


@intrinsic
def _least_lane(typing_context: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        rest = values[0]
        while half := rest.type.count // 2:
            a, b = pick(builder, rest, range(half)), pick(builder, rest, range(half, 2 * half))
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
