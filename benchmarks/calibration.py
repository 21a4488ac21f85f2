"""How well calibration works: on real motion seen by simulated trackers, and on real pairs of Kinects.

The figures are in docs/calibration.md.
"""

import argparse
import itertools
import socket
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.scenes import options_with_data
from benchmarks.trackers import Mount, film, looped, part, standing
from flowhub import Graph, read_take, write_take
from flowhub.solvers.calibration.floor import level
from flowhub.solvers.calibration.placement import UndeterminedError
from flowhub.solvers.calibration.solving import calibrate
from flowhub.solvers.calibration.view import View

LONG = ["cmu_salsa_01_daz", "poser_dance", "cmu_13_14", "cmu_01_01_jumps", "unity_names_locomotion"]
SHORT = ["cmu_05_06_dance", "cmu_05_20_dance", "pymo_walk8"]
TARGET = (0.3, 5, 5)  # degrees, millimetres, milliseconds

# What differs from the target's conditions, for both trackers and for the second alone.
CONDITIONS = {
    "10% of joints wrong": ({}, {}),
    "10% of frames wrong": ({"kind": "frames"}, {}),
    "10% of skeletons collapsed": ({"kind": "collapsed"}, {}),
    "Limbs wrong for 0.5 s, 10% of joints": ({"kind": "limbs"}, {}),
    "120 Hz and 15 Hz": ({"rate": 120}, {"rate": 15}),
    "Sides swapped in 30% of seconds": ({"swapped": 0.3}, {}),
    "Sides swapped throughout": ({}, {"swapped": 1}),
    "Every joint defined 3 cm apart": ({}, {"rig": 0.03}),
    "30 mm noise, 30% of joints wrong": ({"noise": 0.03, "outliers": 0.3}, {}),
}


def solve(a, b):
    try:
        return calibrate(View("a", a), View("b", b))
    except UndeterminedError:
        return None


def attempt(seed, first, second, both=None, only=None, time_offset=None):
    """The errors of one calibration, or None if it was refused."""
    mount, options = Mount.random(seed, time_offset), {"outliers": 0.1} | (both or {})
    found = solve(
        film(first, seed=2 * seed, **options), film(second, mount, seed=2 * seed + 1, **options | (only or {}))
    )
    return found and mount.errors(found.placement.quaternion, found.placement.translation, found.placement.time_offset)


def report(label, results):
    errors = np.array([each for each in results if each]).reshape(-1, 3)
    within = (errors <= TARGET).all(axis=1).sum()
    figures = [
        f"{np.median(column):.{n}f} / {column.max():.{n}f}" for column, n in zip(errors.T, (2, 1, 1), strict=True)
    ]
    print(
        f"| {label} | {within} of {len(results)} | {len(results) - len(errors)} | {' | '.join(figures)} |", flush=True
    )


def excerpt(track, seed, seconds=20):
    return part(track, np.random.default_rng(seed).uniform(0, max(0, track.times[-1] - seconds)), seconds)


def accuracy(tracks, seeds):
    print("| Condition | On target | Refused | Degrees | mm | ms |\n|---|---|---|---|---|---|")
    cases = [[excerpt(tracks[name], seed)] for seed, name in enumerate(LONG * seeds)]
    for label, options in CONDITIONS.items():
        report(label, [attempt(seed, case, case, *options) for seed, case in enumerate(cases)])
    late = {"during": (10, 20)}
    report("Epoch clock, 10 s in common", [attempt(s, c, c, {}, late, -1.7e9) for s, c in enumerate(cases)])
    crowds = []
    for seed in range(len(cases)):
        names = np.random.default_rng(seed).permutation(LONG)
        people = [part(excerpt(tracks[name], seed), at=(1.2 * i, 0, i % 2)) for i, name in enumerate(names[:4])]
        crowds.append(attempt(seed, people[:3], people[1:], {"renumber": 3}))
    report("Four people, two in common, new ids every 3 s", crowds)
    short = [[tracks[name]] for name in SHORT * seeds]
    report("Two dances and a walk of 7 to 9 s", [attempt(seed, case, case) for seed, case in enumerate(short)])


def refusals(tracks, seeds):
    every = list(tracks.values())
    halves = [(part(track, 0, track.times[-1] / 2), part(track, track.times[-1] / 2)) for track in every]
    kinds = {
        "Different takes": list(itertools.combinations(every, 2)),
        "Two halves of one take": halves * seeds,
        "1.5 s": [(excerpt(track, seed, 1.5),) * 2 for seed, track in enumerate(every * seeds)],
        "Standing still": [(standing(excerpt(t, seed, 1), 20),) * 2 for seed, t in enumerate(every * seeds)],
        "A 2 s movement, repeated": [(looped(excerpt(t, seed, 1), 20),) * 2 for seed, t in enumerate(every * seeds)],
    }
    print("\n| Must be refused | Refused |\n|---|---|")
    for label, cases in kinds.items():
        refused = sum(attempt(seed, [a], [b]) is None for seed, (a, b) in enumerate(cases))
        print(f"| {label} | {refused} of {len(cases)} |", flush=True)


