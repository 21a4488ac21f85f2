import shutil

import numpy as np
import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QFileDialog, QInputDialog

from flowhub.editor.compose.sketching import flattened
from flowhub.editor.files.recovery import find_lost_work
from flowhub.editor.stage import scene
from flowhub.errors import FlowHubError
from flowhub.formats.composition.document import Composition
from flowhub.formats.reading import read_take
from flowhub.formats.writing import write_take
from flowhub.runtime.watching.observer import Snapshot
from flowhub.runtime.watching.outlets import Outlet
from tests.editor.desks import Button, answer_with, choose, logged, notice

LEFT = Qt.MouseButton.LeftButton
TEXT = """composition = 1  # kept
[[clips]]
take = "<b>gone.bvh"
[[clips]]
take = "demo"
end = 1.0
"""


def drag(user, widget, *points):
    first, *others = (QPoint(round(x), round(y)) for x, y in points)
    user.qtbot.mousePress(widget, LEFT, pos=first)
    for point in others:
        user.qtbot.mouseMove(widget, point)
    user.qtbot.mouseRelease(widget, LEFT, pos=others[-1])


def drop(widget, data, x=0):
    widget.dropEvent(QDropEvent(QPointF(x, 50), Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier))


def files(*paths):
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(path) for path in paths])
    return data


def settle(user, workspace):
    user.wait_for(lambda: not (workspace.studio.renderer.worker.is_busy or workspace.studio.librarian.is_busy))
    return workspace.studio.renderer.rendition


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "R&D.composition").write_text(TEXT)
    return path


@pytest.fixture
def no_opengl(window, monkeypatch):
    def refuse():
        raise FlowHubError("OpenGL is not available")

    monkeypatch.setattr(scene, "Canvas", refuse)


def test_from_takes_to_a_player_without_opengl(user, window, no_opengl, tmp_path, monkeypatch):
    assert window.switch.workspace is None
    user.press("F4")
    workspace = window.switch.showing
    shelf, finder, document = workspace.shelf, workspace.finder, workspace.document
    assert "OpenGL is not available" in workspace.preview.mount.excuse.cause.text()

    (lap := tmp_path / "lap.composition").write_text('composition = 1\n[[clips]]\ntake = "demo"\nend = 8')
    take = read_take(lap)
    (tmp_path / "bad.bvh").write_text("HIERARCHY")
    drop(workspace, files(write_take(tmp_path / "lap.mcap", take), tmp_path / "bad.bvh"))
    user.wait_for(lambda: finder.thumbnails.matches and not shelf.importer.is_busy)
    assert ([entry.name for entry in shelf.entries], "bad.bvh" in notice(window, "library")) == (["lap"], True)
    monkeypatch.setattr(QInputDialog, "getText", lambda *_, **__: ("solo, slow", True))
    shelf.ask_for_tags()
    user.wait_for(lambda: shelf.entries[0].tags == ("slow", "solo"))

    finder.options.length.setValue(1.0)
    finder.take.slider.setValue(60)
    settle(user, workspace)
    hit = finder.thumbnails.matches[0].hit
    assert (hit.moment, hit.end - hit.start) == pytest.approx((2.0, 1.0), abs=0.04)
    drop(workspace.timeline, finder.thumbnails.mimeData([finder.thumbnails.item(0)]))

    finder.source_box.setCurrentText("the live person")
    [outlet] = window.session._next_query().watched
    assert outlet == Outlet("unity")
    window.session.answered.emit(Snapshot(None, {outlet: take[180]}, {}))
    finder.live.countdown.setInterval(1)
    finder.live.button.clicked.emit()
    user.wait_for(lambda: not finder.live.count)
    settle(user, workspace)
    assert finder.thumbnails.matches[0].hit.moment == pytest.approx(6.0, abs=0.04)
    finder.thumbnails.itemActivated.emit(finder.thumbnails.item(0))
    assert [(slot.at, slot.start) for slot in document.slots] == [(0, 1.5), (1.5, 5.5)]

    finder.source_box.setCurrentText("the preview")
    assert not window.session.also_watched
    settle(user, workspace)
    workspace.studio.playhead.seek(0.5)
    finder.preview.button.click()
    settle(user, workspace)
    assert finder.thumbnails.matches[0].hit.moment == pytest.approx(2.0, abs=0.1)
    workspace.grab()

    (saved := tmp_path / "show" / "dance.composition").parent.mkdir()
    assert workspace.files.save_to(saved)
    shutil.rmtree(workspace.studio.library.folder)
    (exported := tmp_path / "dance.csv").write_text("to be replaced")
    workspace.files.export(exported)
    user.wait_for(lambda: logged(window, "Exported"))
    shown = settle(user, workspace).motion.positions
    for file in (saved, exported):
        assert read_take(file).person().positions == pytest.approx(shown, abs=1e-3)
    workspace.menus.add_to_graph.trigger()
    assert (window.canvas.isVisible(), window.document.graph.nodes["dance"]["type"]) == (True, "player")
    workspace.menus.add_to_graph.trigger()
    assert [table["type"] for table in window.document.graph.nodes.values()].count("player") == 1


