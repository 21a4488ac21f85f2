"""Clips in the player, the recorder and the commands."""

import threading

import pytest
from numpy.testing import assert_allclose

import flowhub
from flowhub import FlowHubError, Graph, read_take, write_take
from flowhub.cli.converting import convert_take
from flowhub.cli.packing import pack_graph, unpack_pack
from flowhub.formats.clips.clip import Clip
from flowhub.formats.writing import TakeWriter
from flowhub.nodes.sinks import tape
from flowhub.testing import feed
from tests.clips import assert_same_images, images
from tests.helpers import PATIENCE, person_at


@pytest.fixture
def clip(tmp_path):
    return write_take(tmp_path / "clip.mcap", images(20, start=100))


@pytest.fixture
def show(bench, clip):
    def make(*, offline=True, **params):
        show = bench(offline=offline)
        show.graph.add("clip", "player", path=clip, **params)
        show.watch("clip")
        return show

    return make


@pytest.mark.parametrize("name", ["copy.mcap", "copy.npz"])
def test_from_player_to_recorder(clip, tmp_path, name):
    graph = Graph()
    graph.add("clip", "player", path=clip)
    graph.add("tape", "recorder", "clip", path=tmp_path / name)
    for take in (flowhub.run(graph, offline=True, collect="clip")["clip"], read_take(tmp_path / name)):
        assert_same_images(take, images(20))
        assert_allclose(take.times, [frame.time for frame in images(20)], atol=1e-8)


def test_seek_speed_loop_and_steps(show):
    show, frames = show(seek=0.72, speed=2, loop=True), images(20)
    show.advance(0.07)
    assert_same_images(show.frames["clip"], frames[18:] + frames[:2])
    show.engine.node("clip").step_back()
    show.engine.run(0.05, until_finished=False)
    assert_same_images(show.frames["clip"][-1:], frames[:1])
    assert show.report("clip").status == "paused; clip.mcap, 0.8 s"


def test_a_clip_and_a_take_keep_their_common_clock(clip, tmp_path):
    graph = Graph()
    graph.add("clip", "player", path=clip, keep_clock=True)
    graph.add("take", "player", path=write_take(tmp_path / "take.csv", [person_at(time=99.5)]), keep_clock=True)
    played = flowhub.run(graph, offline=True, collect=["clip", "take"])
    assert (played["clip"][0].time, played["clip"][0].arrival - played["take"][0].arrival) == (100, 0.5)


def test_a_stalled_disk_holds_up_only_the_clip(show, monkeypatch):
    read, is_moving = Clip.read, threading.Event()

    def stall(self, index):
        assert index < 3 or is_moving.wait(PATIENCE)
        return read(self, index)

    monkeypatch.setattr(Clip, "read", stall)
    show = show(offline=False, speed=10)
    show.run_until(lambda: show.frames["clip"])
    show.advance(0.05)
    assert len(show.frames["clip"]) <= 3
    is_moving.set()
    show.run_until(lambda: show.report("clip").state == "finished")
    assert len(show.frames["clip"]) + show.report("clip").dropped == 20
    assert_same_images(show.frames["clip"][-1:], images(20)[-1:])


def test_a_damaged_frame_is_skipped_and_named(clip):
    data = bytearray(clip.read_bytes())
    data[5000:5200] = bytes(200)
    clip.write_bytes(data)
    played = feed("player", params={"path": str(clip)})
    assert len(played) == 20 - played.node.dropped >= 18
    assert played.node.status.endswith("is damaged")


def test_the_recorders_backlog_is_bounded_in_bytes_and_not_silent(show, tmp_path, monkeypatch):
    write, is_moving = TakeWriter.write, threading.Event()
    monkeypatch.setattr(TakeWriter, "write", lambda self, frames: is_moving.wait(PATIENCE) and write(self, frames))
    monkeypatch.setattr(tape, "_BACKLOG_BYTES", 3 * 240)
    show = show(offline=False, speed=10, loop=True)
    show.graph.add("tape", "recorder", "clip", path=tmp_path / "copy.mcap")
    show.run_until(lambda: show.report("tape").dropped)
    is_moving.set()
    assert show.report("tape").error == f"frames are being lost: {tmp_path / 'copy.mcap'}: the disk is too slow"
    show.engine.close()
    assert len(read_take(tmp_path / "copy.mcap")) == 3


def test_convert_there_and_back(clip, tmp_path, capsys):
    convert_take(clip, tmp_path / "there.npz", "auto", "auto", [])
    convert_take(tmp_path / "there.npz", tmp_path / "back.mcap", "auto", "auto", [])
    back = read_take(tmp_path / "back.mcap")
    assert_same_images(back, images(20))
    assert back.times.tolist() == read_take(clip).times.tolist()
    assert "20 frames, 0.8 s, depth images" in capsys.readouterr().out


def test_convert_points_the_way_between_clips_and_takes(clip, tmp_path):
    with pytest.raises(FlowHubError, match="depth_tracker"):
        convert_take(clip, tmp_path / "out.bvh", "auto", "auto", [])
    with pytest.raises(FlowHubError, match="simulated_depth_camera"):
        convert_take(write_take(tmp_path / "take.csv", [person_at()]), tmp_path / "out.npz", "auto", "auto", [])
    assert not list(tmp_path.glob("out.*"))


def test_a_pack_holds_clips(clip, tmp_path):
    (tmp_path / "show.toml").write_text('format = 1\n[nodes.clip]\ntype = "player"\npath = "clip.mcap"\n')
    pack_graph(tmp_path / "show.toml", tmp_path / "show.flowhub", [])
    clip.unlink()
    unpack_pack(tmp_path / "show.flowhub", tmp_path / "there")
    assert_same_images(flowhub.run(tmp_path / "there" / "show.toml", offline=True, collect="clip")["clip"], images(20))
