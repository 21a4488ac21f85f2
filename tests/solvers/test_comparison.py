import math

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.trackers import Mount, film, looped, part, standing
from flowhub import FlowHubError, Frame, Joint, RigidBodies
from flowhub.solvers.calibration.view import View
from flowhub.solvers.comparison.comparing import compare
from flowhub.solvers.comparison.summary import summarise


@pytest.fixture(scope="module")
def walk(performance):
    return part(performance.person(), 0, 12)


@pytest.fixture(scope="module")
def truth(walk):
    return film([walk], rate=120, noise=0)


def figures(a, b, **options):
    return summarise(compare(View("A", a), View("B", b), **options))


def test_injected_noise_lag_and_dropouts_are_found(walk, truth):
    b = list(film([walk], Mount(time_offset=-0.08), seed=1))
    b[60:90] = [Frame(frame.time) for frame in b[60:90]]
    b[200:250] = [f.replace(confidence=f.confidence * (np.arange(21) != Joint.HAND_L)) for f in b[200:250]]
    del b[300:315], b[150]
    result = figures(truth, b)
    overall = result["overall"]
    assert result["lag"] == pytest.approx(0.08, abs=0.001)
    assert overall["position_error"]["mean"] == pytest.approx(0.01 * math.sqrt(8 / math.pi), rel=0.03)
    assert overall["position_error"]["rms"] == pytest.approx(0.01 * math.sqrt(3), rel=0.03)
    assert overall["position_error_with_lag"]["mean"] > 0.04
    assert overall["jitter_b"] == pytest.approx(0.01 * math.sqrt(3), rel=0.05)
    assert overall["jitter_a"] < 0.0001
    expected = {"count": 3, "total": 46 / 30, "longest": 1, "share": 46 / 360}
    assert overall["dropouts"] == pytest.approx(expected, abs=0.002)
    assert result["joints"]["HAND_L"]["missing"] == pytest.approx(96 / 360, abs=0.005)
    assert (result["spaces_differ"], result["clocks_differ"], result["notes"]) == (False, False, [])


def test_a_take_equals_itself_whatever_the_quaternions_signs(walk):
    take = film([walk])
    overall = figures(take, [f.replace(rotations=f.rotations * (-1) ** i) for i, f in enumerate(take)])["overall"]
    assert (overall["position_error"]["max"], overall["missing"], overall["samples"]) == (0, 0, 21 * len(take))
    assert overall["rotation_error"]["max"] < 1e-4


def test_one_joints_error_stays_with_it(truth):
    def spoil(frame):
        positions, rotations = frame.positions.copy(), frame.rotations.copy()
        positions[0, Joint.HEAD, 1] += 0.05
        turn = Rotation.from_quat(rotations[0, Joint.HEAD]) * Rotation.from_euler("y", 10, degrees=True)
        rotations[0, Joint.HEAD] = turn.as_quat()
        return frame.replace(positions=positions, rotations=rotations)

    joints = figures(truth[::2], [spoil(frame) for frame in truth[1::4]])["joints"]
    assert joints["HEAD"]["position_error"]["mean"] == pytest.approx(0.05, abs=0.001)
    assert joints["HEAD"]["rotation_error"]["mean"] == pytest.approx(10, abs=0.1)
    assert joints["NECK"]["position_error"]["mean"] < 0.001


def test_people_are_paired_by_place(walk, performance):
    people = [walk, part(performance.person(), 7, 12, at=(0, 0, 4)), part(standing(walk, 12), at=(9, 0, 0))]
    b = film(people[::-1], seed=1, renumber=2)
    one_by_one = [f.select(i).replace(partial=True, time=f.time + i * 1e-4) for f in b for i in range(len(f.ids))]
    result = figures(film(people[:2], rate=60, noise=0), one_by_one)
    assert [person["position_error"]["mean"] for person in result["people"]] == pytest.approx([0.016] * 2, abs=0.001)
    assert result["overall"]["dropouts"]["count"] == 0
    assert result["strangers"] == pytest.approx(12, abs=0.2)


def test_other_spaces_and_clocks_are_named_or_aligned(walk, truth):
    b = film([walk], Mount.random(0, time_offset=-1.7e9), seed=1)
    plain, aligned = figures(truth, b), figures(truth, b, align=True)
    assert plain["spaces_differ"]
    assert plain["clocks_differ"]
    assert "--align" in " ".join(plain["notes"])
    assert plain["overall"]["position_error"]["mean"] > 1
    assert aligned["overall"]["position_error"]["mean"] == pytest.approx(0.016, abs=0.001)
    assert aligned["overall"]["rotation_error"]["mean"] < 1
    assert aligned["overall"]["position_error_with_lag"] is None


def test_rigid_bodies_are_paired_by_name(walk):
    def props(take, names, joints):
        return [Frame(f.time, rigid_bodies=RigidBodies(names, positions=f.positions[0, joints])) for f in take]

    a = props(film([walk], rate=120, noise=0), ["sword", "hat", "cup"], [7, 20, 11])
    b = props(film([walk], Mount(time_offset=-0.03), noise=0.002), ["hat", "sword"], [20, 7])
    result = figures(a, b)
    assert result["lag"] == pytest.approx(0.03, abs=0.002)
    assert [each["position_error"]["rms"] for each in result["rigid_bodies"].values()] == pytest.approx(
        [0.002 * math.sqrt(3)] * 2, rel=0.1
    )
    assert "cup" in result["notes"][0]


@pytest.mark.parametrize("shorten", [lambda walk: part(walk, 7, 1.5), lambda walk: looped(part(walk, 7, 1), 12)])
def test_the_lag_of_motion_that_would_not_calibrate(walk, shorten):
    motion = shorten(walk)
    result = figures(film([motion], noise=0), film([motion], Mount(time_offset=-0.1), seed=1))
    assert result["lag"] == pytest.approx(0.1, abs=0.005)


def test_standing_has_errors_but_no_lag(walk):
    still = standing(walk, 4)
    result = figures(film([still], noise=0), film([still], seed=1))
    assert result["lag"] is None
    assert result["overall"]["position_error"]["mean"] == pytest.approx(0.016, abs=0.001)
    with pytest.raises(FlowHubError, match="B sees no person"):
        figures(film([still]), [Frame(1)])
    for mount, options, why in (
        (Mount(), {"align": True}, "cannot be aligned"),
        (Mount(time_offset=100), {}, "the clocks differ"),
        (Mount(translation=np.array([3, 0, 0])), {}, "nothing to compare"),
    ):
        with pytest.raises(FlowHubError, match=why):
            figures(film([still]), film([still], mount), **options)
