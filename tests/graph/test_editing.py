import pytest

from flowhub import FlowHubError, Graph, Wire
from flowhub.api import load_registry
from flowhub.examples import DEMO
from flowhub.graph.editing import EditableGraph, Link


def link(source, target):
    return Link(Wire(source, "out", "in"), target)


@pytest.fixture
def document():
    document, graph = EditableGraph(load_registry().types), Graph()
    graph.text = DEMO.read_text()
    document.reset(graph)
    return document


def test_every_edit_is_undone_to_the_byte_and_redone(document):
    texts = [document.graph.text]
    for edit in (
        lambda: document.add_node("one_euro", (1, 2)),
        lambda: document.rewire([], link("wide", "one_euro")),
        lambda: document.set_param("unity", "port", 9),
        lambda: document.move({"best": (5, 5)}),
        lambda: document.promote(link("wide", "best")),
        lambda: document.remove(["accurate"], [link("best", "unity")]),
    ):
        edit()
        texts.append(document.graph.text)
    assert len(set(texts)) == 7
    for text in texts[-2::-1]:
        document.undo()
        assert document.graph.text == text
    assert (document.is_modified, document.undo_label) == (False, None)
    for text in texts[1:]:
        document.redo()
        assert document.graph.text == text


def test_a_moved_wire_keeps_its_priority(document):
    document.rewire([link("accurate", "best")], link("performer", "best"))
    assert document.graph.nodes["best"]["from"] == ["performer", "wide"]


def test_a_single_input_gives_up_its_old_wire(document):
    document.rewire([], link("wide", "unity"))
    assert document.graph.nodes["unity"]["from"] == "wide"


@pytest.mark.parametrize(
    "edit",
    [
        lambda document: document.rewire([link("performer", "wide")], link("best", "wide")),
        lambda document: document.set_param("unity", "port", 0),
    ],
)
def test_a_refused_edit_leaves_no_trace(document, edit):
    with pytest.raises(FlowHubError):
        edit(document)
    assert (document.is_modified, document.undo_label) == (False, None)


def test_wires_that_do_not_resolve_survive_other_edits(document):
    document.graph.wire("best", ["elsewhere", "wide"])
    document.rewire([], link("accurate", "best"))
    assert document.graph.nodes["best"]["from"] == ["elsewhere", "wide", "accurate"]


def test_nodes_without_a_place_get_one_that_stays_out_of_the_file(document):
    graph = Graph()
    graph.text = DEMO.read_text().partition("[layout]")[0]
    document.reset(graph)
    before = dict(document.places)
    document.rewire([], link("performer", "unity"))
    assert len(set(before.values())) == 5
    assert (document.places, document.graph.layout) == (before, {})


def test_saving_elsewhere_keeps_paths_pointing_at_their_files(document, tmp_path):
    take = tmp_path / "takes" / "walk.bvh"
    document.set_param(document.add_node("player", (0, 0)), "path", document.stored_path(take))
    document.save(tmp_path / "show.toml")
    assert document.graph.nodes["player"]["path"] == "takes/walk.bvh"
    document.remove(["player"])
    (tmp_path / "tour").mkdir()
    document.save(tmp_path / "tour" / "show.toml")
    document.undo()
    assert document.graph.nodes["player"]["path"] == "../takes/walk.bvh"
