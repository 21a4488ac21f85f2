import numpy as np
import pytest
from numpy.testing import assert_allclose

from flowhub import Source, read_take
from flowhub.nodes.sinks import tape
from tests.helpers import person_at


@pytest.fixture
def show(bench, tmp_path):
    def make(name="take.csv", *plugins, offline=True):
        show = bench(*plugins, offline=offline)
        show.graph.add("performer", "demo_performer", rate=100)
        show.graph.add("tape", "recorder", "performer", path=tmp_path / name)
        show.watch("performer")
        return show

    return make


@pytest.mark.parametrize("name", ["take.mcap", "take.csv", "take.BVH"])
def test_every_frame_is_recorded_and_nothing_overwritten(show, tmp_path, name):
    (tmp_path / name).write_text("precious")
    show = show(name)
    show.advance(11.995)
    show.engine.close()
    take = read_take(tmp_path / name.replace(".", "-2."))
    assert (tmp_path / name).read_text() == "precious"
    assert_allclose(take.times, np.arange(1200) / 100, atol=1e-6)
    assert_allclose(take[-1].positions, show.frames["performer"][-1].positions, atol=1e-3)


def test_it_streams_to_disk_while_it_runs(show, tmp_path):
    show = show("take.mcap", offline=False)
    path = tmp_path / "take.mcap"
    show.run_until(lambda: path.exists() and path.stat().st_size > 20_000)
    assert len(read_take(path)) > 0


def test_time_runs_on_when_it_is_rewired_to_another_clock(show, tmp_path):
    class Epoch(Source):
        def start(self):
            self.every(0.01, lambda: self.emit(person_at(0, 1.7e9 + self.now)))

    show = show("take.csv", Epoch)
    show.graph.add("epoch", "epoch")
    for source in ("performer", "epoch", "performer"):
        show.graph.wire("tape", source)
        show.advance(0.4951)
    show.engine.close()
    assert_allclose(read_take(tmp_path / "take.csv").times, np.arange(149) / 100, atol=1e-5)


def test_a_full_backlog_is_not_silent(show, tmp_path, monkeypatch):
    monkeypatch.setattr(tape, "_BACKLOG", 10)
    show = show()
    show.advance(0.245)
    assert (show.report("tape").dropped, show.report("tape").error) == (
        15,
        f"frames are being lost: {tmp_path / 'take.csv'}: the disk is too slow",
    )


def test_one_that_was_never_wired_leaves_no_file(show, tmp_path):
    show = show()
    show.graph.wire("tape", None)
    show.advance(0.1)
    show.engine.close()
    assert not list(tmp_path.iterdir())
