from __future__ import annotations

from flowhub.nodes.transforms.each_pose import EachPose
from flowhub.solvers.spatial import reposing


class Invert(EachPose):
    """Invert poses: from where a camera sees a marker to where the camera is, seen from the marker.

    Each joint and rigid body is inverted by itself. To see a whole person from somewhere else, use `relative`.
    """

    def _change(self, people: bytearray, joints: bytes) -> None:
        reposing.invert(people, joints)
