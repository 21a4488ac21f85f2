"""Cues from python-osc's encoder, over a real socket."""

import numpy as np
import pytest

from flowhub import Node, action, param, read_take
from flowhub.protocols.cues import read_cues
from tests.helpers import free_port, osc_bundle, osc_message


class Uplink(Node):
    server: str = param("127.0.0.1")
    mirrors: list[str] = param([])
    greeted = 0

    @action
    def greet(self):
        self.greeted += 1
        self.status = f"greeted {self.greeted}"


@pytest.fixture
def show(bench, client, tmp_path):
    show, port = bench(Uplink, offline=False), free_port()
    show.graph.add("cues", "remote_control", port=port)
    show.graph.add("performer", "demo_performer", rate=100)
    show.graph.add("placed", "transform", "performer")
    show.graph.add("best", "priority_switch", ["performer", "placed"])
    show.graph.add("uplink", "uplink", "placed")
    show.graph.add("tape", "recorder", "best", path=tmp_path / "take.csv", recording=False)
    show.watch("placed")
    show.run_until(lambda: show.frames["placed"])
    show.apply = lambda: None  # as under `flowhub run`, where no further plan comes

    def cue(address, *arguments):
        node = show.engine._hosts["cues"].node
        node.status = "unheard"
        client.sendto(osc_message(arguments, address).dgram, ("127.0.0.1", port))
        show.run_until(lambda: node.status != "unheard")
        return node.status

    def wait_for_frames(count=5):
        wanted = len(show.frames["placed"]) + count
        show.run_until(lambda: len(show.frames["placed"]) >= wanted)

    show.cue, show.wait_for_frames = cue, wait_for_frames
    show.send = lambda packet: client.sendto(packet, ("127.0.0.1", port))
    return show


def test_setting_parameters_by_arguments_and_by_address(show):
    assert show.cue("/flowhub/set", "placed", "translation", 0.1, 50, 0.0) == "placed.translation = [0.1, 50, 0.0]"
    show.cue("/flowhub/set/placed/mirror", 1.0)
    show.cue("/flowhub/set/performer/people", 2.0)
    show.wait_for_frames()
    assert (show.frames["placed"][-1].positions[:, 0, 1] > 50).tolist() == [True, True]
    stored = {"placed": {"translation": [0.1, 50, 0], "mirror": True}, "performer": {"people": 2}}
    assert show.engine.take_stored() == stored


@pytest.mark.parametrize(
    ("cue", "reason"),
    [
        (("/flowhub/set", "tape", "path", "other.csv"), "tape.path can only be changed in the graph"),
        (("/flowhub/set", "cues", "host", "127.0.0.2"), "cues.host can only be changed in the graph"),
        (("/flowhub/set", "cues", "port", 1234), "cues.port can only be changed in the graph"),
        (("/flowhub/set", "uplink", "server", "127.0.0.2"), "uplink.server can only be changed in the graph"),
        (("/flowhub/set", "uplink", "mirrors", "a", "b"), "uplink.mirrors can only be changed in the graph"),
        (("/flowhub/set", "placed", "from", "best"), "placed has no parameter 'from'"),
        (("/flowhub/set", "plcaed", "scale", 2), "there is no node 'plcaed' (did you mean 'placed'?)"),
        (("/flowhub/set", "placed", "scale", -1), "scale must be at least 0.0001 x, not -1.0"),
        (("/flowhub/set", "placed", "scale", float("nan")), "scale must be finite, not nan"),
        (("/flowhub/set", "placed"), "the form is /flowhub/set NODE PARAMETER VALUE"),
        (("/flowhub/force", "best", "tape"), "'tape' is not wired to best"),
        (("/flowhub/press", "uplink", "close"), "uplink has no button 'close'"),
        (("/flowhub/strat",), "/flowhub/strat is no command (did you mean '/flowhub/start'?)"),
        (("/flowhub/stop", b"blob"), "it is not an OSC message of numbers, text and switches"),
    ],
)
def test_what_is_refused(show, cue, reason):
    assert show.cue(*cue) == f"refused: {reason}"
    assert (show.engine.take_stored(), show.report("cues").dropped, show.report("cues").errors) == ({}, 1, 0)


def test_forcing_a_switch_and_letting_go(show):
    show.cue("/flowhub/force/best/placed")
    show.run_until(lambda: show.report("best").status == "forced: 1 on placed")
    show.cue("/flowhub/force/best", 127)
    show.run_until(lambda: show.report("best").status == "1 on performer")


def test_a_desks_button_presses_once(show):
    show.send(osc_bundle(*(osc_message([level], "/flowhub/press/uplink/greet") for level in (1.0, 0.0))).dgram)
    show.run_until(lambda: show.report("uplink").status)
    assert show.report("uplink").status == "greeted 1"


def test_an_impulse_is_a_press():
    assert read_cues(b"/flowhub/stop\0\0\0,I\0\0")[0].arguments == (True,)


def test_each_toggle_of_recording_makes_a_take(show, tmp_path):
    assert not list(tmp_path.iterdir())
    for on, off in ((["/mh/Recorder/", "toggleRec"],) * 2, (["/flowhub/record", 1], ["/flowhub/record/toggle", 1.0])):
        assert show.cue(*on) == "recording"
        show.wait_for_frames(10)
        assert show.cue(*off) == "not recording"
        show.wait_for_frames(10)
    show.engine.close()
    first, second = read_take(tmp_path / "take.csv"), read_take(tmp_path / "take-2.csv")
    between = [frame for frame in show.frames["placed"] if first[-1].time + 1e-5 < frame.time < second[0].time - 1e-5]
    assert min(len(first), len(second), len(between)) >= 10


def test_stopping_closes_the_rest_and_starting_keeps_what_was_set(show, tmp_path):
    show.cue("/flowhub/set/placed/translation", 0, 50, 0)
    show.cue("/flowhub/record")
    show.wait_for_frames()
    show.cue("/flowhub/stop")
    show.run_until(lambda: show.report("performer").state == "stopped")
    assert {report.state for name, report in show.engine.report().items() if name != "cues"} == {"stopped"}
    show.frames["placed"].clear()
    show.cue("/flowhub/set/performer/people", 3)
    assert not show.frames["placed"]
    show.cue("/flowhub/start")
    show.wait_for_frames()
    show.engine.close()
    assert (np.array([frame.positions[:, 0, 1] for frame in show.frames["placed"]]) > 50).all()
    assert len(show.frames["placed"][0].ids) == 3
    assert min(len(read_take(tmp_path / name)) for name in ("take.csv", "take-2.csv")) >= 5
