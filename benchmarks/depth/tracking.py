"""How well and how fast depth_tracker follows real CMU motion in rendered images.

None of these takes was used in tuning. A frame in which nobody is reported counts as 1 m off in every joint.
"""

import argparse
import tempfile
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import flowhub
from benchmarks.scenes import on_stage, options_with_data
from flowhub import Confidence, DepthFrame, Frame, Graph, Joint
from flowhub.body.depth_frame import with_less
from flowhub.body.skeleton import Array
from flowhub.runtime import tuning
from flowhub.solvers.depth.background import Remover
from flowhub.solvers.depth.rendering import Camera
from flowhub.solvers.depth.tracking.particle import Method
from flowhub.solvers.depth.tracking.tracker import Tracker

TAKES = {"cmu_05_20_dance": "average", "cmu_05_20_dance_daz": "heavy", "cmu_salsa_01_daz": "slim"}
BEARINGS, DISTANCE = (0, 120, 240), 3.5
WRISTS, ANKLES = [Joint.HAND_L, Joint.HAND_R], [Joint.FOOT_L, Joint.FOOT_R]
LIMBS = [Joint.FOREARM_L, Joint.FOREARM_R, Joint.LEG_L, Joint.LEG_R, *WRISTS, *ANKLES]
DEPTH_ALONE = Method(uses_color=False)
NEAR = 0.1


class Film(NamedTuple):
    truth: Array
    moments: list[list[DepthFrame]]


class Result(NamedTuple):
    errors: Array  # frames x joints
    confidence: Array
    seconds: Array


def film(frames: Sequence[Frame], **options: Any) -> Film:
    places = [(DISTANCE * np.sin(bearing), 1.4, DISTANCE * np.cos(bearing)) for bearing in np.radians(BEARINGS)]
    views = [[camera.render(frame) for frame in frames] for camera in (Camera(place, **options) for place in places)]
    if options.get("room"):
        views = [list(map(cleaner(), view)) for view in views]
    return Film(np.array([frame.positions[0] for frame in frames]), [list(each) for each in zip(*views, strict=True)])


def cleaner() -> Callable[[DepthFrame], DepthFrame]:
    remover = Remover()
    return lambda image: with_less(image, remover.apply(image.depth, image.intrinsics))


def track(film: Film, cameras: slice = slice(None), method: Method = DEPTH_ALONE, part: slice = slice(None)) -> Result:
    tracker, rows = Tracker(method=method), []
    for truth, images in zip(film.truth[part], film.moments[part], strict=True):
        start = time.process_time()
        frame = tracker.track(images[0].time, images[cameras]).frame
        seconds = time.process_time() - start
        errors = np.linalg.norm(frame.positions[0] - truth, axis=1) if len(frame.ids) else np.ones(len(truth))
        rows.append((errors, frame.confidence.max(axis=0, initial=0), seconds))
    return Result(*map(np.array, zip(*rows, strict=True)))


def joined(results: Iterable[Result]) -> Result:
    return Result(*map(np.concatenate, zip(*results, strict=True)))


def report(name: str, results: Iterable[Result]) -> Result:
    result = joined(results)
    shares = " | ".join(f"{(result.errors[:, joints] < NEAR).mean():.1%}" for joints in (WRISTS, ANKLES, Joint.HEAD))
    print(
        f"| {name} | {result.errors.mean() * 100:.1f} cm | {shares} | {result.seconds.mean() * 1000:.0f} ms |",
        flush=True,
    )
    return result


def singly(films: Sequence[Film], method: Method = DEPTH_ALONE) -> Iterable[Result]:
    return (track(each, slice(camera, camera + 1), method) for each in films for camera in range(len(BEARINGS)))


def accuracy(takes: dict[str, list[Frame]], films: list[Film]) -> None:
    print("| Case | Mean error | Wrists | Ankles | Head | CPU time a frame |\n|---|---|---|---|---|---|")
    results = [track(each) for each in films]
    three = report("Three cameras, depth alone", results)
    for name, result in zip(takes, results, strict=True):
        report(f"- {name}", [result])
    report("Three cameras, with colour", (track(each, method=Method()) for each in films))
    for case, options in (("in a room", {"room": True}), ("three times the noise", {"noise": 3})):
        report(f"Three cameras, {case}", (track(film(takes[name], build=TAKES[name], **options)) for name in takes))
    report("Three cameras, 15 Hz", (track(each, part=slice(None, None, 2)) for each in films))
    report("Two cameras", (track(each, slice(2)) for each in films))
    one = report("One camera, depth alone", singly(films))
    report("One camera, with colour", singly(films, Method()))
    print("\n| Confidence | Three cameras | One camera |\n|---|---|---|")
    for level in reversed(Confidence):
        print(f"| {level.name.lower()} | {honesty(three, level)} | {honesty(one, level)} |")


