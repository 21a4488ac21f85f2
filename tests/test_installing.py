"""What an installed FlowHub depends on. scripts/try-install tries real installations."""

import shutil
import subprocess
import sys

import pytest

import flowhub
from flowhub import FlowHubError, examples
from flowhub.cli import desktop
from flowhub.cli.examples import copy_examples, list_examples
from flowhub.editor import system_libraries
from tests.helpers import PATIENCE, ROOT

needs_linux = pytest.mark.skipif(sys.platform != "linux", reason="elsewhere Qt brings all that it needs")


def test_the_list_names_every_example_and_their_folder(capsys):
    list_examples()
    listed = capsys.readouterr().out
    assert all(f"  {example.path.name} " in listed for example in examples.catalogue())
    assert str(examples.FOLDER) in listed


def test_copying_the_examples_replaces_nothing(tmp_path, capsys):
    (tmp_path / "demo.toml").write_text("mine")
    copy_examples(tmp_path)
    assert "left 1 that it had already" in capsys.readouterr().out
    assert (tmp_path / "demo.toml").read_text() == "mine"
    assert (tmp_path / "stroll.composition").read_bytes() == (examples.FOLDER / "stroll.composition").read_bytes()
    with pytest.raises(FlowHubError, match="cannot be written"):
        copy_examples(tmp_path / "demo.toml")


def test_an_installed_example_reads_beside_itself_and_records_in_the_current_folder(tmp_path, monkeypatch):
    installed = shutil.copytree(examples.FOLDER, tmp_path / "package" / "graphs")
    monkeypatch.setattr(examples, "_PACKAGE", installed.parent)
    monkeypatch.setattr(examples, "FOLDER", installed)
    monkeypatch.chdir(tmp_path)
    graph = examples.load_for_running(installed / "subgraph.toml")
    graph.remove("unity")
    graph.add("tape", "recorder", "rig")
    flowhub.run(graph, offline=True, duration=0.2)
    assert list(tmp_path.rglob("*.mcap")) == [tmp_path / "recordings" / "take.mcap"]


@needs_linux
def test_an_editor_that_lacks_libraries_names_their_packages(monkeypatch):
    monkeypatch.setattr(system_libraries, "_PACKAGES", {"libc.so.6": "libc6", "libabsent.so.1": "libabsent1"})
    monkeypatch.setitem(sys.modules, "flowhub.editor.application", None)
    monkeypatch.setattr(desktop.gc, "disable", lambda: None)
    with pytest.raises(FlowHubError, match="`sudo apt-get install libabsent1`"):
        desktop.open_editor(None, start=False, plugins=[])


def test_a_display_that_cannot_be_used_is_an_error_and_no_abort(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "no_such_platform")
    code = "from flowhub.editor.starting_qt import start_qt; start_qt()"
    result = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True, text=True, timeout=PATIENCE)
    assert result.returncode == 1
    assert result.stderr.startswith("error: the editor cannot open a window")
