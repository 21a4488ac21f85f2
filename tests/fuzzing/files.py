"""Takes, clips and compositions. What is read must also play and be written again."""

import contextlib
import io
import re
import struct
import zipfile
import zlib
from functools import cache
from pathlib import Path

import numpy as np
from mcap.reader import make_reader
from mcap.writer import CompressionType, Writer

from flowhub import RigidBodies, read_take
from flowhub.formats.bvh_writer import BvhWriter
from flowhub.formats.composition.document import Clip, Composition
from flowhub.formats.csv_writer import CsvWriter
from flowhub.formats.mcap_file import McapWriter
from flowhub.library.demo import DemoTake
from flowhub.nodes.sources.reels import TakeReel, timetable
from tests.formats import samples
from tests.fuzzing.targets import as_file, assert_sound, real, target
from tests.rigs import RIGS, as_bvh, bones_of

STORED = Path(__file__).parents[1] / "stored"
CASES = 30


@cache
def walk():
    return DemoTake("walk", 18.0, 18.07).read()


def written(kind, frames):
    writer = kind(stream := io.BytesIO())
    writer.write(frames)
    writer.finish()
    return stream.getvalue()


def with_prop():
    return [frame.replace(rigid_bodies=RigidBodies(["=wand"], positions=(1, 2, 3))) for frame in walk()]


def first_lines(pattern, count):
    return [b"".join(data.splitlines(keepends=True)[:count]) for data in real(pattern)]


def play(data):
    take = read_take(as_file(data, "take"))
    for frame in take:
        assert_sound(frame)
    offsets, lap = timetable(take.times, notes := TakeReel(take, on_floor=True).notes)
    assert 0 <= offsets[-1] <= lap < np.inf
    for kind in (CsvWriter, McapWriter) + (BvhWriter,) * (offsets[-1] < 10):  # a long gap is rightly slow to fill
        written(kind, take[:5])
    return "; ".join(notes)


def bvh_files():
    ours = [as_bvh(bones_of(RIGS["motive"], walk().person()), 1 / 30).encode(), written(BvhWriter, walk())]
    heads = [re.match(rb"(?s).*Frame Time(?:[^\n]*\n){4}", data)[0] for data in real("bvh/[sz]*.bvh")]
    return ours + heads


@target(
    bvh_files, words=(b"ROOT a\n{", b"JOINT LeftHand\n{", b"End Site", b"CHANNELS 1 Xscale", b"MOTION"), cases=CASES
)
def bvh(data):
    return play(data)


@target(lambda: [written(CsvWriter, with_prop()), *first_lines("two-kinects/walk_a.csv", 50)], cases=CASES)
def flowhub_csv(data):
    return play(data)


def motive_files():
    settings = {}, {"order": "YXZ", "space": "Local", "parents": True}
    return [samples.motive_csv(walk(), **each).encode() for each in settings] + first_lines("motive-csv/*", 10)


@target(motive_files, words=(b"Rigid Body", b"Bone", b"Parent", b"Frame", b"Local", b"Ann:Hip"), cases=CASES)
def motive_csv(data):
    return play(data)


@target(lambda: [samples.kinect_csv(walk()).encode(), *first_lines("azure-kinect/*positions.csv", 4)], cases=CASES)
def kinect_csv(data):
    return play(data)


@target(lambda: [samples.kinect_json(walk()).encode()], cases=CASES)
def kinect_json(data):
    return play(data)


XML_WORDS = (
    b'<!DOCTYPE a [<!ENTITY b "c">]>',
    b"&b;",
    b"<Frame_9>",
    b"<Skeleton_9/>",
    b'<?xml version="1.0" encoding="x"?>',
)


@target(lambda: [samples.mmh(walk()[:2]).encode()], words=XML_WORDS, cases=CASES)
def mmh(data):
    return play(data)


def repacked(data, **options):
    """Without checksums, which would keep most damage from the parsers behind them."""
    writer = Writer(stream := io.BytesIO(), enable_crcs=False, **options)
    writer.start()
    messages = list(make_reader(io.BytesIO(data)).iter_messages())
    channel = writer.register_channel("/any", "any", 0, messages[0][1].metadata)
    for _, _, message in messages:
        writer.add_message(channel, message.log_time, message.data, message.publish_time)
    writer.finish()
    return stream.getvalue()


def packings(data):
    return [data, *(repacked(data, compression=each) for each in (*CompressionType, CompressionType.NONE))]


@target(lambda: packings(written(McapWriter, with_prop()[:2])), cases=CASES)
def mcap(data):
    return play(data)


def show(data):
    take = read_take(as_file(data, "clip"))
    for frame in take:
        assert_sound(frame)
    return "; ".join(take.notes)


@target(lambda: packings((STORED / "clip-1.mcap").read_bytes()), cases=CASES)
def mcap_clip(data):
    return show(data)


def npz_files():
    depth = np.arange(1, 73, dtype=np.uint16).reshape(3, 4, 6)
    odd = {"K": np.eye(3), "Times": [0, 33, 66], "rgb": np.ones((3, 4, 6, 4)), "depth": np.asfortranarray(depth / 50)}
    for save in (np.savez, np.savez_compressed):
        for arrays in ({"intrinsics": (5, 5, 3, 2), "depth": depth, "time": np.arange(3, dtype="m8[s]")}, odd):
            save(stream := io.BytesIO(), **arrays)
            yield stream.getvalue()
    yield (STORED / "clip-1.npz").read_bytes()


def with_true_checksums(data):
    """Of stored members, in the archive's list."""
    with contextlib.suppress(Exception), zipfile.ZipFile(io.BytesIO(data)) as archive:
        for info in archive.infolist():
            start = info.header_offset + 30 + sum(struct.unpack_from("<HH", data, info.header_offset + 26))
            if info.compress_type == zipfile.ZIP_STORED:
                true = zlib.crc32(data[start : start + info.file_size])
                data = data.replace(info.CRC.to_bytes(4, "little"), true.to_bytes(4, "little"))
    return data


NPY_WORDS = (b"<f2", b">u8", b"|O", b"|b1", b"<M8[Y]", b"<c8", b"|V0", b"True", b"99999", b"-1", b"0")


@target(npz_files, words=NPY_WORDS, repair=with_true_checksums, cases=CASES)
def npz_clip(data):
    return show(data)


COMPOSITIONS = (
    b"composition = 1\n[path]\npoints = [[0, 0], [2, 1], [2, 4]]\n\n"
    b'# A walk\n[[clips]]\ntake = "demo"\nstart = 18\nend = 19\n',
    b"composition = 1\npath = { control_points = [[0, 0], [1, 0], [2, 2], [0, 3]], closed = true }\n"
    b'clips = [{ take = "demo", end = 0.5, at = 0.2 }, { take = "demo", start = 1, end = 1.5, person = 1 }]\n',
)


@target(lambda: COMPOSITIONS, words=(b"[[clips]]\n", b"[path]\n", b'"""', b"10000", b"0.001"), cases=CASES, patience=3)
def composition(data):
    path = as_file(data, "show.composition")
    Composition.load(path).with_clip_added(Clip("demo")).with_clip_changed(0, at=1).without_clip(0)
    return play(data)
