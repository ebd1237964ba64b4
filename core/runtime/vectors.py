"""Eight numbers that kernels treat as one, so that they stay in the processor's vector registers.

A loop over eight lanes goes through memory at every step. LLVM maps this type onto whatever
registers the processor has. Vectors take ``+ - * /`` with each other and with numbers. The plain
bodies below say what each function does, and serve under ``NUMBA_DISABLE_JIT``.
"""

from __future__ import annotations

import math
import operator
from typing import Any, Callable

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, models, register_model, type_callable
from numpy.polynomial import chebyshev

WIDTH = 8  # Doubles in the widest register of common processors.

Vector = Any

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)
_FUSED = ("contract",)  # A product and a sum may become one instruction.
_ROUNDER = 1.5 * 2.0**52  # Adding it leaves a whole number in the lowest bits.
_MOST_HALVINGS = 150.0  # The result is then as good as 0, and its square is still a normal number.


def _series(degree: int) -> np.ndarray:
    """For 2⁻ˣ from −½ to ½: Taylor's, with its higher terms folded in as Chebyshev's."""
    taylor = [(-math.log(2) / 2) ** k / math.factorial(k) for k in range(1, 2 * degree)]
    folded = chebyshev.cheb2poly(chebyshev.poly2cheb(taylor)[:degree])
    return np.append(1, folded) * 2.0 ** np.arange(degree + 1)


_SERIES = _series(10)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__("variolith.Vector")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _DOUBLES)


_VECTOR = _VectorType()


def vectors(*shape: int) -> np.ndarray:
    """Zeros with a further axis of lanes, placed so that no vector straddles two cache lines."""
    room = np.zeros((math.prod(shape) + 1) * WIDTH)
    start = -room.ctypes.data // 8 % WIDTH
    return room[start : start + len(room) - WIDTH].reshape(*shape, WIDTH)


def load(array: np.ndarray, row: int) -> Vector:
    """A row of a contiguous ``[row, lane]`` array."""
    return array[row].copy()


def store(array: np.ndarray, row: int, vector: Vector) -> None:
    array[row] = vector


def total(vector: Vector) -> float:
    return float(vector.sum())


def common_bits(first: Vector, second: Vector) -> Vector:
    """For vectors that hold 512 bits in place of numbers."""
    return (first.view(np.uint64) & second.view(np.uint64)).view(float)


def any_bit(vector: Vector) -> bool:
    return bool(vector.view(np.uint64).any())


def spread(number: float) -> Vector:
    return np.full(WIDTH, number)


def square(vector: Vector) -> Vector:
    """Rounded before it is added to anything, as a plain number's is."""
    return vector * vector


def root(vector: Vector) -> Vector:
    return np.sqrt(vector)


def halved(times: Vector) -> Vector:
    """2⁻ˣ for x ≥ 0. Far out it stays level, as subnormal products would be slow."""
    return np.exp2(-np.minimum(times, _MOST_HALVINGS))


def if_less(first: Vector, second: Vector, then: Vector, otherwise: Vector) -> Vector:
    return np.where(first < second, then, otherwise)


def any_less(first: Vector, second: Vector) -> bool:
    return bool(np.any(first < second))


def _constant(number: float, kind: Any = _DOUBLES) -> Any:
    return ir.Constant(kind, [number] * WIDTH)


