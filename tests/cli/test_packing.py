import pytest
from typer.testing import CliRunner

from flowhub import FlowHubError, read_take
from flowhub.cli import running
from flowhub.cli.checking import check_graph
from flowhub.cli.commands import app
from tests.graph.sharing import write, write_take

SHOW = '[nodes]\np = { type = "player", path = "../a.csv" }\nt = { type = "recorder", from = "p", path = "out.csv" }\n'


def flowhub(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


@pytest.fixture
def graph(tmp_path):
    write_take(tmp_path / "a.csv", 1)
    return write(tmp_path / "mine" / "show.toml", SHOW)


def test_pack_and_unpack_name_the_plugins(graph, tmp_path):
    write(graph, SHOW + 'up.type = "lift"\n[plugins]\nstagecraft = ["lift"]')
    packed = flowhub("pack", graph, tmp_path)
    assert f"wrote {tmp_path / 'show.flowhub'}: 1 graph, 1 other file" in packed
    unpacked = flowhub("unpack", tmp_path / "show.flowhub")
    assert f"unpacked {tmp_path / 'show' / 'show.toml'}" in unpacked
    assert all(output.endswith("does not hold: stagecraft\n") for output in (packed, unpacked))
    with pytest.raises(FlowHubError, match="is a pack already"):
        flowhub("pack", tmp_path / "show.flowhub")


def test_a_pack_is_checked_without_a_trace_and_run_with_its_recordings_kept(graph, tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(running, "_STOP_SIGNALS", [])
    flowhub("pack", graph, pack := tmp_path / "tour.zip")
    assert check_graph(pack, []) == 0
    assert f"{pack / 'show.toml'}: OK" in capsys.readouterr().out
    assert not (tmp_path / "tour").exists()
    assert [running.run_graph(pack, True, None, [], []) for _ in range(2)] == [0, 0]
    assert [len(read_take(tmp_path / "tour" / name)) for name in ("out.csv", "out-2.csv")] == [3, 3]
