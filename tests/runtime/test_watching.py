import itertools

import numpy as np
import pytest

from flowhub import Frame, Input, Joint, Node, RigidBodies, Source
from flowhub.body.scene import everyone
from flowhub.runtime.meters import Meter
from flowhub.runtime.watching import observer as watching
from flowhub.runtime.watching.observer import Query
from flowhub.runtime.watching.outlets import Outlet
from flowhub.runtime.watching.tracing import POSE
from tests.watched import Watched, crowd, stream

POLLS = pytest.mark.parametrize("every", [0.007, 0.25, 3.0])


@POLLS
def test_dropouts_are_exact_however_seldom_the_engine_is_asked(every):
    show = Watched(cam=stream(2, silent=(50, 60), empty=(120, 121)))
    show.advance(3, every)
    assert show.sights("cam") == [(0, 1), (500, "silent"), (600, 1), (1200, 0), (1210, 1), (1990, "finished")]


@pytest.mark.parametrize("rate", [1, 5, 30, 1000])
def test_a_steady_source_is_never_silent_once_its_rate_is_known(rate):
    seconds = min(6, 600 / rate)
    show = Watched(cam=stream(seconds, rate))
    show.advance(seconds)
    assert [start for start, state in show.sights("cam") if state == "silent"] == ([0] if rate == 1 else [])


def test_a_tenth_of_a_second_is_a_dropout_at_30_hz_and_one_lost_frame_is_not():
    frames = stream(2, 30, silent=(30, 33))
    show = Watched(cam=frames[:10] + frames[11:])
    show.advance(1.5)
    assert show.sights("cam") == [(0, 1), (1000, "silent"), (1100, 1)]


def test_partial_frames_say_nothing_of_those_whom_they_leave_out():
    first = [crowd(number / 50, {1: 0}, partial=True) for number in range(100)]
    second = [crowd(number / 50, {2: 2}, partial=True) for number in range(25, 51)]
    props = [Frame(n / 50, rigid_bodies=RigidBodies(["wand"]), partial=True) for n in range(100)]
    show = Watched(cam=sorted(first + second + props, key=lambda frame: frame.time))
    show.advance(1.75)
    assert show.sights("cam") == [(0, 1), (500, 2), (1000, 1)]


def test_a_person_without_a_seen_joint_is_nobody():
    only_head = np.arange(21) == Joint.HEAD
    frames = [crowd(n / 100, {1: 0}, confidence=0 if 20 <= n < 30 else only_head) for n in range(100)]
    show = Watched(cam=frames)
    show.advance(0.5)
    assert show.sights("cam") == [(0, 1), (200, 0), (300, 1)]


@POLLS
def test_a_short_hand_over_is_exact(every):
    show = Watched(good=stream(2, empty=(100, 104)), poor=stream(2, places={7: 0.05}))
    show.graph.add("best", "priority_switch", ["good", "poor"], hold=0)
    show.advance(3, every)
    assert show.inputs("best", 1) == [(0, "good"), (1000, "poor"), (1040, "good"), (1990, "")]
    assert show.sights("best") == [(0, 1), (2000, "silent")]


def test_a_merge_tells_of_all_inputs_behind_each_person_and_rigid_body():
    wand = RigidBodies(["wand"])
    left = [frame.replace(rigid_bodies=wand) for frame in stream(2, places={1: 0, 2: 3})]
    show = Watched(left=left, right=stream(2, empty=(100, 150)))
    show.graph.add("all", "merge", ["left", "right"])
    show.advance(1.75)
    assert show.inputs("all", 1) == [(0, "left+right"), (1000, "left"), (1500, "left+right")]
    assert show.inputs("all", 2) == show.inputs("all", "wand") == [(0, "left")]


def test_rewiring_a_switch_keeps_the_names_of_its_inputs_true():
    show = Watched(a=stream(3), b=stream(3))
    show.graph.add("best", "priority_switch", ["a", "b"])
    show.advance(1)
    show.graph.wire("best", ["b"])
    show.advance(1)
    assert show.inputs("best", 1) == [(0, "a"), (1000, "b")]


def test_a_switch_of_whole_inputs_tells_which_it_follows():
    show = Watched(a=stream(2, empty=(50, 70)), b=stream(2))
    show.graph.add("best", "priority_switch", ["a", "b"], per_person=False)
    show.advance(3)
    assert show.inputs("best", None) == [(0, "a"), (500, "b"), (700, "a"), (1990, "")]


class TakeFirst(Node):
    category = "merge"
    inputs = (Input(many=True),)

    def receive(self, frame, wire):
        return frame if wire == self.wires[0] else None


def test_a_plugins_switch_is_followed_even_if_its_inputs_carry_the_same_frames():
    show = Watched(TakeFirst, cam=stream(2))
    show.graph.add("copy", "transform", "cam", bypass=True)
    show.graph.add("pick", "take_first", ["cam", "copy"])
    show.advance(1)
    assert show.inputs("pick", None) == [(0, "cam")]


