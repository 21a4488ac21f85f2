"""A whole plugin. Try it with `flowhub edit --plugins plugins`."""

from flowhub import Frame, Node, param


class Lift(Node):
    """Raise everyone off the floor."""

    height: float = param(0.1, unit="m", min=0, help="How far.")

    def process(self, frame: Frame) -> Frame:
        return frame.replace(positions=frame.positions + (0, self.height, 0))
