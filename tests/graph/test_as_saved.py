"""Graph files as people type and save them."""

import codecs
import os

import pytest

from flowhub import FlowHubError, Graph
from flowhub.api import load_registry
from flowhub.cli.overriding import override
from flowhub.graph.editing import EditableGraph
from flowhub.graph.packs.gathering import gather
from flowhub.graph.plan import make_plan

TYPES = load_registry().types
CLEAN = """\
# Première
format = 1

[nodes."bühne"]
type = "player"
path = "takes/new.bvh"
loop = true
speed = 1.5
up = "z"

[nodes.placed]
type = "transform"
from = "bühne"
translation = [0.5, 0, 4]

[nodes.near]
type = "relative"
from = { in = "placed.out", anchor = ["bühne"] }

[layout]
placed = [0, 0]
"""


def typed(*pairs):
    text = CLEAN
    for old, new in zip(pairs[::2], pairs[1::2], strict=True):
        assert old in text
        text = text.replace(old, new)
    return text.encode()


SAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace("\n", "\r\n").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "cp1252": CLEAN.encode("cp1252"),
    "another code page": "# 凝卸 表\n".encode("gbk") + b"# \x81\x8d\n" + CLEAN.encode("cp1252"),
    "a stray byte": b"# caf\xe9\n" + CLEAN.encode(),
    "cr": typed("\n", "\r"),
    "mixed line ends": typed("1\n", "1\r\n", "true\n", "true\r"),
    "no last line end": CLEAN.encode().rstrip(),
    "tabs and gaps": typed(" = ", "\t=\t", "\n", " \n\n\t"),
    "title": b"Opening night: act 2" + b", and so on" * 20 + b"\n=====\n\n" + CLEAN.encode(),
    "fence": b"```toml\n" + CLEAN.encode() + b"```\n",
    "indented fence": b"  ```toml\n" + CLEAN.encode() + b"  ```\n",
    "a list over lines": typed("[0.5, 0, 4]", "[\n0,5;\n0;\n4\n]"),
    "a path from Explorer": typed('"takes/', '"\u202atakes/'),
    "spaces of a web page": typed(" = ", "\xa0=\xa0", "true", "True\u200b"),
    "curly quotes": typed('"player"', "\u201cplayer\u201d", '"z"', "\u2018z\u2019", '"transform"', '\u201etransform"'),
    "capital booleans": typed("true", "TRUE"),
    "decimal commas": typed("1.5", "1,5  # faster", "[0.5, 0, 4]", "[0,5; 0; 4]"),
    "a name without quotes": typed('nodes."bühne"', "nodes.bühne"),
    "capital tables": typed("[nodes.placed", "[Nodes.placed", "format", "FORMAT", "layout", "Layout"),
    "capital keys": typed("type", "Type", "from", "FROM", "path", "Path", "loop", "Loop", "anchor", "Anchor"),
    "capital values": typed("player", "Player", '"z"', '"Z"', "placed.out", "Placed.OUT", '["bühne"]', '["BÜHNE"]'),
    "full-width letters": typed("placed.out", "\uff50laced"),
    "backslashes that are escapes": typed("takes/new", r".\takes\new"),
    "backslashes that are none": typed("takes/new", r"gone\..\takes\new"),
    "a file in other letters": typed("takes/new.bvh", r"Takes\\NEW.BVH"),
}


@pytest.fixture
def load(tmp_path):
    (tmp_path / "takes").mkdir()
    (tmp_path / "takes" / "new.bvh").touch()

    def load(data, name="show.toml"):
        (tmp_path / name).write_bytes(data)
        return Graph.load(tmp_path / name)

    return load


def meaning(graph):
    plan = make_plan(graph, TYPES)
    assert plan.mistakes == []
    return plan.running, graph.layout


@pytest.mark.parametrize("data", SAVED.values(), ids=SAVED)
def test_it_means_the_same_and_keeps_its_bytes(load, data):
    clean, graph = load(CLEAN.encode(), "clean.toml"), load(data)
    assert meaning(graph) == meaning(clean)
    graph.save()
    assert graph.path.read_bytes() == data
    for each in (graph, clean):
        each.add("unity", "osc_out", "near")
        each.save()
    graph = Graph.load(graph.path)
    assert meaning(graph) == meaning(clean)
    graph.remove("unity")
    graph.save()
    assert graph.path.read_bytes() in (data, data + b"\n")


@pytest.mark.parametrize("name", ["capital keys", "capital tables", "decimal commas"])
def test_the_editor_and_set_change_the_key_that_is_there(load, name):
    document, graph = EditableGraph(TYPES), load(SAVED[name])
    document.reset(load(SAVED[name]))
    document.set_param("bühne", "loop", False)
    document.save()
    override(graph, "Bühne.LOOP=False", TYPES)
    assert meaning(graph) == meaning(Graph.load(graph.path)) == meaning(load(typed("true", "false")))


