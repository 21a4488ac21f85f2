"""The commands as a user runs them, most in a process of its own with no display."""

import json
import os
import re
import signal
import subprocess
import sys
import tomllib

import pytest
from numpy.testing import assert_allclose

from flowhub import FlowHubError, Graph, Joint, read_take, write_take
from flowhub.cli.commands import app
from tests.helpers import PATIENCE, ROOT, drain, port_of

ENVIRONMENT = {name: value for name, value in os.environ.items() if "DISPLAY" not in name and "QT_" not in name}
FLOWHUB = [sys.executable, "-m", "flowhub"]

needs_posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and pseudo-terminals")


def flowhub(*arguments, command=FLOWHUB, **options):
    options |= {"capture_output": True, "text": True, "env": ENVIRONMENT, "timeout": PATIENCE}
    result = subprocess.run([*command, *map(str, arguments)], **options)
    assert "Traceback" not in result.stderr
    return result


@pytest.fixture
def show(tmp_path, performance, client):
    write_take(tmp_path / "walk.bvh", performance[:60])
    graph = Graph()
    graph.add("take", "player", path="walk.bvh")
    graph.add("placed", "transform", "take")
    graph.add("tape", "recorder", "placed", path="out.mcap")
    graph.add("unity", "osc_out", "placed", port=port_of(client))
    graph.save(tmp_path / "show.toml")
    return graph


def test_help_imports_nothing_heavy_and_run_no_toolkit(show):
    timed = [sys.executable, "-X", "importtime", "-m", "flowhub"]
    assert "numpy" not in flowhub("--help", command=timed).stderr
    imports = flowhub("run", show.path, "--offline", command=timed).stderr
    assert "numba" in imports
    assert not [name for name in ("PySide6", "vispy", "NodeGraphQt") if name in imports]


def test_an_offline_run_is_reproducible_and_takes_overrides(show, tmp_path, performance):
    saved = show.path.read_text()
    for _ in range(2):
        result = flowhub("run", show.path, "--offline", "--set", "placed.translation=0,1,0", "--set=take.speed=2")
        assert (result.returncode, result.stderr) == (0, "")
    assert f"tape: 60 frames, wrote out-2.mcap in {tmp_path}" in result.stdout
    assert (tmp_path / "out.mcap").read_bytes() == (tmp_path / "out-2.mcap").read_bytes()
    assert_allclose(read_take(tmp_path / "out.mcap")[-1].positions, performance[59].positions + (0, 1, 0), atol=1e-3)
    assert show.path.read_text() == saved


def test_a_run_ends_by_printing_what_nodes_have_stored(tmp_path):
    graph = Graph()
    graph.add("performer", "demo_performer", rate=30)
    graph.add("raised", "transform", "performer", translation=[0, 0.5, 0])
    graph.add("levelled", "calibrate", "raised", auto=True, duration=10)
    graph.save(tmp_path / "show.toml")
    printed = flowhub("run", graph.path, "--offline", "--duration=24").stdout
    stored = tomllib.loads(printed.partition("levelled ended with parameters that are not in the file:")[2])
    assert_allclose(stored["translation"][1], -0.5, atol=0.05)


def test_a_live_run_ends_with_its_take(show):
    result = flowhub("run", show.path, "--set", "take.seek=1.8")
    assert result.returncode == 0
    assert "\x1b" not in result.stdout
    assert "take: " in result.stdout


@needs_posix
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_signals_finish_recordings(show, client, tmp_path, number):
    command = [*FLOWHUB, "run", show.path, "--set", "take.loop=true"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=ENVIRONMENT) as process:
        try:
            for _ in range(5):
                client.recv(2048)
            next(line for line in process.stdout if "unity: " in line and " Hz, " in line and "1 person" in line)
        finally:
            process.send_signal(number)
        process.communicate(timeout=PATIENCE)
    take = read_take(tmp_path / "out.mcap")
    assert (process.returncode, take.notes) == (0, ())
    assert len(take) >= 5


@needs_posix
def test_a_terminal_gets_a_live_table(show):
    ours, theirs = os.openpty()
    command, screen = [*FLOWHUB, "run", show.path, "--set", "take.loop=true"], b""
    with subprocess.Popen(command, stdout=theirs, env=ENVIRONMENT | {"TERM": "xterm", "COLUMNS": "120"}) as process:
        os.close(theirs)
        while b"Ctrl-C stops" not in screen:
            screen += os.read(ours, 4096)
        process.kill()
    os.close(ours)
    assert all(word in screen for word in (b"Hz", b"latency", b"people", b"errors", b"placed"))


