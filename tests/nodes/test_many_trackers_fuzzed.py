"""Random streams and edits. Run with NUMBA_BOUNDSCHECK=1 and an empty NUMBA_CACHE_DIR to check indices too."""

import numpy as np
import pytest

from flowhub import T_POSE, Frame, RigidBodies, Source
from tests.helpers import IDENTITY

NAMES = ["a", "b", "c"]


def erratic_tracker(random):
    class Erratic(Source):
        def start(self):
            self.clock = 0.0
            self.send()

        def send(self):
            count = random.integers(4)
            places = random.choice([0, 0.2, 0.6, 3], (count, 1, 3)) * (1, 0, 1)
            frame = Frame(
                self.now + self.clock,
                positions=T_POSE + places + random.normal(0, random.choice([0, 0.02, 0.5]), (count, 21, 3)),
                rotations=IDENTITY if random.random() < 0.7 else random.normal(size=(count, 21, 4)),
                confidence=random.integers(random.integers(4), 4, (count, 21)),
                weights=random.choice([0, 1, 2.5, np.nan]),
                ids=random.integers(4, size=count),
                rigid_bodies=RigidBodies(random.choice(list("xyz"), random.integers(3)).tolist()),
                partial=random.random() < 0.3,
            )
            if random.random() < 0.1:
                spoilt = np.where(random.random(frame.positions.shape) < 0.1, np.inf, frame.positions)
                frame = frame.replace(positions=spoilt, rotations=frame.rotations * random.integers(2, size=(21, 1)))
            self.clock += random.choice([0, -5, 100], p=[0.98, 0.01, 0.01])
            self.emit(frame)
            self.call_at(self.now + random.choice([0, 0.001, 0.01, 0.03, 1], p=[0.1, 0.1, 0.4, 0.39, 0.01]), self.send)

    return Erratic


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("node", ["priority_switch", "merge"])
def test_the_output_stays_sound(bench, node, seed):
    random = np.random.default_rng(seed)
    show = bench(erratic_tracker(random))
    for name in NAMES:
        show.graph.add(name, "erratic")
    show.graph.add("node", node)
    show.watch("node")
    for _ in range(25):
        wired = random.permutation(NAMES)[: random.integers(4)].tolist()
        show.graph.wire("node", wired)
        if node == "merge":
            show.graph.set("node", method=str(random.choice(["consensus", "consensus", "confidence", "average"])))
        else:
            show.graph.set("node", force=str(random.choice(["", "", *NAMES])), per_person=True, blend=random.random())
        show.advance(random.random())
    assert show.report("node").last_error == ""
    assert len(show.frames["node"]) > 100
    for frame in show.frames["node"]:
        assert len(set(frame.ids)) == len(frame.ids)
        assert len(set(frame.rigid_bodies.names)) == len(frame.rigid_bodies)
        assert np.abs(frame.positions).max(initial=0) < 100
        assert np.isfinite(frame.weights).all()
        assert np.allclose(np.linalg.norm(frame.rotations, axis=-1), 1)
