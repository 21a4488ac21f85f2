"""The monitor panels, on an engine with a virtual clock, and once in the real window."""

import pytest
from PySide6.QtCore import QPoint, QPointF, Qt
from PySide6.QtGui import QColor
from PySide6.QtWidgets import QApplication, QTabBar

from flowhub import Joint, RigidBodies
from flowhub.editor.journal import Level
from flowhub.editor.monitors.lane_painting import SILENT
from flowhub.editor.monitors.panel import COLOURS
from flowhub.runtime.watching.observer import Query
from flowhub.runtime.watching.outlets import Outlet
from tests.editor.booth import Booth
from tests.watched import Watched, stream

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture(scope="module")
def scripts():
    wand = RigidBodies(["<b>wand"], positions=[(1, 2, -3)])
    poor = [frame.replace(rigid_bodies=wand, postures=2) for frame in stream(8, 25, {7: 0.05})]
    return {"good": stream(8, 50, silent=(50, 55)), "poor": poor}


@pytest.fixture
def booth(qtbot, scripts):
    show = Watched(**scripts)
    show.graph.add("best", "priority_switch", ["good", "poor"], timeout=0.05, hold=0)
    show.graph.add("calm", "one_euro", "best")
    return Booth(qtbot, show)


def choose(choice, text):
    assert choice.findText(text) >= 0
    choice.setCurrentText(text)


def test_the_timeline_shows_a_tenth_of_a_second_that_passed_while_it_was_hidden(booth, qtbot):
    booth.open("Log")
    booth.session.run(5)
    lanes = booth.open("Timeline").lanes
    assert [row.title for row in lanes.rows] == ["best", "good", "poor", "person 1", "<b>wand"]
    assert lanes.finder.span == 60

    def look_along(row):
        picture, y = lanes.grab().toImage(), round(lanes.box_of(row).center().y())
        return [picture.pixelColor(x, y) for x in range(picture.width())]

    dropout = QPointF(look_along(1).index(QColor(SILENT)), lanes.box_of(1).center().y())
    assert dropout.x() == pytest.approx(lanes.x_of(lanes.finder.now - 4), abs=1)
    assert lanes.text_at(dropout).startswith("good is silent\nfrom ")
    assert lanes.text_at(dropout).endswith(", for 100 ms")
    assert QColor(COLOURS[1]) in look_along(3)
    assert "is on poor of best\nhanded over from good" in lanes.text_at(
        QPointF(dropout.x(), lanes.box_of(3).center().y())
    )
    qtbot.mouseClick(lanes, LEFT, pos=dropout.toPoint())
    assert booth.selection.names == ("good",)


def test_the_timeline_marks_edits_and_can_be_held(booth, qtbot):
    timeline = booth.open("Timeline")
    lanes = timeline.lanes
    assert "Start (F5)" in lanes.hint
    booth.session.run(1)
    with booth.document.edit("rewire"):
        booth.document.graph.wire("best", ["poor"])
    booth.session.run(4)
    [mark] = lanes.history.marks
    assert lanes.text_at(QPointF(lanes.x_of(mark.time), 4)).startswith("Edit: wired poor to best")
    qtbot.mouseClick(timeline.closer, LEFT)
    qtbot.mouseClick(timeline.pause, LEFT)
    end = lanes.finder.end
    booth.session.run(1)
    assert (lanes.finder.span, lanes.finder.end) == (30, end)
    qtbot.mouseClick(timeline.pause, LEFT)
    assert lanes.finder.end == pytest.approx(end + 1, abs=1e-3, rel=0)


def test_hidden_panels_ask_for_nothing(booth):
    booth.open("Sources")
    assert booth.session.query == Query(listed=("good", "poor"))
    booth.open("Plot")
    assert (booth.session.query.listed, booth.session.query.traced) == (
        (),
        (Outlet("best", "out"), Outlet("calm", "out")),
    )
    booth.open("Log")
    assert (booth.session.query.listed, booth.session.query.traced) == ((), ())


def test_sources_list_their_people_and_a_tick_disables_one(booth, qtbot):
    sources = booth.open("Sources")
    booth.session.run(2)
    poor, tree = sources.items["poor"], sources.tree

    def lines():
        return [tuple(item.text(column) for column in range(3)) for item in (poor, *poor.lines)]

    assert lines() == [
        ("poor", "25 Hz", "1 person, 1 rigid body"),
        ("person 7", "21 joints", "0.05, 0.97, 0.00 m · sit"),
        ("<b>wand", "high", "1.00, 2.00, \N{MINUS SIGN}3.00 m"),
    ]
    qtbot.mouseClick(tree.viewport(), LEFT, pos=tree.visualItemRect(poor.lines[0]).center())
    assert booth.selection.names == ("poor",)
    box = tree.visualItemRect(poor)
    qtbot.mouseClick(tree.viewport(), LEFT, pos=QPoint(box.left() + 9, box.center().y()))
    assert booth.document.graph.nodes["poor"]["enabled"] is False
    assert lines() == [("poor", "disabled", "")]
    booth.document.undo()
    assert ("enabled" in booth.document.graph.nodes["poor"], poor.checkState(0)) == (False, Qt.CheckState.Checked)


