"""Steps on 64 float32 values at once, which the compiler does not find in a loop.

Arrays are flat and contiguous, and a word has a bit for each of the values from ``start`` on.
The plain bodies say what each function does, and serve under ``NUMBA_DISABLE_JIT``.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

LANES = 64  # The bits of a word.

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_BITS = np.uint64(1) << np.arange(LANES, dtype=np.uint64)


def above(array: Any, start: Any, threshold: Any) -> Any:
    """The word of the values that exceed a threshold."""
    return _BITS[array[int(start) : int(start) + LANES] > np.float32(threshold)].sum()


def add_where(array: Any, start: Any, word: Any, amount: Any) -> None:
    """Add to the values of a word."""
    array[int(start) : int(start) + LANES][(_BITS & word) > 0] += np.float32(amount)


def _operands(context: Any, builder: Any, signature: Any, values: Any) -> tuple[Any, Any]:
    """The address of the values, and the last argument in every lane."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    start = context.cast(builder, values[1], signature.args[1], types.intp)
    number = context.cast(builder, values[-1], signature.args[-1], types.float32)
    first = builder.insert_element(_FLOATS(None), number, ir.IntType(32)(0))
    repeated = builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), LANES)(None))
    return builder.bitcast(builder.gep(data, [start]), _FLOATS.as_pointer()), repeated


def _lower_above(context: Any, builder: Any, *rest: Any) -> Any:
    address, threshold = _operands(context, builder, *rest)
    flags = builder.fcmp_ordered(">", builder.load(address, align=4), threshold)
    return builder.bitcast(flags, ir.IntType(LANES))


def _lower_add_where(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    address, amount = _operands(context, builder, signature, values)
    flags = builder.bitcast(values[2], ir.VectorType(ir.IntType(1), LANES))
    added = builder.select(flags, amount, _FLOATS(None))
    builder.store(builder.fadd(builder.load(address, align=4), added), address, align=4)
    return context.get_dummy_value()


_FLAT = types.Array(types.float32, 1, "C")
type_callable(above)(
    lambda context: lambda array, start, threshold: types.uint64 if array == _FLAT else None
)
type_callable(add_where)(
    lambda context: lambda array, start, word, amount: types.none if array == _FLAT else None
)
lower_builtin(above, types.Array, types.Integer, types.Float)(_lower_above)
lower_builtin(add_where, types.Array, types.Integer, types.uint64, types.Float)(_lower_add_where)
