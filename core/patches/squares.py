"""Squares of 8 × 8 whole numbers, which kernels compare in a few vector instructions.

In a flat map, a square is named by its first entry and the ``pitch`` from row to row. In a *stack*,
which is ``[square, 64]`` of int16, it is named by its number. The plain bodies below say what each
function does, and serve under ``NUMBA_DISABLE_JIT``.
"""

from __future__ import annotations

from typing import Any, Callable

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import lower_builtin, type_callable

SIDE = 8  # A row of bytes is then one load.
AREA = SIDE * SIDE
# With images of int8 and maps and weights within these, a square's sums fit 32 bits.
MOST_SOUGHT, MOST_WEIGHT = 255, 60

_SHORT, _WHOLE = ir.IntType(16), ir.IntType(32)


def stack(count: int) -> np.ndarray:
    return np.zeros((count, AREA), np.int16)


def _square(flat: np.ndarray, at: int, pitch: int) -> np.ndarray:
    return np.asarray(flat[at + pitch * np.arange(SIDE)[:, np.newaxis] + np.arange(SIDE)], np.int64)


def take(flat: np.ndarray, at: int, pitch: int, into: np.ndarray, number: int) -> None:
    """Copy a square of a map into a stack."""
    into[number] = _square(flat, at, pitch).ravel()


def product(first: np.ndarray, one: int, second: np.ndarray, other: int) -> int:
    """The dot product of squares of two stacks."""
    return int(first[one].astype(np.int64) @ second[other].astype(np.int64))


def misfit(
    flat: np.ndarray, at: int, pitch: int, sought: np.ndarray, weights: np.ndarray, number: int
) -> int:
    """The weighted sum of squared differences between a square of a map and one of a stack."""
    return int(np.square(_square(flat, at, pitch).ravel() - sought[number]) @ weights[number])


def add(
    flat: np.ndarray, at: int, pitch: int, factor: float, sums: np.ndarray, to: int, step: int
) -> None:
    """Add a multiple of a square of a map to the square of float32 at ``to``."""
    for row, values in enumerate(_square(flat, at, pitch)):
        sums[to + row * step :][:SIDE] += np.float32(factor) * values.astype(np.float32)


class _Arguments:
    """A call's arguments in LLVM, by position."""

    def __init__(self, context: Any, builder: Any, signature: Any, values: Any) -> None:
        self._context, self.builder = context, builder
        self._kinds, self._values = signature.args, values

    def number(self, k: int, kind: Any = types.intp) -> Any:
        return self._context.cast(self.builder, self._values[k], self._kinds[k], kind)

    def pointer(self, k: int, entry: Any, lanes: int) -> Any:
        data = self._context.make_array(self._kinds[k])(
            self._context, self.builder, self._values[k]
        )
        vector = ir.VectorType(self._context.get_data_type(self._kinds[k].dtype), lanes)
        return self.builder.bitcast(self.builder.gep(data.data, [entry]), vector.as_pointer())

    def rows(self, k: int) -> list[Any]:
        """Pointers into the map at ``k``, which its first entry and its pitch follow."""
        at, pitch, builder = self.number(k + 1), self.number(k + 2), self.builder
        starts = (builder.add(at, builder.mul(pitch, pitch.type(row))) for row in range(SIDE))
        return [self.pointer(k, each, SIDE) for each in starts]

    def square(self, k: int) -> Any:
        builder, parts = self.builder, [self.builder.load(each, align=1) for each in self.rows(k)]
        narrow = parts[0].type.element != _SHORT
        if narrow:  # As eight words, which LLVM joins far better than it does bytes.
            words = ir.Constant(ir.VectorType(ir.IntType(64), SIDE), None)
            for row, part in enumerate(parts):
                word = builder.bitcast(part, ir.IntType(64))
                words = builder.insert_element(words, word, _WHOLE(row))
            joined = builder.bitcast(words, ir.VectorType(ir.IntType(8), AREA))
            return builder.sext(joined, ir.VectorType(_SHORT, AREA))
        while len(parts) > 1:
            both = _lanes(range(2 * parts[0].type.count))
            parts = [builder.shuffle_vector(*pair, both) for pair in zip(parts[::2], parts[1::2])]
        return parts[0]

    def stacked(self, k: int, number: int) -> Any:
        index = self.number(number)
        return self.pointer(k, self.builder.mul(index, index.type(AREA)), AREA)


def _lanes(chosen: range) -> Any:
    return ir.Constant(ir.VectorType(_WHOLE, len(chosen)), list(chosen))


def _dot(builder: Any, *both: Any) -> Any:
    """Neighbours are added first, which processors do in one instruction with the products."""
    x = builder.mul(*(builder.sext(each, ir.VectorType(_WHOLE, AREA)) for each in both))
    halves = range(0, AREA, 2), range(1, AREA, 2)
    while True:
        x = builder.add(*(builder.shuffle_vector(x, x, _lanes(each)) for each in halves))
        if (count := x.type.count) == 1:
            return builder.sext(builder.extract_element(x, _WHOLE(0)), ir.IntType(64))
        halves = range(count // 2), range(count // 2, count)


def _emit_take(given: _Arguments) -> None:
    given.builder.store(given.square(0), given.stacked(3, 4), align=2)


def _emit_product(given: _Arguments) -> Any:
    return _dot(
        given.builder, *(given.builder.load(given.stacked(k, k + 1), align=2) for k in (0, 2))
    )


def _emit_misfit(given: _Arguments) -> Any:
    builder = given.builder
    sought, weights = (builder.load(given.stacked(k, 5), align=2) for k in (3, 4))
    gap = builder.sub(given.square(0), sought)
    return _dot(builder, gap, builder.mul(gap, weights))


def _emit_add(given: _Arguments) -> None:
    builder, singles = given.builder, ir.VectorType(ir.FloatType(), SIDE)
    one = builder.insert_element(
        ir.Constant(singles, None), given.number(3, types.float32), _WHOLE(0)
    )
    factor = builder.shuffle_vector(one, one, ir.Constant(ir.VectorType(_WHOLE, SIDE), None))
    for source, target in zip(given.rows(0), given.rows(4)):
        more = builder.fmul(builder.sitofp(builder.load(source, align=1), singles), factor)
        builder.store(builder.fadd(builder.load(target, align=4), more), target, align=4)


def _define(function: Callable[..., Any], emit: Callable[[_Arguments], Any], gives: Any) -> None:
    def lower(context: Any, *rest: Any) -> Any:
        result = emit(_Arguments(context, *rest))
        return context.get_dummy_value() if result is None else result

    # numba reads the number of arguments from the signature.
    count = function.__code__.co_argcount
    typers = {
        4: lambda a, b, c, d: gives,
        5: lambda a, b, c, d, e: gives,
        6: lambda a, b, c, d, e, f: gives,
        7: lambda a, b, c, d, e, f, g: gives,
    }
    type_callable(function)(lambda context: typers[count])
    lower_builtin(function, *[types.Any] * count)(lower)


_define(take, _emit_take, types.none)
_define(product, _emit_product, types.int64)
_define(misfit, _emit_misfit, types.int64)
_define(add, _emit_add, types.none)
