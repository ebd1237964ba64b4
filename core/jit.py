"""How every numba kernel is compiled."""

from __future__ import annotations

from typing import Any, Callable

import numba
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import overload


def _compile(function: Callable[..., Any], **options: Any) -> Callable[..., Any]:
    options.update(nogil=True, error_model="numpy")
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable for the cache: compile on every start instead.
        return numba.njit(**options)(function)


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that releases the GIL and is cached on disk.

    A kernel works in arrays that its caller owns and allocates none. That lets numba drop
    reference counting, which would otherwise cost more than the work in short inner calls.
    """
    return _compile(function, _nrt=False)


def lowest_bit(word: Any) -> int:
    """The position of the lowest set bit of a non-zero word."""
    return (int(word) & -int(word)).bit_length() - 1


@overload(lowest_bit)
def _compiled_lowest_bit(word):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    # numba demands the same annotations here as on the lambda, which can have none.
    return lambda word: numba.int64(trailing_zeros(word))
