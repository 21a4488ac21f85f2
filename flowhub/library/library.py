"""A folder of takes with a catalogue, which any number of threads and processes may use at once."""

from __future__ import annotations

import os
import threading
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from sqlite3 import Connection
from typing import TYPE_CHECKING

import numpy as np

from flowhub import folders
from flowhub.errors import FlowHubError, did_you_mean
from flowhub.library.catalogue import FEATURE, POSE, Catalogue, revision_of
from flowhub.library.shelving import Shelf
from flowhub.library.sources import Source, find_files
from flowhub.library.terms import FEATURES, RATE, Entry, Hit, Outcome, Search, TakeChangedError, storable, tidy_tags

if TYPE_CHECKING:  # these bring numba, which listing and removing do without
    from flowhub.body.frame import Frame
    from flowhub.body.take import Track
    from flowhub.library.index import Index

_STRETCHES = "stretches JOIN takes ON takes.id = take"


class Library:
    """By default the user's own. One that does not exist yet is empty, and adding makes it."""

    def __init__(self, folder: str | os.PathLike[str] | None = None) -> None:
        self.folder = folders.home() / "library" if folder is None else Path(folder).absolute()
        self._catalogue = Catalogue(self.folder)
        self._shelf = Shelf(self._catalogue)
        self._index: Index | None = None
        self._loading = threading.Lock()

    def revision(self) -> int:
        """A number that is another after each change."""
        with self._catalogue.reading() as database:
            return revision_of(database)

    def entries(self, tags: Iterable[str] = ()) -> list[Entry]:
        """The takes that have all of `tags`, by name."""
        wanted = tidy_tags(tags)
        with self._catalogue.reading() as database:
            return [entry for entry in self._entries(database).values() if wanted.issubset(entry.tags)]

    def add(
        self, paths: Iterable[str | os.PathLike[str]], tags: Iterable[str] = (), untags: Iterable[str] = ()
    ) -> Iterator[Outcome]:
        """Add files and folders, one file for each step. New and known takes alike gain `tags` and lose `untags`."""
        yield from self._add(find_files(paths, self.folder), tags, untags)

    def add_demo(self, tags: Iterable[str] = (), untags: Iterable[str] = ()) -> Iterator[Outcome]:
        """Likewise add simulated takes of the demo performer, with the tag `demo`."""
        from flowhub.library.demo import TAKES

        yield from self._add(TAKES, ["demo", *tags], untags)

    def remove(self, names: Iterable[str]) -> list[Entry]:
        """Remove takes, each given by its name or its original's path. If one is unknown, none is removed."""
        entries = self.entries()
        known = {entry.source: entry for entry in entries} | {entry.name: entry for entry in entries}
        chosen = {}
        for name in names:
            if not (entry := known.get(name) or known.get(storable(os.path.realpath(name)))):
                raise FlowHubError(f"{self.folder}: there is no take '{name}'{did_you_mean(name, known)}")
            chosen[entry.name] = entry
        if chosen:
            self._shelf.remove(chosen.keys())
        return list(chosen.values())

    def prepare(self) -> None:
        """Load now what the first search would."""
        self._current_index()

    def search(self, frame: Frame, search: Search | None = None, person: int | None = None) -> list[Hit]:
        """The clips nearest to a person's posture, best first. By default it is the first person who is seen."""
        from flowhub.library.index import posture_of

        posture = posture_of(frame, person)
        return self._current_index().search(posture, search or Search())

    def whole(self, entry: Entry) -> list[Hit]:
        """A take as clips: one for each time that someone is seen without a break."""
        with self._catalogue.reading() as database:
            query = f"SELECT person, first, first + frames - 1 FROM {_STRETCHES} WHERE name = ? ORDER BY first, person"
            rows = database.execute(query, [entry.name]).fetchall()
        return [
            Hit(entry.name, entry.file, person, first / RATE, (first + last) // 2 / RATE, last / RATE, 0.0, entry.tags)
            for person, first, last in rows
        ]

    def motion(self, hit: Hit) -> Track:
        """A clip's frames, without parsing its file."""
        from flowhub.body.take import Track

        start, stop = round(hit.start * RATE), round(hit.end * RATE) + 1
        with self._catalogue.reading() as database:
            row = database.execute(
                f"SELECT stretches.id, first FROM {_STRETCHES}"
                " WHERE name = ? AND person = ? AND first <= ? AND first + frames >= ?",
                [hit.name, hit.person, start, stop],
            ).fetchone()
            if not row:
                raise TakeChangedError(f"{self.folder}: the take '{hit.name}' has been changed or removed")
            with database.blobopen("motions", "poses", row[0], readonly=True) as blob:
                blob.seek(min((start - row[1]) * POSE.itemsize, len(blob)))
                data = blob.read((stop - start) * POSE.itemsize)
        if len(data) != (stop - start) * POSE.itemsize:
            raise self._catalogue.damaged(f"the poses of '{hit.name}' are cut short")
        poses = np.frombuffer(data, POSE)
        rotations = poses["rotations"].astype(np.float64)
        return Track(
            times=np.arange(start, stop) / RATE,
            positions=poses["positions"].astype(np.float64),
            rotations=rotations / np.linalg.norm(rotations, axis=-1, keepdims=True),
            confidence=poses["confidence"],
        )

    def _add(self, sources: Sequence[Source], tags: Iterable[str], untags: Iterable[str]) -> Iterator[Outcome]:
        changes = tidy_tags(tags), tidy_tags(untags)
        for number, source in enumerate(sources, 1):
            yield replace(self._shelf.add(source, *changes), number=number, total=len(sources))

    def _entries(self, database: Connection) -> dict[str, Entry]:
        tags, stretches = defaultdict(list), defaultdict(list)
        for take, tag in database.execute("SELECT take, tag FROM tags ORDER BY tag"):
            tags[take].append(tag)
        for take, *stretch in database.execute("SELECT take, person, first, frames FROM stretches"):
            stretches[take].append(stretch)
        entries = {}
        for take, name, source in database.execute("SELECT id, name, source FROM takes ORDER BY name COLLATE NOCASE"):
            if own := stretches.get(take):
                people = tuple(sorted({person for person, _, _ in own}))
                frames, last = sum(frames for *_, frames in own), max(first + frames - 1 for _, first, frames in own)
                file = self._shelf.file_of(name)
                entries[name] = Entry(name, file, source, tuple(tags[take]), people, frames, last / RATE)
        return entries

    def _current_index(self) -> Index:
        from flowhub.library.index import Index

        with self._loading:
            with self._catalogue.reading() as database:
                revision = revision_of(database)
                if self._index and self._index.revision == revision:
                    return self._index
                self._index = None  # or both would be in memory
                entries, stretches, at = self._entries(database), [], 0
                features = np.empty((len(FEATURES), 3, sum(entry.frames for entry in entries.values())), np.int16)
                query = f"SELECT name, person, first, frames, features FROM {_STRETCHES}"
                for name, person, first, frames, blob in database.execute(query):
                    if len(blob) != len(FEATURES) * 3 * frames * FEATURE.itemsize:
                        raise self._catalogue.damaged(f"the features of '{name}' are cut short")
                    features[..., at : at + frames] = np.frombuffer(blob, FEATURE).reshape(len(FEATURES), 3, frames)
                    stretches.append((entries[name], person, first, frames))
                    at += frames
            self._index = Index(revision, stretches, features)  # which may compile, so writers must not wait for it
            return self._index
