"""Declaring numba kernels so that they can be compiled before any frame needs them."""

from __future__ import annotations

import threading
from collections.abc import Callable
from typing import Any, TypeVar

import numba
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

_SIGNATURES: dict[Any, tuple[Any, ...]] = {}
_WARMING = threading.Lock()  # nodes open side by side

# Kernels take plain buffers, which cost less to pass than arrays: see `flowhub.body.records`.
BUFFER = numba.typeof(bytearray())
BYTES = numba.typeof(b"")


def kernel(*argument_types: Any) -> Callable[[F], F]:
    """A kernel with one signature, cached on disk. Importing it compiles nothing."""

    def declare(function: F) -> F:
        dispatcher = numba.njit(cache=True, error_model="numpy")(function)
        _SIGNATURES[dispatcher] = argument_types
        return dispatcher

    return declare


def helper(function: F) -> F:
    """A function for kernels to call. The cache notices edits only in the kernel's own file."""
    # Unlike njit, this builds no wrappers for Python and no copy for each constant argument.
    return register_jitable(error_model="numpy")(function)


def warm(*kernels: Any) -> None:
    """Compile or load kernels now. Afterwards other argument types are an error, never a pause."""
    for dispatcher in kernels:
        if dispatcher.signatures:
            continue
        with _WARMING:
            if not dispatcher.signatures:
                dispatcher.compile(_SIGNATURES[dispatcher])
                dispatcher.disable_compile()


def warm_all() -> None:
    warm(*_SIGNATURES)