def _widened(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if kind == _VECTOR:
        return value
    number = context.cast(builder, value, kind, types.float64)
    first = builder.insert_element(_constant(0.0), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _constant(0, ir.VectorType(ir.IntType(32), WIDTH)))


def _define(
    function: Callable[..., Any], count: int, emit: Callable[..., Any], gives: Any = _VECTOR
) -> None:
    """Teach numba a function of ``count`` vectors or numbers, which ``emit`` writes in LLVM."""

    def result(*kinds: Any) -> Any:
        fit = all(each == _VECTOR or isinstance(each, types.Number) for each in kinds)
        return gives if fit and (_VECTOR in kinds or function is spread) else None

    def lower(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values)
        return emit(builder, *(_widened(context, builder, *each) for each in pairs))

    # numba reads the number of arguments from the signature.
    typers = {
        1: lambda a: result(a),
        2: lambda a, b: result(a, b),
        4: lambda a, b, c, d: result(a, b, c, d),
    }
    type_callable(function)(lambda context: typers[count])
    if count == 2:  # Perhaps an operator, whose meaning for other types must stay as it is.
        lower_builtin(function, _VectorType, _VectorType)(lower)
        lower_builtin(function, _VectorType, types.Number)(lower)
        lower_builtin(function, types.Number, _VectorType)(lower)
    else:
        lower_builtin(function, *[types.Any] * count)(lower)


def _emit_root(builder: Any, x: Any) -> Any:
    kind = ir.FunctionType(_DOUBLES, [_DOUBLES])
    return builder.call(builder.module.declare_intrinsic(f"llvm.sqrt.v{WIDTH}f64", (), kind), [x])


def _emit_if_less(builder: Any, first: Any, second: Any, then: Any, otherwise: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", first, second), then, otherwise)


def _emit_any_less(builder: Any, first: Any, second: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", first, second), ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _emit_common_bits(builder: Any, *both: Any) -> Any:
    bits = builder.and_(*(builder.bitcast(each, _INTEGERS) for each in both))
    return builder.bitcast(bits, _DOUBLES)


def _emit_any_bit(builder: Any, x: Any) -> Any:
    lanes = builder.icmp_unsigned("!=", builder.bitcast(x, _INTEGERS), _constant(0, _INTEGERS))
    bits = builder.bitcast(lanes, ir.IntType(WIDTH))
    return builder.icmp_unsigned("!=", bits, bits.type(0))


def _emit_halved(builder: Any, x: Any) -> Any:
    """A whole power of two times a series in the rest, which is exact but for the last digit."""

    def fused(a: Any, b: Any, c: Any) -> Any:
        return builder.fadd(builder.fmul(a, b, flags=_FUSED), c, flags=_FUSED)

    x = _emit_if_less(builder, x, _constant(_MOST_HALVINGS), x, _constant(_MOST_HALVINGS))
    rounded = builder.fsub(_constant(_ROUNDER), x)
    rest = builder.fadd(builder.fsub(rounded, _constant(_ROUNDER)), x)
    terms, square = [_constant(float(each)) for each in _SERIES], builder.fmul(rest, rest)
    even, odd = terms[-1], terms[-2]  # Two chains run side by side.
    for k in range(len(terms) - 3, 0, -2):
        even, odd = fused(even, square, terms[k]), fused(odd, square, terms[k - 1])
    series = fused(fused(even, rest, odd), rest, terms[0])
    power = builder.shl(builder.bitcast(rounded, _INTEGERS), _constant(52, _INTEGERS))
    return builder.bitcast(builder.add(builder.bitcast(series, _INTEGERS), power), _DOUBLES)


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    row = context.cast(builder, values[1], signature.args[1], types.intp)
    return builder.gep(builder.bitcast(data, _DOUBLES.as_pointer()), [row])


def _lower_store(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    vector = _widened(context, builder, signature.args[2], values[2])
    builder.store(vector, _address(context, builder, signature, values), align=8)
    return context.get_dummy_value()


def _emit_total(builder: Any, x: Any) -> Any:
    """By halves, in one order on every processor."""
    for half in (4, 2, 1):
        partners = [lane ^ half for lane in range(WIDTH)]
        order = ir.Constant(ir.VectorType(ir.IntType(32), WIDTH), partners)
        x = builder.fadd(x, builder.shuffle_vector(x, x, order))
    return builder.extract_element(x, ir.IntType(32)(0))


def _arithmetic(name: str) -> Callable[..., Any]:
    return lambda builder, a, b: getattr(builder, name)(a, b, flags=_FUSED)


_ROWS = types.Array(types.float64, 2, "C")
_READABLE = _ROWS, _ROWS.copy(readonly=True)
type_callable(load)(lambda context: lambda array, row: _VECTOR if array in _READABLE else None)
type_callable(store)(lambda context: lambda array, row, x: types.none if array == _ROWS else None)
lower_builtin(load, types.Array, types.Integer)(
    lambda context, builder, *rest: builder.load(_address(context, builder, *rest), align=8)
)
lower_builtin(store, types.Array, types.Integer, types.Any)(_lower_store)
_define(total, 1, _emit_total, types.float64)
_define(spread, 1, lambda builder, x: x)
_define(square, 1, lambda builder, x: builder.fmul(x, x))
_define(any_less, 2, _emit_any_less, types.boolean)
_define(common_bits, 2, _emit_common_bits)
_define(any_bit, 1, _emit_any_bit, types.boolean)
_define(root, 1, _emit_root)
_define(halved, 1, _emit_halved)
_define(if_less, 4, _emit_if_less)
for _name, _operators in {
    "fadd": (operator.add, operator.iadd),
    "fsub": (operator.sub, operator.isub),
    "fmul": (operator.mul, operator.imul),
    "fdiv": (operator.truediv,),
}.items():
    for _operator in _operators:
        _define(_operator, 2, _arithmetic(_name))
