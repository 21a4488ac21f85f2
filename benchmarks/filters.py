"""The accuracy of the filters on real takes, and what a frame costs in each.

Motion capture of dances is the truth, into which simulated noise, spikes and gaps are put with a fixed seed.
The Kinect takes are used as they were recorded.
"""

import gc
import itertools
import time
from collections.abc import Sequence
from pathlib import Path

import numpy as np

import flowhub
from benchmarks.scenes import data_folder
from flowhub import PARENTS, Frame, Joint, Node, Source, Take, Track
from flowhub.body import quaternions as q

DANCES = ("cmu_05_06_dance", "cmu_05_20_dance", "cmu_salsa_01_daz")
KINECTS = (
    "two-kinects/walk_a.csv",
    "two-kinects/walk_b.csv",
    "two-kinects/aligned_one_person_90deg_a.csv",
    "azure-kinect/azure_positions.csv",
)
FILTERS = ("one_euro", "gate", "average", "predict", "fill_gaps", "delay", "resample", "fixed_bones", "posture")
RATE = 120  # of the dances
LEVER = 0.3  # noise turns a joint as much as it would a bone of this many metres


class Idle(Node):
    """Pass frames on."""


def through(node_type: str, frames: Sequence[Frame], **params: object) -> Take:
    class Script(Source):
        finite = True

        def start(self) -> None:
            for frame in frames:
                self.call_at(frame.time - frames[0].time, lambda frame=frame: self.emit(frame))
            self.call_at(frames[-1].time - frames[0].time, self.finish)

    graph = flowhub.Graph()
    graph.add("script", "script")
    graph.add("node", node_type, "script", **params)
    return flowhub.run(graph, offline=True, collect=["node"], plugins=[Script, Idle])["node"]


