import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from flowhub.body import quaternions as q
from tests.helpers import degrees_apart

RANDOM = np.random.default_rng(1)
A, B = (Rotation.from_quat(RANDOM.normal(size=(200, 4))) for _ in range(2))
VECTORS = RANDOM.normal(size=(200, 3))


def test_products_and_turns_agree_with_scipy():
    assert degrees_apart(q.multiply(A.as_quat(), q.inverse(B.as_quat())), (A * B.inv()).as_quat()).max() < 1e-4
    assert_allclose(q.rotate(A.as_quat(), VECTORS), A.apply(VECTORS), atol=1e-12)


@pytest.mark.parametrize("order", ["XYZ", "XZY", "YXZ", "YZX", "ZXY", "ZYX"])
def test_euler_angles_agree_with_scipy(order):
    expected = Rotation.from_euler(order, 100 * VECTORS, degrees=True).as_quat()
    assert degrees_apart(q.from_euler(order, 100 * VECTORS), expected).max() < 1e-4


def test_euler_angles_are_recovered_also_in_gimbal_lock():
    locked = Rotation.from_euler("ZXY", [(30, 90, 10), (30, -90, 10), (0, 0, 180)], degrees=True)
    rotations = np.vstack([A.as_quat(), locked.as_quat()])
    rebuilt = Rotation.from_euler("ZXY", q.to_euler_zxy(rotations), degrees=True)
    assert degrees_apart(rebuilt.as_quat(), rotations).max() < 1e-4


@pytest.mark.parametrize("ends", [np.roll(VECTORS, 1, axis=0), VECTORS, -VECTORS])
def test_between_turns_one_direction_onto_another(ends):
    assert_allclose(q.rotate(q.between(VECTORS, ends), q.unit(VECTORS)), q.unit(ends), atol=1e-7)
