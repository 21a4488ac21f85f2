"""Declaring numba kernels so that they can be compiled before any frame needs them."""

from __future__ import annotations

import contextlib
import threading
import zlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event
from numba.extending import register_jitable

from flowhub.body.kernel_cache import KernelCache

F = TypeVar("F", bound=Callable[..., Any])

_SIGNATURES: dict[Any, tuple[Any, ...]] = {}
_HELPERS: set[Callable[..., Any]] = set()
_WARMING = threading.Lock()  # nodes open side by side

# Kernels take plain buffers, which cost less to pass than arrays: see `flowhub.body.records`.
BUFFER = numba.typeof(bytearray())
BYTES = numba.typeof(b"")


def kernel(*argument_types: Any, long: bool = False) -> Callable[[F], F]:
    """A kernel with one signature, cached on disk. Importing it compiles nothing.

    A `long` one lets other threads run meanwhile.
    """

    def declare(function: F) -> F:
        dispatcher = numba.njit(nogil=long, error_model="numpy")(function)
        source = (function.__module__, _fingerprint(function), sorted(dispatcher.targetoptions.items()))
        dispatcher._cache = KernelCache(function.__name__, source)
        _SIGNATURES[dispatcher] = argument_types
        return dispatcher

    return declare


def helper(function: F) -> F:
    """A function for kernels to call."""
    _HELPERS.add(function)
    # Unlike njit, this builds no wrappers for Python and no copy for each constant argument.
    return register_jitable(error_model="numpy")(function)


@cache
def _fingerprint(function: Callable[..., Any]) -> int:
    """A checksum of the function's file, and of the helpers and constants that it reaches."""
    checksum = _checksum_of_file(function.__code__.co_filename)
    for name in function.__code__.co_names:
        value = function.__globals__.get(name)
        if callable(value) and value in _HELPERS and value is not function:
            checksum = zlib.crc32(_fingerprint(value).to_bytes(4), checksum)
        elif isinstance(value, np.ndarray):
            checksum = zlib.crc32(value.tobytes(), checksum)
        elif isinstance(value, np.dtype):
            checksum = zlib.crc32(repr(value.descr).encode(), checksum)
        elif isinstance(value, int | float | tuple | bytes | np.generic):
            checksum = zlib.crc32(repr(value).encode(), checksum)
    return checksum


@cache
def _checksum_of_file(path: str) -> int:
    return zlib.crc32(Path(path).read_bytes())


def warm(*kernels: Any) -> None:
    """Compile or load kernels now. Afterwards other argument types are an error, never a pause."""
    for dispatcher in kernels:
        if dispatcher.signatures:
            continue
        with _WARMING:
            if not dispatcher.signatures:
                dispatcher.compile(_SIGNATURES[dispatcher])
                dispatcher.disable_compile()


def direct(dispatcher: F) -> F:
    """A warm kernel without numba's check of its arguments' types, which on one person takes as long as the work."""
    warm(dispatcher)
    return dispatcher.get_overload(_SIGNATURES[dispatcher])  # type: ignore[attr-defined]


def warm_all() -> None:
    warm(*_SIGNATURES)


class _NotCachedError(Exception):
    pass


class _RefuseCompiling(event.Listener):  # type: ignore[misc]
    def on_start(self, _: object) -> None:
        raise _NotCachedError

    def on_end(self, _: object) -> None:
        pass


def load_cached() -> bool:
    """Load the kernels that are compiled already. Returns whether that is all of them."""
    with event.install_listener("numba:compile", _RefuseCompiling()):
        for dispatcher in _SIGNATURES:
            with contextlib.suppress(_NotCachedError):
                warm(dispatcher)
    return all(dispatcher.signatures for dispatcher in _SIGNATURES)
