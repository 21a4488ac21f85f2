"""Linked cells and their streams in the editor, on the virtual clock."""

from dataclasses import replace

import msgspec
import pytest
from PySide6.QtCore import Qt
from PySide6.QtWidgets import QApplication

from flowhub import Graph, Source, action, param
from flowhub.editor import theme
from flowhub.editor.health import health_of
from flowhub.editor.journal import Level
from flowhub.editor.monitors.cell_lines import Key
from flowhub.editor.monitors.cell_news import CellNews
from flowhub.editor.stage.layers import Layers
from flowhub.runtime.display import Display
from flowhub.runtime.report import NodeReport, State
from flowhub.runtime.watching.history import Changes
from flowhub.runtime.watching.observer import Snapshot
from flowhub.runtime.watching.outlets import Outlet
from flowhub.runtime.watching.presence import Flow, Sight
from tests.editor.booth import Booth
from tests.watched import Watched, crowd, stream

LEFT = Qt.MouseButton.LeftButton
EAST, WEST = Outlet("cells", "hall/east"), Outlet("cells", "hall/west")


class Rack(Source):
    """Those of its devices that have no > in their names are streams."""

    devices: list[str] = param([])

    def start(self):
        self.changed()
        self.every(0.1, self._send)

    def changed(self):
        self.bundle(name for name in self.devices if " > " not in name)
        self.show(table=[{}, *({"device": name, "volts": "5"} for name in self.devices)])

    @action
    def warm_up(self):
        """Takes a while."""
        self.status = "warming"
        self.show(progress=0.4)

    def _send(self):
        self.emit(crowd(self.now, {1: 0}), self.devices[0])


@pytest.fixture
def hall():
    show = Watched(east=stream(12, 20, {1: 0}), west=stream(12, 20, {1: 3, 2: 6}))
    for name in ("east", "west"):
        show.graph.add(f"{name}_up", "link_out", name, name=f"hall/{name}")
    show.graph.add("cells", "link_in", name="hall/*")
    show.graph.add("merged", "merge", "cells")
    yield show
    show.engine.close()


@pytest.fixture
def booth(qtbot, hall):
    booth = Booth(qtbot, hall)
    booth.open("Timeline")
    return booth


def rack_booth(qtbot, devices):
    show = Watched(Rack)
    show.graph.add("rack", "rack", devices=devices)
    return Booth(qtbot, show)


def click(qtbot, tree, item, modifier=Qt.KeyboardModifier.NoModifier):
    qtbot.mouseClick(tree.viewport(), LEFT, modifier, tree.visualItemRect(item).center())


def text(tree, path, heading):
    return tree.cells[Key("cells", path)].text(1 + tree.headings.index(heading))


def test_a_narrow_panel_leaves_out_the_last_columns(booth):
    booth.session.run(2)
    tree = booth.open("Cells").tree
    assert (tree.horizontalScrollBar().maximum(), tree.isColumnHidden(len(tree.headings))) == (0, True)
    booth.docks.resize(1000, 330)
    booth.qtbot.waitUntil(lambda: not tree.isColumnHidden(len(tree.headings)))


def test_a_cell_is_listed_lost_and_rejoins(booth):
    panel, reports = booth.panels["Cells"], lambda: booth.session.reports
    booth.session.run(2)
    assert panel.is_shown, "it has come to the front"
    assert panel.summary.text() == "2 cells live"
    assert [text(panel.tree, "hall/west", heading) for heading in ("state", "people", "loss")] == ["live", "2", "0.0%"]
    assert text(panel.tree, "hall/west", "round trip").endswith("ms")
    assert not any(health_of(name, booth.document.plan, reports()[name]).is_troubled for name in reports())

    booth.document.set_enabled(["west_up"], False)
    booth.session.run(2.5)
    assert (panel.summary.text(), panel.dock.windowTitle()) == ("1 of 2 cells live, 1 lost", "Cells (1 lost)")
    assert panel.tree.cells[Key(*WEST)].foreground(1).color().name() == theme.ERROR
    health = health_of("cells", booth.document.plan, reports()["cells"])
    assert health.is_troubled
    assert health.headline.startswith("lost: hall/west")

    booth.open("Timeline")
    booth.document.set_enabled(["west_up"], True)
    booth.session.run(1.5)
    assert (panel.is_shown, panel.dock.windowTitle()) == (False, "Cells"), "it came to the front only once"
    told = [(each.level, each.text) for each in booth.journal.entries if each.node == "cells" and each.level]
    assert [(level, words.partition(" after")[0]) for level, words in told] == [
        (Level.NOTE, "hall/east, hall/west appeared"),
        (Level.WARNING, "hall/west is lost"),
        (Level.NOTE, "hall/west rejoined"),
    ]