def test_a_subgraph_and_its_pack_are_read_alike(load):
    load(
        SAVED["capital keys"].replace(b"takes/", b"TAKES\\") + b'[Expose.params]\npace = "b\\u00fchne.speed"',
        "rig.toml",
    )
    graph = load(b'[nodes.rig]\nType = "Subgraph"\nPath = "RIG.toml"\nPace = 3')
    assert meaning(graph)[0]["rig/bühne"].params["speed"] == 3
    assert list(gather(graph, TYPES).files) == ["takes/new.bvh"]


def test_a_letter_that_the_code_page_lacks_makes_it_utf_8(load):
    graph = load(SAVED["cp1252"])
    graph.add("舞台", "osc_in")
    graph.save()
    assert graph.path.read_text(encoding="utf-8") == graph.text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("speed = 1,500", "write decimals with a point, thousands without a mark"),
        ("speed = .5", "write numbers as in 0.5"),
        ("speed = 2 m", "without a unit"),
        ("speed: 2", "write = in place of the colon"),
        ("speed =", "give it a value"),
        ("speed = 0, 0, 4", r"put a list in \[brackets\]"),
        ("speed = yes", "write true or false"),
        ("host = 127.0.0.1", 'put text in "quotes"'),
        ('name = "a\u201d', "use straight quotes"),
        ('library = "takes\\"', "Windows path"),
        ("; speed = 2", "begin a comment with #"),
        ("<<<<<<< HEAD", "conflict"),
        ("loop = false", "there twice"),
        ("[nodes.my node]", "name with spaces in quotes"),
    ],
)
def test_what_is_unclear_is_named_with_its_line_and_remedy(load, line, message):
    with pytest.raises(FlowHubError, match=f"show.toml: .*line 8.*{message}"):
        load(typed("speed = 1.5", line))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (typed("0.5, 0", "0,5, 0"), "not [0, 5, 0, 4]; write decimals with a point"),
        (typed("speed", "Loop"), "no parameter 'Loop'; it has 'loop' already"),
        (CLEAN.encode("cp1252").replace(b"new", "новый".encode("cp1251")), "save it as UTF-8"),
        pytest.param(
            typed("takes/new", r"C:\takes\new"),
            r"C:\takes\new.bvh is on a Windows drive",
            marks=pytest.mark.skipif(os.name == "nt", reason="it may have the drive"),
        ),
    ],
    ids=["commas", "twice", "code page", "drive"],
)
def test_a_mistake_names_its_likely_cause(load, data, message):
    [mistake] = make_plan(load(data), TYPES).mistakes
    assert message in mistake.message


def test_letter_case_counts_where_it_tells_two_nodes_apart(load):
    text = b'[nodes]\nab.type = "osc_in"\nAB.type = "osc_in"\nx = {type = "merge", from = ["AB", "Ab"]}'
    plan = make_plan(load(text), TYPES)
    assert [wire.source for wire in plan.nodes["x"].wires] == ["AB"]
    assert ["no node 'Ab'" in mistake.message for mistake in plan.mistakes] == [True]


@pytest.mark.parametrize(
    ("setting", "value"),
    [
        ("bühne.speed=0,25", 0.25),
        ("bühne.loop=FALSE", False),
        ("bühne.up=\u201cY\u201d", "Y"),
        ("placed.translation=1,2,3", [1, 2, 3]),
        ("placed.translation=0,5; 0; 1,25", [0.5, 0, 1.25]),
        ("chosen.ids=1,2", [1, 2]),
        ("chosen.ids=7", [7]),
        ("chosen.joints=HEAD, HAND_L", ["HEAD", "HAND_L"]),
        ("bühne.path=1,5", "1,5"),
        (r"bühne.path=far\new.bvh", r"far\new.bvh"),
    ],
)
def test_set_takes_values_as_people_type_them(load, setting, value):
    graph = load(CLEAN.encode())
    graph.add("chosen", "select", "placed")
    override(graph, setting, TYPES)
    name, key = setting.partition("=")[0].split(".")
    assert graph.nodes[name][key] == value


def test_any_text_can_be_stored_or_is_refused_before_the_file_is_touched(load):
    graph, odd = load(CLEAN.encode()), "".join(map(chr, range(200))) + "\u2028"
    graph.add(odd, "any", odd=[{odd: odd}])
    graph.set("placed", translation=odd)
    graph.save()
    graph.set("placed", half="\udcff")
    with pytest.raises(FlowHubError, match=r"cannot be saved.*not all Unicode"):
        graph.save()
    saved = Graph.load(graph.path).nodes
    assert (saved[odd]["odd"], saved["placed"]["translation"]) == ([{odd: odd}], odd)
