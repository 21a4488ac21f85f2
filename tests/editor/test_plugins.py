import sys
from pathlib import Path

import pytest
from PySide6.QtCore import QProcess

from flowhub.editor.health import health_of
from flowhub.editor.plugins import menu as plugin_menu
from flowhub.editor.plugins.text_editor import open_for_editing
from flowhub.runtime.engine import LAST_GOOD
from tests.helpers import arguments_of, drain
from tests.plugins.writing import save, shift


@pytest.fixture
def opened(monkeypatch):
    files = []
    monkeypatch.setattr(plugin_menu, "open_for_editing", lambda file: files.append(file) or True)
    return files


def notices(window):
    return "\n".join(notice.label.text() for notice in window.desk.notices.shown.values())


def headline(window, name):
    return health_of(name, window.document.plan, window.session.reports.get(name)).headline


def test_the_menu_writes_a_node_and_a_slip_shows_until_it_is_mended(user, window, home, opened):
    window.plugins.new_action.trigger()
    dialog, file = window.plugins.dialog, home / "plugins" / "my_node.py"
    dialog.name.setText("player")
    assert ("built in" in dialog.verdict.text(), dialog.create_button.isEnabled()) == (True, False)
    user.type_into(dialog.name, "My Node")
    user.wait_for(lambda: "my_node" in window.document.types)
    assert (opened, str(file) in notices(window)) == ([file], True)

    window.desk.selection.set("unity")
    assert not window.plugins.edit_action.isEnabled()
    window.desk.selection.set(window.document.add_node("my_node", (0, 0)))
    window.plugins.edit_action.trigger()
    assert opened == [file, file]

    good = file.read_text()
    save(file, f"?\n{good}")
    user.wait_for(lambda: "(my_node.py, line 1)" in notices(window))
    assert "my_node.py, line 1" in headline(window, "my_node")
    save(file, good.replace("height", "altitude"))
    user.wait_for(lambda: "altitude" in window.document.type_of("my_node").params)
    assert "line 1" not in notices(window) + headline(window, "my_node")


def test_the_show_goes_on_through_broken_versions_and_restarts(user, window, home, client):
    def is_sending(x):
        return x in [round(abs(arguments_of(packet)[1]), -2) for packet in drain(client)]

    file, document, session = home / "plugins" / "shift.py", window.document, window.session
    session.start()
    save(file, shift(100))
    user.wait_for(lambda: "shift" in document.types)
    with document.edit("add shift"):
        document.graph.add("shift", "shift", "best")
        document.graph.wire("unity", "shift")
    user.wait_for(lambda: is_sending(100))
    save(file, shift("self.x", "x: int = param(200)"))
    user.wait_for(lambda: is_sending(200))
    save(file, shift(300, "def open(self):\n  1 / 0"))
    user.wait_for(lambda: "(shift.py, line 7)" in notices(window))
    save(file, "?")
    user.wait_for(lambda: "(shift.py, line 1)" in notices(window))

    session.stop()
    session.start()
    user.wait_for(lambda: "shift" in session.reports and session.reports["shift"].status == LAST_GOOD)
    drain(client)
    user.wait_for(lambda: is_sending(200))
    save(file, shift(400))
    user.wait_for(lambda: is_sending(400))
    user.wait_for(lambda: not notices(window) and not session.reports["shift"].error)


def test_a_file_is_handed_to_the_users_editor_and_not_run(qtbot, tmp_path, monkeypatch):
    editor = save(tmp_path / "my editor.py", "import sys; open(sys.argv[1], 'w').write('edited')")
    file = save(tmp_path / "a plugin.py", "")
    monkeypatch.setenv("VISUAL", f'"{sys.executable}" "{editor}"')
    assert open_for_editing(file)
    qtbot.waitUntil(lambda: file.read_text() == "edited", timeout=60_000)
    monkeypatch.setenv("VISUAL", "vim")
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("EDITOR", raising=False)
    assert not open_for_editing(file)


def test_a_batch_file_gets_no_path_that_a_shell_would_take_apart(tmp_path, monkeypatch):
    started = []
    monkeypatch.setattr(QProcess, "startDetached", lambda program, arguments: (not started.append(arguments), 0))
    save(tmp_path / "code.cmd", "").chmod(0o755)
    monkeypatch.setenv("VISUAL", str(tmp_path / "code.cmd"))
    monkeypatch.setenv("EDITOR", f'"{sys.executable}" -V')
    for name in ("lift.py", "R&D.py"):
        assert open_for_editing(Path(name))
    assert started == [["lift.py"], ["-V", "R&D.py"]]
