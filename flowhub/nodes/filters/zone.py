from __future__ import annotations

from typing import Literal

from flowhub import Frame, Node, Output, Timer, param
from flowhub.body.scene import ABSENCE
from flowhub.body.volumes import Volume
from flowhub.nodes.names import joints_named
from flowhub.solvers.spatial.occupancy import Occupancy
from flowhub.solvers.spatial.subset import Subset
from flowhub.solvers.spatial.things import things_of


class Zone(Node):
    """Split people and rigid bodies into those inside a box or an upright cylinder and those outside.

    Whoever is in the frame but cannot be seen stays on their side, and starts outside.
    """

    outputs = (Output("inside", gives="poses"), Output("outside", gives="poses"))
    rehearses = True

    shape: Literal["box", "cylinder"] = param("box", help="The cylinder is the one that fits into the box.")
    center: tuple[float, float, float] = param((0.0, 1.0, 0.0), unit="m", help="The middle of the zone.")
    size: tuple[float, float, float] = param((2.0, 3.0, 2.0), unit="m", min=0.001, help="Width, height and depth.")
    heading: float = param(0.0, unit="deg", help="Turns the zone about the vertical.")
    margin: float = param(0.1, unit="m", min=0, help="One enters at the wall, and has left only this far beyond it.")
    joints: list[str] = param(
        [],
        check=joints_named,
        help='The joints that count, as in ["HAND_*"]. If empty, the hips, or else the middle of what is seen.',
    )
    require: Literal["any", "all"] = param("any", help="How many of those joints that are seen must be inside.")

    def open(self) -> None:
        self._occupancy = Occupancy(Volume(self.center, self.size))
        self._inside, self._outside = Subset(), Subset()
        self._timer: Timer | None = None

    def start(self) -> None:
        self.changed()
        self._describe()

    def changed(self) -> None:
        occupancy = self._occupancy
        occupancy.volume = Volume(self.center, self.size, self.shape == "cylinder", self.heading)
        occupancy.margin, occupancy.needs_all = self.margin, self.require == "all"
        occupancy.joints = [int(joint) for joint in joints_named(self.joints)]
        self.show(lines=occupancy.volume.edges())

    def process(self, frame: Frame) -> None:
        if not (things := things_of(frame)) and frame.partial:
            for output in ("inside", "outside"):
                self.emit(frame, output)
            return
        now = self.now
        inside = self._occupancy.inside(things, now)
        outside = {key: record for key, record in things.items() if key not in inside}
        if (part := self._inside.pass_on(frame, inside, outside, now)) is not None:
            self.emit(part, "inside")
        if (part := self._outside.pass_on(frame, outside, inside, now)) is not None:
            self.emit(part, "outside")
        self._describe()

    def _describe(self) -> None:
        members = self._inside.members
        members.forget_before(self.now - ABSENCE)
        self.status = f"inside: {self._inside.roll_call()}"
        if members and not (self._timer and self._timer.pending):  # in case the input falls silent
            self._timer = self.call_at(self.now + ABSENCE, self._describe)
