"""Whatever a name holds, and whoever reads the output."""

import io
import os
import subprocess
import sys
import time
from types import SimpleNamespace

import pytest
from rich.console import Console

from flowhub import FlowHubError
from flowhub.cli import monitor, terminal
from flowhub.runtime.display import Display
from flowhub.runtime.report import NodeReport, State
from tests.helpers import PATIENCE

NAME = "[bold]:smile:[/x]\x1b[2J\x9b\r\nforged\u2028\u202e\udcff Bühne"
SHOWN = r"[bold]:smile:[/x]\x1b[2J\x9b\r\nforged\u2028\u202e\udcff Bühne"


def reports(status=NAME, error=""):
    display = Display.of(None, {}, (), None, [{NAME: NAME}], "")
    return {NAME: NodeReport("any", State.RUNNING, status, error, NAME, errors=1, display=display)}


def test_a_name_stays_text_in_a_log(capsys):
    monitor.Monitor(None).summarise(reports(), 1)
    out, err = capsys.readouterr()
    assert out.splitlines()[1:] == [f"{SHOWN}: 0 frames, 1 error, {SHOWN}", f"{SHOWN}: {SHOWN} {SHOWN}"]
    assert err == f"error: node '{SHOWN}': {SHOWN}\n"


def test_a_name_stays_text_in_the_live_table():
    console = Console(file=io.StringIO(), width=400)
    console.print(monitor._tables(reports(), 1))
    assert console.file.getvalue().count(SHOWN) == 4


def test_an_error_keeps_its_list_on_an_ascii_console(monkeypatch):
    monkeypatch.setattr(sys, "stderr", io.TextIOWrapper(io.BytesIO(), "ascii", newline="\n"))
    with pytest.raises(SystemExit, match="1"), terminal.in_charge():
        raise FlowHubError(f"missing:\n  {NAME}")
    assert sys.stderr.buffer.getvalue().decode() == f"error: missing:\n  {SHOWN}\n".replace("ü", r"\xfc")


def version_into(output):
    command = [sys.executable, "-m", "flowhub", "--version"]
    result = subprocess.run(command, stdout=output, stderr=subprocess.PIPE, text=True, timeout=PATIENCE)
    return result.returncode, result.stderr


def test_a_reader_that_has_gone_is_no_fault():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "w") as pipe:
        assert version_into(pipe) == (0, "")


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full")
def test_output_that_is_lost_is_a_fault():
    with open("/dev/full", "w") as full:  # noqa: PTH123
        assert version_into(full) == (1, "error: the output cannot be written: No space left on device\n")


def test_ctrl_c_while_importing_gives_no_traceback():
    script = """
import sys
class Impatient:
    def find_spec(name, *_):
        if name == "typer":
            raise KeyboardInterrupt
sys.meta_path.insert(0, Impatient)
from flowhub.cli import main
main()"""
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, timeout=PATIENCE)
    assert (result.returncode, result.stderr) == (130, b"")


def test_a_restless_status_does_not_fill_a_log_or_hide_an_error(capsys, monkeypatch):
    log, now = monitor.Monitor(None), time.monotonic()
    for step in range(2000):  # two a second
        monkeypatch.setattr(monitor, "time", SimpleNamespace(monotonic=lambda step=step: now + step / 2))
        log._log(reports(f"status {step}"), 0)
    log._log(reports(error="broken"), 0)
    out, err = capsys.readouterr()
    said = [int(line.split()[-1]) for line in out.splitlines()]
    assert said[:20] == list(range(20))
    assert (len(said), said[-1]) == (pytest.approx(120, abs=1), pytest.approx(1990, abs=11))
    assert err.endswith("error: broken\n")
