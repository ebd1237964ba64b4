"""How every numba kernel is compiled."""

from __future__ import annotations

from pathlib import Path
from typing import Any, Callable

import numba
from llvmlite import ir
from numba.core import event
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic, overload, register_jitable

from .compiling import announce
from .first_call import Guarded
from .kernel_cache import discard_others, fingerprint

# Kernels work in arrays that their callers own, and allocate none. That lets numba drop reference
# counting, which would otherwise cost more than the work in short inner calls. It also rules
# out array expressions and reductions such as ``max``: write loops.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "forceinline": True}


class _Announcer(event.Listener):
    """numba raises this event only for what it did not find in its cache."""

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].__module__.startswith(__name__.split(".")[0] + "."):
            announce()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


def kernel(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compile a function that Python calls. It releases the GIL and is cached on disk."""
    source = Path(function.__code__.co_filename)
    mark = fingerprint(source)
    function.__qualname__ += f"_{mark}"  # numba names the cached files after it.
    try:
        compiled = numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder is writable for the cache: compile on every start instead.
        return Guarded(numba.njit(**_OPTIONS)(function))
    if hasattr(compiled, "stats"):  # It has none under NUMBA_DISABLE_JIT.
        discard_others(Path(compiled.stats.cache_path), source.stem, mark)
    return Guarded(compiled)


def inlined(function: Callable[..., Any]) -> Callable[..., Any]:
    """Mark a function that only kernels call, which spares compiling an entry for Python."""
    fingerprint(Path(function.__code__.co_filename))  # Noted now, as the file may yet change.
    return register_jitable(no_cfunc_wrapper=True, **_OPTIONS)(function)


def lowest_bit(word: Any) -> int:
    """The position of the lowest set bit of a non-zero word."""
    return (int(word) & -int(word)).bit_length() - 1


@overload(lowest_bit)
def _compiled_lowest_bit(word):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    # numba demands the same annotations here as on the lambda, which can have none.
    return lambda word: numba.int64(trailing_zeros(word))


def prefetch(array: Any, index: Any) -> None:
    """Hint that ``array[index]`` of a contiguous 1D array is needed soon."""


@overload(prefetch)
def _compiled_prefetch(array, index):  # type: ignore[no-untyped-def]  # noqa: ANN001, ANN202
    return lambda array, index: _prefetch(array, index)


@intrinsic
def _prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        pointer, integer = ir.IntType(8).as_pointer(), ir.IntType(32)
        kind = ir.FunctionType(ir.VoidType(), [pointer, integer, integer, integer])
        hint = builder.module.declare_intrinsic("llvm.prefetch", [pointer], kind)
        address = builder.bitcast(builder.gep(data, [arguments[1]]), pointer)
        builder.call(hint, [address, integer(0), integer(3), integer(1)])  # Read, keep, data.
        return context.get_dummy_value()

    return numba.void(array, index), emit
