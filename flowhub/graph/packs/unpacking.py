"""Opening a pack, which may have come from anyone."""

from __future__ import annotations

import contextlib
import io
import itertools
import os
import shutil
import stat
import tempfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

import msgspec

from flowhub import files, folders
from flowhub.errors import FlowHubError, reason
from flowhub.graph.packs.archive import (
    FORMAT,
    MANIFEST,
    MOST_FILES,
    Copier,
    Manifest,
    Progress,
    is_bomb,
    is_portable,
    portable,
)
from flowhub.graph.paths import folded

_LARGEST_MANIFEST = 1 << 20
_LARGEST_INDEX = 8_000_000  # bytes of the list of files
_MOST_LEVELS = 64
_SPARE_ROOM = 16 << 20  # bytes that are left free on the disk
_DAMAGE = (BadZipFile, zlib.error, EOFError, NotImplementedError, ValueError)


class Unpacked(NamedTuple):
    graph: Path
    plugins: dict[str, list[str]]


def unpack(path: Path, folder: Path | None = None, progress: Progress | None = None) -> Unpacked:
    """Into `folder`, or else into a new one beside the pack. All of it appears, or none, and nothing is replaced."""
    with _opened(path) as pack:
        folder = folder or next(each for each in _folders_for(path, path.parent) if not os.path.lexists(each))
        return pack.extract(folder, progress)


def unpack_once(path: Path, progress: Progress | None = None) -> Unpacked:
    """As `unpack`, but a folder that has the pack's files unchanged serves again, with its recordings."""
    parent = path.parent if os.access(path.parent, os.W_OK) else folders.home() / "unpacked"
    with _opened(path) as pack:
        folder = next(each for each in _folders_for(path, parent) if not os.path.lexists(each) or pack.is_in(each))
        return pack.located(folder) if folder.exists() else pack.extract(folder, progress)


def _folders_for(path: Path, parent: Path) -> Iterator[Path]:
    stem = portable(path.stem)
    return (parent / (stem if number == 1 else f"{stem}-{number}") for number in itertools.count(1))


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[_Pack]:
    try:
        if path.exists() and not path.is_file():  # opening a pipe would wait for ever
            raise FlowHubError("it is not a file")
        with _WaryReader(io.FileIO(path)) as stream, ZipFile(stream) as archive:
            yield _Pack(archive, path.stat().st_size)
    except FlowHubError as error:
        raise FlowHubError(f"{path}: {error}") from error
    except _DAMAGE as error:
        raise FlowHubError(f"{path}: it is not a pack, or is damaged or cut short ({error})") from error
    except OSError as error:
        culprit = f"{error.filename}: " if error.filename not in (None, str(path), path) else ""
        raise FlowHubError(f"{path}: cannot be unpacked: {culprit}{reason(error)}") from error


class _WaryReader(io.BufferedReader):
    """zipfile reads the whole list of files at one go, and then takes seconds over a million of them."""

    def read(self, size: int | None = -1, /) -> bytes:
        if size is not None and size > _LARGEST_INDEX:
            raise FlowHubError(f"it is refused, as its list of files is over the limit of {_megabytes(_LARGEST_INDEX)}")
        return super().read(size)


