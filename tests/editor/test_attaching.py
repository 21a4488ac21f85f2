import contextlib

import pytest

from flowhub import Graph
from flowhub.editor.monitors.chronicle import Chronicle
from flowhub.errors import FlowHubError
from flowhub.runtime.report import State
from flowhub.runtime.watching.outlets import Outlet
from tests.editor.desks import Button, answer_with, logged
from tests.remote_runs import SHOW, Run, install_site


@pytest.fixture
def run(tmp_path, window, user):
    install_site(tmp_path / "site")
    (tmp_path / "show.toml").write_text(SHOW)
    with contextlib.closing(Run(tmp_path / "show.toml")) as run:
        window.attaching.attach(run.where)
        user.wait_for(lambda: window.session.reports and window.session.reports["star"].people)
        yield run


def test_a_show_is_watched_edited_saved_and_left_running(window, user, run, monkeypatch, tmp_path, home):
    star, document = run.node("star"), window.document
    assert window.windowTitle().startswith("show.toml on stage")
    assert window.attaching.bar.label.text().startswith("Attached to show.toml on stage")
    assert "counter" in window.node_palette.shown_types
    assert Outlet("star", "out") in window.findChild(Chronicle).history.sights
    user.select("star")
    window.inspector.buttons["learn"].click()
    user.wait_for(lambda: document.graph.nodes["star"].get("learnt") == 1)
    document.set_param("star", "x", 2.0)
    window.session.steer(["star"], paused=True)
    user.wait_for(lambda: star.x == 2 and star.paused)
    window.undoing.undo.trigger()
    user.wait_for(lambda: star.x == 1)
    window.adder.add_files([run.path], window.canvas.middle)
    assert logged(window, "Not added: this graph's files are on the machine that runs it")
    window.files.remote.save_copy(tmp_path / "copy.toml")
    assert window.files.autosave.flush()
    assert ((tmp_path / "copy.toml").read_text(), run.path.read_text()) == (document.graph.text, SHOW)
    assert not list(home.glob("recovery/*"))

    asked = answer_with(monkeypatch, Button.Save)
    assert window.run_action.text() == "Detach"
    window.run_action.trigger()
    assert "The show runs on" in asked[0]
    assert Graph.load(run.path).nodes["star"]["learnt"] == 1
    user.wait_for(lambda: run.said("detached"))
    assert (run.node("star"), star.paused) == (star, True)
    assert (window.run_action.text(), window.attaching.bar.isVisible(), document.plan.nodes) == ("Start", False, {})
    assert "counter" not in window.node_palette.shown_types


def test_a_lost_show_does_not_look_healthy(window, user, run):
    run.close()
    user.wait_for(lambda: "Out of touch with show.toml on stage" in window.attaching.bar.label.text())
    assert {report.state for report in window.session.reports.values()} == {State.UNKNOWN}
    assert not window.desk.notices.shown


def test_without_a_certificate_the_graph_here_stays(window):
    text = window.document.graph.text
    with pytest.raises(FlowHubError, match="no operator's certificate"):
        window.attaching.attach("localhost")
    assert (window.document.graph.text, window.session.attachment) == (text, None)
