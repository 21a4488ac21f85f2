"""What is beyond the limits is refused before it takes time or memory."""

import io
import os
import threading
from pathlib import Path

import numpy as np
import pytest
from mcap.writer import Writer
from numpy.testing import assert_allclose

from flowhub import FlowHubError, Joint, files, read_take
from flowhub.formats import bvh_writer
from flowhub.formats.clips import npz_clip
from flowhub.formats.writing import TakeWriter
from tests.helpers import person_at

HEADER = "time,body,joint,x,y,z\n"
ROOT = "HIERARCHY\nROOT a\n{\nCHANNELS 1 Xposition\n"
MOTION = "}\nMOTION\nFrames: 1\nFrame Time: 0.1\n"
MOTIVE = "Format Version,1.23\n,," + "Rigid Body," * 2000 + "\n,," + ",".join(map(str, range(2000)))
MOTIVE += "\n,," + "Position," * 2000 + "\nFrame,Time," + "X," * 2000 + "\n"
TEXTS = {
    "nested deeper than the limit of 200": ROOT + "JOINT b\n{\n" * 200,
    "more joints than the limit of 2,000": ROOT + "JOINT b\n{\n}\n" * 2000,
    "header describes far more than its rows hold": ROOT + "JOINT b\n{\n}\n" * 1000 + MOTION + "0\n" * 5000,
    "far more than its rows hold; the limit": MOTIVE + "0,0\n" * 5000,
    "frame time must be .* from 0.0001": ROOT + MOTION.replace("0.1", "1e-12") + "0\n",
    "1,001 people in one frame, and the limit is 1,000": HEADER + "".join(f"0,{n},HIPS,0,0,0\n" for n in range(1001)),
    "are its times in seconds": HEADER + "1700000000000000000,1,HIPS,0,0,0\n",
    "elements are nested deeper": "<Frames>" + "<a>" * 200,
    "offline_processor: it is nested too deeply": '{"frames":' + "[" * 100_000,
    "line 2: tables and lists are nested more than 32 deep": "composition = 1\n" + "a." * 5000 + "a = 1",
    "limit of 1 MB for a composition": "composition = 1\n" + "#" * 10**6,
    "2,501 clips": "composition = 1\n" + "[[clips]]\n" * 2501,
    "unknown key": 'composition = 1\nx = """' + "\n[a" * 30_000 + '"""',
    "not a take": "\n" * 300_000,
}


@pytest.mark.parametrize("message", TEXTS)
def test_texts(tmp_path, message):
    (tmp_path / "take").write_text(TEXTS[message])
    with pytest.raises(FlowHubError, match=f"take: .*{message}"):
        read_take(tmp_path / "take")


def test_a_chunk_that_unpacks_to_far_more(tmp_path):
    writer = Writer(stream := io.BytesIO())
    writer.start()
    writer.add_message(writer.register_channel("/frames", "json", 0, {"flowhub_format": "1"}), 0, bytes(10**7), 0)
    writer.finish()
    (tmp_path / "take").write_bytes(stream.getvalue())
    with pytest.raises(FlowHubError, match=r"claims to unpack to 10,000,.*2,000 times"):
        read_take(tmp_path / "take")


@pytest.mark.parametrize(("limit", "message"), [("MOST_PIXELS", "6 pixels"), ("MOST_POSES", "7 frames")])
def test_clips(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(npz_clip, limit, 5)
    np.savez_compressed(tmp_path / "clip.npz", depth=np.zeros((7, 2, 3), np.uint16), intrinsics=(1, 1, 1, 1))
    with pytest.raises(FlowHubError, match=f"{message}.*the limit is 5"):
        read_take(tmp_path / "clip.npz")


def test_a_large_file_and_a_folder(tmp_path):
    (tmp_path / "take").write_bytes(bytes(2001))
    with pytest.raises(FlowHubError, match=r"take: it is larger than the limit of 0\.002 MB"):
        files.read_bytes(tmp_path / "take", 2000)
    with pytest.raises(FlowHubError, match="it is a folder"):
        read_take(tmp_path)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_devices_are_refused_and_pipes_read_without_waiting_for_a_writer(tmp_path):
    with pytest.raises(FlowHubError, match="it is a device"):
        read_take(os.devnull)
    os.mkfifo(tmp_path / "pipe")
    with pytest.raises(FlowHubError, match="empty"):
        read_take(tmp_path / "pipe")
    outlet, inlet = os.pipe()
    threading.Timer(0.01, lambda: (os.write(inlet, f"{HEADER}0,1,HIPS,0,0,0\n".encode()), os.close(inlet))).start()
    assert len(read_take(Path("/dev/fd", str(outlet)))) == 1
    os.close(outlet)


@pytest.mark.parametrize("batch", [1, 100])
@pytest.mark.parametrize(("jump", "note"), [(1.7e9, "longer ones are closed"), (-50, "begins again"), (9, "closed")])
def test_a_clock_that_jumps_neither_swells_a_bvh_nor_ends_it(tmp_path, monkeypatch, batch, jump, note):
    monkeypatch.setattr(bvh_writer, "MOST_HELD_FRAMES", 30)
    frames = [person_at(number, number / 4 + jump * (number >= 6)) for number in range(9)]
    writer = TakeWriter(tmp_path / "out.bvh")
    for start in range(0, 9, batch):
        writer.write(frames[start : start + batch])
    writer.close()
    assert note in writer.notes[0]
    assert_allclose(read_take(writer.path).person().positions[:, Joint.HIPS, 0], range(9), atol=1e-3)
