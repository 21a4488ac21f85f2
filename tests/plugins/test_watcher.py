import os
import queue
import shutil
import subprocess
import sys
from contextlib import closing

import watchfiles

from flowhub import Graph
from flowhub.api import load_registry
from flowhub.runtime.plugins import watcher as watching
from flowhub.runtime.plugins.watcher import PluginWatcher
from tests.helpers import PATIENCE, arguments_of, port_of
from tests.plugins.writing import node, save, shift


def test_every_way_of_saving_is_noticed(folder):
    registry, found = load_registry(), queue.SimpleQueue()

    def wait_for(*names):
        while {name for name, each in registry.types.items() if each.plugin} != set(names):
            registry.adopt(found.get(timeout=PATIENCE))

    with closing(PluginWatcher(registry, found.put)) as watcher:
        save(folder / "one.py", node("A"))
        wait_for("a")
        save(folder / "one.py", node("B"))
        wait_for("b")
        save(folder / "one.py.tmp", node("C")).replace(folder / "one.py")
        wait_for("c")
        save(folder / "pack" / "deep" / "inner.py", node("D"))
        save(folder / "pack" / "__init__.py", "from .deep.inner import *")
        wait_for("c", "d")
        save(folder / "pack" / "deep" / "inner.py", node("E"))
        wait_for("c", "e")
        (folder / "one.py").unlink()
        wait_for("e")
        shutil.rmtree(folder)
        save(folder / "two.py", node("F"))
        wait_for("f")
        save(folder / "two.py", node("G"))
        wait_for("g")
        before = registry.classes["g"]
        watcher.look(force=True)
        while registry.classes["g"] is before:
            registry.adopt(found.get(timeout=PATIENCE))


def test_without_the_systems_watches_a_save_is_noticed_after_the_clock_is_set_back(folder, monkeypatch):
    def watch(*folders, force_polling=None, real=watchfiles.watch, **options):
        if not force_polling:
            raise OSError("OS file watch limit reached")
        return real(*folders, force_polling=True, **options)

    monkeypatch.setattr(watchfiles, "watch", watch)
    monkeypatch.setattr(watching, "_LOOK_AROUND", 10)
    registry, found = load_registry(), queue.SimpleQueue()
    with closing(PluginWatcher(registry, found.put)):
        for name, saved_at in ("a", 2e9), ("b", 1e9):
            os.utime(draft := save(folder / "one.tmp", node(name.upper())), (saved_at, saved_at))
            draft.replace(folder / "one.py")
            while name not in registry.types:
                registry.adopt(found.get(timeout=PATIENCE))


def test_a_live_run_reloads_and_says_what_is_broken(folder, tmp_path, client):
    def wait_for(x):
        while round(abs(arguments_of(client.recv(2048))[1]), -2) != x:
            pass

    save(folder / "shift.py", shift(100))
    graph = Graph()
    graph.add("performer", "demo_performer")
    graph.add("shift", "shift", "performer")
    graph.add("unity", "osc_out", "shift", port=port_of(client))
    graph.save(tmp_path / "show.toml")
    command = [sys.executable, "-m", "flowhub", "run", graph.path, "--duration", str(PATIENCE)]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_for(100)
            save(folder / "shift.py", shift("?"))
            assert any("(shift.py, line 5)" in line for line in process.stderr)
            save(folder / "shift.py", shift(200))
            wait_for(200)
        finally:
            process.kill()
