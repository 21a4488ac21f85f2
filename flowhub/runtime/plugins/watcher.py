"""Noticing that a plugin's files have changed, and importing them on a thread that no frame waits for."""

from __future__ import annotations

import contextlib
import os
import threading
from collections.abc import Callable
from pathlib import Path

from flowhub.runtime.plugins.loading import Plugin
from flowhub.runtime.plugins.origins import user_folder
from flowhub.runtime.registry import Registry

# In milliseconds: the quiet that ends a save, the longest wait for it, and the wait between looks for new folders.
_QUIET, _LONGEST_SAVE, _LOOK_AROUND = 60, 500, 500
_PATIENCE = 5.0  # seconds for an import that is under way at the end


class PluginWatcher:
    """Calls `on_change` on its own thread, with plugins that are ready for `Registry.adopt`."""

    def __init__(self, registry: Registry, on_change: Callable[[list[Plugin]], None]) -> None:
        self._registry, self._on_change = registry, on_change
        self._plugins = registry.plugins
        self._folders = [*registry.folders, user_folder()]
        self._interrupt = threading.Event()
        self._is_closed = self._is_forced = self._must_poll = False
        self._thread = threading.Thread(target=self._run, name="plugin watcher", daemon=True)
        self._thread.start()

    def look(self, *, force: bool = False) -> None:
        """Look now. With `force`, also import what has not changed, and look for newly installed packages."""
        self._is_forced |= force
        self._interrupt.set()

    def close(self) -> None:
        self._is_closed = True
        self._interrupt.set()
        self._thread.join(_PATIENCE)

    def _run(self) -> None:
        while not self._is_closed:
            try:
                if self._interrupt.is_set():
                    self._interrupt.clear()
                    self._scan()
                elif not self._must_poll:
                    self._watch()
                elif not self._interrupt.wait(_LOOK_AROUND / 1000):
                    self._scan()  # watchfiles polls by file times, and so misses a save after the clock is set back
            except (OSError, RuntimeError):  # a folder went as the watch began, or the system has no watches left
                self._must_poll = True

    def _watch(self) -> None:
        """Until it is interrupted, or other folders need watching."""
        present, watched = self._present(), self._to_watch()
        if not watched:
            self._scan()
            while present == self._present() and not self._interrupt.wait(_LOOK_AROUND / 1000):
                pass
            return
        import watchfiles  # only now, as most runs have nothing to watch

        batches = watchfiles.watch(
            *watched,
            watch_filter=lambda _, path: Path(path).suffix in (".py", "") and "__pycache__" not in path,
            step=_QUIET,
            debounce=_LONGEST_SAVE,
            rust_timeout=_LOOK_AROUND,
            yield_on_timeout=True,
            stop_event=self._interrupt,
            recursive=False,  # a folder of plugins may have a whole environment below it
            ignore_permission_denied=True,
        )
        with contextlib.closing(batches):
            for number, changes in enumerate(batches):
                if changes or not number:  # the first look covers what was saved before the watch began
                    self._scan()
                    if watched != self._to_watch() or any(Path(path) in watched for _, path in changes):
                        return
                if present != self._present():
                    return

    def _scan(self) -> None:
        force, self._is_forced = self._is_forced, False
        before, self._plugins = self._plugins, self._registry.scan(self._plugins, force=force)
        if (force or self._plugins != before) and not self._is_closed:
            self._on_change(self._plugins)

    def _present(self) -> set[Path]:
        return set(filter(os.path.isdir, self._folders))

    def _to_watch(self) -> set[Path]:
        """The folders that hold plugins' files, and those in them, which may be about to."""
        holders = self._present() | {file.parent for plugin in self._plugins for file in plugin.latest.files}
        inner = [path for folder in holders for path in folder.glob("[!.]*") if path.name != "__pycache__"]
        return set(filter(os.path.isdir, [*holders, *inner]))
