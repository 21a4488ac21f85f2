"""The quick ways to edit, with mouse and key events."""

import re

import pytest
from PySide6.QtCore import QMimeData, QPoint, QPointF, QRectF, QUrl
from PySide6.QtGui import QContextMenuEvent, QPainterPathStroker
from PySide6.QtWidgets import QApplication, QDoubleSpinBox, QMenu, QTextBrowser

from flowhub import Graph
from flowhub.api import load_registry
from flowhub.editor.canvas.wire_item import Flow
from flowhub.editor.help import show_shortcuts
from flowhub.editor.search import Candidate, ranked
from flowhub.graph.notes import notes_of
from flowhub.runtime.report import NodeReport, State
from tests.editor.conftest import LEFT


def nodes(window):
    return window.document.graph.nodes


def choose(user, text):
    assert user.window.adder.popup.isVisible()
    user.type_into(user.window.adder.popup.line, text)


@pytest.mark.parametrize(
    ("text", "best"),
    [("osc out", "osc_out"), ("oneeuro", "one_euro"), ("psw", "priority_switch"), ("optitrack", "natnet")],
)
def test_the_search_puts_the_likeliest_type_first(text, best):
    assert ranked(map(Candidate.of, load_registry().sorted_types()), text)[0].name == best


def test_tab_adds_a_node(user, window):
    user.press("Tab")
    choose(user, "xsens")
    assert (nodes(window)["xsens"], window.desk.selection.names) == ({"type": "xsens"}, ("xsens",))


def test_tab_with_a_wire_selected_inserts_into_it(user, window, qtbot):
    qtbot.mouseClick(user.canvas.viewport(), LEFT, pos=user.wire("best", "unity"))
    assert not window.document.is_modified
    user.press("Tab")
    assert "recorder" not in window.adder.popup.shown_names
    choose(user, "delay")
    assert (nodes(window)["delay"]["from"], nodes(window)["unity"]["from"]) == ("best", "delay")


def test_a_wire_dropped_on_empty_canvas_offers_the_nodes_that_fit(user, window):
    user.drag(user.output("best"), user.body("unity", (-60, 110)))
    assert {"recorder", "player"} & set(window.adder.popup.shown_names) == {"recorder"}
    choose(user, "record")
    assert nodes(window)["recorder"]["from"] == "best"
    user.press("Ctrl+Z")
    assert not window.document.is_modified
    user.drag(user.input("best"), user.body("best", (-40, 120)))
    assert {"recorder", "player"} & set(window.adder.popup.shown_names) == {"player"}
    choose(user, "osc_in")
    assert nodes(window)["best"]["from"] == ["accurate", "wide", "osc_in"]


def test_a_loose_node_dropped_on_a_wire_goes_into_it_and_a_wired_one_does_not(user, window):
    window.document.add_node("gate", (700, 170))
    user.drag(user.body("gate"), user.wire("best", "unity"))
    assert (nodes(window)["gate"]["from"], nodes(window)["unity"]["from"]) == ("best", "gate")
    links = set(window.document.links)
    user.drag(user.body("gate"), user.wire("performer", "wide"))
    assert set(window.document.links) == links


def test_a_type_dropped_on_a_wire_goes_into_it(user, window):
    data = QMimeData()
    data.setText("one_euro")
    user.drop(data, user.wire("wide", "best"))
    assert nodes(window)["best"]["from"] == ["accurate", "one_euro"]


def test_dropped_takes_become_players(user, window, tmp_path):
    window.document.save(tmp_path / "show.toml")
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(tmp_path / name) for name in ("Act 1.v2.bvh", "wide.CSV")])
    user.drop(data, user.body("performer", (0, 120)))
    assert nodes(window)["Act_1_v2"] == {"type": "player", "path": "Act 1.v2.bvh"}
    assert nodes(window)["wide_2"] == {"type": "player", "path": "wide.CSV"}


