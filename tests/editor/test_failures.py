"""Real engines and real editors, ended in the worst ways."""

import subprocess
import sys
import time
from functools import partial

import psutil
import pytest
from mcap.reader import make_reader

from flowhub import Graph, read_take
from flowhub.api import load_registry
from flowhub.editor.files.recovery import find_lost_work
from flowhub.editor.running import engine_run, session
from flowhub.editor.window import Window
from flowhub.runtime.report import NodeReport, State
from flowhub.runtime.watching.observer import Snapshot
from tests.editor.desks import choose, logged, notice
from tests.helpers import PATIENCE

PLUGIN = """
import ctypes
import os, time
from pathlib import Path
from flowhub import FlowHubError, Node, param
from flowhub.formats.writing import TakeWriter

HERE = Path(__file__).parent

class Trouble(Node):
    does: str = param("")
    frames: int = param(0)

    def start(self):
        self.seen = 0

    def process(self, frame):
        self.seen += 1
        if self.does == "die":
            os._exit(3)
        if self.does == "hold the GIL":
            ctypes.PyDLL(None).sleep(1000)
        if self.does == "fill the disk":
            TakeWriter.close = refuse
            self.status = "full"
        if self.does == "store" and self.seen == 30:
            self.store(frames=30)
        while (HERE / "block").exists():
            (HERE / "blocked").touch()
            time.sleep(0.01)

def refuse(writer):
    raise FlowHubError("No space left on device")
"""


@pytest.fixture
def graph(tmp_path):
    (tmp_path / "trouble.py").write_text(PLUGIN)
    graph = Graph()
    graph.add("performer", "demo_performer", rate=100)
    graph.add("tape", "recorder", "performer", path="take.mcap")
    graph.add("trouble", "trouble", "performer")
    graph.save(tmp_path / "show.toml")
    return graph


@pytest.fixture
def window(qapp, graph, tmp_path):
    window = Window(partial(load_registry, [tmp_path]))
    window.files.show(graph)
    yield window
    window.shut_down()
    window.deleteLater()


def is_finished_mcap(path):
    with path.open("rb") as stream:
        return make_reader(stream).get_summary().statistics.message_count == len(read_take(path))


def wait_until(condition):
    gives_up = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < gives_up
        time.sleep(0.02)


def has_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_dead_engine_is_restarted_until_that_is_hopeless(user, window, monkeypatch):
    monkeypatch.setattr(session, "RESTART_DELAYS", (0.0,))
    monkeypatch.setattr(engine_run, "_SETTLED", PATIENCE)
    window.session.start()
    user.wait_for(lambda: window.transport.recording.elapsed is not None)
    window.document.set_param("trouble", "does", "die")
    user.wait_for(lambda: "exit code 3" in notice(window, "engine"))
    window.document.undo()
    user.wait_for(lambda: "running again" in notice(window, "engine") and logged(window, "Recording to take-2"))
    assert logged(window, "cut short take.mcap")
    window.document.redo()
    user.wait_for(lambda: "stays stopped" in notice(window, "engine"))
    assert window.run_action.text() == "Start"


@pytest.mark.skipif(sys.platform == "win32", reason="the plugin calls Unix's sleep")
def test_an_engine_that_is_stuck_in_a_plugin_is_replaced_by_one_without_it(user, window, monkeypatch):
    monkeypatch.setenv("FLOWHUB_PATIENCE", "0.25")
    window.document.set_param("trouble", "does", "hold the GIL")
    window.session.start()
    user.wait_for(lambda: "running again" in notice(window, "engine"))
    assert "hung in a 'trouble' node" in notice(window, "engine")
    user.wait_for(lambda: window.session.reports["tape"].frames)
    assert "restarted without it" in window.session.reports["trouble"].error


