"""Recordings, through the real libk4a."""

import io

import numpy as np
import pytest
from matplotlib.image import imread
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

import flowhub
from flowhub import FlowHubError, Graph, read_take
from flowhub.devices.kinect import session
from tests.helpers import degrees_apart

pytestmark = pytest.mark.usefixtures("sdk")


def play(path, *outputs, duration=None, **params):
    graph = Graph()
    graph.add("tracker", "azure_kinect", path=path, **params)
    names = [f"tracker.{output}" for output in outputs]
    return list(flowhub.run(graph, offline=True, duration=duration, collect=names).values())


def points_of(frame):
    """As the docstring of DepthFrame has it."""
    fx, fy, cx, cy = frame.intrinsics
    v, u = np.indices(frame.depth.shape)
    return np.stack([(u - cx) / fx, (cy - v) / fy, -np.ones(u.shape)], axis=-1) * frame.depth[..., None] / 1000


def test_the_images_agree_with_the_sdks_own_geometry(real_mkv, with_sdk):
    people, [frame] = play(real_mkv, "out", "depth")
    assert (len(people), frame.time, frame.depth.shape) == (0, 0.800222, (576, 640))
    with np.load(with_sdk("measure", "sdk.npz")) as measured:
        rows, picture = measured["rows"], imread(io.BytesIO(measured["jpeg"].tobytes()), "jpeg")
    seen = frame.depth > 0
    distances, nearest = KDTree(points_of(frame)[seen]).query(rows[:, :3] * (1, -1, -1) / 1000)
    assert len(rows) > 2000
    assert np.median(distances) < 0.002
    assert np.percentile(distances, 95) < 0.005
    u, v = np.rint(rows[:, 3:]).astype(int).T
    inside = (u >= 0) & (u < 1280) & (v >= 0) & (v < 720)
    errors = np.abs(frame.color[seen][nearest][inside] - picture[v[inside], u[inside]].astype(int)).max(axis=1)
    assert np.percentile(errors, 90) <= 4
    assert not frame.color[~seen].any()


def test_gravity_stands_the_rooms_walls_upright(real_mkv):
    [[frame]] = play(real_mkv, "depth", color=False)
    assert frame.color is None
    level = Rotation.from_quat(frame.rigid_bodies.rotations[0].copy())
    leans = []
    for wall in (np.s_[80:300, 130:230], np.s_[410:480, 380:520]):
        points = points_of(frame)[wall][frame.depth[wall] > 0]
        normal = np.linalg.svd(points - points.mean(axis=0), full_matrices=False)[2][2]
        leans.append(np.degrees(np.arcsin(np.abs([normal[1], level.apply(normal)[1]]))))
    before, after = np.max(leans, axis=0)
    assert before > 9
    assert after < 2


def test_without_k4abt_it_plays_says_so_and_ends(live, long_mkv):
    rig, images = live(path=long_mkv), []
    rig.engine.tap("tracker", "depth", images.append)
    rig.run_until(lambda: rig.report("tracker").state == "finished")
    assert "skeletons need k4abt: install the Azure Kinect Body Tracking SDK" in rig.report("tracker").status
    assert (images[0].time, images[0].color.shape, rig.frames["tracker"]) == (2, (576, 640, 3), [])


def test_the_real_skeletons_come_out_as_their_file_reads(trackers, long_mkv, data, monkeypatch):
    monkeypatch.setenv("STAND_IN_PEOPLE", "2")
    expected = read_take(data / "azure-kinect" / "azure_positions.csv").person()
    [take] = play(long_mkv, "out", loop=True, duration=(len(expected.times) - 0.5) / 30)
    assert take.ids == (1, 2)
    assert_allclose(np.diff(take.times), 1 / 30, atol=2e-6)
    for person in take.ids:
        track = take.person(person)
        assert_allclose(track.positions, expected.positions + (person - 1, 0, 0), atol=1e-6)
        assert degrees_apart(track.rotations, expected.rotations).max() < 0.001
        assert_array_equal(track.confidence, expected.confidence)


