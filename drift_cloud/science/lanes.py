"""Sixteen float32 values that a kernel treats as one number, so that it is plain which loops are vector code.

Over rows as short as a block's, the compiler's own vector loops spend their time in remainders and in storing sums
that could stay in registers. LLVM splits `Lanes` into whatever registers the processor has. They can be added,
subtracted, multiplied and divided, by each other or by a number on the left. Nothing here checks a bound.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 16
_VECTOR = ir.VectorType(ir.FloatType(), WIDTH)
_LANE = ir.IntType(32)

Lanes = Any


def aligned_zeros(shape: tuple[int, ...]) -> np.ndarray:
    """A float32 array that starts on a line of the cache, as its rows do if they are whole lanes."""
    size = math.prod(shape)
    flat = np.zeros(size + WIDTH, np.float32)
    first = -flat.ctypes.data // flat.itemsize % WIDTH
    return flat[first : first + size].reshape(shape)


class _LanesType(types.Type):
    pass


_LANES = _LanesType("Lanes")


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _as_lanes(context: Any, builder: Any, value: Any, kind: Any, width: int = WIDTH) -> Any:
    if kind == _LANES:
        return value
    first = builder.insert_element(_VECTOR(None), context.cast(builder, value, kind, numba.float32), _LANE(0))
    return builder.shuffle_vector(first, first, ir.VectorType(_LANE, width)(None))


def _address(context: Any, builder: Any, signature: Any, arguments: Any, vector: Any = _VECTOR) -> Any:
    """Of the element that the first two arguments name: a C-contiguous float32 array, and a tuple of indices."""
    kind, index_kinds = signature.args[:2]
    indices = [
        context.cast(builder, index, index_kind, numba.intp)
        for index, index_kind in zip(cgutils.unpack_tuple(builder, arguments[1]), index_kinds, strict=True)
    ]
    array = context.make_array(kind)(context, builder, arguments[0])
    return builder.bitcast(cgutils.get_item_pointer(context, builder, kind, array, indices), vector.as_pointer())


def _can_hold_lanes(array: Any, index: Any) -> bool:
    return bool(array.dtype == numba.float32 and array.layout == "C" and array.ndim == len(index))


@intrinsic
def _load(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (_LANES(array, index), generate) if _can_hold_lanes(array, index) else None


@intrinsic
def _store(_: Any, array: Any, index: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (numba.void(array, index, _LANES), generate) if _can_hold_lanes(array, index) else None


@intrinsic
def _spread(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _as_lanes(context, builder, arguments[0], number)

    return _LANES(number), generate


@intrinsic
def _total(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        (halves,), width = arguments, WIDTH
        while width > 1:
            width //= 2
            masks = (ir.VectorType(_LANE, width)(list(range(first, first + width))) for first in (0, width))
            halves = builder.fadd(*(builder.shuffle_vector(halves, halves, mask) for mask in masks))
        return builder.extract_element(halves, _LANE(0))

    return numba.float32(_LANES), generate


@intrinsic
def _positive_part(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(builder.fcmp_ordered(">", arguments[0], _VECTOR(None)), arguments[0], _VECTOR(None))

    return _LANES(_LANES), generate


@intrinsic
def _add_weighted(_: Any, array: Any, index: Any, weight: Any, terms: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        vector = ir.VectorType(ir.FloatType(), len(terms))(None)
        for lane, term in enumerate(cgutils.unpack_tuple(builder, arguments[3])):
            vector = builder.insert_element(vector, term, _LANE(lane))
        added = builder.fmul(_as_lanes(context, builder, arguments[2], weight, len(terms)), vector)
        place = _address(context, builder, signature, arguments, vector.type)
        builder.store(builder.fadd(builder.load(place, align=4), added), place, align=4)

    floats = types.UniTuple(numba.float32, len(terms))
    return (numba.void(array, index, weight, floats), generate) if _can_hold_lanes(array, index) else None


def _define(operation: Callable[..., Any], instruction: str) -> None:
    @type_callable(operation)
    def result_type(_: Any) -> Any:
        return lambda left, right: _LANES if right == _LANES else None

    @lower_builtin(operation, _LanesType, _LanesType)
    @lower_builtin(operation, types.Number, _LanesType)
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left = _as_lanes(context, builder, arguments[0], signature.args[0])
        return getattr(builder, instruction)(left, arguments[1], flags=["contract"])


_define(operator.add, "fadd")
_define(operator.iadd, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")

# load(array, (row, column)) reads that element and the next fifteen; store(array, (row, column), lanes) writes them.
load: Callable[..., Lanes] = _load
store: Callable[..., None] = _store
# spread(number) has it in every lane.
spread: Callable[..., Lanes] = _spread
# total(lanes) is their sum, and positive_part(lanes) has 0 for those below it.
total: Callable[..., float] = _total
positive_part: Callable[..., Lanes] = _positive_part
# add_weighted(array, (row, column), weight, terms) adds weight times a tuple from that element on, one lane a term.
add_weighted: Callable[..., None] = _add_weighted