def sensed(dance: Take, rate: int, noise: float) -> Take:
    random = np.random.default_rng(0)
    return Take(
        frame.replace(
            positions=frame.positions + random.normal(0, noise, frame.positions.shape),
            rotations=q.unit(frame.rotations + random.normal(0, noise / LEVER / 2, frame.rotations.shape)),
        )
        for frame in dance[:: RATE // rate]
    )


def errors(track: Track, dance: Take, later: float = 0.0) -> np.ndarray:
    """Millimetres and degrees from the truth at the track's times plus `later`, as 2 x frames x joints."""
    truth = dance.person()
    rows = np.rint((track.times + later - truth.times[0]) * RATE).astype(int)
    inside = rows < len(truth.times)
    distances = 1000 * q.length(track.positions[inside] - truth.positions[rows[inside]])
    return np.stack([distances, q.degrees_between(track.rotations[inside], truth.rotations[rows[inside]])])


def mean_error(parts: list[np.ndarray]) -> str:
    return "{:.1f} mm, {:.1f}°".format(*np.concatenate([part.reshape(2, -1) for part in parts], axis=1).mean(axis=1))


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|")


def head(title: str, *cells: str) -> None:
    print(f"\n{title}\n")
    row(*cells)
    print("|---" * len(cells) + "|")


def smoothing(dances: list[Take]) -> None:
    head("Smoothing", "Input", "Unfiltered", "`one_euro`", "`average`", "`predict`, horizon 0")
    for rate, noise in ((120, 0.01), (30, 0.02)):
        pairs = [(sensed(dance, rate, noise), dance) for dance in dances]
        cells = [mean_error([errors(take.person(), dance) for take, dance in pairs])]
        for node_type, params in (("one_euro", {}), ("average", {}), ("predict", {"horizon": 0})):
            cells.append(mean_error([errors(through(node_type, take, **params).person(), d) for take, d in pairs]))
        row(f"{rate} Hz, {1000 * noise:.0f} mm", *cells)


def prediction(dances: list[Take]) -> None:
    head("Prediction", "Input", "Horizon", "No prediction", "Kalman", "Double exponential")
    for (rate, noise), horizon in itertools.product(((120, 0), (30, 0.01), (30, 0.02)), (0.05, 0.1)):
        pairs = [(sensed(dance, rate, noise), dance) for dance in dances]
        cells = [mean_error([errors(take.person(), dance, horizon) for take, dance in pairs])]
        for method in ("kalman", "double_exponential"):
            outputs = [(through("predict", take, method=method, horizon=horizon), dance) for take, dance in pairs]
            cells.append(mean_error([errors(output.person(), dance) for output, dance in outputs]))
        row(f"{rate} Hz, {1000 * noise:.0f} mm", f"{1000 * horizon:.0f} ms", *cells)


def gating(dances: list[Take]) -> None:
    head("Gate", "Input", "Rejected without spikes", "Spikes caught")
    random = np.random.default_rng(1)
    for rate, noise in ((120, 0), (30, 0.01)):
        rejected, caught = [], []
        for take in (sensed(dance, rate, noise) for dance in dances):
            rejected.append(through("gate", take).person().confidence == 0)
            is_spike = random.random((len(take), len(Joint))) < 0.01
            spikes = q.unit(random.normal(size=(*is_spike.shape, 3))) * random.uniform(0.5, 1, (*is_spike.shape, 1))
            spikes *= is_spike[..., None]
            spiked = [frame.replace(positions=frame.positions + off) for frame, off in zip(take, spikes, strict=True)]
            caught.append(through("gate", spiked).person().confidence[is_spike] == 0)
        wrongly = np.concatenate(rejected)
        row(
            f"{rate} Hz, {1000 * noise:.0f} mm",
            f"{wrongly.sum()} of {wrongly.size:,}",
            f"{np.concatenate(caught).mean():.1%}",
        )


def filling(dances: list[Take]) -> None:
    head("Gaps", "Lost for 0.25 s", "Held in place", "`fill_gaps`", "Step on return, held", "With `fill_gaps`")
    for name, joints in (("A hand", [Joint.HAND_L]), ("A leg", [13, 14, 15]), ("The person", list(Joint))):
        results: dict[str, list[np.ndarray]] = {"held": [], "filled": []}
        steps: dict[str, list[np.ndarray]] = {"held": [], "filled": []}
        for dance in dances:
            phase = np.arange(len(dance)) % RATE - RATE // 2
            is_lost = (phase >= 0) & (phase < RATE // 4)
            holed, held = list(dance), list(dance)
            for index in np.flatnonzero(is_lost):
                holed[index] = dance[index].replace(confidence=3 * ~np.isin(list(Joint), joints))
                held[index] = held[index - 1].replace(time=dance[index].time)
            returns = np.flatnonzero(phase == RATE // 4)
            for kind, track in (("held", Take(held).person()), ("filled", through("fill_gaps", holed).person())):
                results[kind].append(errors(track, dance)[:, is_lost][..., joints])
                steps[kind].append(1000 * q.length(track.positions[returns] - track.positions[returns - 1])[:, joints])
        row(name, *map(mean_error, results.values()), *(f"{np.concatenate(s).mean():.0f} mm" for s in steps.values()))


def resampling(dances: list[Take]) -> None:
    head("Resampling", "30 to 120 Hz", "Repeating frames", "`resample`")
    repeated = [Take(dance[n - n % 4].replace(time=f.time) for n, f in enumerate(dance)) for dance in dances]
    resampled = [through("resample", dance[::4], rate=RATE) for dance in dances]
    cells = [[errors(t.person(), d) for t, d in zip(takes, dances, strict=True)] for takes in (repeated, resampled)]
    row("Error", *map(mean_error, cells))


def bone_spread(take: Take, after: float) -> float:
    """The standard deviation of a seen bone's length in millimetres, averaged over bones and unbroken visits."""
    spreads = []
    for track in map(take.person, take.ids):
        for visit in np.split(np.arange(len(track.times)), np.flatnonzero(np.diff(track.times) >= 1) + 1):
            late = visit[track.times[visit] >= track.times[visit[0]] + after]
            for joint, parent in enumerate(PARENTS[1:], start=1):
                rows = late[track.confidence[late][:, [joint, parent]].all(axis=1)]
                if len(rows) > 30:
                    spreads.append(q.length(track.positions[rows, joint] - track.positions[rows, parent]).std())
    return 1000 * float(np.mean(spreads))


def bones(dances: list[Take], data: Path) -> None:
    head("Bones", "Take", "Spread before", "After", "After the first 5 s", "Joints moved, median")
    for name in KINECTS:
        take = flowhub.read_take(data / name)
        fixed = through("fixed_bones", take)
        moved = [q.length(a.positions - b.positions)[a.confidence > 0] for a, b in zip(take, fixed, strict=True)]
        figures = bone_spread(take, 0), bone_spread(fixed, 0), bone_spread(fixed, 5), 1000 * np.median(np.hstack(moved))
        row(f"`{Path(name).stem}`", *(f"{figure:.1f} mm" for figure in figures))
    pairs = [(sensed(dance, 30, 0.02), dance) for dance in dances]
    print("\nDances at 30 Hz, 20 mm:", mean_error([errors(take.person(), dance) for take, dance in pairs]), end="")
    print(" before, and after", mean_error([errors(through("fixed_bones", t).person(), d) for t, d in pairs]))


def cost() -> None:
    head("Cost of a frame of six people, beyond that of a node which does nothing", *(f"`{name}`" for name in FILTERS))
    graph = flowhub.Graph()
    graph.add("troupe", "demo_performer", people=6, rate=RATE)
    frames = flowhub.run(graph, offline=True, duration=20, collect=["troupe"])["troupe"]

    gc.disable()  # its pauses fall on the nodes by chance

    def microseconds(node_type: str) -> float:
        start = time.process_time()
        through(node_type, frames)
        return 1e6 * (time.process_time() - start) / len(frames)

    least = {name: min(microseconds(name) for _ in range(5)) for name in ("idle", *FILTERS)}
    row(*(f"{least[name] - least['idle']:.0f} µs" for name in FILTERS))


def main() -> None:
    data = data_folder(__doc__)
    # Some of these open with a few frames of a reference pose.
    dances = [flowhub.read_take(data / "bvh" / f"{name}.bvh")[4:] for name in DANCES]
    for measure in (smoothing, prediction, gating, filling, resampling):
        measure(dances)
    bones(dances, data)
    cost()


if __name__ == "__main__":
    main()
