"""A float32 vector type for numba kernels.

LLVM gives up on vectorising a loop that touches many rows at once, so the kernels say it outright.
Vectors support + - * / with each other and with scalars, and LLVM maps them to the host's units.
Loads and stores take a flat index into a contiguous array and are not bounds-checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from agx_denoise.compute.jit import helper

LANES = 16
Vector = Any  # for annotations: the type exists only inside compiled code

_LLVM_VECTOR = ir.VectorType(ir.FloatType(), LANES)
_INT32 = ir.IntType(32)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"agx_denoise.float32x{LANES}")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _LLVM_VECTOR)


def _lanes(indices: Any) -> Any:
    return ir.Constant(ir.VectorType(_INT32, LANES), list(indices))


def _as_vector(context: Any, builder: Any, value: Any, numba_type: Any) -> Any:
    if numba_type == _vector:
        return value
    scalar = context.cast(builder, value, numba_type, types.float32)
    first = builder.insert_element(ir.Constant(_LLVM_VECTOR, ir.Undefined), scalar, _INT32(0))
    return builder.shuffle_vector(first, first, _lanes([0] * LANES))


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _LLVM_VECTOR.as_pointer())


def _is_buffer(array: Any) -> bool:
    return isinstance(array, types.Array) and array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """The LANES values of `array` from flat `index` on."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_vector(array, types.intp), build) if _is_buffer(array) else None


@intrinsic
def broadcast(_: Any, array: Any, index: Any) -> Any:
    """The one value at flat `index`, in every lane."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = builder.bitcast(_address(context, builder, signature, arguments), ir.FloatType().as_pointer())
        return _as_vector(context, builder, builder.load(pointer), types.float32)

    return (_vector(array, types.intp), build) if _is_buffer(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    """Write a vector into `array` from flat `index` on."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.none(array, types.intp, _vector), build) if _is_buffer(array) else None


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        return emit(builder, *(_as_vector(context, builder, *pair) for pair in pairs))

    return build


def _unary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a: (_vector(a), _lanewise(emit)))


def _binary(emit: Callable[..., Any]) -> Any:
    return intrinsic(lambda _, a, b: (_vector(a, b), _lanewise(emit)))


def _llvm_function(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *values: Any) -> Any:
        signature = ir.FunctionType(_LLVM_VECTOR, [_LLVM_VECTOR] * len(values))
        function = cgutils.get_or_insert_function(builder.module, signature, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, values)

    return emit


def _shuffle(indices: Any) -> Any:
    return _binary(lambda builder, a, b: builder.shuffle_vector(a, b, _lanes(indices)))


splat = _unary(lambda builder, a: a)
sqrt = _unary(_llvm_function("sqrt"))
absolute = _unary(_llvm_function("fabs"))
maximum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered(">", a, b), a, b))
minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
evens = _shuffle(range(0, 2 * LANES, 2))  # every other lane of a, then of b
weave_low = _shuffle([i // 2 + i % 2 * LANES for i in range(LANES)])  # a0 b0 a1 b1 ...
weave_high = _shuffle([(i + LANES) // 2 + i % 2 * LANES for i in range(LANES)])  # a8 b8 a9 b9 ...
_slide_1, _slide_2, _slide_4, _slide_8, _slide_12, _slide_14, _slide_15 = (
    _shuffle(range(first, first + LANES)) for first in (1, 2, 4, 8, 12, 14, 15)
)


@intrinsic
def lanes_below(_: Any, a: Any, b: Any) -> Any:
    """An integer with bit k set where lane k of `a` is less than `b`."""

    def emit(builder: Any, a: Any, b: Any) -> Any:
        return builder.zext(builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES)), ir.IntType(64))

    return types.int64(a, b), _lanewise(emit)


@intrinsic
def count_ones(_: Any, bits: Any) -> Any:
    return types.int64(types.int64), lambda _context, builder, _signature, arguments: builder.ctpop(arguments[0])


@helper
def neighbours(before: Vector, here: Vector, after: Vector, distance: int) -> Vector:
    """For three vectors in a row: the sum of the values 1, 2, 4, 8 or 16 to either side of the middle one."""
    if distance == 1:
        return _slide_15(before, here) + _slide_1(here, after)
    if distance == 2:
        return _slide_14(before, here) + _slide_2(here, after)
    if distance == 4:
        return _slide_12(before, here) + _slide_4(here, after)
    if distance == 8:
        return _slide_8(before, here) + _slide_8(here, after)
    return before + after


@helper
def clip(value: Vector, low: Vector, high: Vector) -> Vector:
    return minimum(maximum(value, low), high)


def _define(python_operator: Any, instruction: str) -> None:
    apply = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b, flags=["contract"]))

    @overload(python_operator, jit_options={"forceinline": True})
    def _(a, b):  # type: ignore[no-untyped-def]  # numba wants the lambda's exact signature
        return (lambda a, b: apply(a, b)) if _vector in (a, b) else None


for _operators, _instruction in (
    ((operator.add, operator.iadd), "fadd"),
    ((operator.sub, operator.isub), "fsub"),
    ((operator.mul, operator.imul), "fmul"),
    ((operator.truediv,), "fdiv"),
):
    for _operator in _operators:
        _define(_operator, _instruction)