def test_the_plot_follows_the_selection_and_the_users_choices(booth, qtbot):
    plot = booth.open("Plot")
    booth.selection.set("best")
    booth.session.run(0.75)
    qtbot.waitUntil(lambda: len(plot.chart.series[0].curve.values) == 38 if plot.chart.series else False)
    assert [series.title for series in plot.chart.series] == ["good", "best"]

    choose(plot.before, "poor")
    choose(plot.subject, "HIPS")
    booth.document.set_param("calm", "min_cutoff", 3.0)
    booth.session.run(0.25)
    qtbot.mouseClick(plot.pause, LEFT)
    assert (plot.before.currentText(), plot.person_before.currentText()) == ("poor", "auto: 7")
    assert (booth.session.query.traced, booth.session.query.subject) == ((), Joint.HIPS)
    booth.session.run(1)
    choose(plot.quantity, "Position Y")
    assert [plot.chart.value_text(series.curve, 1.0) for series in plot.chart.series] == ["0.9700", "0.9700"]

    choose(plot.subject, "<b>wand (rigid body)")
    booth.session.run(1)
    for number in range(plot.quantity.count()):
        plot.quantity.setCurrentIndex((number + 2) % plot.quantity.count())
        picture = plot.chart.grab().toImage()
        row = [picture.pixelColor(picture.width() - 30, y) for y in range(30, picture.height() - 25)]
        assert max(colour.value() for colour in row) > 150, plot.quantity.currentText()
    booth.document.remove(["poor"])
    assert plot.before.currentText() == "good"


def test_the_log_counts_unseen_errors_filters_copies_and_leads_to_nodes(booth, qtbot):
    booth.open("Timeline")
    booth.journal.error("<i>broken\nat line 3", "calm")
    for _ in range(500):
        booth.journal.warn("late", "good")
    booth.journal.add(Level.DETAIL, "nothing much")
    tabs = next(bar for bar in booth.docks.findChildren(QTabBar) if bar.isVisible())
    assert "Log (1 error)" in [tabs.tabText(index) for index in range(tabs.count())]
    log = booth.open("Log")
    assert "Log" in [tabs.tabText(index) for index in range(tabs.count())]

    def copied():
        qtbot.mouseClick(log.copy, LEFT)
        return [line.partition("  ")[2] or line for line in QApplication.clipboard().text().splitlines()]

    assert copied() == ["calm  <i>broken", "at line 3", "good  late (500 times)", "nothing much"]
    choose(log.level, "Warnings")
    qtbot.keyClicks(log.search, "GOOD")
    assert copied() == ["good  late (500 times)"]
    qtbot.mouseClick(log.page.viewport(), LEFT, pos=QPoint(150, 150))
    assert booth.selection.names == ()
    qtbot.mouseClick(log.page.viewport(), LEFT, pos=QPoint(40, 10))
    assert booth.selection.names == ("good",)
    qtbot.mouseClick(log.clear, LEFT)
    assert copied() == []


def test_the_log_scrolls_along_unless_the_user_has_scrolled_up(booth, qtbot):
    log = booth.open("Log")
    bar = log.page.verticalScrollBar()

    def add(lines):
        for number in range(lines):
            booth.journal.note(f"line {number} of {lines}")
        qtbot.waitUntil(lambda: [line.entry for line in log.page.lines[-1:]] == [booth.journal.entries[-1]])

    add(100)
    assert bar.value() == bar.maximum() > 0
    bar.triggerAction(bar.SliderAction.SliderToMinimum)
    add(20)
    assert bar.value() == 0
    bar.triggerAction(bar.SliderAction.SliderToMaximum)
    for lines in (1999, 1998, 1997):
        add(lines)
    assert bar.value() == bar.maximum()
    assert log.page.blockCount() == len(log.page.lines) <= 4000


def test_the_real_window_is_told_of_a_disabled_tracker(user, window):
    lanes, plot = window.monitors["Timeline"].lanes, window.monitors["Plot"]
    window.session.start()
    user.wait_for(lambda: "person 1" in [row.title for row in lanes.rows])
    with window.document.edit("disable"):
        window.document.graph.set("accurate", enabled=False)
    user.wait_for(lambda: lanes.history.inputs["best"][1].states[-1] == (Outlet("wide", "out"),))
    assert "edit: disabled accurate" in [entry.text for entry in window.desk.journal.entries]
    plot.dock.raise_()
    user.wait_for(lambda: plot.chart.series and len(plot.chart.series[-1].curve.values) > 3)


def test_a_rename_keeps_the_history_and_is_no_hand_over(qtbot):
    show = Watched(a=stream(3))
    show.graph.add("best", "priority_switch", ["a"])
    booth = Booth(qtbot, show)
    booth.session.run(1)
    history = booth.open("Timeline").lanes.history
    before = history.sights[Outlet("a", "out")].states.copy()
    for old, new in (("a", "stage"), ("best", "pick")):
        booth.document.rename(old, new)
        booth.session.run(0.5)
    assert history.sights[Outlet("stage", "out")].states == before
    assert [lane.states for lane in history.inputs["pick"].values()] == [[(Outlet("stage", "out"),)]]
    assert [mark.text for mark in history.marks] == ["renamed a to stage", "renamed best to pick"]
