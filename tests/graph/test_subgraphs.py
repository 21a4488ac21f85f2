import pytest

import flowhub
from flowhub import FlowHubError, Graph, Node, Source, param
from flowhub.api import load_registry
from flowhub.cli.overriding import override
from flowhub.graph.editing import EditableGraph
from flowhub.graph.plan import make_plan
from flowhub.graph.toml_text import TomlText
from flowhub.runtime.control import Control
from tests.graph.sharing import PLUGINS, TYPES, last_xs, mistakes_in, plan_of, write, write_take, x_of
from tests.helpers import person_at

SHIFT = """\
# Moves people along.
[expose]
inputs = { in = "a" }
outputs = { far = "b", near = "a" }
params = { step = ["a.translation", "b.translation"], size = "b.scale" }
[nodes]
a = { type = "transform", translation = [1, 0, 0] }
b = { type = "transform", from = "a", translation = [10, 0, 0] }
"""
SWITCH = """\
expose.inputs.live = "best"
expose.params.force = "best.force"
[nodes]
walk = { type = "walk" }
spare = { type = "transform", from = "walk", translation = [7, 0, 0] }
best = { type = "priority_switch", from = ["live", "spare"], per_person = false }
"""
PLAYER = (
    'expose.params.take = "p.path"\nexpose.params.speed = "p.speed"\n[nodes.p]\ntype = "player"\npath = "own.csv"\n'
)


class Steady(Source):
    def start(self):
        self.every(0.02, lambda: self.emit(person_at(0, self.now)))


@pytest.fixture
def show(tmp_path):
    """Writes rig.toml, and a show.toml that uses it with these further keys and nodes."""

    def make(inner, keys=', from = "walk"', others=""):
        write(tmp_path / "rig.toml", inner)
        rig = f'rig = {{ type = "subgraph", path = "rig.toml"{keys} }}'
        return write(tmp_path / "show.toml", f'[nodes]\nwalk = {{ type = "walk" }}\n{rig}\n{others}')

    return make


def test_ports_and_parameters_are_the_exposed_ones(show, tmp_path):
    plan = plan_of(show(SHIFT))
    rig = plan.declared["rig"]
    assert ([port.name for port in rig.inputs], rig.outputs) == (["in"], ("far", "near"))
    step, size = rig.params["step"], rig.params["size"]
    assert (step.unit, step.stored_default, size.min, size.help) == ("m", [1, 0, 0], 0.0001, "About the origin.")
    assert (rig.summary, plan.files, plan.mistakes) == ("Moves people along.", (tmp_path / "rig.toml",), [])
    assert mistakes_in(tmp_path / "rig.toml") == []


def test_each_use_has_its_own_values_and_unset_ones_are_the_files(show):
    path = show(SHIFT, others='two = { type = "subgraph", path = "rig.toml", from = "rig.near", step = [2, 0, 0] }')
    assert last_xs(path, "rig", "rig.near", "two.near", "two.far") == [11, 1, 3, 5]


def test_nested_files_pass_on_ports_and_parameters(show, tmp_path):
    write(tmp_path / "parts" / "shift.toml", SHIFT)
    middle = 'expose.params.by = "s.step"\nexpose.outputs = { x = "s.near", y = "s" }\n'
    path = show(
        middle + 'nodes.s = { type = "subgraph", path = "parts/shift.toml" }', ', from = "walk", by = [3, 0, 0]'
    )
    assert last_xs(path, "rig.x", "rig.y") == [3, 6]
    plan = plan_of(path)
    assert (plan.running["rig/s/b"].part_of, plan.home_of("rig/s/b", "translation")) == ("rig", ("rig", "by"))
    assert plan.home_of("rig/s/b", "scale") is None


def test_a_path_is_relative_to_the_file_that_sets_it(tmp_path):
    write(tmp_path / "parts" / "play.toml", PLAYER)
    write_take(tmp_path / "own.csv", 2)
    node = 'type = "subgraph", path = "parts/play.toml"'
    path = write(tmp_path / "show.toml", f'nodes.set = {{ {node}, take = "own.csv" }}')
    assert last_xs(path, "set.out") == [2], "the file's own take is missing, but is not needed"
    write_take(tmp_path / "parts" / "own.csv", 1)
    assert last_xs(write(path, f"nodes.unset = {{ {node} }}"), "unset") == [1]


def test_without_expose_unwired_nodes_are_inputs_and_ends_are_outputs(show, tmp_path):
    inner = """[nodes]
    a = { type = "transform", translation = [1, 0, 0] }
    tape = { type = "recorder", from = "a", path = "inner.csv" }
    "cam.2" = { type = "transform", translation = [2, 0, 0] }"""
    path = show(inner, ', from = { a = "walk", cam_2 = "walk" }')
    assert plan_of(path).declared["rig"].outputs == ("cam_2", "a")
    assert last_xs(path, "rig.a", "rig.cam_2") == [1, 2]
    assert len(flowhub.read_take(tmp_path / "inner.csv")) == 10


