"""Steps on 64 float32 values at once, which the compiler does not find in a loop.

Arrays are flat and contiguous, and a word has a bit for each of the values from ``start`` on.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic, overload

LANES = 64

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_BITS = np.uint64(1) << np.arange(LANES, dtype=np.uint64)


def above(array: Any, start: Any, threshold: Any) -> Any:
    """The word of the values that exceed a threshold."""
    return _BITS[array[int(start) : int(start) + LANES] > np.float32(threshold)].sum()


def add_where(array: Any, start: Any, word: Any, amount: Any) -> None:
    """Add to the values of a word."""
    array[int(start) : int(start) + LANES][(_BITS & word) > 0] += np.float32(amount)


@overload(above)
def _compiled_above(array, start, threshold):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return lambda array, start, threshold: _above(array, start, threshold)


@overload(add_where)
def _compiled_add(array, start, word, amount):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return lambda array, start, word, amount: _add_where(array, start, word, amount)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.bitcast(builder.gep(data, [arguments[1]]), _FLOATS.as_pointer())


def _repeated(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_FLOATS, None), value, ir.IntType(32)(0))
    zeros = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
    return builder.shuffle_vector(first, first, zeros)


@intrinsic
def _above(typing_context: Any, array: Any, start: Any, threshold: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = builder.load(_address(context, builder, signature, arguments), align=4)
        flags = builder.fcmp_ordered(">", values, _repeated(builder, arguments[2]))
        return builder.bitcast(flags, ir.IntType(LANES))

    return numba.uint64(array, numba.uint64, numba.float32), emit


@intrinsic
def _add_where(typing_context: Any, array: Any, start: Any, word: Any, amount: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        address = _address(context, builder, signature, arguments)
        flags = builder.bitcast(arguments[2], ir.VectorType(ir.IntType(1), LANES))
        added = builder.select(flags, _repeated(builder, arguments[3]), ir.Constant(_FLOATS, None))
        builder.store(builder.fadd(builder.load(address, align=4), added), address, align=4)
        return context.get_dummy_value()

    return numba.void(array, numba.uint64, numba.uint64, numba.float32), emit
