"""Graph files, the clipboard, `--set` and packs."""

import contextlib
import io
import re
import tempfile
import tomllib
import warnings
from functools import cache
from pathlib import Path
from random import Random
from zipfile import ZIP_DEFLATED, ZipFile

from flowhub import FlowHubError, Graph, Wire, examples
from flowhub.api import built_in_registry
from flowhub.cli.overriding import override
from flowhub.graph import clipboard, notes, reshaping
from flowhub.graph.editing import EditableGraph
from flowhub.graph.offers import chosen_exposure, offers_of, write_exposure
from flowhub.graph.packs.gathering import gather
from flowhub.graph.packs.unpacking import unpack
from flowhub.graph.plan import make_plan
from flowhub.graph.wiring import Link
from flowhub.toml.reading import read_toml
from tests.fuzzing.targets import as_file, target

WORDS = (
    *(b"nodes", b"Nodes", b"type", b"From", b"from", b"path", b"layout", b"notes", b"expose", b"plugins", b"force"),
    *(b"inputs", b"outputs", b"params", b"subgraph", b"merge", b"player", b"show.toml", b"rig.toml", b"True", b"a"),
    *(b"\nbypass = true\n", b"\nenabled = false\n", b"\n[[nodes.a.b]]\n", b'"""', b"'''", b"2026-01-01", b"\\n", b"."),
    *(b"\\u001b", b"C:\\\\t", b"~", "\u201c".encode(), b"\xc2\xa0", b"[[1]]", b"{a = []}", b'""'),
)
VALUES = (
    *(b'""', b'"a"', b'"a.b"', b'"."', b'"subgraph"', b'"\\u0000"', b"true", b"-1", b"nan", b"9" * 99, b"07:00:00"),
    *(b"[]", b"[[]]", b"[{}]", b'["a", "a"]', b"[nan, 1]", b"{}", b"{a = 1}", b"{in = [[]]}", b'{a = {b = "a"}}'),
)
RIG = b"""# A rig.
[expose]
inputs = { in = ["a", "best"] }
outputs = { out = "best", raw = "a.out" }
params = { force = "best.force", size = ["a.scale"] }
[nodes]
a.type = "transform"
best = { type = "priority_switch", from = ["a", "in"], force = "a" }
"""
SHOW = b"""Title
[nodes.a]
Type = 'player'
path = "takes\\walk.bvh" # here
speed = 1,5
[nodes.a.joints]
HEAD = "kopf"
[nodes.rig]
type = "subgraph"
path = "rig.toml"
from = { in = "A" }
force = "a"
[nodes.up]
type = "lift"
from = [
  "rig.raw", # first
]
[nodes.tape]
type = "recorder"
from = "up"
[notes.n]
text = '''two
lines'''
place = [0, 0]
backdrop = true
[plugins]
lift = ["lift"]
[layout]
a = [1, 2]
"""


@cache
def types():
    as_file(RIG, "rig.toml")
    return built_in_registry().types


def texts():
    types()
    return [SHOW, SHOW, RIG, *((examples.FOLDER / name).read_bytes() for name in ("demo.toml", "depth.toml"))]


def readable(data):
    """With other values in the lines that cannot be read, or most cases would not get past TOML."""
    lines, random = data.split(b"\n"), Random(data)
    for number, line in enumerate(lines):
        if line not in SHOW.split(b"\n"):
            try:
                read_toml(line.decode(), tomllib.loads)
            except (FlowHubError, UnicodeError):
                key = re.match(rb"\w+ = ", line)
                lines[number] = key[0] + random.choice(VALUES) if key else b""
    return b"\n".join(lines)


def opened(data):
    document = EditableGraph(types())
    document.reset(Graph.load(as_file(data, "show.toml")))
    return document


def assert_whole(document):
    """What is kept of the text between edits agrees with it, and it reads back from its file."""
    text = document.graph.text
    assert sorted_deeply(document.toml.data) == sorted_deeply(tomllib.loads(text))
    document.save()
    assert Graph.load(document.graph.path).text == text


def sorted_deeply(value):
    return (
        sorted((key, sorted_deeply(inner)) for key, inner in value.items()) if isinstance(value, dict) else repr(value)
    )


