"""Declaring numba kernels so that they can be compiled before any frame needs them."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba import types

F = TypeVar("F", bound=Callable[..., Any])

_SIGNATURES: dict[Any, tuple[Any, ...]] = {}


def reads(dtype: Any, dimensions: int) -> Any:
    """The type of a frame's array."""
    return types.Array(dtype, dimensions, "C", readonly=True)


def writes(dtype: Any, dimensions: int) -> Any:
    return types.Array(dtype, dimensions, "C")


def kernel(*argument_types: Any) -> Callable[[F], F]:
    """A kernel with one signature, cached on disk. Importing it compiles nothing."""

    def declare(function: F) -> F:
        dispatcher = numba.njit(cache=True, error_model="numpy")(function)
        _SIGNATURES[dispatcher] = argument_types
        return dispatcher

    return declare


def helper(function: F) -> F:
    """A function for kernels to call. The cache notices edits only in the kernel's own file."""
    return numba.njit(error_model="numpy")(function)


def warm(*kernels: Any) -> None:
    """Compile or load kernels now. Afterwards other argument types are an error, never a pause."""
    for dispatcher in kernels:
        if numba.config.DISABLE_JIT or dispatcher.signatures:
            continue
        with numba.core.compiler_lock.global_compiler_lock:
            if not dispatcher.signatures:
                dispatcher.compile(_SIGNATURES[dispatcher])
                dispatcher.disable_compile()


def warm_all() -> None:
    warm(*_SIGNATURES)