def test_a_link_out_that_nobody_takes_is_marked_and_the_empty_panel_says_what_to_do(booth):
    booth.document.set_enabled(["cells"], False)
    booth.session.run(1)
    health = health_of("east_up", booth.document.plan, booth.session.reports["east_up"])
    assert (health.colour, health.headline.partition(" · ")[0]) == (theme.WARNING, "nobody takes hall/east")
    assert booth.panels["Timeline"].is_shown
    panel = booth.open("Cells")
    assert panel.hint.isVisible()
    assert "Add one" in panel.hint.text()


def test_the_last_figures_do_not_pass_for_health_when_the_engine_hangs(booth):
    booth.session.run(1)
    booth.session.reports = {n: replace(each, state=State.UNKNOWN) for n, each in booth.session.reports.items()}
    booth.session.reported.emit()
    panel = booth.panels["Cells"]
    assert panel.summary.text() == "The engine does not answer"
    assert panel.tree.cells[Key(*EAST)].foreground(1).color().name() == theme.DIM_TEXT


def test_selected_cells_are_plotted_and_the_other_panels_select_them_too(booth, qtbot):
    booth.session.run(1)
    tree = booth.open("Cells").tree
    click(qtbot, tree, tree.cells[Key(*EAST)])
    click(qtbot, tree, tree.cells[Key(*WEST)], Qt.KeyboardModifier.ControlModifier)
    assert (booth.selection.names, booth.selection.streams) == (("cells",), (EAST, WEST))
    plot = booth.open("Plot")
    booth.session.run(1)
    assert (plot.before.currentText(), plot.after.currentText()) == ("hall/east", "hall/west")
    qtbot.waitUntil(lambda: plot.comparison.after.present == [1, 2])
    assert not plot.comparison.by_id

    sources = booth.open("Sources")
    [west] = [item for item in sources.items["cells"].lines if item.text(0) == "hall/west"]
    assert west.text(2) == "2 people"
    sources.tree.scrollToItem(west)
    click(qtbot, sources.tree, west)
    assert booth.selection.streams == (WEST,)
    assert booth.open("Cells").tree.chosen == [Key(*WEST)]
    booth.selection.set("cells")
    assert tree.chosen == [Key("cells")]


@pytest.mark.parametrize("is_relayed", [False, True])
def test_the_timeline_has_a_lane_for_each_stream_and_names_them_for_people(qtbot, hall, is_relayed):
    if is_relayed:
        hall.graph.add("calm", "one_euro", "cells", bypass=True)
        hall.graph.set("merged", **{"from": "calm"})
    booth = Booth(qtbot, hall)
    booth.session.run(2)
    lanes = booth.open("Timeline").lanes
    rows = {row.title: row for row in lanes.rows}
    assert list(rows) == ["merged", "hall/east", "hall/west", "person 1", "person 2", "person 3", "east", "west"]
    assert rows["hall/west"].lane.states[-1] == Sight(Flow.FLOWING, 2)
    people = [rows[f"person {number}"] for number in (1, 2, 3)]
    assert sorted(row.names(row.lane.states[-1]) for row in people) == ["hall/east", "hall/west", "hall/west"]
    qtbot.mouseClick(lanes, LEFT, pos=lanes.box_of(2).center().toPoint())
    assert booth.selection.streams == (WEST,)


def test_a_stream_that_is_taken_off_ends_its_lane():
    show = Watched(Rack)
    show.graph.add("rack", "rack", devices=["a", "b"])
    show.advance(0.5)
    show.graph.set("rack", devices=["b"])
    changes = show.advance(0.5)[-1].changes
    assert [state for _, state in show.sights("rack", "a")] == [1, Flow.OFF]
    assert msgspec.msgpack.decode(msgspec.msgpack.encode(changes), type=Changes).streams == {
        "rack": {"b": Sight(Flow.FLOWING, 1)}
    }


def test_a_plugins_table_is_nested_and_has_its_buttons(qtbot):
    booth = rack_booth(qtbot, ["<b>a", "<b>a > left", "b"])
    booth.session.run(0.5)
    panel = booth.open("Cells")
    left = panel.tree.cells[Key("rack", "<b>a > left")]
    assert (left.parent().text(0), left.text(0), left.text(1)) == ("<b>a", "left", "5")
    assert panel.summary.text() == "3 listed"
    click(qtbot, panel.tree, left)
    assert booth.selection.streams == (Outlet("rack", "<b>a"),), "the stream that it is a part of"
    assert panel.tree.chosen == [left.key]
    panel.controls.buttons["warm_up"].click()
    booth.session.run(0.25)
    assert (panel.controls.status.text(), panel.controls.progress.value()) == ("rack: warming", 40)


def test_a_long_list_stays_scrolled_folded_and_selected_as_cells_come_and_go(qtbot):
    devices = [f"d{number}" for number in range(100)] + ["d99 > x"]
    booth = rack_booth(qtbot, devices)
    booth.session.run(0.25)
    tree = booth.open("Cells").tree
    tree.cells[Key("rack", "d99")].setExpanded(False)
    tree.scrollToItem(tree.cells[Key("rack", "d60")], tree.ScrollHint.PositionAtTop)
    click(qtbot, tree, tree.cells[Key("rack", "d62")])
    booth.document.set_param("rack", "devices", ["new", *devices[5:]])
    booth.session.run(0.25)
    QApplication.processEvents()
    assert tree.topLevelItem(0).childCount() == 96
    assert tree.topLevelItem(0).child(0).text(0) == "new"
    assert (tree.itemAt(0, 0).key.path, tree.chosen) == ("d60", [Key("rack", "d62")])
    assert not tree.cells[Key("rack", "d99")].isExpanded()


