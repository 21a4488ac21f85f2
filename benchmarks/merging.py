"""How well and how fast `merge` works: on real dances under simulated sensors, and on two real Kinects."""

import time
from pathlib import Path

import numpy as np

import flowhub
from benchmarks.scenes import DANCES, data_folder, errors, fed, real_take, sensed
from flowhub import PARENTS, Take
from flowhub.solvers.calibration.solving import calibrate
from flowhub.solvers.calibration.view import View

METHODS = ("confidence", "average", "consensus")
CONDITIONS = {
    "noise alone": {"noise": 0.015},
    "hidden and wrong limbs": {"noise": 0.015, "occlusion": 0.15, "wrong_limbs": 0.08},
    "the same, with flips": {"noise": 0.015, "occlusion": 0.15, "wrong_limbs": 0.08, "flips": 0.1},
}


def three_views(truth: Take, seed: int, **faults: float) -> list[Take]:
    """At 30, 30 and 24 Hz, out of step, and each 1 cm off."""
    views = (0, 30, (0.01, 0, 0)), (1, 30, (0, 0, 0.01)), (3, 24, (-0.007, 0.007, 0))
    return [
        sensed(truth[phase:], rate=rate, offset=offset, seed=10 * seed + phase, **faults)
        for phase, rate, offset in views
    ]


def mean_error(merged: Take, truth: Take) -> float:
    return float(np.linalg.norm(errors(merged.person(), truth.person()), axis=-1).mean())


def report_dances(data: Path) -> None:
    print(f"Mean joint error in mm, over {len(DANCES)} dances and 2 seeds")
    print(f"{'':24}{'one sensor':>11}{'2011':>7}{'2017':>7}{'default':>9}{'/ 2011':>8}{'worst':>7}")
    for condition, faults in CONDITIONS.items():
        rows = []
        for name in DANCES:
            for seed in range(2):
                views = three_views(truth := real_take(data, name), seed, **faults)
                results = [views[0], *(fed("merge", views, method=method) for method in METHODS)]
                rows.append([1000 * mean_error(result, truth) for result in results])
        one, old, newer, ours = np.mean(rows, axis=0)
        worst = max(row[3] / row[1] for row in rows)
        print(f"{condition:24}{one:11.1f}{old:7.1f}{newer:7.1f}{ours:9.1f}{ours / old:8.2f}{worst:7.2f}")


def kinect_pair(data: Path, name: str) -> list[Take]:
    """With b in a's space and on its clock. The aligned pairs are left as their author aligned them."""
    a, b = (flowhub.read_take(data / "two-kinects" / f"{name}_{side}.csv") for side in "ab")
    if name.startswith("aligned"):
        return [a, b]
    placed = fed("calibrate", [b], **calibrate(View("a", a), View("b", b)).as_params())
    return [a, Take(frame.replace(arrival=np.nan) for frame in placed if frame.time >= 0)]


def quality(take: Take, ticks: np.ndarray) -> tuple[float, float, float]:
    """Seconds of people seen, jitter and bone-length spread, all from the newest frame at each of the ticks."""
    newest = np.searchsorted(take.times, ticks + 1e-4) - 1
    frames = [take[row] for row, tick in zip(newest, ticks, strict=True) if row >= 0 and tick - take[row].time < 0.1]
    sampled = Take(dict.fromkeys(frames))
    seen, wobbles, stretches = sum(frame.confidence[:, 0].astype(bool).sum() for frame in frames), [], []
    for person in sampled.ids:
        track = sampled.person(person)
        places, steps = np.where(track.confidence[..., None] > 0, track.positions, np.nan), np.diff(track.times)
        share = (steps[:-1] / (steps[:-1] + steps[1:]))[:, None, None]
        wobble = np.linalg.norm(places[1:-1] - (1 - share) * places[:-2] - share * places[2:], axis=-1)
        wobbles.append(wobble[steps[:-1] + steps[1:] < 0.15].ravel())
        lengths = np.linalg.norm(places[:, 1:] - places[:, list(PARENTS[1:])], axis=-1)
        lengths = lengths[:, np.isfinite(lengths).any(axis=0)]
        stretches.append((lengths - np.nanmean(lengths, axis=0)).ravel())
    spread = np.sqrt(np.nanmean(np.concatenate(stretches) ** 2))
    return seen * (ticks[1] - ticks[0]), np.nanmean(np.concatenate(wobbles)), spread


def report_kinects(data: Path) -> None:
    print(f"\n{'Two real Kinects':36}{'ids':>4}{'seen, s':>9}{'jitter, mm':>12}{'bone spread, mm':>17}")
    for name in ("walk", "aligned_one_person_90deg", "aligned_two_people_45deg"):
        pair = kinect_pair(data, name)
        ticks = np.arange(0, max(take[-1].time for take in pair), 1 / 30)
        merges = {method: fed("merge", pair, method=method) for method in METHODS}
        for label, take in {"a": pair[0], "b": pair[1], **merges}.items():
            seen, jitter, spread = quality(take, ticks)
            print(f"{name:25}{label:11}{len(take.ids):4}{seen:9.1f}{1000 * jitter:12.1f}{1000 * spread:17.1f}")


def report_speed() -> None:
    graph = flowhub.Graph()
    graph.add("performer", "demo_performer", people=6)
    truth = flowhub.run(graph, offline=True, duration=20, collect=["performer"])["performer"]
    views = [sensed(truth[phase:], seed=phase, **CONDITIONS["the same, with flips"]) for phase in range(4)]
    print("\n4 inputs of 6 people, per incoming frame, with the engine's own work")
    for node_type in ("merge", "priority_switch"):
        fed(node_type, [view[:2] for view in views])
        started = time.process_time()
        fed(node_type, views)
        print(f"{node_type:24}{1000 * (time.process_time() - started) / sum(map(len, views)):.3f} ms")


if __name__ == "__main__":
    folder = data_folder(__doc__)
    report_dances(folder)
    report_kinects(folder)
    report_speed()