@target(texts, words=WORDS, repair=readable, cases=100)
def checking(data):
    """As a graph, and as another one's subgraph."""
    graph, outer = Graph.load(as_file(data, "inner.toml")), Graph()
    outer.add("a", "demo_performer")
    outer.add("rig", "subgraph", "a", path=graph.path)
    make_plan(outer, types())
    mistakes = make_plan(graph, types()).mistakes
    with contextlib.suppress(FlowHubError):
        gather(graph, types())
    return mistakes[-1].message[:20] if mistakes else "sound"


@target(texts, words=WORDS, repair=readable, cases=30, patience=3)
def editing(data):
    document, random = opened(data), Random(data)
    for _ in range(4):
        if document.plan.nodes:
            with contextlib.suppress(FlowHubError):
                edit(document, random)
    assert_whole(document)


def edit(document, random):
    a, b = random.choices(list(document.plan.nodes), k=2)
    offers = offers_of(document.graph, document.types)
    edits = (
        lambda: document.add_node("merge", (0, 0)),
        lambda: document.remove([a]),
        lambda: document.rename(a, "new name"),
        lambda: document.rewire([], Link(Wire(a, "out", "in"), b)),
        lambda: document.rewire(document.links[:1], None),
        lambda: document.store_result(a, {"joints": {"a": {}, "b": {"c": "\x1b"}}, "path": b, "scale": 2}),
        lambda: document.set_bypassed([a], True),
        lambda: document.set_enabled([a], False),
        lambda: document.move({a: (5, 6)}),
        lambda: reshaping.dissolve(document, [a]),
        lambda: reshaping.tidy(document, document.plan.nodes),
        lambda: notes.add_note(document, notes.Note(a)),
        lambda: clipboard.paste(document, clipboard.copy(document, {a: 0, b: 0}, notes.notes_of(document.toml))),
        lambda: (write_exposure(document.graph, document.plan.declared, chosen_exposure(offers)), document.refresh()),
        document.undo,
    )
    random.choice(edits)()


@target(texts, words=WORDS, repair=readable, cases=20, patience=3)
def pasting(data):
    document = opened(RIG)
    clipboard.paste(document, data.decode(errors="replace"))
    assert_whole(document)


def settings():
    return [b"a.path=takes\\new.bvh", b"a.joints={HEAD = 'x'}", b"A.Speed=1,5", b"rig.size=2", b"tape.tags=a,b"]


@target(settings, words=WORDS, cases=30)
def setting(data):
    graph = Graph.load(as_file(SHOW, "show.toml"))
    override(graph, data.decode(errors="surrogateescape"), types())
    make_plan(graph, types())


MEMBERS = [b"manifest.json", b'{"format": 1, "graph": "a/show.toml", "plugins": {"b": ["c"]}}', b"a/show.toml", RIG]


def zipped(members):
    with ZipFile(stream := io.BytesIO(), "w", ZIP_DEFLATED) as archive:
        for name, content in dict(zip(members[::2], members[1::2], strict=False)).items():
            # zipfile cannot write an empty name, and warns of one that is there twice.
            with contextlib.suppress(IndexError), warnings.catch_warnings(action="ignore"):
                archive.writestr(name[:1000].decode("latin-1"), content)
    return stream.getvalue()


def unpacked(data):
    with tempfile.TemporaryDirectory() as folder:
        try:
            assert unpack(as_file(data, "show.flowhub"), Path(folder, "in", "here")).graph.is_file()
        except FlowHubError:
            assert not list(Path(folder).iterdir())
            raise
        assert [path.name for path in (*Path(folder).iterdir(), *Path(folder, "in").iterdir())] == ["in", "here"]


@target(lambda: [zipped(MEMBERS)], words=(b"PK\1\2", b"PK\3\4", b"PK\5\6", b"PK\6\6", b"PK\6\7"), cases=100)
def pack_bytes(data):
    unpacked(data)


@target(lambda: [[*MEMBERS, b"a/b/take.csv", b"time"]], words=(b"..", b"/", b"C:", b"CON", b"A", b"a/", b"."), cases=60)
def pack_members(members):
    unpacked(zipped(members))