def floors(tracks, seeds):
    print("\n| Floor | Degrees | mm under the person |\n|---|---|---|")
    for name in ("unity_names_locomotion", "cmu_salsa_01_daz", "pymo_walk8", "cmu_05_20_dance"):
        errors = []
        for seed in range(seeds):
            mount, track = Mount.random(seed), excerpt(tracks[name], seed)
            found = level(View(name, film([track], mount, seed=seed, outliers=0.1))).placement
            into_tracker, spot = mount.rotation.inv(), track.positions[:, 0].mean(axis=0) * (1, 0, 1)
            up = Rotation.from_quat(found.quaternion).apply(into_tracker.apply((0, 1, 0)))
            height = found.move(into_tracker.apply(spot - mount.translation))[1]
            errors.append((np.degrees(np.arccos(up[1])), 1000 * abs(height)))
        print("| `{}` | {:.2f} | {:.0f} |".format(name, *np.max(errors, axis=0)), flush=True)


def kinects(data):
    print(
        "\n| Pair | Rotation vector | Time offset | Residual | In common | Two parts differ by |\n" + "|---" * 6 + "|"
    )
    for name in ("walk", "aligned_one_person_90deg", "aligned_two_people_45deg"):
        a, b = (read_take(data / "two-kinects" / f"{name}_{side}.csv") for side in "ab")
        cut = 2 * len(b) // 3  # the pairs have most of their common motion near the end
        found, parts = solve(a, b), [solve(a, each) for each in (b[:cut], b[cut:])]
        vector = Rotation.from_quat(found.placement.quaternion).as_rotvec(degrees=True)
        apart = "a part is refused"
        if all(parts):
            first, second = (each.placement for each in parts)
            turn = Rotation.from_quat(first.quaternion) * Rotation.from_quat(second.quaternion).inv()
            apart = f"{np.degrees(turn.magnitude()):.1f}°, {1000 * abs(first.time_offset - second.time_offset):.0f} ms"
        print(
            f"| `{name}` | {', '.join(f'{angle:.1f}' for angle in vector)}° | {found.placement.time_offset:.3f} s "
            f"| {1000 * found.residual:.0f} mm | {found.overlap:.0f} s | {apart} |",
            flush=True,
        )


def speed(tracks):
    print()
    walk = tracks["unity_names_locomotion"]
    for count in (1, 6):
        people = [looped(part(walk, 7 * i, 62, at=(2 * i, 0, 0)), 120) for i in range(count)]
        takes = film(people, rate=120, outliers=0.1), film(people, Mount.random(0), seed=1, outliers=0.1)
        start = time.process_time()
        found = solve(*takes)
        print(
            f"2 minutes of {count} at 120 and 30 Hz: {time.process_time() - start:.1f} s{'' if found else ', refused'}"
        )


def live(tracks):
    """The gaps between packets at a loopback client, while a running graph calibrates and while it does not."""
    print()
    people = [part(tracks[name], 0, 18, at=(2 * i, 0, 0)) for i, name in enumerate(LONG[:3])]
    with tempfile.TemporaryDirectory() as folder, socket.socket(type=socket.SOCK_DGRAM) as client:
        client.bind(("127.0.0.1", 0))
        write_take(Path(folder, "a.mcap"), film(people, rate=120))
        write_take(Path(folder, "b.mcap"), film(people, Mount.random(0, 0), seed=1, rate=120, noise=0.04))
        for auto in (False, True):
            graph = Graph()
            for name in "ab":
                graph.add(name, "player", path=f"{name}.mcap")
            graph.add("placed", "calibrate", {"in": "b", "reference": "a"}, auto=auto, duration=12)
            graph.add("client", "osc_out", "placed", port=client.getsockname()[1])
            graph.save(Path(folder, "live.toml"))
            command = [sys.executable, "-m", "flowhub", "run", graph.path]
            with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as engine:
                gaps = 1000 * np.diff(arrivals(client))
                status = [line for line in engine.stdout if line.startswith("placed:")][-1].strip()
            print(f"Gaps at 120 Hz: p99.9 {np.percentile(gaps, 99.9):.1f} ms, longest {gaps.max():.1f} ms ({status})")


def arrivals(client):
    times = []
    client.settimeout(60)
    try:
        while client.recv(65535):
            times.append(time.perf_counter())
            client.settimeout(2)
    except TimeoutError:
        pass
    return times


def main():
    parts = ["accuracy", "refusals", "floors", "kinects", "speed", "live"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=6, help="trials for each take and condition")
    parser.add_argument("--only", nargs="+", choices=parts, default=parts)
    options = options_with_data(parser)
    # Some takes open with a T-pose.
    tracks = {name: part(read_take(options.data / "bvh" / f"{name}.bvh").person(), 0.05) for name in LONG + SHORT}
    for run in (accuracy, refusals, floors):
        if run.__name__ in options.only:
            run(tracks, options.seeds)
    for run, source in ((kinects, options.data), (speed, tracks), (live, tracks)):
        if run.__name__ in options.only:
            run(source)


if __name__ == "__main__":
    main()
