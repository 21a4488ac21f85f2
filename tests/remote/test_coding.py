from dataclasses import fields, replace
from pathlib import Path
from typing import Literal

import numpy as np
import pytest
from numpy.testing import assert_allclose

from flowhub import Input, Joint, Node, Output, param
from flowhub.api import load_registry
from flowhub.errors import FlowHubError
from flowhub.remote.addresses import parse_address
from flowhub.remote.coding import decode_reply, encode
from flowhub.remote.messages import Answer
from flowhub.remote.surroundings import Surroundings, declaration_of, types_in
from flowhub.runtime.display import Display
from flowhub.runtime.report import NodeReport, State
from flowhub.runtime.watching.history import Changes
from flowhub.runtime.watching.observer import Snapshot
from flowhub.runtime.watching.outlets import Outlet
from flowhub.runtime.watching.presence import Flow, Sight
from flowhub.runtime.watching.roll_call import call_roll
from flowhub.runtime.watching.tracing import POSE, Samples
from tests.helpers import ROOT, person_at

CELL = Outlet("cells", "hall/3")
STORED = ROOT / "tests" / "stored" / "remote-answer-1.msgpack"


def snapshot():
    display = Display.of(0.5, {7: "Ann"}, [[(0, 0, 0), (1, 2, 3)]], (1, 2), [{"cell": "hall/3"}])
    report = NodeReport("link_in", State.RUNNING, "fine", dropped=np.int64(3), flowing=("out",), display=display)
    frame = person_at(2.0, time=5.0, person=7).replace(arrival=9.0)
    changes = Changes(1.0, 2.0, 3.0, [(CELL, [(1.5, Sight(Flow.FLOWING, 1))])], [("all", [(1.5, None, (CELL,))])])
    samples = [Samples(CELL, Joint.HEAD, [(1.0, 5.0, False, 1)], bytes(POSE.itemsize), {"prop"})]
    stored = {"fit": {"translation": [1.0, 2.0, 3.0]}}
    return Snapshot({"cells": report}, {CELL: frame}, stored, 2.0, changes, {"cells": call_roll([frame])}, samples)


@pytest.mark.parametrize("is_stored", [False, True])
def test_a_snapshot_arrives_whole(is_stored):
    sent = snapshot()
    got = decode_reply(STORED.read_bytes() if is_stored else encode(Answer(snapshot=sent))).snapshot
    assert replace(got, reports=None, scenes={}) == replace(sent, reports=None, scenes={})
    report, display = got.reports["cells"], sent.reports["cells"].display
    assert replace(report, display=display) == sent.reports["cells"]
    assert all(np.array_equal(getattr(report.display, f.name), getattr(display, f.name)) for f in fields(Display))
    assert (got.scenes[CELL].time, got.scenes[CELL].arrival, list(got.scenes[CELL].ids)) == (5, 9, [7])
    assert_allclose(got.scenes[CELL].positions, sent.scenes[CELL].positions, atol=1e-6)


def test_a_file_name_that_is_no_unicode_does_not_stop_the_reports():
    (sent := snapshot()).reports["cells"].status = "playing caf\udce9.bvh"
    assert decode_reply(encode(Answer(snapshot=sent))).snapshot.reports["cells"].status == "playing caf?.bvh"


def test_sizes_that_disagree_are_refused():
    sent = snapshot()
    with pytest.raises(FlowHubError, match="sizes"):
        decode_reply(encode(Answer(snapshot=replace(sent, samples=[replace(sent.samples[0], poses=b"x")]))))


class Odd(Node):
    inputs = (Input(takes=("depth", "cloud")),)
    outputs = ("out", Output("points", "cloud"))
    limit: float | None = param(None)
    unit: Literal["m", "cm"] | float = param("m")
    names: dict[str, list[int]] = param({"a": [1]})
    many: tuple[str, ...] = param(("a",))
    take: Path | None = param(None)


def test_an_editor_without_a_node_type_rebuilds_it_as_declared():
    types = load_registry([Odd]).types
    sent = Answer(surroundings=Surroundings(1, list(map(declaration_of, types.values())), []))
    surroundings = decode_reply(encode(sent)).surroundings
    rebuilt = types_in(surroundings, {})
    assert rebuilt.keys() == types.keys()
    for name, own in types.items():
        assert replace(rebuilt[name], params={}) == replace(own, params={})
        for key, each in own.params.items():
            assert replace(rebuilt[name].params[key], default=0) == replace(each, check=None, default=0)
            assert rebuilt[name].params[key].stored_default == each.stored_default
    assert [name for name, each in types_in(surroundings, types).items() if each is not types[name]] == ["odd"]


@pytest.mark.parametrize(
    ("text", "meaning"),
    [
        ("localhost", "127.0.0.1:7457"),
        (":81", "127.0.0.1:81"),
        ("81", "127.0.0.1:81"),
        ("stage.local:81", "stage.local:81"),
        ("::1", "[::1]:7457"),
        ("[::1]:81", "[::1]:81"),
    ],
)
def test_addresses(text, meaning):
    assert parse_address(text).endpoint == f"tls/{meaning}"


@pytest.mark.parametrize("text", ["stage:", "stage:0", "stage:70000", "stage:x", "tcp/stage:81", "stage#a=b"])
def test_bad_addresses(text):
    with pytest.raises(FlowHubError, match="is not"):
        parse_address(text)
