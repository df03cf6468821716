"""Adding several terms to neighbouring sums with one vector instruction, which numba does not make of scalar ones."""

from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba.extending import intrinsic


@intrinsic
def _add_weighted(_: Any, sums: Any, index: Any, weight: Any, terms: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, position, factor, values = arguments
        kind = ir.VectorType(ir.FloatType(), len(terms))
        vector = spread = ir.Constant(kind, None)
        for lane in range(len(terms)):
            vector = builder.insert_element(vector, builder.extract_value(values, lane), ir.IntType(32)(lane))
            spread = builder.insert_element(spread, factor, ir.IntType(32)(lane))
        added = builder.fmul(spread, vector)
        data = context.make_array(signature.args[0])(context, builder, array).data
        place = builder.bitcast(builder.gep(data, [position]), kind.as_pointer())
        builder.store(builder.fadd(builder.load(place, align=4), added), place, align=4)

    return numba.void(sums, numba.intp, numba.float32, numba.types.UniTuple(numba.float32, len(terms))), generate


# In a kernel, add_weighted(sums, index, weight, terms) adds weight times a tuple to a contiguous float32 array, from
# that flat index on.
add_weighted: Callable[..., None] = _add_weighted
