"""What an installed FlowHub depends on. scripts/try-install tries real installations."""

import shutil
import subprocess
import sys
import zipfile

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


def test_the_wheel_holds_the_package_the_examples_and_the_licence_and_nothing_else(tmp_path):
    wheel = pytest.importorskip("hatchling.builders.wheel")
    for name in ("pyproject.toml", "README.md", "LICENSE", ".gitignore"):
        shutil.copy(ROOT / name, tmp_path)
    for name in ("flowhub", "graphs"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__", "recordings"))
    shipped = {file.relative_to(tmp_path).as_posix() for file in tmp_path.glob("*/**/*") if file.is_file()}
    for stray in ("flowhub/__pycache__/a.kernel", "graphs/take.mcap", "tests/test_it.py"):
        (tmp_path / stray).parent.mkdir(exist_ok=True)
        (tmp_path / stray).touch()

    [built] = wheel.WheelBuilder(str(tmp_path)).build(directory=str(tmp_path / "dist"), versions=["standard"])
    with zipfile.ZipFile(built) as archive:
        names = archive.namelist()
    assert {name for name in names if ".dist-info/" not in name} == {
        f"flowhub/{name.removeprefix('flowhub/')}" for name in shipped
    }
    assert any(name.endswith("/LICENSE") for name in names)
