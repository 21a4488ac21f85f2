import re

import pytest

from flowhub import Graph
from flowhub.api import load_registry
from flowhub.cli.reference import markdown
from flowhub.graph.plan import make_plan
from tests.helpers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
ZENOH_KEYS = ("flowhub/up/", "flowhub/down/")

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())


def block(page, language):
    return re.search(rf"```{language}\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.DOTALL)[1]


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"^#+ (.+)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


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


@every_page
def test_links_lead_to_a_file_and_its_heading(page):
    broken = []
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append((path, anchor))
    assert broken == []


@every_page
def test_the_files_and_modules_that_a_page_names_exist(page):
    text = page.read_text(encoding="utf-8")
    paths = re.findall(r"[` ]((?:benchmarks|deploy|flowhub|graphs|scripts|tests)/[\w@./-]*\w)", text)
    paths = [path for path in paths if not path.startswith(ZENOH_KEYS)]
    paths += [name.replace(".", "/") for name in re.findall(r"-m ((?:benchmarks|tests)\.[\w.]*\w)", text)]
    assert [path for path in paths if not (ROOT / path).exists() and not (ROOT / f"{path}.py").exists()] == []