def test_a_hung_engine_is_replaced_and_a_failed_last_write_is_told(user, window, tmp_path, monkeypatch):
    monkeypatch.setenv("FLOWHUB_PATIENCE", "inf")
    window.session.start()
    user.wait_for(lambda: window.transport.recording.elapsed)
    with monkeypatch.context() as patch:
        patch.setattr(engine_run, "_PATIENCE", 0.3)
        user.qtbot.waitSignal(window.session.reported, timeout=1000 * PATIENCE).wait()
        (tmp_path / "block").touch()
        user.wait_for(lambda: (tmp_path / "blocked").exists() and "stopped answering" in notice(window, "engine"))
        with user.qtbot.waitSignal(window.session.ended, timeout=1000 * PATIENCE):
            choose(window, "engine", "Restart the Engine")
    (tmp_path / "block").unlink()
    assert is_finished_mcap(tmp_path / "take.mcap")

    window.document.set_param("trouble", "does", "fill the disk")
    user.wait_for(lambda: logged(window, "Recording to take-2") and window.session.reports["trouble"].status)
    window.session.stop()
    user.wait_for(lambda: "No space left" in notice(window, "recording"))
    assert not logged(window, "Wrote")


def test_a_new_engine_waits_for_the_last_to_end(user, window):
    others = set(psutil.Process().children())
    window.session.start()
    first = set(psutil.Process().children()) - others
    window.session.stop()
    window.session.start()
    assert window.session.is_running
    assert set(psutil.Process().children()) - others <= first
    user.wait_for(lambda: window.session.reports)


@pytest.mark.parametrize(("state", "is_lost"), [(None, False), (State.OPENING, False), (State.RUNNING, True)])
def test_ten_silent_seconds_are_no_hang_while_it_may_be_compiling(state, is_lost):
    pulse = engine_run.Pulse()
    pulse.take(state and Snapshot({"node": NodeReport("merge", state)}, {}, {}), 0)
    pulse.take(None, 3600)
    assert not pulse.is_lost, "the machine has slept"
    for tenth in range(100):
        pulse.take(None, 3600 + tenth / 10)
    assert pulse.is_lost == pulse.has_settled == is_lost


@pytest.fixture
def editor(graph, tmp_path, monkeypatch):
    monkeypatch.setenv("FLOWHUB_PATIENCE", "inf")
    for suffix in ("csv", "bvh"):
        graph.add(suffix, "recorder", "performer", path=f"take.{suffix}")
    graph.set("trouble", does="store")  # which is an unsaved edit
    graph.save()
    command = [sys.executable, "-m", "flowhub", "edit", graph.path, "--start", "--plugins", tmp_path]
    with subprocess.Popen(command) as process:
        yield process
        process.kill()


@pytest.mark.parametrize("how", ["kill", "terminate"])
def test_an_editor_that_is_ended_loses_neither_takes_nor_edits(editor, graph, home, tmp_path, how):
    wait_until(lambda: list(home.glob("recovery/*.json")))
    assert find_lost_work() == []
    children = psutil.Process(editor.pid).children()
    (tmp_path / "block").touch()
    wait_until((tmp_path / "blocked").exists)
    getattr(editor, how)()
    (tmp_path / "block").unlink()
    exit_code = editor.wait(PATIENCE)
    wait_until(lambda: all(map(has_gone, children)))

    assert (exit_code == 0) == (how == "terminate" and sys.platform != "win32")
    assert is_finished_mcap(tmp_path / "take.mcap")
    mcap, csv, bvh = (read_take(tmp_path / f"take.{suffix}") for suffix in ("mcap", "csv", "bvh"))
    assert len(mcap) == len(csv) >= 30
    assert bvh.times[-1] == pytest.approx(mcap.times[-1] - mcap.times[0], abs=0.02)
    assert not [note for take in (mcap, csv, bvh) for note in take.notes if "guessed" not in note]
    [work] = find_lost_work()
    assert (work.graph.path, work.graph.nodes["trouble"]["frames"]) == (graph.path, 30)


def test_an_engine_that_is_still_starting_does_not_outlive_its_editor(editor):
    def engines():
        # Unlike `children`, this passes over short-lived ones that end while they are looked at.
        children = [each for each in psutil.process_iter(["ppid", "cmdline"]) if each.info["ppid"] == editor.pid]
        return [child for child in children if "spawn_main" in " ".join(child.info["cmdline"] or ())]

    wait_until(engines)
    [engine] = engines()
    editor.kill()
    wait_until(lambda: has_gone(engine))
