"""Names from users, files and the network stay text in every widget, and none of them stretches the window."""

import re
import sys
from pathlib import Path
from typing import Literal

import pytest
from PySide6.QtCore import QLocale, QModelIndex, QPoint, Qt
from PySide6.QtGui import QAction, QHelpEvent, QTextDocument
from PySide6.QtGui import Qt as GuiQt
from PySide6.QtWidgets import (
    QAbstractButton,
    QAbstractItemView,
    QApplication,
    QComboBox,
    QDialog,
    QGraphicsView,
    QLabel,
    QMenu,
    QMessageBox,
    QPlainTextEdit,
    QScrollArea,
    QTabBar,
    QTextEdit,
    QToolTip,
    QWidget,
)

from flowhub import Graph, Source, action, editor, param
from flowhub.editor.files.questions import ask
from flowhub.editor.plain_text import Room, fitted, tip
from flowhub.editor.widgets import OneLine
from flowhub.formats.composition.document import Clip
from flowhub.graph.notes import Note, add_note
from flowhub.library import Entry
from flowhub.runtime.watching.observer import Query
from tests.editor.desks import Button
from tests.watched import Watched, crowd

MARKUP = "<b>R&D<img src=x><a href=y>"
LONG, TALL = MARKUP + "w" * 10_000, MARKUP + "\nline" * 500
FILE = "R&D" if sys.platform == "win32" else "<b>R&D[*]"
SCREEN = 1366, 768


class Rude(Source):
    __doc__ = f"{LONG}\n\n{TALL}"

    mode: Literal[LONG, TALL] = param(LONG, help=LONG, unit=TALL)
    places: dict = param({})

    def start(self):
        self.status = TALL
        self.bundle([LONG, TALL])
        table = [{"name": name, "state": name, "machine": name, name: name} for name in (LONG, TALL)]
        self.show(labels={1: LONG}, table=table, warning=LONG)
        self.every(0.1, lambda: self.emit(crowd(self.now, {1: 0}), TALL))
        self.call_at(self.now + 0.4, self.fail)

    @action
    def fail(self):
        raise ValueError(TALL)

    fail.__doc__ = LONG


def has_markup(text):
    """Whether Qt, given this as rich text, finds an image or a link in it."""
    document = QTextDocument()
    document.setHtml(text)
    return bool(re.search("<img|<a ", document.toHtml()))


def check_tip(text, owner):
    assert not (GuiQt.mightBeRichText(text) and has_markup(text)), owner
    assert (len(text) < 3000, text.count("\n") < 20) == (True, True), owner


def check_line(text, owner):
    assert (len(text) < 300, text.count("\n")) == (True, 0), owner


def check_caption(text, owner):
    assert "R&D" not in text, owner
    check_line(text, owner)


def check_items(view, parent):
    model = view.model()
    for row in range(model.rowCount(parent)):
        for column in range(view.header().count() if hasattr(view, "header") else 1):
            index = model.index(row, column, parent)
            text, delegate = index.data() or "", view.itemDelegate()
            check_line(delegate.displayText(text, QLocale()) if isinstance(delegate, OneLine) else text, view)
            check_tip(index.data(Qt.ItemDataRole.ToolTipRole) or "", view)
        if hasattr(view, "header"):
            check_items(view, model.index(row, 0, parent))


def check_widget(widget):
    check_tip(widget.toolTip(), widget)
    check_line(widget.windowTitle(), widget)
    match widget:
        case QLabel() if widget.objectName() != "qtooltip_label":
            assert widget.textFormat() == Qt.TextFormat.PlainText or not widget.text(), widget.text()
            assert (len(widget.text()) < 5000, widget.text().count("\n") < 100) == (True, True), widget
        case QAbstractButton():
            check_caption(widget.text(), widget)
        case QTabBar():
            for index in range(widget.count()):
                check_caption(widget.tabText(index), widget)
        case QComboBox():
            check_items(widget.view(), QModelIndex())
        case QMenu():
            widget.aboutToShow.emit()
        case QAbstractItemView() if not widget.inherits("QHeaderView"):
            check_items(widget, QModelIndex())
        case QTextEdit() | QPlainTextEdit():
            assert not re.search("<img|<a ", widget.document().toHtml()), widget
        case QGraphicsView():
            for item in widget.items():
                check_tip(item.toolTip(), item)
                assert not item.isVisible() or item.boundingRect().height() < SCREEN[1], item
        case QScrollArea() if widget.isVisible():
            assert widget.widget().width() <= widget.viewport().width(), widget
    if widget.isWindow() and not isinstance(widget, QMenu):
        assert (widget.width() <= SCREEN[0], widget.height() <= SCREEN[1]) == (True, True), widget