def test_a_subgraph_of_sinks_reports_what_it_takes(show, bench):
    made = bench(*PLUGINS)
    made.graph = Graph.load(show('nodes.tape = { type = "recorder", recording = false }'))
    made.advance(0.1)
    report = made.report("rig")
    assert (report.people, report.error, report.frames) == (1, "", made.report("walk").frames)


def test_a_wire_from_outside_replaces_a_stand_in(show):
    inner = """expose.inputs.in = "a"\nexpose.outputs.out = "a"\n[nodes]
    own = { type = "walk" }
    aside = { type = "transform", from = "own", translation = [5, 0, 0] }
    a = { type = "transform", from = "aside" }"""
    assert last_xs(show(inner), "rig") == [0]
    assert last_xs(show(inner, ""), "rig") == [5]


@pytest.mark.parametrize(
    ("ranks", "force", "x"),
    [
        ('["live", "spare"]', "", 0),
        ('["spare"]', "", 7),
        ('["live", "spare"]', "spare", 7),
        ('["live", "spare"]', "moved", 3),
        ('["spare", "live"]', "live", 0),
    ],
)
def test_wires_from_outside_have_a_rank_and_can_be_forced(show, ranks, force, x):
    others = 'moved = { type = "transform", from = "walk", translation = [3, 0, 0] }'
    keys = f', from = ["walk", "moved"], force = "{force}"'
    assert last_xs(show(SWITCH.replace('["live", "spare"]', ranks), keys, others), "rig") == [x]


def test_a_switch_outside_is_forced_to_one_of_several_outputs(show):
    switch = 's = { type = "priority_switch", from = ["rig", "rig.near"], per_person = false, force = "rig.near" }'
    assert last_xs(show(SHIFT, others=switch), "s") == [1]


def test_resting_outside_and_inside(show):
    after = 'after = { type = "transform", from = "rig" }'
    assert last_xs(show(SHIFT, ', from = "walk", bypass = true', after), "after") == [0]
    assert last_xs(show(SHIFT, ', from = "walk", enabled = false', after), "after") == [None]
    assert last_xs(show(SHIFT.replace("[1, 0, 0]", "[1, 0, 0], bypass = true"), others=after), "after") == [10]
    assert last_xs(show(SHIFT + 'off = { type = "absent", enabled = false }', others=after), "after") == [11]


@pytest.mark.parametrize(
    ("inner", "keys", "message"),
    [
        (SHIFT.replace("[10, 0, 0]", "7"), "", "rig.toml:8: node 'b': translation must be three numbers"),
        (SHIFT.replace("b.scale", "b.scael"), "", "rig.toml:5: expose.params.size: 'b' has no parameter 'scael' (did"),
        (SHIFT.replace("size =", "path ="), "", "every subgraph node has a 'path' of its own"),
        (SHIFT.replace('"b.scale"', '["b.scale", "b.mirror"]'), "", "must take the same kind of value"),
        (SHIFT.replace('"b.scale"', '"b.translation"'), "", "b.translation is exposed as 'step' already"),
        (SHIFT.replace('far = "b"', 'far = ["a", "b"]'), "", "an output comes from one node"),
        (SHIFT.replace('far = "b"', "far = 3"), "", "it must name nodes in quotes"),
        (SHIFT.replace("inputs", "input"), "", "expose has no 'input' (did you mean 'inputs'?)"),
        (SHIFT, ", size = 0", "size must be at least 0.0001"),
        (SHIFT, ", siez = 2", "its file exposes no parameter 'siez' (did you mean 'size'?)"),
        (SWITCH, ', force = "spear"', "'spear' is not wired to it (did you mean 'spare'?)"),
        ("[nodes", "", "rig.toml: not valid TOML"),
        ("format = 2", "", "from a newer FlowHub"),
    ],
)
def test_mistakes_name_the_outer_node_and_the_inner_line(show, inner, keys, message):
    [mistake] = mistakes_in(show(inner, f', from = "walk"{keys}'))
    assert mistake.startswith("show.toml:3: node 'rig': ")
    assert message in mistake


def test_a_missing_file_leaves_a_placeholder_that_comes_back(show, tmp_path):
    path = show(SHIFT, ', from = { in = "walk" }, size = 2', 'after = { type = "transform", from = "rig.near" }')
    (tmp_path / "rig.toml").unlink()
    document = EditableGraph(TYPES)
    document.reset(Graph.load(path))
    [mistake] = document.plan.mistakes
    assert (mistake.node, document.plan.files, len(document.links)) == ("rig", (tmp_path / "rig.toml",), 2)
    assert "there is no file" in document.plan.running["rig"].error
    assert list(document.type_of("rig").params) == ["path", "size"]
    write(tmp_path / "rig.toml", SHIFT)
    document.refresh()
    assert (document.plan.mistakes, document.plan.running["rig/b"].params["scale"]) == ([], 2)


