import difflib
import os
import tomllib
from pathlib import Path

import numpy as np
import pytest

from flowhub import FlowHubError, Graph

SHOW = """\
# Opening night
format = 1

[nodes.stage]   # the good one
type   = 'osc_in'
port = 7001     # as agreed

# Only for rehearsals
[nodes.foyer]
type = "player"
notes = '''
[nodes.not_a_node]
'''

[nodes.foyer.joints]
HEAD = "kopf"

# Stage first!
[nodes.best]
type = "from_a_plugin"
from = [
    "stage",  # optical
    "foyer",
]

[layout]
foyer = [0, 100]
"""


def graph_of(text):
    graph = Graph()
    graph.text = text
    return graph


def changes(edit):
    graph = graph_of(SHOW)
    edit(graph)
    return [line for line in difflib.ndiff(SHOW.splitlines(), graph.text.splitlines()) if line[0] in "+-"]


@pytest.mark.parametrize(
    ("encoding", "line_end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n"), ("cp1252", "\r\n")]
)
def test_saving_an_untouched_file_changes_no_byte(tmp_path, encoding, line_end):
    data = SHOW.replace("night", "Bühne").replace("\n", line_end).encode(encoding)
    (tmp_path / "show.toml").write_bytes(data)
    graph = Graph.load(tmp_path / "show.toml")
    graph.save()
    assert "Bühne" in graph.text
    assert (tmp_path / "show.toml").read_bytes() == data


def test_a_change_touches_one_line_and_keeps_its_comment():
    assert changes(lambda graph: graph.set("stage", port=9, type="osc_in")) == [
        "- port = 7001     # as agreed",
        "+ port = 9     # as agreed",
    ]


def test_a_new_key_goes_above_the_next_nodes_comment():
    graph = graph_of(SHOW)
    graph.set("stage", host="::1")
    assert 'agreed\nhost = "::1"\n\n# Only for' in graph.text


def test_a_new_node_goes_before_the_layout():
    graph = graph_of(SHOW)
    graph.add("my node", "transform", "best", translation=np.array([1, 2, 3]), path=Path("a/b"))
    added = '[nodes."my node"]\ntype = "transform"\nfrom = "best"\ntranslation = [1, 2, 3]\npath = "a/b"\n\n[layout]'
    assert graph.text == SHOW.replace("[layout]", added)


def test_removing_a_node_takes_its_own_comments_wires_and_place():
    graph = graph_of(SHOW)
    graph.remove("foyer")
    assert graph.nodes == {
        "stage": {"type": "osc_in", "port": 7001},
        "best": {"type": "from_a_plugin", "from": ["stage"]},
    }
    assert "# as agreed\n\n# Stage first!\n[nodes.best]" in graph.text
    assert graph.layout == {}


@pytest.mark.parametrize(
    "text",
    [
        '[nodes]\na = { type = "x" }  # short\n',
        'nodes.a.type = "x"\nformat = 1',
        '[nodes]\na.type = "x"\nc.type = "x"\n',
        'nodes = { a = { type = "x" } }\n',
        '[nodes.a]\ntype = "x"\n[layout]\n[nodes.c]\ntype = "x"\n[nodes.a.joints]\nk = "v"\n',
    ],
)
def test_every_way_to_spell_a_table_can_be_edited(text):
    graph = graph_of(text)
    graph.add("b", "y", {"left": ["a"], "right": "a.out"})
    graph.set("a", speed=2.5, joints={"HEAD": "h"})
    graph.place("a", 1.2, 3)
    assert tomllib.loads(graph.text)["nodes"]["a"] == {"type": "x", "speed": 2.5, "joints": {"HEAD": "h"}}
    assert graph.layout == {"a": (1, 3)}
    graph.remove("a")
    assert "a" not in graph.nodes
    assert graph.nodes["b"] == {"type": "y"}


def test_a_failed_save_leaves_the_old_file_and_no_litter(tmp_path, monkeypatch):
    (tmp_path / "show.toml").write_text(SHOW)
    graph = Graph.load(tmp_path / "show.toml")
    graph.remove("stage")

    def full_disk(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full_disk)
    with pytest.raises(FlowHubError, match=r"show\.toml: cannot be saved: No space left"):
        graph.save()
    assert [path.read_text() for path in tmp_path.iterdir()] == [SHOW]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("format = 1\n[nodes.a\n", "not valid TOML.*line 2"),
        ("PK\x03\x04", "it is a pack"),
        ("format = 2", "format 2, from a newer FlowHub"),
        ('\nformat = "one"', "line 2: format must be the number 1"),
        ('[nodes]\na = "player"', "line 2: each node must be a table"),
        ('[[nodes]]\ntype = "player"', "line 1: each node must be a table"),
    ],
)
def test_a_file_that_is_no_graph_says_why(tmp_path, text, message):
    (tmp_path / "show.toml").write_text(text)
    with pytest.raises(FlowHubError, match=f"show.toml: .*{message}"):
        Graph.load(tmp_path / "show.toml")


def test_a_table_of_tables_gets_a_line_for_each_and_travels_with_its_node():
    graph = Graph()
    graph.add("cells", "link_in", places={"a": {"latency": 1}})
    graph.add("merged", "merge", "cells")
    graph.set("cells", places={"a": {"latency": 1}, "b > b/1": {}, "c": {}})
    before = graph.text.splitlines()
    places = {"a": {"latency": 2}, "b > b/1": {}, "d": {}}
    graph.set("cells", places=places, port=1)
    assert set(graph.text.splitlines()) ^ set(before) == {
        *("a = {latency = 1}", "a = {latency = 2}", "c = {}", "d = {}", "port = 1")
    }
    assert graph.nodes["cells"] == {"type": "link_in", "port": 1, "places": places}
    graph.set("cells", places={})
    assert graph.nodes["cells"]["places"] == {}
    graph.set("cells", places=places)
    graph.remove("cells")
    assert "b/1" not in graph.text
