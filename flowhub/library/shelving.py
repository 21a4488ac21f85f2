"""Putting takes into a library and taking them out, so that an interruption at any point does no harm.

A name is reserved in one transaction. A second moves the finished copy into place and stores its rows. If that is
lost, the catalogue has no stamp of the source, so the next `add` does it again.
"""

from __future__ import annotations

import contextlib
import itertools
import os
import re
from collections.abc import Sequence, Set
from dataclasses import replace
from pathlib import Path
from sqlite3 import Connection
from typing import TYPE_CHECKING

from flowhub.formats.composition import forwarding
from flowhub.library.catalogue import COPIES, Catalogue
from flowhub.library.sources import NoMotionError, Source, cause_of
from flowhub.library.terms import Outcome

if TYPE_CHECKING:
    from flowhub.library.preparing import Stretch

_LONGEST_NAME = 60
_WINDOWS_DEVICES = {"con", "prn", "aux", "nul", *(f"{port}{digit}" for port in ("com", "lpt") for digit in range(10))}


class Shelf:
    def __init__(self, catalogue: Catalogue) -> None:
        self._catalogue, self._copies = catalogue, catalogue.path.with_name(COPIES)

    def file_of(self, name: str) -> Path:
        if Path(name).name != name:
            raise self._catalogue.damaged(f"a take is named '{name}'")
        return self._copies / f"{name}.mcap"

    def add(self, source: Source, tags: set[str], untags: set[str]) -> Outcome:
        """Trouble with the source is an outcome. Trouble with the library is raised, as it would befall all."""
        with self._catalogue.reading() as database:
            known = database.execute("SELECT name, stamp, digest FROM takes WHERE source = ?", [source.key]).fetchone()
        name, old_stamp, old_digest = known if known and self.file_of(known[0]).exists() else ("", "", "")
        try:
            if Path(source.key).parent == Path(os.path.realpath(self._copies)):
                raise NoMotionError("it is this library's own copy")
            stamp = source.stamp()
            digest = old_digest if stamp == old_stamp else source.digest()
            prepared = None if digest == old_digest else _prepare(source)
        except NoMotionError as error:
            return Outcome(source.key, "skipped", reason=str(error))
        except Exception as error:  # whatever one file does to a reader, the rest go on
            return Outcome(source.key, "failed", reason=cause_of(error))
        if prepared:
            stretches, copy, notes = prepared
            return replace(self.store(source, stamp, digest, stretches, copy, tags, untags), notes=notes)
        if stamp != old_stamp or tags or untags:
            with self._catalogue.writing() as database:
                database.execute(
                    "UPDATE takes SET stamp = ?1 WHERE source = ?2 AND digest = ?3 AND stamp IS NOT ?1",
                    [stamp, source.key, digest],
                )
                _retag(database, name, tags, untags)
        return Outcome(source.key, "unchanged", name)

    def store(
        self,
        source: Source,
        stamp: str,
        digest: str,
        stretches: Sequence[Stretch],
        copy: bytes,
        tags: set[str],
        untags: set[str],
    ) -> Outcome:
        blobs = [(stretch.features(), stretch.poses()) for stretch in stretches]
        with self._catalogue.writing() as database:
            self._reserve(database, source)
        with self._catalogue.writing() as database:
            take, name = self._reserve(database, source)  # again, as another process may have removed it
            is_replaced = database.execute("DELETE FROM stretches WHERE take = ?", [take]).rowcount > 0
            for stretch, (features, poses) in zip(stretches, blobs, strict=True):
                row = database.execute(
                    "INSERT INTO stretches (take, person, first, frames, features) VALUES (?, ?, ?, ?, ?)",
                    [take, stretch.person, stretch.first, len(stretch), features],
                ).lastrowid
                database.execute("INSERT INTO motions VALUES (?, ?)", [row, poses])
            database.execute("UPDATE takes SET stamp = ?, digest = ? WHERE id = ?", [stamp, digest, take])
            _retag(database, name, tags, untags)
            self._write(self.file_of(name), copy)
        return Outcome(source.key, "replaced" if is_replaced else "added", name)

    def remove(self, names: Set[str]) -> None:
        """The rows go first, so that no search finds a take whose copy is gone."""
        with self._catalogue.writing() as database:
            for name, source in database.execute("SELECT name, source FROM takes").fetchall():
                if name in names:
                    forwarding.leave_address(self.file_of(name), source)
            database.executemany("DELETE FROM takes WHERE name = ?", [[name] for name in names])
        with self._catalogue.writing() as database:
            for name in names - {name for (name,) in database.execute("SELECT name FROM takes")}:
                self.file_of(name).unlink(missing_ok=True)

    def _reserve(self, database: Connection, source: Source) -> tuple[int, str]:
        """The source's row, without its stamp. A new name is valid on every system, and no file has it.

        Nor has another source had it, or compositions that name it would play the wrong take.
        """
        if not database.execute("UPDATE takes SET stamp = NULL, digest = NULL WHERE source = ?", [source.key]).rowcount:
            stem = re.sub(r'[\x00-\x1f<>:"/\\|?*]', "_", source.name)[:_LONGEST_NAME].strip(". ") or "take"
            taken = {name.casefold() for (name,) in database.execute("SELECT name FROM takes")}
            taken |= {file.stem.casefold() for file in self._copies.glob("*")} | _WINDOWS_DEVICES
            names = itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))
            free = (name for name in names if name.casefold() not in taken)
            name = next(name for name in free if forwarding.source_of(self.file_of(name)) in (None, source.key))
            database.execute("INSERT INTO takes (name, source) VALUES (?, ?)", [name, source.key])
        return database.execute("SELECT id, name FROM takes WHERE source = ?", [source.key]).fetchone()

    def _write(self, file: Path, content: bytes) -> None:
        """Writers take turns, so one draft serves all, and those of killed writers do not pile up."""
        self._copies.mkdir(exist_ok=True)
        draft = self._copies / ".draft"
        try:
            with draft.open("wb") as stream:
                stream.write(content)
                stream.flush()
                os.fsync(stream.fileno())
            draft.replace(file)
        finally:
            with contextlib.suppress(OSError):
                draft.unlink()


def _prepare(source: Source) -> tuple[list[Stretch], bytes, tuple[str, ...]]:
    from flowhub.library.preparing import copy_of, stretches_of  # numba, which unchanged files need not wait for

    take = source.read()
    if not take.ids:
        raise NoMotionError("there is no person in it")
    if not (stretches := stretches_of(take)):
        raise NoMotionError("nobody's posture is seen for two frames in a row")
    return stretches, copy_of(stretches), take.notes


def _retag(database: Connection, name: str, tags: set[str], untags: set[str]) -> None:
    add = "INSERT OR IGNORE INTO tags SELECT id, ? FROM takes WHERE name = ?"
    database.executemany(add, [[tag, name] for tag in tags])
    remove = "DELETE FROM tags WHERE tag = ? AND take IN (SELECT id FROM takes WHERE name = ?)"
    database.executemany(remove, [[tag, name] for tag in untags - tags])
