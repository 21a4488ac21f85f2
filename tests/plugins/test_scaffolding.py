import re
import runpy
from textwrap import dedent

import pytest
from typer.testing import CliRunner

from flowhub import FlowHubError
from flowhub.api import load_registry
from flowhub.cli.commands import app
from flowhub.scaffolding import KINDS
from tests.helpers import ROOT
from tests.plugins.writing import node, save


def new(*arguments):
    return CliRunner().invoke(app, ["plugin", "new", *map(str, arguments)], catch_exceptions=False).output


def passes(test, capsys):
    runpy.run_path(str(test), run_name="__main__")
    return capsys.readouterr().out == "passed\n"


@pytest.mark.parametrize("kind", KINDS)
def test_each_kind_works_and_passes_its_test(kind, folder, capsys):
    assert str(folder / "my_node.py") in new("My Node", "--kind", kind)
    assert load_registry().types["my_node"].category == kind
    assert passes(folder / "test_my_node.py", capsys)


def test_a_package_works_from_its_folder_and_names_its_module(tmp_path, capsys):
    save(tmp_path / "script.py", "print('this was run')")
    said = new("Glow", "--package", "--folder", tmp_path)
    assert "pip install -e" in said
    assert "this was run" not in said
    assert 'glow = "flowhub_glow"' in (tmp_path / "flowhub-glow" / "pyproject.toml").read_text()
    assert passes(tmp_path / "flowhub-glow" / "test_flowhub_glow.py", capsys)


@pytest.mark.parametrize(
    ("name", "node_type", "file"),
    [
        ("MyNode", "my_node", "my_node"),
        ("my-node.py", "my_node", "my_node"),
        ("OSCRelay 2", "osc_relay2", "osc_relay2"),
        ("Tänzer", "tanzer", "tanzer"),
        ("wave", "wave", "node_wave"),
        ("numpy", "numpy", "node_numpy"),
        ("Test Pattern", "test_pattern", "node_test_pattern"),
        ("aux", "aux", "node_aux"),
    ],
)
def test_names_that_are_accepted(name, node_type, file):
    new(name)
    assert load_registry().types[node_type].plugin == file


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("", "cannot name a node"),
        ("3d", "cannot name a node"),
        ("../up", "cannot name a node"),
        ("x" * 300, "at most 60"),
        ("class", "keyword"),
        ("none", "keyword"),
        ("node", "FlowHub's API"),
        ("One Euro", "'one_euro' already, built in"),
        ("delay", "built in"),
        ("mine", "already, from the plugin things"),
        ("things", "things.py is there already"),
        ("kept", "test_kept.py is there already"),
        ("unloaded", "has a class Unloaded already"),
    ],
)
def test_names_that_are_refused_leave_the_folder_as_it_was(name, message, folder):
    save(folder / "things.py", node("Mine"))
    save(folder / "broken.py", node("Unloaded", "("))
    save(folder / "test_kept.py", "")
    before = {path: path.read_text() for path in folder.rglob("*.py")}
    with pytest.raises(FlowHubError, match=message):
        new(name)
    assert {path: path.read_text() for path in folder.rglob("*.py")} == before


def test_a_bad_kind_or_folder_is_explained(tmp_path):
    with pytest.raises(FlowHubError, match="did you mean 'source'"):
        new("a", "--kind", "sorce")
    with pytest.raises(FlowHubError, match="cannot be written"):
        new("a", "--folder", save(tmp_path / "file", ""))


def test_the_tutorial(folder, capsys):
    page = (ROOT / "docs" / "plugins.md").read_text(encoding="utf-8")
    new(re.search(r"flowhub plugin new (\w+)\n", page)[1])
    source, test = map(dedent, re.findall(r"```python\n(.*?)```", page, re.DOTALL)[:2])
    for name, text in (("giant.py", source), ("test_giant.py", test)):
        assert (folder / name).exists()
        save(folder / name, text)
    assert passes(folder / "test_giant.py", capsys)