def check_all(window):
    QApplication.processEvents()
    for widget in (window, *window.findChildren(QWidget)):
        check_widget(widget)
    for each in window.findChildren(QAction):
        check_caption(each.text(), each)
        check_tip(each.toolTip() * any(isinstance(o, QAbstractButton) for o in each.associatedObjects()), each)


def point_at(widget):
    """The tool tips that are made on demand."""
    tips = set()
    for y in range(5, 100, 12):
        QApplication.sendEvent(widget, QHelpEvent(QHelpEvent.Type.ToolTip, QPoint(60, y), QPoint()))
        check_tip(QToolTip.text(), widget)
        tips.add(QToolTip.text())
    assert any("R&amp;D" in each for each in tips)


@pytest.fixture
def rude(window, tmp_path):
    """The window shows a graph in which all is named to do harm, and what an engine says of it."""
    show, graph = Watched(Rude), Graph()
    window.desk.registry.add(Rude)
    graph.text = f"# {LONG}\nformat = 1\n"
    graph.add(MARKUP, "rude", places={TALL: {TALL: LONG}})
    graph.add("best", "priority_switch", MARKUP)
    show.graph.text = graph.text
    show.advance(0.5)
    for name in (LONG, TALL):
        graph.add(name, "player", path=name, **{name: name})
    graph.add("unknown", LONG, {MARKUP: LONG, TALL: TALL}, **{TALL: TALL})
    graph.add("second", "priority_switch", [LONG, TALL], force=TALL, zone=TALL)
    graph.text += f"\n[expose.params]\n{LONG!r} = 'best.hold'\n"
    graph.save(tmp_path / f"{FILE}.toml")
    window.files.show(graph)
    add_note(window.document, Note(TALL))

    snapshot = show.observer.answer(Query(listed=(MARKUP,)))
    window.session.reports, window.session.is_running = snapshot.reports, True
    window.session.reported.emit()
    window.session.answered.emit(snapshot)
    yield window
    show.engine.close()


def test_the_graphs_workspace(rude, user, monkeypatch):
    window, desk = rude, rude.desk
    assert FILE.replace("[*]", "[*][*]") in window.windowTitle()
    for text in (LONG, TALL):
        desk.journal.error(text, text)
        desk.notices.post(text, text, is_error=True)
    check_line(window.statusBar().currentMessage(), "the status bar")
    window.document.set_enabled([TALL], False)
    for name, panel in zip((MARKUP, LONG, TALL, "unknown", "second", "best"), window.monitors, strict=True):
        desk.selection.set(name)
        desk.docks.reveal(panel)
        check_all(window)
        if panel in ("Sources", "Cells"):
            point_at(window.monitors[panel].tree.viewport())

    window.canvas_actions.find()
    window.sharing.subgraphs.ask_and_expose()
    window.files.welcome.show_page()
    monkeypatch.setattr(QMessageBox, "exec", lambda box: box.show())
    monkeypatch.setattr(QMessageBox, "deleteLater", lambda box: None)
    ask(window, LONG, TALL, {Button.Ok: "OK"})
    check_all(window)
    for dialog in (*window.findChildren(QDialog), window.adder.popup):
        dialog.close()


def test_the_compose_workspace(window, user):
    workspace = window.switch.show_compose()
    workspace.document.add_clips([Clip(MARKUP, 0, 2), Clip(LONG, 0, 2)])
    user.wait_for(lambda: workspace.studio.renderer.rendition.problems and not workspace.studio.librarian.is_busy)
    workspace.shelf._take(0, [Entry(name, Path("x"), name, (name,), (1,), 1, 1.0) for name in (LONG, TALL)])
    check_all(window)
    point_at(workspace.timeline)


def test_labels_and_message_boxes_are_made_in_one_place():
    """So that one in a dialog that no test opens is safe too."""
    sources = {file.name: file.read_bytes() for file in Path(editor.__file__).parent.rglob("*.py")}
    for made, home in ((rb"QLabel[(.)]", "widgets.py"), (rb"QMessageBox[(.]", "questions.py")):
        assert [name for name, source in sources.items() if re.search(made, source)] == [home]


def test_what_is_cut_keeps_both_ends():
    assert fitted("  File 'Bühne 舞台'\n\tline", Room(80, 2)) == "  File 'Bühne 舞台'\n line"
    assert fitted("start" + "-" * 99 + "cause", Room(11)) == "start…cause"
    assert fitted("1\n2\r\n3\r4\u20285", Room(80, 4)) == "1\n2\n…\n5"
    assert fitted("a\nb\x1b\u202e\udc80") == "a b���"
    assert has_markup(MARKUP)
    assert not has_markup(tip(MARKUP))
