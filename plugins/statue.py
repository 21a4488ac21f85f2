"""A source with a timer."""

from flowhub import T_POSE, Frame, Source, param


class Statue(Source):
    """A person who holds the T-pose, for checking an avatar's rest pose."""

    rate: float = param(30.0, unit="Hz", min=1, restart=True, help="Frames a second.")

    def start(self) -> None:
        self.every(1 / self.rate, lambda: self.emit(Frame(self.now, positions=[T_POSE])))