class _Pack:
    """Everything is checked before anything is written."""

    def __init__(self, archive: ZipFile, packed_size: int) -> None:
        self._archive, entries = archive, archive.infolist()
        _require_few(len(entries))
        for entry in entries:
            if flaw := _flaw(entry):
                raise FlowHubError(f"it is refused, as {entry.orig_filename!r} {flaw}")
        _require_distinct(entries)
        # zipfile gives no more than an entry's stated size.
        self._size = sum(entry.file_size for entry in entries)
        if is_bomb(self._size, packed_size):
            raise FlowHubError(
                f"it is refused, as its {_megabytes(packed_size)} would swell to {_megabytes(self._size)}"
            )
        self._entries = [entry for entry in entries if entry.filename != MANIFEST]
        self._manifest = self._read_manifest()

    def located(self, folder: Path) -> Unpacked:
        return Unpacked(folder / self._manifest.graph, self._manifest.plugins)

    def is_in(self, folder: Path) -> bool:
        return all(_is_same(entry, folder / entry.filename) for entry in self._entries)

    def extract(self, folder: Path, progress: Progress | None) -> Unpacked:
        tops = sorted({entry.filename.partition("/")[0] for entry in self._entries})
        if taken := [name for name in tops if os.path.lexists(folder / name)]:
            raise FlowHubError(f"{folder} has {', '.join(taken)} already; choose another folder")
        absolute = Path(os.path.abspath(folder))  # noqa: PTH100 (which, unlike Path's, takes out "..")
        new_folders = list(itertools.takewhile(lambda each: not each.exists(), (absolute, *absolute.parents)))
        free = shutil.disk_usage(new_folders[-1].parent if new_folders else absolute).free
        if self._size + _SPARE_ROOM > free:
            raise FlowHubError(f"it needs {_megabytes(self._size + _SPARE_ROOM)}, and the disk has {_megabytes(free)}")
        with contextlib.ExitStack() as undo:
            for each in reversed(new_folders):
                each.mkdir()
                undo.callback(each.rmdir)
            # A fresh folder has no links that could lead out of it.
            with tempfile.TemporaryDirectory(prefix=".unpacking-", dir=absolute) as draft:
                self._write_into(Path(draft), progress)
                for name in tops:
                    if os.path.lexists(absolute / name):
                        raise FlowHubError(f"{folder / name} has appeared meanwhile")
                    Path(draft, name).rename(absolute / name)
                    undo.callback(_remove, absolute / name)
            undo.pop_all()
        return self.located(folder)

    def _write_into(self, folder: Path, progress: Progress | None) -> None:
        copier = Copier(self._size, progress)
        for entry in self._entries:
            target = folder / entry.filename
            (target if entry.is_dir() else target.parent).mkdir(parents=True, exist_ok=True)
            if not entry.is_dir():
                with self._archive.open(entry) as reader, target.open("xb") as writer:
                    copier.copy(reader, writer.write)

    def _read_manifest(self) -> Manifest:
        if MANIFEST not in self._archive.namelist():
            raise FlowHubError(f"it is not a FlowHub pack, as it has no {MANIFEST}")
        try:
            with self._archive.open(MANIFEST) as stream:
                stored = msgspec.json.decode(files.plain_text(stream.read(_LARGEST_MANIFEST)), type=dict)
            if isinstance(version := stored.get("format"), int) and version > FORMAT:
                raise FlowHubError(f"it is in format {version}, from a newer FlowHub; this one reads format {FORMAT}")
            manifest = msgspec.convert(stored, Manifest)
        except (msgspec.MsgspecError, RecursionError) as error:
            raise FlowHubError(f"{MANIFEST} is not valid: {error}") from error
        if not any(entry.filename == manifest.graph and not entry.is_dir() for entry in self._entries):
            raise FlowHubError(f"its graph, {manifest.graph!r}, is not in it")
        return manifest


def _flaw(entry: ZipInfo) -> str:
    parts = entry.orig_filename.removesuffix("/").split("/")
    if ".." in parts or not parts[0] or "\\" in entry.orig_filename or parts[0][1:2] == ":":
        return "could lead out of the folder"
    if len(parts) > _MOST_LEVELS or not all(map(is_portable, parts)):
        return "is not a name that every system allows"
    if stat.S_IFMT(entry.external_attr >> 16) not in (0, stat.S_IFREG, stat.S_IFDIR):
        return "is a link or a device"
    if entry.flag_bits & 1:
        return "is encrypted"
    if entry.compress_type not in (ZIP_STORED, ZIP_DEFLATED):  # others are unpacked without a bound on memory
        return "is not compressed with deflate"
    return ""


def _require_few(number: int) -> None:
    if number > 2 * MOST_FILES:
        raise FlowHubError(f"it is refused, as it has more than the limit of {2 * MOST_FILES:,} files and folders")


def _require_distinct(entries: list[ZipInfo]) -> None:
    seen: dict[str, tuple[str, bool]] = {}
    for entry in entries:
        parts = entry.filename.removesuffix("/").split("/")
        for depth in range(len(parts), 0, -1):
            name, is_file = "/".join(parts[:depth]), depth == len(parts) and not entry.is_dir()
            if (other := seen.get(folded(name))) and (is_file or other != (name, False)):
                raise FlowHubError(f"it is refused, as {other[0]!r} and {name!r} would be the same file")
            if other:  # and so are the folders above it
                break
            seen[folded(name)] = name, is_file
        _require_few(len(seen))


def _is_same(entry: ZipInfo, path: Path) -> bool:
    if entry.is_dir():
        return path.is_dir()
    if not path.is_file() or path.stat().st_size != entry.file_size:
        return False
    checksum = 0
    with path.open("rb") as stream:
        while chunk := stream.read(1 << 20):
            checksum = zlib.crc32(chunk, checksum)
    return checksum == entry.CRC


def _remove(path: Path) -> None:
    if path.is_dir():
        shutil.rmtree(path)
    else:
        path.unlink()


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.1f} MB"
