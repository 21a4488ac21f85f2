"""Compiled kernels on disk. Whatever is wrong with the disk costs only the time to compile again.

numba's own cache raises if no folder is writable or the disk is full, and runs a damaged file as it is.
"""

from __future__ import annotations

import contextlib
import hashlib
import os
import pickle
import sys
import zlib
from pathlib import Path
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import caching, compiler, config, serialize

from flowhub import __version__, files, folders
from flowhub.errors import FlowHubError

_BESIDE_THE_CODE = Path(__file__).parents[1] / "__pycache__"
_CHECKSUM_SIZE = 4


def cache_folders() -> list[Path]:
    """All are read, and the first that takes a file is written to."""
    chosen = os.environ.get("NUMBA_CACHE_DIR")
    return [Path(chosen)] if chosen else [_BESIDE_THE_CODE, folders.cache()]


def store(name: str, data: bytes) -> Path | None:
    """Returns the file, unless no folder would take it."""
    for folder in cache_folders():
        with contextlib.suppress(OSError, FlowHubError):
            folder.mkdir(parents=True, exist_ok=True)
            files.write_atomically(folder / name, _checksum(data) + data)
            return folder / name
    return None


def folder_in_use() -> Path | None:
    """Where a kernel would be stored now."""
    if (trial := store(f"trial-{os.getpid()}", b"")) is None:
        return None
    trial.unlink()
    return trial.parent


def fetch(name: str) -> bytes | None:
    for folder in cache_folders():
        with contextlib.suppress(OSError):
            stored = (folder / name).read_bytes()
            if stored[:_CHECKSUM_SIZE] == _checksum(data := stored[_CHECKSUM_SIZE:]) and data:
                return data
    return None


def _checksum(data: bytes) -> bytes:
    return zlib.crc32(data).to_bytes(_CHECKSUM_SIZE)


class KernelCache(caching.NullCache):  # type: ignore[misc]
    """Takes the place of numba's for one kernel. Its file is named after all that the machine code depends on."""

    def __init__(self, name: str, source: object) -> None:
        """`source` stands for the kernel's code and options."""
        self._name, self._source = name, source

    def load_overload(self, signature: object, context: Any) -> Any:
        context.refresh()
        data = fetch(self._file_name(signature, context))
        return None if data is None else compiler.CompileResult._rebuild(context, *pickle.loads(data))

    def save_overload(self, signature: object, result: Any) -> None:
        if not result.library.has_dynamic_globals:  # addresses, which mean nothing to another process
            store(self._file_name(signature, result.target_context), serialize.dumps(result._reduce()))

    def _file_name(self, signature: object, context: Any) -> str:
        versions = (__version__, sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__)
        target = (context.codegen().magic_tuple(), config.BOUNDSCHECK)
        key = hashlib.sha256(repr((self._source, signature, versions, target)).encode()).hexdigest()
        return f"{self._name}-{key[:16]}.kernel"  # short, as Windows allows a path 260 characters
