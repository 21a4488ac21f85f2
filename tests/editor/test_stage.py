"""The 3D view in the window."""

import itertools
import json

import numpy as np
import pytest
from PySide6.QtCore import QPoint, QRect, Qt
from PySide6.QtGui import QImage, QOpenGLContext

from flowhub import Frame, Graph, Joint, RigidBodies
from flowhub.body import quaternions as q
from flowhub.body.skeleton import T_POSE, X
from flowhub.editor import theme
from flowhub.editor.stage.camera import View
from flowhub.editor.stage.canvas import Canvas
from flowhub.editor.stage.scenery import Feature
from flowhub.runtime.watching.outlets import Outlet
from tests.helpers import person_at

LEFT = Qt.MouseButton.LeftButton
EVERYTHING = dict.fromkeys(Feature, True)


@pytest.fixture
def viewport(window):
    if not QOpenGLContext().create():
        pytest.skip("there is no OpenGL")
    assert window.viewport.stage, window.viewport.mount.excuse.cause.text()
    return window.viewport


def picture(viewport, *frames):
    """With these frames on the outputs that are shown."""
    viewport.show_scenes(dict(zip((layer.outlet for layer in viewport.layers.shown), frames, strict=False)))
    image = viewport.stage.grab().toImage().convertToFormat(QImage.Format.Format_RGBA8888)
    assert viewport.stage.updatesEnabled(), "drawing failed"
    return np.array(image.constBits()).reshape(image.height(), image.width(), 4)[..., :3].astype(int)


def pixels_of(colour, image):
    """Between the legend and the key."""
    return int((np.abs(image[60:-25] - list(bytes.fromhex(colour[1:]))).max(axis=-1) < 6).sum())


def hold_still(viewport, centre=(0, 0.9, 0), span=3.0):
    viewport.controls.follow.setChecked(False)
    viewport.stage.camera.centre, viewport.stage.camera.span = np.array(centre, float), span
    viewport.stage.redraw()


def legend(viewport):
    return [" ".join(words.text for words in row).removeprefix("● ") for row in viewport.stage.legend]