def test_people_are_levelled_as_the_camera_is(trackers, real_mkv):
    [upright], [images] = play(real_mkv, "out", "depth")
    [[tilted]] = play(real_mkv, "out", level=False)
    level = Rotation.from_quat(images.rigid_bodies.rotations[0].copy())
    assert np.degrees(level.magnitude()) > 10
    assert_allclose(upright.positions[0], level.apply(tilted.positions[0].copy()), atol=1e-9)
    turned = level * Rotation.from_quat(tilted.rotations[0].copy())
    assert degrees_apart(upright.rotations[0], turned.as_quat()).max() < 0.001


def test_offline_every_capture_comes_and_two_runs_agree(trackers, long_mkv):
    first, second = (play(long_mkv, "out", "depth") for _ in range(2))
    for take in first:
        assert_allclose(take.times, 2 + np.arange(12) / 30, atol=2e-6)
        assert_allclose([frame.arrival for frame in take], np.arange(12) / 30, atol=2e-6)
    assert_array_equal(first[0].person().positions, second[0].person().positions)
    assert_array_equal([frame.color for frame in first[1]], [frame.color for frame in second[1]])


def test_images_are_made_only_while_they_are_wired(trackers, live, long_mkv):
    rig, images = live(path=long_mkv, loop=True), []
    rig.wait_for_frames(5)
    assert rig.report("tracker").frames == len(rig.frames["tracker"])
    assert rig.report("tracker").status.startswith("playing long.mkv; not levelled")
    rig.engine.tap("tracker", "depth", images.append)
    rig.run_until(lambda: images and images[-1].color is not None)
    assert len(trackers()) == 1


@pytest.mark.parametrize(("fault", "captures"), [("crash 8", 20), ("hang 12", 14)])
def test_a_recording_carries_on_where_the_sdk_failed(trackers, long_mkv, monkeypatch, fault, captures):
    monkeypatch.setenv("STAND_IN_FAULT", fault)
    monkeypatch.setattr(session, "PATIENCE", 1.5)
    [take] = play(long_mkv, "out", loop=True, duration=(captures - 0.5) / 30)
    assert_allclose(take.times, 2 + np.arange(captures) / 30, atol=5e-6)
    assert take.ids == (1,)
    assert len(trackers()) > 1


def test_a_recording_on_which_the_sdk_always_crashes_is_given_up(trackers, long_mkv, monkeypatch):
    monkeypatch.setenv("STAND_IN_FAULT", "crash 1")
    with pytest.raises(FlowHubError, match=r"long\.mkv: the SDK crashed \(Segmentation fault\)"):
        play(long_mkv, "out")
    assert len(trackers()) == 3


def test_a_recording_that_is_damaged_plays_as_far_as_it_goes(trackers, long_mkv, tmp_path):
    content = bytearray(long_mkv.read_bytes())
    content[len(content) // 2 : -10_000] = bytes(len(content) - 10_000 - len(content) // 2)
    (tmp_path / "damaged.mkv").write_bytes(content)
    [take] = play(tmp_path / "damaged.mkv", "out")
    assert 3 <= len(take) <= 7


@pytest.mark.parametrize("length", [0, 3000, 100_000])
def test_a_file_without_captures_is_named(real_mkv, tmp_path, length):
    (tmp_path / "bad.mkv").write_bytes(real_mkv.read_bytes()[:length])
    with pytest.raises(FlowHubError, match=r"bad\.mkv: not an Azure Kinect recording, or one that is cut short"):
        play(tmp_path / "bad.mkv", "out")


def test_asking_offline_for_skeletons_alone_fails_without_k4abt(sdk, real_mkv):
    with pytest.raises(FlowHubError, match="skeletons need k4abt"):
        play(real_mkv, "out")
