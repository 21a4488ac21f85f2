"""Graphs at and beyond the limits. benchmarks/graph_sizes.py has the times."""

import os
from zipfile import ZipFile

import pytest

from flowhub import FlowHubError, Graph, Input, Node
from flowhub.api import load_registry
from flowhub.graph import document, flattening, limits
from flowhub.graph.arranging import place_newcomers
from flowhub.graph.layering import lay_out
from flowhub.graph.packs import unpacking
from flowhub.graph.plan import make_plan
from tests.graph.conftest import editable
from tests.graph.sharing import write


class Funnel(Node):
    inputs = (Input(many=True),)


TYPES = load_registry([Funnel]).types


def chain(length, first='type = "osc_in"'):
    return f"[nodes]\nn0 = {{{first}}}\n" + "".join(
        f'n{n} = {{type = "transform", from = "n{n - 1}"}}\n' for n in range(1, length)
    )


def plan_of(text):
    graph = Graph()
    graph.text = text
    return make_plan(graph, TYPES)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("#" * (limits.LARGEST_FILE + 1), "larger than the limit of 2 MB"),
        ("\na = " + "[" * 5000, "line 2: tables and lists are nested more than 32 deep"),
        ("a = " + "{a.a = " * 5000, "nested more than 32"),
        ("[" + "a." * 50_000 + "a]", "nested more than 32"),
        ("a = [" + "1," * 250_000, "limit of 250,000 keys and values"),
        ("a = 0x" + "f" * 5000, "line 1: a number has more than 100 digits"),
        ("[nodes]\n" + "".join(f"{n} = {{}}\n" for n in range(5001)), "5,001 nodes, and the limit is 5,000"),
        ("[nodes.a]\nfrom = [" + '"a",' * 20_001 + "]", "20,001 wires, and the limit is 20,000"),
    ],
    ids=["size", "lists", "tables", "keys", "values", "number", "nodes", "wires"],
)
def test_a_file_beyond_a_limit_is_refused_by_name(tmp_path, text, message):
    with pytest.raises(FlowHubError, match=f"show.toml: .*{message}"):
        Graph.load(write(tmp_path / "show.toml", text))


def test_no_edit_makes_a_graph_that_could_not_be_opened(monkeypatch):
    monkeypatch.setattr(document, "MOST_NODES", 2)
    edited = editable(chain(2))
    with pytest.raises(FlowHubError, match="at most 2 nodes"):
        edited.add_node("osc_in", (0, 0))
    with pytest.raises(FlowHubError, match="the limit is 2"), edited.edit("paste"):
        edited.toml = edited.toml.add_table(("nodes", "more"), {})
    assert edited.graph.text == chain(2)


def test_a_chain_is_planned_and_arranged_without_recursion_up_to_its_limit():
    plan = plan_of(chain(limits.LONGEST_CHAIN + 1))
    [mistake] = plan.mistakes
    assert (mistake.node, "nodes in a row" in mistake.message) == (f"n{limits.LONGEST_CHAIN}", True)
    assert (
        len(set(place_newcomers(plan, {}).values())) == len(set(lay_out(plan, plan.nodes).values())) == len(plan.nodes)
    )


def test_a_long_loop_is_cut_once_and_told_briefly():
    [mistake] = plan_of(chain(1100, 'type = "transform", from = "n1099"')).mistakes
    assert mistake.message.endswith("n11 -> n12 -> ... -> n0")


@pytest.mark.parametrize(("joint", "culprits"), [("funnel", ["n17"]), ("merge", [])])
def test_a_frame_may_not_be_doubled_again_and_again(joint, culprits):
    rung = """a{n} = {{type = "transform", from = "n{m}"}}\nn{n} = {{type = "{joint}", from = ["a{n}", "n{m}"]}}\n"""
    plan = plan_of(chain(1) + "".join(rung.format(n=n, m=n - 1, joint=joint) for n in range(1, 60)))
    assert [mistake.node for mistake in plan.mistakes] == culprits
    assert [name for name, node in plan.running.items() if node.error] == culprits


def test_wires_that_a_subgraph_multiplies_count(tmp_path, monkeypatch):
    monkeypatch.setattr(flattening, "MOST_WIRES", 100)
    names = [f"n{n}" for n in range(10)]
    write(tmp_path / "in.toml", f"expose.inputs.in = {names}\n" + "".join(f"nodes.{n}.type = 'merge'\n" for n in names))
    text = "".join(f"nodes.{n}.type = 'osc_in'\n" for n in names)
    text += f"nodes.all = {{type = 'subgraph', path = 'in.toml', from = {names}}}"
    [mistake] = make_plan(Graph.load(write(tmp_path / "show.toml", text)), TYPES).mistakes
    assert (mistake.blocks_run, "limit of 100 wires" in mistake.message) == (True, True)


@pytest.mark.skipif(os.name == "nt", reason="links need a privilege")
@pytest.mark.parametrize("path", ["alias.toml", "here/here/show.toml", "SHOW.toml"])
def test_a_subgraph_cannot_include_itself_by_another_name(tmp_path, path):
    show = write(tmp_path / "show.toml", f"nodes.again = {{type = 'subgraph', path = '{path}'}}")
    (tmp_path / "alias.toml").symlink_to(show)
    (tmp_path / "here").symlink_to(tmp_path)
    [mistake] = make_plan(Graph.load(show), TYPES).mistakes
    assert "includes itself" in mistake.message


@pytest.mark.parametrize(
    ("names", "message"),
    [
        ([f"{n}{'x' * 60_000}" for n in range(140)], "list of files is over the limit"),
        ([f"{n}{'/a' * 60}" for n in range(700)], "limit of 40,000 files and folders"),
    ],
    ids=["index", "folders"],
)
def test_a_pack_with_too_many_names_is_refused(tmp_path, names, message):
    with ZipFile(tmp_path / "show.flowhub", "w") as archive:
        for name in names:
            archive.writestr(name, "")
    with pytest.raises(FlowHubError, match=message):
        unpacking.unpack(tmp_path / "show.flowhub")
