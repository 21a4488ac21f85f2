"""Where each file goes inside a pack."""

from __future__ import annotations

import itertools
from pathlib import Path, PurePosixPath

from flowhub.graph.packs.archive import MANIFEST, portable
from flowhub.graph.paths import folded

_TOP = PurePosixPath()


class Places:
    """What is in the graph's folder keeps its place. Each other folder gets one under `external`."""

    def __init__(self, folder: Path) -> None:
        self._places = {folder: _TOP}
        self._whole = [folder]  # folders whose inner structure is kept
        self._taken = {folded(MANIFEST)}
        self._external: PurePosixPath | None = None

    def keep_whole(self, folder: Path) -> None:
        """Call this before placing anything inside the folder."""
        self.of_folder(folder)
        self._whole.append(folder)

    def of_file(self, path: Path) -> PurePosixPath:
        if path not in self._places:
            self._places[path] = self._claim(self.of_folder(path.parent), path.name)
        return self._places[path]

    def of_folder(self, folder: Path) -> PurePosixPath:
        if folder not in self._places and not any(folder.is_relative_to(each) for each in self._whole):
            self._external = self._external or self._claim(_TOP, "external")
            self._places[folder] = self._claim(self._external, folder.name)
        return self.of_file(folder)

    def _claim(self, parent: PurePosixPath, name: str) -> PurePosixPath:
        wanted = parent / portable(name)
        numbered = (wanted.with_stem(f"{wanted.stem}-{number}") for number in itertools.count(2))
        place = next(each for each in itertools.chain([wanted], numbered) if folded(str(each)) not in self._taken)
        self._taken.add(folded(str(place)))
        return place
