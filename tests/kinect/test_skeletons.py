import ctypes

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flowhub import Joint
from flowhub.devices.kinect import k4abt
from flowhub.solvers import kinect_skeletons
from flowhub.solvers.kinect_skeletons import Skeletons
from flowhub.solvers.levelling import Level
from tests.helpers import IDENTITY

SIZE = ctypes.sizeof(k4abt.Skeleton)


def offsets(structure):
    return [getattr(structure, name).offset for name, _ in structure._fields_]


def test_the_layouts_are_what_a_c_compiler_makes_of_the_sdks_headers():
    assert (offsets(k4abt.Configuration), ctypes.sizeof(k4abt.Configuration)) == ([0, 4, 8, 16], 24)
    assert (offsets(k4abt.Joint), ctypes.sizeof(k4abt.Joint), SIZE) == ([0, 12, 28], 32, 1024)
    record = kinect_skeletons.JOINT
    assert [record.fields[name][1] for name, _ in k4abt.Joint._fields_] == offsets(k4abt.Joint)
    assert record.itemsize * kinect_skeletons.JOINTS == SIZE


SKELETONS = st.binary(min_size=SIZE, max_size=SIZE) | st.binary(max_size=2 * SIZE)


@given(st.dictionaries(st.integers(0, 2**32 - 1), SKELETONS, max_size=4))
def test_any_bytes_give_sound_people(bodies):
    frame = Skeletons().frame(0.0, bodies, IDENTITY)
    assert frame.ids.tolist() == list(range(1, sum(len(skeleton) == SIZE for skeleton in bodies.values()) + 1))
    assert np.isfinite(frame.positions).all()
    assert_allclose(np.linalg.norm(frame.rotations, axis=-1), 1)
    assert (frame.confidence <= 3).all()


def test_unusable_joints_have_no_confidence():
    joints = np.zeros(32, kinect_skeletons.JOINT)
    joints["orientation"], joints["confidence_level"] = (1, 0, 0, 0), 2
    joints["position"][7], joints["orientation"][14], joints["confidence_level"][26] = np.nan, 0, 77
    confidence = Skeletons().frame(0.0, {1: joints.tobytes()}, IDENTITY).confidence[0]
    assert np.flatnonzero(confidence != 2).tolist() == [Joint.HAND_L, Joint.HAND_R, Joint.HEAD]
    assert set(confidence) == {0, 2}


def test_ids_stay_small_and_are_not_handed_straight_on():
    skeletons = Skeletons()
    steps = [(0.0, [900, 40]), (0.1, [900]), (0.2, [901, 900]), (1.5, [902, 901, 900])]
    ids = [skeletons.frame(time, dict.fromkeys(bodies, bytes(SIZE)), IDENTITY).ids.tolist() for time, bodies in steps]
    assert ids == [[1, 2], [2], [2, 3], [1, 2, 3]]


@pytest.mark.parametrize(
    ("up", "orientation"),
    [((0, -9, 3), 0), ((9, 1, 3), 1), ((-9, 1, 3), 2), ((1, 9, 0), 3), ((1, 0, -9), 0), (None, 0)],
)
def test_the_mounting_follows_from_gravity(up, orientation):
    assert k4abt.orientation_for(up) == orientation


def felt(pitch, roll):
    mounting = Rotation.from_euler("XZ", [pitch, roll], degrees=True)
    return mounting, mounting.inv().apply((0, 9.81, 0))


@pytest.mark.parametrize(("pitch", "roll"), [(0, 0), (-6, 0), (-35, 4), (20, 90), (-30, 180), (0, 180), (-90, 0)])
def test_levelling_finds_the_mounting(pitch, roll):
    (mounting, reading), level = felt(pitch, roll), Level()
    level.feel(0.0, reading)
    assert (Rotation.from_quat(level.rotation) * mounting.inv()).magnitude() < 1e-6


def test_the_level_ignores_noise_and_knocks_but_follows_a_move():
    level, random, rotations = Level(), np.random.default_rng(0), []
    for step in range(300):
        reading = felt(-6 if step < 200 else -16, 0)[1] + random.normal(0, 0.05, 3)
        level.feel(step / 30, {100: reading + (9, 0, 0), 101: reading * np.nan, 102: reading * 0}.get(step, reading))
        rotations.append(level.rotation)
    assert len(set(rotations[31:200])) == 1
    for step, pitch in ((199, -6), (299, -16)):
        assert np.degrees((Rotation.from_quat(rotations[step]) * felt(pitch, 0)[0].inv()).magnitude()) < 0.2