def test_plugins_load_only_when_named_and_a_faulty_one_spares_the_rest(show, tmp_path):
    (tmp_path / "boom.py").write_text("from flowhub import Node\nclass Boom(Node):\n  def process(self, frame): 1 / 0")
    show.add("boom", "boom", "take")
    show.add("lift", "lift", "take", height=2)
    show.wire("tape", "lift")
    show.save()
    refused = flowhub("run", show.path, "--offline", cwd=tmp_path)
    assert (refused.returncode, "unknown type 'boom'" in refused.stderr) == (1, True)
    assert not (tmp_path / "out.mcap").exists()
    result = flowhub("run", show.path, "--offline", "--plugins", tmp_path, "--plugins", ROOT / "plugins")
    assert result.returncode == 1
    assert "node 'boom': ZeroDivisionError: division by zero (boom.py, line 3)" in result.stderr
    assert read_take(tmp_path / "out.mcap").person().positions[:, Joint.HIPS, 1].min() > 2.9


def test_check_lists_every_mistake_and_starts_nothing(show, tmp_path):
    assert flowhub("check", show.path).returncode == 0
    show.set("unity", prot=1)
    show.wire("placed", "tkae")
    show.save()
    result = flowhub("check", show.path)
    assert result.returncode == 1
    assert all(text in result.stdout for text in ("did you mean 'port'", "did you mean 'take'", "2 mistakes"))
    assert not (tmp_path / "out.mcap").exists()


def test_nodes_lists_and_describes():
    listed = {entry["type"]: entry for entry in json.loads(flowhub("nodes", "--json").stdout)}
    assert listed["priority_switch"]["inputs"] == [{"name": "in", "many": True, "takes": []}]
    assert {each["name"]: each["default"] for each in listed["osc_out"]["parameters"]}["port"] == 7000
    assert set(listed) <= set(flowhub("nodes").stdout.split())
    assert "translation = [0.0, 0.0, 0.0]  (vector, m)" in flowhub("nodes", "transform").stdout


def test_convert_keeps_timestamps(data, tmp_path):
    source = data / "azure-kinect" / "azure_positions.csv"
    result = flowhub("convert", source, tmp_path / "out.csv")
    assert "1105 frames" in result.stdout
    assert_allclose(read_take(tmp_path / "out.csv").times, read_take(source).times, atol=1e-9)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run nowhere.toml", "nowhere.toml: cannot be read"),
        ("run show.toml --set tkae.loop=true", "did you mean 'take'"),
        ("run show.toml --set loop", "--set takes NODE.PARAM=VALUE"),
        ("run show.toml --set take.path=gone.bvh", "there is no file"),
        ("run show.toml --offline --set take.loop=true", "needs a duration"),
        ("edit show.toml", "no display"),
    ],
)
def test_bad_input_gets_a_message_and_no_traceback(show, tmp_path, arguments, message):
    if arguments.startswith("edit") and sys.platform != "linux":
        pytest.skip("there is always a display")
    result = flowhub(*arguments.split(), cwd=tmp_path)
    assert result.returncode == 1
    assert message in result.stderr


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("check walk.bvh", "walk.bvh: not valid TOML"),
        ("nodes playr", "did you mean 'player'"),
        ("convert walk.bvh out.fbx", "must end in .mcap, .csv, .bvh"),
        ("convert show.toml out.csv", "not a take"),
        ("convert walk.bvh out.csv --unit furlong", "unit must be one of"),
    ],
)
def test_commands_that_start_nothing_explain_bad_input(show, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(FlowHubError, match=re.escape(message)):
        app(arguments.split())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["xsense"], "no simulator for 'xsense' (did you mean 'xsens'?)"),
        (["optitrack", "--set", "verison=3.0"], "natnet has no parameter 'verison' (did you mean 'version'?)"),
        (["vmc", "nowhere.bvh"], "nowhere.bvh: there is no such file"),
        (["osc", "--port", "70000"], "port must be at most 65535"),
    ],
)
def test_simulate_explains_what_it_cannot_do(arguments, message):
    result = flowhub("simulate", *arguments)
    assert (result.returncode, result.stdout) == (1, "")
    assert message in result.stderr


def test_simulate_plays_a_take_once(show, tmp_path, client):
    assert flowhub("simulate", "osc", tmp_path / "walk.bvh", "--once", "--port", port_of(client)).returncode == 0
    assert len(drain(client)) > 30
