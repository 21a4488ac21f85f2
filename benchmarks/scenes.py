"""Real takes as the truth, and graphs that watch them with simulated sensors."""

import argparse
from collections.abc import Sequence
from functools import cache
from pathlib import Path

import numpy as np

import flowhub
from flowhub import Frame, Joint, Source, Take, Track

DANCES = ("cmu_05_06_dance", "cmu_05_20_dance", "cmu_salsa_01_daz", "poser_dance")


def options_with_data(parser: argparse.ArgumentParser, *, unless: str = "") -> argparse.Namespace:
    """The parser's options and `data`, a folder that must exist `unless` the option of that name is given."""
    default = Path(__file__).parents[2] / "shared" / "data"
    parser.add_argument("--data", type=Path, default=default, help="the folder of real recordings")
    options = parser.parse_args()
    if not (options.data.is_dir() or vars(options).get(unless)):
        parser.error(f"{options.data} is missing; name the folder of real recordings with --data")
    return options


def data_folder(description: str | None) -> Path:
    return options_with_data(argparse.ArgumentParser(description=description)).data


@cache
def real_take(data: Path, name: str, seconds: float = 15) -> Take:
    """From time 0, and without the reference pose that some files begin with."""
    take = flowhub.read_take(data / "bvh" / f"{name}.bvh")[2:]
    return Take(frame.replace(time=frame.time - take[0].time) for frame in take if frame.time < seconds)


def on_stage(data: Path, name: str, frames: int | None = None) -> list[Frame]:
    """A CMU take at 30 Hz, without the T-pose that it begins with, around the origin and on the floor."""
    take = flowhub.read_take(data / "bvh" / f"{name}.bvh")[4::4][:frames]
    positions = take.person().positions
    shift = (positions[:, Joint.HIPS].min(axis=0) + positions[:, Joint.HIPS].max(axis=0)) / 2
    shift[1] = np.quantile(positions[:, [Joint.TOE_L, Joint.TOE_R], 1].min(axis=1), 0.1) - 0.025
    return [frame.replace(positions=frame.positions - shift) for frame in take]


def script(frames: Sequence[Frame], name: str = "Script") -> type[Source]:
    """A source type that emits each frame at its time."""

    def start(self: Source) -> None:
        for frame in frames:
            self.call_at(self.now + frame.time, lambda frame=frame: self.emit(frame))
        self.call_at(self.now + frames[-1].time, self.finish)

    return type(name, (Source,), {"start": start, "finite": True})


def fed(node_type: str, inputs: Sequence[Sequence[Frame]], **params: object) -> Take:
    """What a node with many inputs makes of these streams."""
    graph, names = flowhub.Graph(), [f"input{number}" for number in range(len(inputs))]
    for name in names:
        graph.add(name, name)
    graph.add("node", node_type, names, **params)
    plugins = [script(frames, name.title()) for frames, name in zip(inputs, names, strict=True)]
    return flowhub.run(graph, offline=True, collect=["node"], plugins=plugins)["node"]


def sensed(truth: Sequence[Frame], **params: object) -> Take:
    graph = flowhub.Graph()
    graph.add("truth", "truth")
    graph.add("sensor", "simulated_sensor", "truth", **params)
    return flowhub.run(graph, offline=True, collect=["sensor"], plugins=[script(truth, "Truth")])["sensor"]


def positions_at(track: Track, times: np.ndarray) -> np.ndarray:
    columns = track.positions.reshape(len(track.times), -1).T
    return np.stack([np.interp(times, track.times, column) for column in columns], axis=-1).reshape(len(times), -1, 3)


def errors(track: Track, truth: Track) -> np.ndarray:
    """Frames x joints x 3, in metres."""
    return track.positions - positions_at(truth, track.times)


def largest_step(track: Track, truth: Track) -> float:
    """The most that any joint moves from one frame to the next, beyond its true motion."""
    return float(np.linalg.norm(np.diff(errors(track, truth), axis=0), axis=-1).max())
