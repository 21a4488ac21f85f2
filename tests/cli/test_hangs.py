"""A plugin that hangs, in a real `flowhub run` beside a healthy branch."""

import os
import subprocess
import sys

import pytest

from flowhub import FlowHubError, Graph
from flowhub.runtime.hangs.last_resort import STUCK_EXIT_CODE
from flowhub.runtime.hangs.watchdog import read_patience
from tests.helpers import PATIENCE, drain, port_of

PLUGIN = """
import ctypes
import threading
import time

from flowhub import Node, Source


class Sleeper(Node):
    def process(self, frame):
        time.sleep(1000)


class Spinner(Node):
    def process(self, frame):
        try:
            while True:
                pass
        except BaseException:
            return frame


class Gusher(Source):
    def start(self):
        while True:
            time.sleep(0.01)


class Once(Node):
    has_hung = False

    def process(self, frame):
        if not self.has_hung:
            self.has_hung = True
            threading.Event().wait()
        return frame


class Unopened(Node):
    def open(self):
        time.sleep(1000)


class Unclosed(Node):
    def close(self):
        time.sleep(1000)


class Deaf(Node):
    def process(self, frame):
        libc, mutex = ctypes.PyDLL(None), ctypes.create_string_buffer(64)  # it keeps the GIL, as a compiled loop does
        libc.write(2, b"going deaf\\n", 11)
        libc.pthread_mutex_init(mutex, None)
        list(map(libc.pthread_mutex_lock, [mutex, mutex]))
"""

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="there, waits cannot be interrupted")


@pytest.fixture
def launch(tmp_path, client):
    def launch(*node_types):
        (tmp_path / "trouble.py").write_text(PLUGIN)
        graph = Graph()
        graph.add("performer", "demo_performer")
        for node_type in node_types:
            graph.add(node_type, node_type, None if node_type == "gusher" else "performer")
        graph.add("unity", "osc_out", "performer", port=port_of(client))
        graph.save(tmp_path / "show.toml")
        command = [sys.executable, "-m", "flowhub", "run", tmp_path / "show.toml", "--plugins", tmp_path]
        environment = os.environ | {"FLOWHUB_PATIENCE": "0.25"}
        runs.append(subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, env=environment))
        return runs[-1]

    runs = []
    yield launch
    for run in runs:
        run.kill()
        run.communicate()


def hear(run, *messages):
    """Read its complaints until there has been each of these."""
    said = ""
    while not all(message in said for message in messages):
        line = run.stderr.readline().decode()
        assert line, said
        said += line
    return said


def assert_flowing(client):
    drain(client)
    client.settimeout(PATIENCE)
    assert all(client.recv(2048) for _ in range(20))


def test_nodes_that_hang_are_named_and_the_show_goes_on(launch, client):
    run = launch("sleeper", "spinner", "gusher", "once", "unopened", "unclosed")
    said = hear(
        run,
        "unopened: error: it is still opening after 0.625 s (trouble.py, line 41)",
        "sleeper: error: it hung again (trouble.py, line 11), and is left out",
        "spinner: error: it hung again",
        "gusher: error: it hung again",
    )
    assert_flowing(client)
    run.terminate()
    said += run.communicate(timeout=PATIENCE)[1].decode()
    assert "node 'once': it hung, and was interrupted after 0.25 s (trouble.py, line 35)" in said
    assert "node 'unclosed': it did not close within 1.25 s (trouble.py, line 46)" in said
    assert "restarted" not in said
    assert "Traceback" not in said


def test_a_run_that_is_stuck_in_compiled_code_starts_again_without_the_node(launch, client):
    run = launch("deaf")
    hear(run, "the run hung in a 'deaf' node, and has been restarted", "deaf: error: it hung where")
    assert_flowing(client)
    run.terminate()
    assert run.wait(PATIENCE) == 1


def test_a_run_that_is_told_to_stop_while_it_is_stuck_does_not_start_again(launch):
    run = launch("deaf")
    hear(run, "going deaf")
    run.terminate()
    assert run.wait(PATIENCE) == STUCK_EXIT_CODE


@pytest.mark.parametrize("text", ["0", "-1", "nan", "soon"])
def test_a_patience_that_is_no_time_is_refused(text, monkeypatch):
    monkeypatch.setenv("FLOWHUB_PATIENCE", text)
    with pytest.raises(FlowHubError, match="FLOWHUB_PATIENCE must be"):
        read_patience()
