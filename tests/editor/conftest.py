import pytest
from PySide6.QtCore import QEvent, QPointF, Qt
from PySide6.QtGui import QDropEvent

from flowhub.api import load_registry
from flowhub.editor import theme
from flowhub.editor.window import Window
from flowhub.examples import DEMO, load_for_editing
from tests.helpers import PATIENCE, port_of

LEFT = Qt.MouseButton.LeftButton


class User:
    """Works the window with mouse and key events."""

    def __init__(self, qtbot, window):
        self.qtbot, self.window, self.canvas = qtbot, window, window.canvas

    def _on_screen(self, item, shift=(0, 0)):
        return self.canvas.mapFromScene(item.sceneBoundingRect().center() + QPointF(*shift))

    def body(self, name, shift=(0, 0)):
        return self._on_screen(self.canvas.nodes[name], shift)

    def output(self, name):
        return self._on_screen(self.canvas.nodes[name].outputs[0])

    def input(self, name):
        return self._on_screen(self.canvas.nodes[name].inputs[0])

    def wire(self, source, target, share=0.5):
        [wire] = [
            each
            for link, each in self.canvas.drawing.wires.items()
            if (link.wire.source, link.target) == (source, target)
        ]
        return self.canvas.mapFromScene(wire.path().pointAtPercent(share))

    def drag(self, start, end):
        self.carry(start, end)
        self.qtbot.mouseRelease(self.canvas.viewport(), LEFT, pos=end)

    def carry(self, start, end):
        surface = self.canvas.viewport()
        self.qtbot.mousePress(surface, LEFT, pos=start)
        for step in range(1, 5):
            self.qtbot.mouseMove(surface, start + (end - start) * (step / 4))

    def drop(self, data, point):
        event = QDropEvent(point, Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier)
        self.window.adder.eventFilter(self.canvas.viewport(), event)  # Qt delivers drops only within a real drag

    def select(self, first, *others):
        self.qtbot.mouseClick(self.canvas.viewport(), LEFT, pos=self.body(first))
        for name in others:
            self.qtbot.mouseClick(self.canvas.viewport(), LEFT, Qt.KeyboardModifier.ControlModifier, self.body(name))

    def type_into(self, widget, text):
        widget.setFocus()
        widget.selectAll()
        self.qtbot.keyClicks(widget, text)
        self.qtbot.keyClick(widget, Qt.Key.Key_Return)

    def press(self, shortcut):
        self.qtbot.keySequence(self.window.focusWidget(), shortcut)

    def wait_for(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE * 1000)


@pytest.fixture(scope="session")
def qapp(qapp):
    """Styled once, as each time costs as much again for every widget that is left."""
    theme.apply(qapp)
    return qapp


@pytest.fixture
def window(qtbot, qapp, client):
    window, graph = Window(load_registry), load_for_editing(DEMO)
    graph.set("unity", port=port_of(client))
    window.files.show(graph)
    window.resize(1366, 768)
    with qtbot.waitActive(window, timeout=PATIENCE * 1000):
        window.show()
        window.activateWindow()
    qapp.processEvents()
    yield window
    window.shut_down()
    window.hide()
    window.deleteLater()
    qapp.sendPostedEvents(None, QEvent.Type.DeferredDelete)


@pytest.fixture
def user(qtbot, window):
    yield User(qtbot, window)
    assert set(window.canvas.drawing.wires) == set(window.document.links), "the canvas shows the document"