def uses(*files):
    return "".join(f'nodes.n{number} = {{ type = "subgraph", path = "{file}" }}\n' for number, file in enumerate(files))


def test_a_file_that_includes_itself_is_refused(tmp_path):
    write(tmp_path / "b.toml", uses("sub/../a.toml"))
    [mistake] = mistakes_in(write(tmp_path / "a.toml", uses("b.toml")))
    assert mistake.endswith("a.toml includes itself: a.toml -> b.toml -> a.toml")


@pytest.mark.parametrize(("levels", "copies", "message"), [(400, 1, "more than 16 deep"), (12, 10, "than 5000 nodes")])
def test_runaway_nesting_is_refused_without_expanding_it(tmp_path, levels, copies, message):
    for level in range(levels):
        write(tmp_path / f"{level}.toml", uses(*[f"{level + 1}.toml"] * copies))
    write(tmp_path / f"{levels}.toml", 'nodes.walk.type = "walk"')
    plan = plan_of(tmp_path / "0.toml")
    assert len(plan.running) == len(plan.mistakes) == copies
    assert message in plan.mistakes[0].message
    assert "0.toml -> 1.toml -> 2.toml" in plan.mistakes[0].message


def test_a_name_cannot_be_taken_for_one_inside(show):
    [mistake] = mistakes_in(show(SHIFT, others='"rig/a" = { type = "walk" }'))
    assert "rename 'rig/a'" in mistake


def test_a_plugin_called_subgraph_keeps_working():
    class Subgraph(Node):
        path: str = param("")

    graph = Graph()
    graph.add("walk", "walk")
    graph.add("old", "subgraph", "walk", path="no file")
    assert len(flowhub.run(graph, offline=True, collect=["old"], plugins=[*PLUGINS, Subgraph])["old"]) == 10


def test_a_fault_inside_names_its_node(show, tmp_path):
    write(tmp_path / "own.csv", "no take")
    with pytest.raises(FlowHubError, match=r"node 'rig/p': .*not a take"):
        last_xs(show(PLAYER, ""), "rig")


def test_set_knows_the_kinds_of_exposed_parameters(show):
    graph = Graph.load(show(SHIFT))
    override(graph, "rig.step=4,0,0", TYPES)
    assert last_xs(graph, "rig") == [8]


def test_an_edit_restarts_nothing_inside(show, bench, tmp_path):
    opened = []

    class Counted(Node):
        gain: float = param(1.0)

        def open(self):
            opened.append(self)

    made = bench(Steady, Counted, *PLUGINS)
    made.graph = Graph.load(show('expose.params.gain = "c.gain"\nnodes.c.type = "counted"'))
    made.watch("rig")
    made.advance(0.1)
    made.graph.add("steady", "steady")
    made.graph.wire("rig", "steady")
    made.graph.set("rig", gain=2)
    write(tmp_path / "rig.toml", (tmp_path / "rig.toml").read_text() + '\nnodes.t = { type = "transform", from = "c" }')
    made.advance(1)
    assert [node.gain for node in opened] == [2]
    assert made.frames["rig"][-1].time > 1


def test_cues_reach_exposed_parameters_and_come_home(show, bench):
    made = bench(Steady, *PLUGINS)
    made.graph = Graph.load(show(SWITCH.replace('type = "walk"', 'type = "steady"')))
    made.graph.set("walk", type="steady")
    made.watch("rig")
    made.advance(0.1)
    control = Control(made.engine, "remote_control")
    control.set("rig", "force", "spare")
    made.advance(0.1)
    assert (x_of(made.frames["rig"][-1]), control.get("rig", "force")) == (7, "spare")
    plan, stored = make_plan(made.graph, made.registry.types), made.engine.take_stored()["rig/best"]["force"]
    assert plan.home_of("rig/best", "force") == ("rig", "force")
    assert plan.stored_value("rig/best", "force", stored) == "spare"
    with pytest.raises(FlowHubError, match="rig exposes no parameter 'path'"):
        control.set("rig", "path", "other.toml")


def test_a_cue_cannot_reach_an_exposed_file(show, bench, tmp_path):
    write_take(tmp_path / "own.csv", 1)
    made = bench(*PLUGINS)
    made.graph = Graph.load(show(PLAYER, ""))
    made.advance(0.01)
    with pytest.raises(FlowHubError, match=r"rig\.take can only be changed in the graph"):
        Control(made.engine, "remote_control").set("rig", "take", "other.csv")


def test_planning_again_parses_nothing_and_looks_for_no_line(show, monkeypatch):
    graph, types = Graph.load(show(SHIFT)), load_registry(PLUGINS).types
    first = make_plan(graph, types)
    monkeypatch.setattr("flowhub.graph.document._parse", None)
    monkeypatch.setattr(TomlText, "line_of", None)
    assert make_plan(graph, types) == first
