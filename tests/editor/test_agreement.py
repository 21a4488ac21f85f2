"""After any sequence of edits, undo, paste and load, the canvas, the document and the engine agree."""

import contextlib

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from flowhub import FlowHubError, Graph, Input, Node, Sink, Source, Wire, param
from flowhub.api import load_registry
from flowhub.editor.window import Window
from flowhub.graph import clipboard, notes, reshaping
from flowhub.graph.plan import make_plan
from flowhub.graph.wiring import Link
from flowhub.runtime.engine import Engine
from flowhub.runtime.report import State
from flowhub.runtime.watching.presence import SILENCE
from tests.helpers import person_at

# These nodes keep no state, so an engine that has lived through the edits must give what a new one gives.


class Statue(Source):
    x: int = param(1, restart=True)

    def start(self):
        self.every(0.25, lambda: self.emit(person_at(self.x)))


class Shift(Node):
    outputs = ("out", "twice")
    x: int = param(10)

    def process(self, frame):
        for factor, output in enumerate(self.outputs, 1):
            self.emit(frame.replace(positions=frame.positions + (factor * self.x, 0, 0)), output)


class Pick(Node):
    inputs = (Input(many=True), Input("spare"))
    x: int = param(100)
    force: str = param("", picks_input=True)

    def receive(self, frame, wire):
        chosen = next((each for each in self.wires if each.is_called(self.force)), self.wires[0])
        return frame.replace(positions=frame.positions + (0, self.x, 0)) if wire == chosen else None


class Drain(Sink):
    x: int = param(0)


KINDS = (Statue, Shift, Pick, Drain)
FIRST = """# A comment.
[nodes.a]
type = "statue"

[nodes.b] # Another.
type = "shift"
from = "a"
bypass = true

[nodes]
c = { type = "pick", from = ["b", "a"], force = "b" }
d.type = "drain"
d.from = "c"
f = { type = "subgraph", path = "inner.toml", from = "a" }
e = { type = "missing", from = "b.twice", secret = [1, 2] }
"""
INNER = """
expose = { inputs.in = "one", outputs = { out = "one", far = "two.twice" }, params.x = "one.x" }
nodes = { one.type = "shift", two = { type = "shift", from = "one" } }
"""
index = st.integers(0, 50)
points = st.tuples(st.integers(-500, 500), st.integers(-500, 500))


def observe(engine, plan):
    engine.run(2 * SILENCE, until_finished=False)
    scenes = {
        (name, out): engine.scene(name, out) for name, kind in plan.declared.items() for out in kind.outputs or [""]
    }
    hips = {key: scene and np.round(scene.positions[0, 0], 6).tolist() for key, scene in scenes.items()}
    return hips, {
        name: (each.type, each.state is State.DISABLED, bool(each.error)) for name, each in engine.report().items()
    }