@pytest.mark.parametrize(
    ("gesture", "reason"),
    [
        (lambda user: (user.output("wide"), user.output("accurate")), "both outputs"),
        (lambda user: (user.output("wide"), user.body("performer")), "performer is a source"),
        (lambda user: (user.input("best"), user.body("unity")), "unity is a sink"),
        (lambda user: (user.output("wide"), user.body("best")), "wired to best already"),
        (lambda user: (user.output("best"), user.body("wide")), "loop: wide -> best -> wide"),
    ],
)
def test_the_reason_against_a_wire_shows_before_and_after_it_is_dropped(user, window, qtbot, gesture, reason):
    start, end = gesture(user)
    user.carry(start, end)
    assert user.canvas.hand.objection.isVisible()
    assert reason in user.canvas.hand.objection.text()
    qtbot.mouseRelease(user.canvas.viewport(), LEFT, pos=end)
    assert reason in window.statusBar().currentMessage()
    assert not window.document.is_modified


def test_escape_puts_a_lifted_wire_back(user, window, qtbot):
    user.carry(user.input("unity"), nowhere := user.body("unity", (0, 110)))
    user.press("Esc")
    qtbot.mouseRelease(user.canvas.viewport(), LEFT, pos=nowhere)
    assert not window.document.is_modified


def test_copy_paste_cut_and_duplicate_go_through_toml_text(user, window):
    user.select("wide", "best")
    user.press("Ctrl+C")
    copied = Graph()
    copied.text = QApplication.clipboard().text()
    assert copied.nodes == {name: nodes(window)[name] for name in ("wide", "best")}
    user.press("Ctrl+V")
    user.press("Ctrl+D")
    assert window.desk.selection.names == ("wide_3", "best_3")
    user.press("Ctrl+X")
    assert list(nodes(window))[-2:] == ["wide_2", "best_2"]
    QApplication.clipboard().setText("shopping list")
    user.press("Ctrl+V")
    assert window.statusBar().currentMessage().startswith("Not pasted: not valid TOML")


def test_rename_bypass_and_disable(user, window):
    user.select("wide")
    user.press("F2")
    user.type_into(window.canvas_actions.inline, "foyer")
    user.press("Ctrl+B")
    assert (nodes(window)["foyer"]["bypass"], window.canvas.nodes["foyer"].health.headline) == (True, "bypassed")
    window.inspector.switches["enabled"].click()
    assert window.canvas.nodes["foyer"].health.headline == "disabled"
    user.press("Ctrl+E")
    assert "enabled" not in nodes(window)["foyer"]


def test_delete_pressed_in_another_panel_deletes_no_node(user, window):
    user.select("wide")
    window.node_palette.tree.setFocus()
    user.press("Del")
    assert not window.document.is_modified


def test_a_backdrop_is_named_takes_its_nodes_along_and_is_resized(user, window):
    user.select("accurate", "wide")
    user.press("Ctrl+Shift+B")
    user.type_into(window.canvas_actions.inline, "Trackers")
    user.canvas.zoom_by(1 / user.canvas.zoom)
    item = user.canvas.drawing.notes["backdrop"]
    title = user.canvas.mapFromScene(item.pos() + QPointF(120, 12))
    user.drag(title, title + QPoint(0, 20))
    assert [window.document.places[name] for name in ("accurate", "wide", "best")] == [(250, 20), (250, 160), (500, 70)]
    width, grip = item.size[0], user.canvas.mapFromScene(item.sceneBoundingRect().bottomRight() - QPointF(4, 4))
    user.drag(grip, grip + QPoint(30, 0))
    note = notes_of(window.document.toml)["backdrop"]
    assert (note.text, note.size[0]) == ("Trackers", pytest.approx(width + 30, abs=2))
    user.press("Del")
    assert (user.canvas.drawing.notes, len(nodes(window))) == ({}, 5)


def test_the_context_menu_acts_on_the_node_under_the_pointer(user, window):
    QApplication.sendEvent(
        user.canvas.viewport(), QContextMenuEvent(QContextMenuEvent.Reason.Mouse, *[user.body("wide")] * 2)
    )
    menu = window.canvas_actions.menu
    next(action for action in menu.actions() if action.iconText() == "Disable").trigger()
    menu.close()
    assert nodes(window)["wide"]["enabled"] is False