def test_history_goes_on_through_edits_of_a_source():
    show = Watched()
    show.graph.add("performer", "demo_performer", rate=100)
    show.graph.add("placed", "transform", "performer")
    show.graph.add("best", "priority_switch", ["placed"])
    show.advance(1)
    show.graph.set("performer", enabled=False)
    show.advance(1)
    show.graph.set("performer", enabled=None)
    show.advance(1)
    show.graph.wire("best", ["performer"])
    show.advance(1)
    assert show.sights("performer") == [(0, 1), (1000, "not in use"), (2000, 1)]
    assert show.sights("placed") == [(0, 1), (1000, "silent"), (2000, 1), (3000, "not in use")]


class Camera(Source):
    outputs = ("out", "depth")

    def start(self):
        self.every(0.01, self._look)

    def _look(self):
        self.status = f"depth is {'wanted' if self.is_wired('depth') else 'spared'}"
        self.emit(crowd(self.now, {1: 0}))


def test_watching_is_not_wiring():
    show = Watched(Camera)
    show.graph.add("kinect", "camera")
    last = show.advance(1, traced=(Outlet("kinect", "depth"),), listed=("kinect",))[-1]
    assert last.reports["kinect"].status == "depth is spared"


def test_an_engine_that_nobody_watches_keeps_no_history(bench):
    show = bench()
    show.graph.add("performer", "demo_performer")
    show.graph.add("best", "priority_switch", ["performer"])
    show.advance(0.1)
    best = show.engine._hosts["best"]
    assert (best.meter().presence, best.following, best.inlet) == (None, None, best.deliver)


def test_every_frame_is_traced_once_and_only_while_asked_for():
    show = Watched(cam=[crowd(n / 500, {4: n, 9: -n}) for n in range(1000)])
    snapshots = show.advance(1, traced=(Outlet("cam", "out"),), subject=Joint.HIPS)
    poses = np.frombuffer(b"".join(samples.poses for each in snapshots for samples in each.samples), POSE)
    assert poses["position"][poses["id"] == 4, 0].tolist() == list(range(500))
    assert not any(snapshot.samples for snapshot in show.advance(0.5))
    assert show.engine._hosts["cam"].meter().trace is None


def test_frames_that_wait_for_a_slow_client_are_bounded():
    show = Watched(cam=stream(3, 1000))
    last = show.advance(3, every=3, traced=(Outlet("cam", "out"),))[-1]
    times = [beat[1] for samples in last.samples for beat in samples.beats]
    assert (len(times), times[-1]) == (1024, 2.999)


def test_a_roll_call_pieces_partial_frames_together():
    wand = RigidBodies(["wand"], positions=[(1, 2, 3)], confidence=2)
    show = Watched(
        cam=[crowd(0.2, {5: 1.5}, partial=True, postures=2), crowd(0.21, {6: 0}, partial=True, rigid_bodies=wand)]
    )
    people, bodies = show.advance(0.25, listed=("cam", "deleted"))[-1].roll_calls["cam"]
    assert people == [(5, b"\3" * 21, 2, 1.5, 0.97, 0), (6, b"\3" * 21, 0, 0, 0.97, 0)]
    assert bodies == [("wand", 2, [1, 2, 3])]


def test_a_meters_shortcuts_agree_with_the_whole_scene():
    random, meter, frames = np.random.default_rng(0), Meter(0), []
    for number in range(300):
        places = {int(person): number for person in random.choice(9, random.integers(1, 3), replace=False)}
        names = random.choice(list("abcd"), random.integers(3), replace=False).tolist()
        bodies = RigidBodies(names, confidence=random.integers(2))
        frames.append(crowd(number / 40, places, partial=random.random() > 0.05, rigid_bodies=bodies, arrival=0))
        meter.count(frames[-1], 0)
        whole, scene = everyone(reversed(frames)), meter.scene(0)
        assert (scene.ids.tolist(), scene.positions.tolist()) == (whole.ids.tolist(), whole.positions.tolist())
        assert meter.census(0) == (len(whole.ids), np.count_nonzero(whole.rigid_bodies.confidence))


def test_an_answer_lets_frames_go_first_and_survives_an_edit_meanwhile(monkeypatch):
    monkeypatch.setattr(watching, "perf_counter", itertools.count().__next__)  # every step is too slow
    show = Watched(cam=stream(1))
    for number in range(10):
        show.graph.add(f"switch{number}", "priority_switch", ["cam"])
    show.advance(0.25)
    answers, traced = [], (Outlet("switch9", "out"),)
    show.observer.answer_in_turns(Query(traced, listed=("switch9",), traced=traced), answers.append)
    for turn in range(10):
        assert not answers
        show.graph.remove(f"switch{9 - turn}")
        show.engine.apply(show.plan.running)
        show.engine.loop.step()
    show.engine.run(0.01, until_finished=False)
    [snapshot] = answers
    assert snapshot.reports["cam"].people == 1