def crowd(people):
    places = [(index % 15, 0, index // 15) for index in range(people)]
    return Frame(positions=T_POSE + np.reshape(places, (-1, 1, 3)), rotations=q.IDENTITY)


def test_one_output_is_coloured_by_confidence_and_several_each_in_their_own(window, viewport):
    hold_still(viewport)
    medium, high = theme.CONFIDENCE_COLOURS[2:]
    assert pixels_of(high, picture(viewport, person_at())) > 150
    doubtful = picture(viewport, person_at(confidence=2))
    assert (pixels_of(medium, doubtful) > 150, pixels_of(high, doubtful)) == (True, 0)
    window.desk.selection.set("wide", "best")
    both = picture(viewport, person_at(-1), person_at(1))
    left, right = np.array_split(both, 2, axis=1)
    wide, best = (layer.colour for layer in viewport.layers.shown)
    assert min(pixels_of(wide, left), pixels_of(best, right)) > 300
    assert pixels_of(wide, right) == pixels_of(best, left) == pixels_of(high, both) == 0


def test_only_the_mannequin_shows_a_twisted_forearm(viewport):
    def forearm(degrees):
        rotations = person_at().rotations.copy()
        rotations[0, Joint.FOREARM_L] = q.about(X, degrees)
        image = picture(viewport, person_at().replace(rotations=rotations))
        column = image[60:-60, image.shape[1] // 2, 2]
        return column[column > 58]  # the blue of the left side

    viewport.restore({"view": "front", "sensors": False})
    hold_still(viewport, T_POSE[[Joint.FOREARM_L, Joint.HAND_L]].mean(axis=0), span=0.6)
    assert np.array_equal(forearm(0), forearm(90))
    viewport.restore({"mannequin": True})
    edge, palm, back = forearm(0), forearm(-90), forearm(90)
    assert min(len(palm), len(back)) > 1.4 * len(edge)
    assert palm.mean() > 1.8 * back.mean()


def test_each_toggle_changes_the_picture(window, viewport):
    window.document.add_node("zone", (0, 300))
    window.document.graph.wire("zone", "best")
    window.document.refresh()
    hold_still(viewport, span=4)
    frames = [person_at(x, rigid_bodies=RigidBodies(["wand"], positions=(-1, 1, 0))) for x in (0, 0.5)]
    nothing = dict.fromkeys(Feature, False)

    def drawn(preferences):
        viewport.restore(preferences)
        return [picture(viewport, frame) for frame in frames][-1]

    plain = drawn(nothing)
    for feature in sorted({*Feature} - {Feature.STREAMS, Feature.CLOUDS, Feature.CLOUD_COLOURS}):  # those need more
        assert (drawn(nothing | {feature: True}) != plain).any(axis=-1).sum() > 15, feature
    assert np.array_equal(drawn(nothing), plain)


def test_labels_never_cover_each_other(viewport):
    viewport.restore(EVERYTHING)
    hold_still(viewport)
    picture(viewport, person_at(person=7, rigid_bodies=RigidBodies(["wand"], positions=(1.9, 1, 0))))
    assert {label.text for label in viewport.stage.labels} >= {"7", "wand", *Joint.__members__}
    viewport.controls.follow.setChecked(True)
    picture(viewport, crowd(200))
    boxes = [QRect(*label.box) for label in viewport.stage.labels]
    assert len(boxes) > 40
    assert not any(a.intersects(b) for a, b in itertools.combinations(boxes, 2))


@pytest.mark.parametrize("bad", [np.nan, np.inf, 1e300, 0.0])
def test_bad_values_cost_only_their_own_person(viewport, bad):
    viewport.restore(EVERYTHING)
    sound = crowd(2)
    positions, rotations = sound.positions.copy(), sound.rotations.copy()
    positions[1], rotations[1] = bad, bad
    bodies = RigidBodies(["wand"]).replace(positions=bad, rotations=bad, confidence=200)
    for view in View:
        viewport.restore({"view": view})
        picture(viewport, Frame(0))
        picture(viewport, sound.replace(confidence=0))
        picture(viewport, sound.replace(positions=positions, rotations=rotations, rigid_bodies=bodies, confidence=9))
        viewport.controls.frame_all.trigger()
        assert 1 < viewport.stage.camera.span < 10
    picture(viewport, sound.replace(positions=positions, rotations=rotations))
    assert "1" in [label.text for label in viewport.stage.labels]


def test_an_unchanged_scene_is_not_drawn_again(viewport):
    hold_still(viewport)
    picture(viewport, person_at())
    draws = []
    viewport.stage.canvas.events.draw.connect(draws.append)
    picture(viewport, person_at(time=1))
    assert not draws
    picture(viewport, person_at(0.01, time=2))
    assert len(draws) == 1


def test_shortcuts_change_the_view_and_frame_all(user, viewport):
    for number, view in reversed(list(enumerate(View, 1))):
        user.press(f"Ctrl+{number}")
        assert viewport.stage.camera.view is view
    picture(viewport, person_at(30))
    user.press("Ctrl+5")
    pixels = viewport.stage.camera.project(np.vstack([T_POSE + 30 * X, *viewport.overlay.landmarks[0].shape.lines]))
    assert ((pixels > 0) & (pixels < viewport.stage.camera.size)).all()
    assert not viewport.controls.follow.isChecked()


def test_dragging_with_the_mouse_and_cancelling(user, window, viewport):
    stage, document, before = viewport.stage, window.document, window.document.graph.text
    user.select("accurate")
    viewport.restore({"view": "top"})
    picture(viewport)
    hold_still(viewport, (0, 0, 0), span=stage.height() / 50)
    start = QPoint(stage.width() // 2, stage.height() // 2)

    def drag():
        user.qtbot.mousePress(stage, LEFT, pos=start)
        for step in (10, 25, 50):
            user.qtbot.mouseMove(stage, start + QPoint(step, 0))
        assert document.graph.nodes["accurate"]["center"] == [1, 1.5, 0]

    drag()
    user.qtbot.keyClick(stage, Qt.Key.Key_Escape)
    user.qtbot.mouseMove(stage, start + QPoint(70, 0))
    user.qtbot.mouseRelease(stage, LEFT)
    assert document.graph.text == before
    drag()
    user.qtbot.mouseRelease(stage, LEFT)
    user.press("Ctrl+Z")
    assert document.graph.text == before


def test_pins_silence_and_a_hidden_panel_while_running(user, window, viewport):
    with window.document.edit("add"):
        window.document.graph.add("zone", "zone", "best", center=[50, 1, 0])
        window.document.graph.add("idle", "one_euro")
    viewport.controls.pin_menu.aboutToShow.emit()
    next(action for action in viewport.controls.pin_menu.actions() if action.text() == "zone.outside").trigger()
    window.desk.selection.set("idle")
    user.press("Ctrl+P")
    window.desk.selection.set("wide")
    window.session.start()
    expected = ["wide 1 person", "zone.outside (pinned) 1 person", "idle (pinned) silent"]
    user.wait_for(lambda: legend(viewport) == expected)
    answers = []
    window.session.answered.connect(lambda snapshot: answers.append(set(snapshot.scenes)))
    viewport.hide()
    user.wait_for(lambda: answers and not answers[-1])
    viewport.show()
    user.wait_for(lambda: answers[-1] == {Outlet("wide"), Outlet("zone", "outside")})
    window.document.reset(Graph())
    assert (viewport.layers.pins, legend(viewport)) == ([], ["Add a source to see it here."])


def test_a_failure_while_drawing_is_explained_once_and_can_be_retried(user, window, viewport, monkeypatch):
    def fail(*_):
        raise RuntimeError("GL_OUT_OF_MEMORY")

    with monkeypatch.context() as patch:
        patch.setattr(Canvas, "draw", fail)
        viewport.stage.redraw()
        user.wait_for(lambda: viewport.stage is None)
        viewport.mount.excuse.retry.click()
        assert viewport.stage is None
    assert viewport.mount.excuse.isVisible()
    assert "GL_OUT_OF_MEMORY" in viewport.mount.excuse.cause.text()
    viewport.mount.excuse.retry.click()
    assert not viewport.mount.excuse.isVisible()
    assert pixels_of(theme.CONFIDENCE_COLOURS[3], picture(viewport, person_at())) > 0


@pytest.fixture
def _no_opengl(monkeypatch):
    monkeypatch.setattr(QOpenGLContext, "create", lambda _: False)


@pytest.mark.usefixtures("_no_opengl")
def test_without_opengl_the_view_is_explained(user, window):
    viewport = window.viewport
    assert viewport.stage is None
    assert viewport.mount.excuse.isVisible()
    assert "OpenGL is not available" in viewport.mount.excuse.cause.text()
    user.select("accurate")
    viewport.restore({"view": "top", "trails": True})
    viewport.show_scenes({Outlet("accurate"): person_at(person=4)})
    assert viewport.frame.ids.tolist() == [4]


def test_preferences_survive_json_and_nonsense(window):
    viewport = window.viewport
    usual = viewport.preferences()
    for nonsense in (None, 3, "top", [1], {"view": ["top"], "ids": 0, "trails": "yes", "sparkles": True, 1: 2}):
        viewport.restore(nonsense)
    assert viewport.preferences() == usual
    changed = {key: "side" if key == "view" else not value for key, value in usual.items()}
    viewport.restore(json.loads(json.dumps(changed)))
    assert viewport.preferences() == changed
