import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_array_equal

from flowhub import CloudFrame, DepthFrame, Output, Source
from flowhub.cli.monitor import _table
from flowhub.editor.health import health_of
from flowhub.errors import FlowHubError
from flowhub.remote.coding import decode_reply, encode
from flowhub.remote.messages import Answer
from flowhub.runtime.meters import Meter
from flowhub.runtime.watching.observer import Query, Snapshot
from flowhub.runtime.watching.outlets import Outlet
from flowhub.runtime.watching.previews import MOST_SAMPLES, Wish, thinned
from tests.helpers import ROOT, person_at
from tests.watched import Watched

EYE, DOTS = Outlet("eye"), Outlet("dots")
DEPTH = (np.arange(48, dtype=np.uint16) + 1000).reshape(6, 8)
COLOR = np.arange(144, dtype=np.uint8).reshape(6, 8, 3)
POINTS = np.arange(30, dtype=np.float32).reshape(10, 3)
STORED = ROOT / "tests" / "stored" / "remote-answer-1-previews.msgpack"


def image(time=0.0, **fields):
    return DepthFrame(
        time, **{"depth": DEPTH, "color": COLOR, "intrinsics": (5, 6, 4, 3), "position": (1, 2, 3)} | fields
    )


def answer():
    cloud = thinned(CloudFrame(points=POINTS), 3, with_color=True)
    previews = {EYE: thinned(image(), 2, with_color=True), DOTS: cloud, Outlet("same"): None}
    return Answer(snapshot=Snapshot(None, {}, {}, previews=previews))


def test_only_what_is_wished_for_is_sent_thinned_and_once():
    watched = Watched(eye=[image(0.0), image(1.0, depth=DEPTH + 1)], dots=[CloudFrame(0.0, points=POINTS)])
    assert not watched.advance(0.25)[-1].previews
    query = Query(previewed=(Wish(EYE, 12, 0, True), Wish(DOTS, 0, 4), Wish(Outlet("gone"), 9, 9)))
    first = watched.ask(query).previews
    assert_array_equal(first[EYE].depth, DEPTH[::2, ::2])
    assert_array_equal(first[EYE].color, COLOR[::2, ::2])
    assert_array_equal(first[DOTS].points, POINTS[::3])
    assert watched.ask(query).previews == {EYE: None, DOTS: None}
    later = [each.previews[EYE] for each in watched.advance(1, previewed=query.previewed)]
    assert [each.depth[0, 0] for each in later if each] == [1001]
    finer = watched.ask(Query(previewed=(Wish(EYE, 48, 0),))).previews[EYE]
    assert (finer.shape, finer.color) == ((6, 8), None)


def test_no_wish_makes_a_snapshot_too_large_to_send():
    watched = Watched(dots=[CloudFrame(0.0, points=np.ones((MOST_SAMPLES + 1, 3), np.float32))])
    watched.advance(0.25)
    assert watched.ask(Query(previewed=(Wish(DOTS, 0, 10**9),))).previews[DOTS].step == 2


def test_a_meter_keeps_only_the_latest_image_and_none_once_poses_come():
    meter, first = Meter(0.0), image(0.0)
    kept = weakref.ref(first.depth)
    meter.count_extended(first, 0.0)
    meter.count_extended(second := image(0.1), 0.1)
    del first
    gc.collect(0)
    assert kept() is None
    assert meter.imagery is second
    meter.count(person_at(), 1.0)
    assert meter.imagery is None


class Thrifty(Source):
    outputs = ("out", Output("depth", "depth"))

    def start(self):
        self.every(0.1, lambda: self.is_wired("depth") and self.emit(image(self.now), "depth"))


def test_a_camera_makes_images_for_as_long_as_they_are_previewed():
    watched, outlet = Watched(Thrifty), Outlet("camera", "depth")
    watched.graph.add("camera", "thrifty")
    assert not watched.advance(0.5)[-1].reports["camera"].frames
    assert watched.advance(0.5, previewed=(Wish(outlet, 48, 0),))[-1].previews[outlet].is_image
    assert not watched.advance(2)[-1].reports["camera"].flowing


def test_a_node_with_images_is_not_said_to_see_nobody():
    watched = Watched(eye=[image(number / 20) for number in range(40)])
    reports = watched.advance(1.5)[-1].reports
    assert health_of("eye", watched.plan, reports["eye"]).headline == "20 Hz · depth 8x6"
    cells = {column.header: str(next(iter(column.cells))) for column in _table(reports, 1.5).columns}
    assert (cells["people"], cells["status"]) == ("", "depth 8x6")


@pytest.mark.parametrize("is_stored", [False, True])
def test_previews_arrive_whole_from_another_machine(is_stored):
    got = decode_reply(STORED.read_bytes() if is_stored else encode(answer())).snapshot.previews
    assert_array_equal(got[EYE].depth, DEPTH[::2, ::2])
    assert_array_equal(got[EYE].color, COLOR[::2, ::2])
    assert_array_equal(got[DOTS].points, POINTS[::3])
    assert (got[EYE].intrinsics, got[EYE].position, got[Outlet("same")]) == ((5, 6, 4, 3), (1, 2, 3), None)


@pytest.mark.parametrize(
    "damage", [{"geometry": b"x"}, {"rgb": b"x"}, {"shape": (-3, -4)}, {"shape": (12,)}, {"intrinsics": (0, 1, 1, 1)}]
)
def test_a_preview_whose_parts_disagree_is_refused(damage):
    previews = (sent := answer()).snapshot.previews
    previews[EYE] = replace(previews[EYE], **damage)
    with pytest.raises(FlowHubError, match="malformed"):
        decode_reply(encode(sent))
