"""What running nodes show in the window, and what its buttons do to them."""

import numpy as np
import pytest
from PySide6.QtWidgets import QComboBox
from scipy.spatial.transform import Rotation

from flowhub import Graph, examples
from flowhub.editor.file_menu import load_for_editing
from flowhub.editor.overlay import Overlay
from tests.helpers import person_at, port_of


def test_who_is_on_which_input_and_forcing_another(user, window):
    window.document.set_param("accurate", "size", [50, 50, 50])
    window.session.start()
    user.wait_for(lambda: window.viewport.overlay.labels == {1: "accurate"})
    user.select("best")
    box = window.inspector.fields["force"].findChild(QComboBox)
    assert [box.itemText(row) for row in range(box.count())] == ["(none)", "accurate", "wide"]
    user.qtbot.keyClicks(box, "w")
    user.wait_for(lambda: window.canvas.nodes["best"].health.detail == "forced: 1 on wide")
    assert window.viewport.overlay.labels == {1: "wide"}
    window.document.undo()
    assert box.currentText() == "(none)"


def test_zones_upstream_are_drawn_unless_a_transform_lies_between(user, window):
    window.document.graph.add("moved", "transform", "best")
    window.document.move({"moved": (750, 200)})
    window.session.start()
    user.select("accurate")
    user.wait_for(lambda: len(window.viewport.overlay.own_lines) == 12)
    user.select("best")
    assert (len(window.viewport.overlay.own_lines), len(window.viewport.overlay.upstream_lines)) == (0, 12)
    user.select("moved")
    assert not len(window.viewport.overlay.upstream_lines)


def test_lines_and_labels_reach_the_screen(window):
    stage = window.viewport.stage
    if stage is None:
        pytest.skip("there is no OpenGL")

    def picture(overlay):
        window.viewport.show_overlay(overlay)
        window.viewport.show_frame(person_at())
        return stage.canvas.render()

    plain = picture(Overlay())
    for overlay in (Overlay(own_lines=np.array([[(1.0, 0, 0), (1, 1, 0)]])), Overlay(labels={1: "optical"})):
        assert (picture(overlay) != plain).any(axis=-1).sum() > 50
    assert (picture(Overlay(labels={2: "somebody else"})) == plain).all()


def test_calibrating_is_an_edit_that_is_saved_and_can_be_undone(user, window, client, tmp_path):
    graph = load_for_editing(examples.FOLDER / "calibration.toml")
    graph.set("unity", port=port_of(client))
    graph.set("optical", size=[50, 50, 50])
    window.files.show(graph)
    user.select("placed")
    button = window.inspector.buttons["calibrate"]
    assert not button.isEnabled()
    window.session.start()
    user.wait_for(button.isEnabled)
    button.click()
    user.wait_for(lambda: window.inspector.progress.isVisible() and window.inspector.progress.value() > 0)
    user.wait_for(lambda: window.canvas.nodes["placed"].health.detail.startswith("residual"))
    window.document.save(tmp_path / "show.toml")
    nodes = Graph.load(tmp_path / "show.toml").nodes
    found, askew = (Rotation.from_euler("xyz", nodes[name]["rotation"], degrees=True) for name in ("placed", "askew"))
    assert np.degrees((found * askew).magnitude()) < 0.5
    window.document.undo()
    user.wait_for(lambda: window.canvas.nodes["placed"].health.detail == "not calibrated")
