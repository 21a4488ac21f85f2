import re

import pytest

from flowhub import Graph
from flowhub.api import load_registry
from flowhub.cli.reference import markdown
from flowhub.graph.plan import make_plan
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)[1]


def test_the_node_reference_is_up_to_date():
    page = (ROOT / "docs" / "nodes.md").read_text(encoding="utf-8")
    assert page == markdown(load_registry().sorted_types()), "run scripts/update-docs"


def test_the_readmes_python_prints_what_it_says(capsys):
    code = block("README.md", "python")
    exec(code, {})
    assert capsys.readouterr().out == code.rpartition("# ")[2]


def test_the_manuals_graph_has_no_mistakes(tmp_path):
    (tmp_path / "foyer.bvh").touch()
    (tmp_path / "show.toml").write_text(block("docs/graphs.md", "toml"))
    assert make_plan(Graph.load(tmp_path / "show.toml"), load_registry().types).mistakes == []


def test_the_manuals_plugin_is_the_example_plugin():
    assert block("docs/python.md", "python") in (ROOT / "plugins" / "lift.py").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