def test_each_drag_is_a_step_and_keys_go_to_the_workspace_that_shows(user, window, path, monkeypatch):
    window.document.remove(["wide"])
    user.select("unity")
    graph = window.document.graph.text
    window.files.open(path)
    workspace = window.switch.showing
    document, floor, timeline = workspace.document, workspace.floor, workspace.timeline
    rendition = settle(user, workspace)
    assert (window.windowTitle(), rendition.motion.spans) == ("R&D.composition[*] - FlowHub", {1: (2.5, 3.5)})
    assert "<b>gone.bvh" in workspace.remarks.text.toPlainText()
    assert "sliding" in workspace.remarks.text.toPlainText()

    bend = np.array([(x, np.sin(x)) for x in np.linspace(-2, 2, 15)])
    drag(user, floor, *floor.plan.pixels_of(bend + floor.plan.camera.centre[::2]))
    points = floor.path.control_points
    assert points[-1] - points[0] == pytest.approx(bend[-1] - bend[0], abs=0.05)
    drag(user, floor, *floor.plan.pixels_of(points[1] + [(0, 0), (0.2, 0), (0.5, 0)]))
    assert floor.path.control_points[1] == pytest.approx(points[1] + (0.5, 0), abs=0.03)
    user.qtbot.mouseDClick(floor, LEFT, pos=QPoint(*floor.plan.pixels_of(points[-2:].mean(axis=0)).astype(int)))
    assert (len(floor.path.control_points), document.selected_point) == (len(points) + 1, len(points) - 1)
    user.press("Del")
    assert len(floor.path.control_points) == len(points)

    def along(*times):
        drag(user, timeline, *((timeline.strip.x_of(time), 60) for time in times))
        return [(slot.index, round(slot.at, 1), round(slot.length, 1)) for slot in document.slots]

    assert along(3.47, 4, 4.47) == [(0, 0, 2), (1, 2.5, 2)]
    assert along(3, 2, 0.7) == [(1, 0, 2), (0, 2.5, 2)]
    user.press("Ctrl+D")
    assert [slot.index for slot in document.slots] == [1, 2, 0]
    user.press("Del")
    settle(user, workspace)
    user.press("Space")
    user.wait_for(lambda: workspace.studio.playhead.time)
    drag(user, timeline, (timeline.strip.x_of(0.2), 10), (timeline.strip.x_of(1), 10))
    assert (workspace.studio.playhead.time, workspace.studio.playhead.is_playing) == (pytest.approx(1, abs=0.02), False)
    workspace.grab()
    user.press("Ctrl+S")
    assert Composition.load(path).text == document.composition.text != TEXT
    assert Composition.load(path).clips[0].take == "<b>gone.bvh"
    assert "# kept" in path.read_text()
    for _ in range(8):
        assert document.composition.text != TEXT
        user.press("Ctrl+Z")
    for key in ("Ctrl+Z", "Del"):
        user.press(key)
    assert (document.composition.text, window.document.graph.text) == (TEXT, graph)

    user.press("F3")
    for key in ("Ctrl+Y", "Ctrl+Z"):
        user.press(key)
    assert (document.composition.text, "wide" in window.canvas.nodes) == (TEXT, True)
    user.drop(files(path), QPoint(40, 40))
    assert window.document.graph.nodes["R_D"]["type"] == "player"

    user.press("F4")
    path.write_text(TEXT + "# by another hand\n")
    asked = answer_with(monkeypatch, Button.Cancel)
    user.press("Ctrl+S")
    assert ("Another program" in asked[0], "another hand" in path.read_text()) == (True, True)


def test_unsaved_work_is_asked_about_and_recovered(user, window, no_opengl, path, monkeypatch):
    (broken := path.with_name("broken.toml")).write_text("composition = 99")
    asked = answer_with(monkeypatch, Button.Cancel)
    window.files.open(broken)
    assert ("broken.toml" in asked.pop(), window.switch.showing) == (True, None)

    window.files.open(path)
    workspace = window.switch.workspace
    document = workspace.document
    document.select(clip=0)
    monkeypatch.setattr(QFileDialog, "getOpenFileName", lambda *_: (str(path.with_name("found.bvh")), ""))
    workspace.files.ask_and_replace_take()
    assert (document.composition.clips[0].take, window.isWindowModified()) == ("found.bvh", True)
    user.press("Ctrl+N")
    user.press("F3")
    assert not window.close()
    assert asked == ["R&D.composition has changes that are not saved. Do you want to save them?"] * 2

    answer_with(monkeypatch, Button.Discard)
    assert not window.switch.may_close(lambda: False)  # the graph's question was cancelled
    window.switch.close()
    text, window.switch.workspace = document.composition.text, None
    window.files.welcome.offer_lost_work()
    choose(window, "recovery", "Recover")
    recovered = window.switch.showing.document
    assert (recovered.composition.text, recovered.composition.path, recovered.is_modified) == (text, path, True)
    assert window.close()
    assert (find_lost_work(), path.read_text()) == ([], TEXT)


def test_thumbnails_look_alike_whatever_the_size_place_and_heading(path):
    path.write_text('composition = 1\n[[clips]]\ntake = "demo"\nend = 0.3')
    poses = read_take(path).person().positions
    assert flattened(0.7 * poses[..., ::-1] * (1, 1, -1) + (5, 1, 2)) == pytest.approx(flattened(poses), abs=1e-6)
