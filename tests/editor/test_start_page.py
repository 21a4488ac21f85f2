import pytest
from PySide6.QtCore import QMimeData, QPointF, QProcess, Qt, QUrl
from PySide6.QtGui import QDropEvent
from PySide6.QtWidgets import QInputDialog, QPushButton

from flowhub import examples
from flowhub.editor.files import new_window
from flowhub.editor.files.start_page import Card

LEFT = Qt.MouseButton.LeftButton


@pytest.fixture
def page(window):
    window.files.welcome.show_page()
    assert not window.canvas.isVisible()
    return window.files.welcome.page


def cards(page):
    return {card.accessibleName(): card for card in page.widget().findChildren(Card)}


def test_examples_are_described_and_those_without_hardware_come_first():
    catalogue = examples.catalogue()
    titles = [example.title for example in catalogue]
    assert titles[0] == "Demo"
    assert titles.index("VRPN out") < titles.index("Azure Kinect") < titles.index("OptiTrack")
    assert all(example.description.endswith(".") for example in catalogue)


def test_an_examples_parts_are_not_listed_and_its_copy_finds_them(tmp_path, monkeypatch):
    monkeypatch.setattr(examples, "FOLDER", tmp_path)
    (tmp_path / "rig.toml").touch()
    (tmp_path / "tour.toml").write_text('[nodes.rig]\npath = "rig.toml"')
    [tour] = examples.catalogue()
    assert examples.load_for_editing(tour.path).nodes["rig"]["path"] == (tmp_path / "rig.toml").as_posix()


def test_an_example_opens_untitled_and_a_saved_graph_becomes_recent(user, window, page, tmp_path):
    user.qtbot.mouseClick(cards(page)["Wide area"], LEFT)
    assert (window.canvas.isVisible(), window.document.graph.path) == (True, None)
    assert "merged" in window.canvas.nodes
    window.document.save(path := tmp_path / "R&D.toml")
    window.files.open(path)
    window.files.new()
    window.files.welcome.show_page()
    assert "R&D.toml" in cards(page)
    menu = window.files.welcome.recent_menu
    menu.aboutToShow.emit()
    menu.actions()[0].trigger()
    assert (window.canvas.isVisible(), window.document.graph.path) == (True, path)


def test_keys_and_edits_dismiss_it_and_lose_nothing(user, window, page):
    for key in ("Return", "Esc", "Tab"):
        user.press(key)
        assert (window.canvas.hasFocus(), len(window.canvas.nodes)) == (True, 5)
        window.files.welcome.show_page()
    window.document.refresh()
    assert page.isVisible()
    window.document.remove(["wide"])
    assert not page.isVisible()


def test_a_show_can_be_attached_to_from_it(page, monkeypatch):
    asked = []
    monkeypatch.setattr(QInputDialog, "getText", lambda _, title, *__, **___: asked.append(title) or ("", False))
    [button] = [each for each in page.findChildren(QPushButton) if each.text().startswith("Attach")]
    button.click()
    assert asked == ["Attach to a Show"]


def test_a_dropped_graph_opens(user, window, page, tmp_path):
    (tmp_path / "show.toml").touch()
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(tmp_path / name) for name in ("notes.txt", "show.toml")])
    page.dropEvent(QDropEvent(QPointF(), Qt.DropAction.CopyAction, data, LEFT, Qt.KeyboardModifier.NoModifier))
    user.wait_for(lambda: window.document.graph.path == tmp_path / "show.toml")


def test_a_new_window_gets_the_plugins(window, tmp_path, monkeypatch):
    started = []

    class Recorded(QProcess):
        def startDetached(self):  # noqa: N802
            started.append(self.arguments())
            return True

    monkeypatch.setattr(new_window, "QProcess", Recorded)
    window.desk.registry.folders.append(tmp_path)
    window.files.open_in_new_window(tmp_path / "part.toml")
    assert started == [["-P", "-m", "flowhub", "edit", f"--plugins={tmp_path}", str(tmp_path / "part.toml")]]