def news_of(states_at, seconds):
    lines = []
    news = CellNews(lambda level, words, node: lines.append(words))
    for quarter in range(4 * seconds):
        table = [{"cell": name, "state": state} for name, state in states_at(quarter).items()]
        display = Display.of(None, {}, (), table=table)
        news.hear({"cells": NodeReport("link_in", State.RUNNING, display=display)}, quarter / 4)
    return lines


def test_a_hundred_cells_appear_in_a_few_lines():
    lines = news_of(lambda quarter: {f"c{number}": "live" for number in range(min(quarter + 1, 100))}, 40)
    assert lines[:2] == ["c0 appeared", "c1, c2, c3 and 1 more appeared"]
    assert len(lines) < 10


def test_a_flickering_cell_is_held_back_to_its_last_state_and_silences_no_other():
    def states(quarter):
        flicker = "lost" if quarter < 240 and quarter // 8 % 2 else "live"
        return {"loose": flicker, "firm": "lost" if quarter > 200 else "stale" if quarter % 2 else "live"}

    lines = news_of(states, 200)
    assert len(lines) < 10
    assert [line for line in lines if "firm" in line] == ["loose, firm appeared", "firm is lost"]
    assert "rejoined" in [line for line in lines if "loose" in line][-1]


def test_of_too_many_streams_those_with_people_are_shown_and_keep_their_colours(hall):
    layers, plan = Layers(), hall.plan

    def choose(*seeing):
        layers.streams = {"cells": {f"c{n}": Sight(Flow.FLOWING, int(n in seeing)) for n in range(100)}}
        layers.choose(["merged"], plan, spread=layers.spread_of(["merged"], plan, hall.registry.types))
        return {layer.outlet.output: layer.colour for layer in layers.shown}

    few = choose(70, 90)
    assert (list(few), layers.idle, layers.left_out) == (["", "c70", "c90"], 98, 0)
    many = choose(*range(50, 100))
    assert few.items() < many.items()
    assert (len(set(many.values())), layers.idle, layers.left_out) == (24, 50, 27)


def test_the_3d_view_shows_each_cell_of_a_node_or_the_selected_one(window, hall):
    window.files.show(hall.graph)
    viewport, selection = window.viewport, window.desk.selection

    def shown():
        return [layer.outlet for layer in viewport.layers.shown]

    selection.set("cells")
    assert shown() == [Outlet("cells")]
    snapshot = hall.advance(1, watched=(EAST, WEST))[-1]
    window.session.answered.emit(Snapshot(None, {}, {}, changes=snapshot.changes))
    assert shown() == [EAST, WEST], "with no new selection"
    window.session.answered.emit(Snapshot(None, snapshot.scenes, {}))
    assert len(viewport.frame.ids) == 1
    assert [row[0].text[2:] for row in viewport.stage.legend[:2]] == ["hall/east", "hall/west"]
    selection.set("merged")
    assert shown() == [Outlet("merged"), EAST, WEST]
    viewport.controls.features["streams"].setChecked(False)
    assert shown() == [Outlet("merged")]
    selection.reveal(*WEST)
    assert shown() == [WEST]
    viewport.controls.pin.trigger()
    selection.set("east")
    assert shown() == [Outlet("east"), WEST]


def test_the_inspector_shows_places_as_a_tree_that_can_be_edited(window, qtbot):
    places = {f"hall > hall/{n}": {"translation": [n, 0, 0], "rotation": [0, 90, 0]} for n in range(2)}
    graph = Graph()
    graph.add("cells", "link_in", places=places)
    window.files.show(graph)
    window.desk.selection.set("cells")
    tree, complaint = window.inspector.fields["places"].tree, window.inspector.complaints["places"]

    def stored():
        QApplication.processEvents()
        return window.document.plan.nodes["cells"].params["places"]

    tree.topLevelItem(1).child(0).setText(1, "far")
    assert stored() == places
    assert "must be three numbers" in complaint.text()
    assert tree.topLevelItem(1).child(0).text(1) == "[1, 0, 0]"
    tree.topLevelItem(1).child(0).setText(1, "[4, 0, 2]")
    assert stored()["hall > hall/1"] == {"translation": [4, 0, 2], "rotation": [0, 90, 0]}
    tree.setCurrentItem(tree.topLevelItem(0))
    qtbot.keyClick(tree, Qt.Key.Key_Delete)
    assert list(stored()) == ["hall > hall/1"]
    window.document.undo()
    assert tree.topLevelItemCount() == 2
