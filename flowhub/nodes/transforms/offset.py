from __future__ import annotations

from flowhub import param
from flowhub.body import quaternions as q
from flowhub.nodes.transforms.each_pose import EachPose
from flowhub.solvers.spatial import reposing


class Offset(EachPose):
    """Move and turn joints or rigid bodies in their own axes: a tool's tip, or the eyes from the head.

    A joint's own axes are the stage's when the person is in the T-pose: X left, Y up, Z forward. The joints
    further along the limb stay where they are.
    """

    translation: tuple[float, float, float] = param(
        (0.0, 0.0, 0.0), unit="m", help="Along its own X, Y and Z, as they are before the rotation."
    )
    rotation: tuple[float, float, float] = param(
        (0.0, 0.0, 0.0), unit="deg", help="About those same X, Y and Z axes, in that order."
    )

    def changed(self) -> None:
        super().changed()
        self._local = self.translation, tuple(q.from_fixed_xyz(self.rotation).tolist())

    def _change(self, people: bytearray, joints: bytes) -> None:
        reposing.offset(people, joints, self._local)