def test_a_node_is_found_by_name_in_a_large_graph(user, window):
    window.document.add_node("gate", (9000, 5000), "needle")
    user.press("Ctrl+F")
    choose(user, "nee")
    assert window.desk.selection.names == ("needle",)
    assert user.canvas.viewport().rect().contains(user.body("needle"))


def test_wires_show_flow_and_priority_and_nodes_their_cost(window):
    drawing = window.canvas.drawing
    drawing.show_reports({"wide": NodeReport("", State.RUNNING, rate=30, people=2, cost=0.000123, flowing=("out",))})
    into_best = {
        link.wire.source: (wire.flow, wire.rank) for link, wire in drawing.wires.items() if link.target == "best"
    }
    assert into_best == {"accurate": (Flow.SILENT, 1), "wide": (Flow.FLOWING, 2)}
    assert (drawing.nodes["wide"].health.headline, drawing.nodes["wide"].health.cost) == ("30 Hz · 2 people", "120 µs")


def test_a_level_wire_sags_past_the_ports_of_a_node_that_it_skips(window):
    document = window.document
    with document.edit("skip"):
        document.move({"performer": (0, 0), "wide": (230, 0), "accurate": (460, 0)})
    paths = {link.target: wire.path() for link, wire in window.canvas.drawing.wires.items()}
    skipped = window.canvas.nodes["wide"]
    assert paths["wide"].boundingRect().height() < 1
    for port in (*skipped.inputs, *skipped.outputs):
        drawn = QRectF(-8, -8, 16, 16).translated(port.sceneBoundingRect().center())
        assert not QPainterPathStroker().createStroke(paths["accurate"]).intersects(drawn)


def test_no_two_commands_share_a_shortcut_and_the_help_lists_them(window):
    actions = [action for section in window.desk.commands.sections.values() for action in section]
    keys = [key.toString() for action in actions for key in action.shortcuts()]
    assert sorted(keys) == sorted(set(keys))
    dialog = show_shortcuts(window.desk)
    assert "Duplicate\nCtrl+D" in dialog.findChild(QTextBrowser).toPlainText()
    dialog.close()


def test_no_two_entries_of_a_menu_share_their_underlined_letter(window):
    window.switch.show_compose()
    for menu in window.findChildren(QMenu):
        letters = [letter for each in menu.actions() for letter in re.findall(r"&(\w)", each.text().lower())]
        assert sorted(letters) == sorted(set(letters)), menu.title()


def test_escape_puts_a_dragged_node_back_and_no_shortcut_acts_meanwhile(user, window, qtbot):
    window.document.move({"unity": (750, 90)})
    user.carry(user.body("wide"), end := user.body("wide", (40, 30)))
    user.press("Ctrl+Z")
    user.press("Esc")
    qtbot.mouseRelease(user.canvas.viewport(), LEFT, pos=end)
    assert (window.document.places["unity"], window.canvas.nodes["wide"].xy_pos) == ((750, 90), [250, 140])


def test_keys_change_no_node_from_a_field_until_enter_is_pressed(user, window):
    user.select("wide")
    box = window.inspector.fields["rate"].findChild(QDoubleSpinBox)
    box.setFocus()
    user.press("Ctrl+B")
    assert not window.document.is_modified
    user.type_into(box, "25")
    user.press("Ctrl+B")
    assert (nodes(window)["wide"]["rate"], nodes(window)["wide"]["bypass"]) == (25, True)


def test_a_sink_that_gets_no_frames_is_a_warning(window):
    for rate in (30, 0):
        window.session.reports = {"unity": NodeReport("osc_out", State.RUNNING, rate=rate)}
        window.session.reported.emit()
        assert window.canvas.nodes["unity"].health.is_troubled == (not rate)


def test_a_large_canvas_puts_the_panels_back_as_they_were(user, window):
    docks, height = window.desk.docks, user.canvas.height()
    docks.panels["Plot"].hide()
    user.press("F11")
    user.wait_for(lambda: user.canvas.height() > 1.5 * height)
    user.press("F11")
    user.wait_for(lambda: user.canvas.height() == height)
    assert [title for title, panel in docks.panels.items() if panel.isHidden()] == ["Plot"]