def honesty(result: Result, level: Confidence) -> str:
    chosen = result.confidence[:, LIMBS] == level
    return f"{(result.errors[:, LIMBS][chosen] < NEAR).mean():.1%} of {chosen.mean():.1%}" if chosen.any() else "-"


def ablation(takes: dict[str, list[Frame]], films: list[Film]) -> None:
    print("| Without | Mean error | Wrists | Ankles | Head | CPU time a frame |\n|---|---|---|---|---|---|")
    for name, change in {
        "Nothing": {},
        "Limb particles": {"limb_particles": 0},
        "Annealing": {"limb_particles": 120, "layers": 1},
        "Rival bodies": {"bodies": 1},
        "Joint limits": {"has_limits": False},
        "Learning the build": {"learns_build": False},
    }.items():
        report(name, singly(films, replace(DEPTH_ALONE, **change)))


def recovery(takes: dict[str, list[Frame]], films: list[Film]) -> None:
    """Each take is cut into seconds, which are shuffled, so that the dancer jumps to another pose and place."""
    random, found = np.random.default_rng(0), {"Three cameras": [], "One camera": []}
    for each in films:
        order = (30 * random.permutation(len(each.truth) // 30)[:, None] + np.arange(30)).ravel()
        moments = [[image.replace(time=now / 30) for image in each.moments[then]] for now, then in enumerate(order)]
        for name, cameras in zip(found, (slice(None), slice(1)), strict=True):
            found[name] += list(track(Film(each.truth[order], moments), cameras).errors.mean(axis=1).reshape(-1, 30))
    for name, errors in found.items():
        shares = ", ".join(
            f"{(np.array(errors)[:, frame] < 0.08).mean():.0%} after {frame}" for frame in (0, 5, 15, 29)
        )
        print(f"{name}, {len(errors)} cuts, mean error under 8 cm: {shares} frames")


def live(takes: dict[str, list[Frame]], films: list[Film]) -> None:
    """Three clips play in real time, beside a branch at 240 Hz whose lateness is measured."""
    moments = films[-1].moments
    tuning.prepare_process()  # as `flowhub run` does
    tuning.exempt_startup_from_collection()
    with tempfile.TemporaryDirectory() as folder:
        graph = Graph()
        graph.add("other", "demo_performer", rate=240)
        cameras = [f"camera{number}" for number in range(len(BEARINGS))]
        for name, images in zip(cameras, zip(*moments, strict=True), strict=True):
            flowhub.write_take(Path(folder, f"{name}.mcap"), images)
            graph.add(name, "player", path=Path(folder, f"{name}.mcap"))
        for outputs in (["other"], ["other", "tracker"]):
            if "tracker" in outputs:
                graph.add("tracker", "depth_tracker", cameras)
            got = flowhub.run(graph, duration=len(moments) / 30, collect=outputs)
            gaps = np.abs(np.diff(got["other"].times) - 1 / 240) * 1000
            median, p99 = np.quantile(gaps, [0.5, 0.99])
            print(f"{outputs}: the other branch is off its beat by {median:.2f} ms, p99 {p99:.2f} ms")
        times = got["tracker"].times
        rate = (times > 1).sum() / (times[-1] - 1)
        print(f"Tracked {len(times)} of {len(moments)} frames, and after the first second {rate:.1f} a second")


def main() -> None:
    parts = {part.__name__: part for part in (accuracy, ablation, recovery, live)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(parts)}; by default all")
    arguments = options_with_data(parser)
    if not set(arguments.parts) <= parts.keys():
        parser.error(f"the parts are {', '.join(parts)}")
    takes = {name: on_stage(arguments.data, name) for name in TAKES}
    films = [film(frames, build=TAKES[name]) for name, frames in takes.items()]
    print(f"{sum(map(len, takes.values()))} frames")
    for name in arguments.parts or parts:
        print()
        parts[name](takes, films)


if __name__ == "__main__":
    main()
