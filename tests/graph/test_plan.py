import pytest

from flowhub import Graph, Input, Node, Wire
from flowhub.api import load_registry
from flowhub.graph.plan import make_plan


class Blend(Node):
    inputs = (Input("pose"), Input("extras", many=True))
    outputs = ("mixed", "rest")


TYPES = load_registry([Blend]).types


def plan_of(text, folder):
    (folder / "show.toml").write_text(text)
    return make_plan(Graph.load(folder / "show.toml"), TYPES)


def test_every_mistake_is_found_at_once_with_its_line(tmp_path):
    (tmp_path / "walk.bvh").touch()
    text = """\
[nodes.a]
type = "playr"
[nodes.b]
type = "player"
path = "wlak.bvh"
sped = 2
[nodes.unity]
type = "osc_out"
from = "bb"
port = 70000
[nodes.x]
type = "one_euro"
from = "x"
[nodes.idle]
type = "recorder"
[layuot]
"""
    assert [mistake.describe("show") for mistake in plan_of(text, tmp_path).mistakes] == [
        "show:2: node 'a': unknown type 'playr' (did you mean 'player'?)",
        f"show:5: node 'b': there is no file {tmp_path / 'wlak.bvh'} (did you mean 'walk.bvh'?)",
        "show:6: node 'b': player has no parameter 'sped' (did you mean 'speed'?)",
        "show:9: node 'unity': there is no node 'bb' (did you mean 'b'?)",
        "show:10: node 'unity': port must be at most 65535, not 70000",
        "show:13: node 'x': the wires form a loop (a cycle): x -> x",
        "show:14: node 'idle': nothing is wired to it",
        "show:16: unknown key 'layuot' (did you mean 'layout'?)",
    ]


@pytest.mark.parametrize(
    ("node", "message"),
    [
        ('type = "osc_out", from = "a", port = "7000"', 'port must be a whole number, not "7000"'),
        ('type = "transform", from = "a", rotation = [0, 1]', "rotation must be three numbers"),
        ('type = "transform", from = "a", scale = nan', "scale must be finite"),
        ('type = "transform", from = "a", mirror = 1', "mirror must be true or false"),
        ('type = "player", path = ".", unit = "inches"', "did you mean 'inch'"),
        ('type = "player"', "choose a file"),
        ('type = "recorder", from = "a", path = "x.fbx"', "must end in .mcap, .csv, .bvh"),
        ('type = "osc_in", from = "a"', "is a source and takes no input"),
        ('type = "one_euro", from = ["a", "m"]', "takes one wire"),
        ('type = "one_euro", from = "z"', "'z' is a sink"),
        ('type = "one_euro", from = "m.mixd"', "no output 'mixd' (did you mean 'mixed'?)"),
        ('type = "one_euro", from = 3', "from must name nodes"),
        ('type = "blend", from = { pos = "a" }', "no input 'pos' (did you mean 'pose'?)"),
        ('type = "priority_switch", from = ["a", "a.out"]', "wired to it twice"),
        ('from = "a"', "it has no type"),
    ],
)
def test_each_kind_of_mistake(tmp_path, node, message):
    others = 'a = {type = "osc_in"}\nm = {type = "blend", from = "a"}\nz = {type = "osc_out", from = "a"}'
    [mistake] = plan_of(f"[nodes]\n{others}\nn = {{ {node} }}", tmp_path).mistakes
    assert (mistake.node, mistake.line) == ("n", 5)
    assert message in mistake.message


def test_all_forms_of_from_resolve_upstream_first(tmp_path):
    text = """[nodes]
    last = { type = "priority_switch", from = ["m.rest", "m"] }
    m = { type = "blend", from = { pose = "cam.1", extras = ["b", "cam.1"] } }
    b = { type = "osc_in" }
    "cam.1" = { type = "osc_in" }"""
    plan = plan_of(text, tmp_path)
    assert (plan.mistakes, list(plan.nodes)) == ([], ["cam.1", "b", "m", "last"])
    assert plan.nodes["last"].wires == (Wire("m", "rest", "in"), Wire("m", "mixed", "in"))
    assert [(wire.source, wire.input) for wire in plan.nodes["m"].wires] == [
        ("cam.1", "pose"),
        ("b", "extras"),
        ("cam.1", "extras"),
    ]


def test_values_reach_nodes_typed_and_paths_located(tmp_path):
    plan = plan_of("[nodes.a]\ntype = 'player'\npath = 'takes\\a.bvh'\nspeed = 2\nup = 'Z'\nunit = 0.5", tmp_path)
    params = plan.nodes["a"].params
    assert (params["path"], params["up"], params["unit"]) == (tmp_path / "takes" / "a.bvh", "z", 0.5)
    assert (repr(params["speed"]), params["loop"]) == ("2.0", False)