class Editing(RuleBasedStateMachine):
    def __init__(self, window, path):
        super().__init__()
        self.window, self.document, self.path = window, window.document, path
        self.registry, self.copied = window.desk.registry, FIRST
        self.engine = Engine(self.registry, offline=True)
        self.document.listeners.append(self.send)
        path.write_text(FIRST)
        path.with_name("inner.toml").write_text(INNER)
        self.load()

    def send(self):
        self.engine.apply(self.document.plan.running)

    def teardown(self):
        self.document.listeners.remove(self.send)
        self.engine.close()

    @contextlib.contextmanager
    def editing(self):
        before = self.document.graph.text
        try:
            yield
        except FlowHubError:
            assert self.document.graph.text == before, "a refused edit leaves no trace"
        self.document.history.end_gesture()
        if self.document.graph.text != before:
            self.earlier, self.later = [*self.earlier, before], []

    def node(self, number):
        return sorted(self.document.plan.nodes)[number % len(self.document.plan.nodes)]

    def link(self, number):
        return self.document.links[number % len(self.document.links)]

    def has_nodes(self):
        return 0 < len(self.document.plan.nodes) < 25

    def has_links(self):
        return bool(self.document.links)

    @rule(kind=st.sampled_from(KINDS), place=points)
    def add(self, kind, place):
        with self.editing():
            self.document.add_node(kind.__name__.lower(), place)

    @precondition(has_nodes)
    @rule(source=index, sink=index, output=index, inlet=index)
    def wire(self, source, sink, output, inlet):
        giver, taker = (self.window.canvas.nodes[self.node(number)] for number in (source, sink))
        outputs, inputs = list(giver.output_ports) or ["out"], list(taker.input_ports) or ["in"]
        wire = Wire(giver.node_name, outputs[output % len(outputs)], inputs[inlet % len(inputs)])
        with self.editing():
            self.document.rewire([], Link(wire, taker.node_name))

    @precondition(has_links)
    @rule(link=index, node=index, how=st.sampled_from(["cut", "promote", "insert", "force"]))
    def change_a_wire(self, link, node, how):
        document, link = self.document, self.link(link)
        with self.editing():
            if how == "cut":
                document.remove([], [link])
            elif how == "promote":
                document.promote(link)
            elif how == "insert":
                reshaping.insert(document, self.node(node), link)
            elif document.plan.nodes[link.target].type == "pick":
                document.set_param(link.target, "force", link.wire.source)

    @precondition(has_nodes)
    @rule(
        chosen=st.lists(index, min_size=1, max_size=3),
        command=st.sampled_from(["delete", "duplicate", "tidy", "dissolve"]),
    )
    def act_on_a_selection(self, chosen, command):
        self.window.desk.selection.set(*dict.fromkeys(map(self.node, chosen)))
        with self.editing():
            getattr(self.window.canvas_actions, command)()

    @precondition(has_nodes)
    @rule(node=index, command=st.sampled_from(["toggle_bypass", "toggle_enabled"]))
    def toggle(self, node, command):
        self.act_on_a_selection([node], command)

    @precondition(has_nodes)
    @rule(node=index, x=st.integers(1, 9), place=points)
    def set_and_move(self, node, x, place):
        name = self.node(node)
        with self.editing(), self.document.edit("both"):
            self.document.move({name: place})
            if self.document.type_of(name):
                self.document.set_param(name, "x", x)

    @precondition(has_nodes)
    @rule(node=index, name=st.sampled_from(["a", "b", "statue", "Bühne 1", 'say "hi"', "x.y"]))
    def rename(self, node, name):
        with self.editing():
            self.document.rename(self.node(node), name)

    @rule(place=points, backdrop=st.booleans())
    def add_note(self, place, backdrop):
        with self.editing():
            notes.add_note(self.document, notes.Note("[nodes.x]\n# no", place, backdrop=backdrop))

    @precondition(has_nodes)
    @rule(chosen=st.lists(index, min_size=1, max_size=4))
    def copy(self, chosen):
        self.copied = clipboard.copy(
            self.document, sorted(set(map(self.node, chosen))), self.document.toml.table("notes")
        )

    @rule(corner=points)
    def paste(self, corner):
        with self.editing():
            clipboard.paste(self.document, self.copied, corner)

    @precondition(lambda self: self.earlier)
    @rule()
    def undo(self):
        self.later.append(self.document.graph.text)
        self.window.undoing.undo.trigger()
        assert self.document.graph.text == self.earlier.pop()

    @precondition(lambda self: self.later)
    @rule()
    def redo(self):
        self.earlier.append(self.document.graph.text)
        self.window.undoing.redo.trigger()
        assert self.document.graph.text == self.later.pop()

    @rule()
    def save(self):
        self.document.save()
        assert Graph.load(self.path).text == self.document.graph.text

    @rule()
    def load(self):
        self.window.files.show(Graph.load(self.path))
        self.earlier, self.later = [], []

    @invariant()
    def all_agree_with_the_text(self):
        graph = self.document.with_text(self.document.graph.text)
        plan, drawing = make_plan(graph, self.registry.types), self.window.canvas.drawing
        assert (self.document.plan.nodes, plan.loops) == (plan.nodes, 0)

        scene = self.window.canvas.scene().items()
        drawn = {item.node_name: item for item in scene if hasattr(item, "node_name")}
        assert {name: item.node_type.name for name, item in drawn.items()} == {n: p.type for n, p in plan.nodes.items()}
        assert all((drawn[name].x(), drawn[name].y()) == place for name, place in graph.layout.items())
        assert {name for name, item in drawn.items() if item.isSelected()} == set(self.window.desk.selection.names)
        ends = [(item.output_port, item.input_port) for item in scene if hasattr(item, "link")]
        wires = [(start.node.node_name, start.name, end.name, end.node.node_name) for start, end in ends]
        assert sorted(wires) == sorted((w.source, w.output, w.input, n) for n, p in plan.nodes.items() for w in p.wires)
        assert {name: item.note for name, item in drawing.notes.items()} == notes.notes_of(self.document.toml)

        fresh = Engine(self.registry, offline=True)
        fresh.apply(plan.running)
        expected = observe(fresh, plan)
        fresh.close()
        assert observe(self.engine, plan) == expected


def test_canvas_document_and_engine_agree(qapp, tmp_path):
    window = Window(lambda: load_registry(KINDS))
    try:
        run_state_machine_as_test(
            lambda: Editing(window, tmp_path / "show.toml"), settings=settings(max_examples=40, stateful_step_count=30)
        )
    finally:
        window.shut_down()
        window.deleteLater()
