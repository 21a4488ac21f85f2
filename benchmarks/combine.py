"""How well `combine` pairs and places people: real takes, seen by a simulated suit and a simulated optical tracker.

Three performers wear suits, and a fourth is a bystander. Each suit (120 Hz) starts up to 2 m from its wearer, turned
any way, and drifts by 2 cm/s and 0.3 degrees a second. The optical tracker (30 Hz, 10 mm of noise) loses each
performer once for a second, and then gives them a new id.
"""

import argparse

import numpy as np

import flowhub
from benchmarks.scenes import options_with_data
from flowhub import Frame, Graph, RigidBodies, Source
from flowhub.body import quaternions as q
from flowhub.body.skeleton import Y

TAKES = ("cmu_salsa_01_daz", "cmu_05_06_dance", "unity_names_locomotion", "cmu_01_01_jumps")
RATE, SECONDS, SUITS = 120, 20, 3
TIMES = np.arange(RATE * SECONDS) / RATE
SETTLED = TIMES >= 5


def performance(track, random):
    """From a random moment on, back and forth, somewhere on the stage."""
    times, positions, rotations = track.times[1:] - track.times[1], track.positions[1:], track.rotations[1:]
    moments = np.abs((TIMES + random.uniform(0, times[-1])) % (2 * times[-1]) - times[-1])
    rows, share = np.divmod(np.interp(moments, times, np.arange(len(times))), 1)
    rows, share = rows.astype(int), share[:, None, None]
    positions = (1 - share) * positions[rows] + share * positions[np.minimum(rows + 1, len(times) - 1)]
    return positions + (random.uniform(-2, 2, 3) - positions[:, 0].mean(axis=0)) * (1, 0, 1), rotations[rows]


def suit(positions, rotations, random):
    turn = q.about(Y, random.uniform(0, 360) + 0.3 * TIMES)[:, None]
    steps = q.rotate(turn[:, 0], np.diff(positions[:, 0], axis=0, prepend=positions[:1, 0]))
    away = q.rotate(q.about(Y, random.uniform(0, 360)), np.outer(random.uniform(0, 2) + 0.02 * TIMES, (1, 0, 0)))
    hips = positions[0, 0] + steps.cumsum(axis=0) + away
    return hips[:, None] + q.rotate(turn, positions - positions[:, :1]), q.multiply(turn, rotations)


def optical(positions, rotations, markers, random):
    lost_at = np.append(random.uniform(6, SECONDS - 3, SUITS), np.inf)
    for row in range(2, len(TIMES), RATE // 30):
        time = TIMES[row]
        seen = random.permutation(np.flatnonzero((time < lost_at) | (time > lost_at + 1)))
        ids = 10 + seen + 10 * (time > lost_at[seen])
        places, turns = positions[row, seen] + random.normal(0, 0.01, (len(seen), 21, 3)), rotations[row, seen]
        if markers:
            yield Frame(time, rigid_bodies=RigidBodies([f"belt_{n}" for n in ids], positions=places[:, 0]))
        else:
            yield Frame(time, positions=places, rotations=turns, ids=ids)


def source(name, frames):
    def start(self):
        for frame in frames:
            self.call_at(frame.time, lambda frame=frame: self.emit(frame))
        self.call_at(SECONDS, self.finish)

    return type(name, (Source,), {"start": start, "finite": True})


def trial(tracks, markers, seed):
    """The errors of the output, as frames x performers x joints x 3."""
    random = np.random.default_rng(seed)
    people = [performance(track, random) for track in tracks]
    positions, rotations = (np.stack(each, axis=1) for each in zip(*people, strict=True))
    worn = (np.stack(each, axis=1) for each in zip(*(suit(*each, random) for each in people[:SUITS]), strict=True))
    suits = [Frame(time, positions=p, rotations=r) for time, p, r in zip(TIMES, *worn, strict=True)]
    graph = Graph()
    graph.add("suits", "suits")
    graph.add("optical", "optical")
    params = {"root_body": "belt_*", "heading": "travel"} if markers else {"heading": "facing"}
    graph.add("both", "combine", {"in": "suits", "other": "optical"}, **params)
    plugins = [source("Suits", suits), source("Optical", list(optical(positions, rotations, markers, random)))]
    take = flowhub.run(graph, offline=True, collect=["both"], plugins=plugins)["both"]
    return np.array([frame.positions for frame in take]) - positions[:, :SUITS]


def read_tracks(data):
    return [flowhub.read_take(data / "bvh" / f"{name}.bvh").person() for name in TAKES]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=20)
    options = options_with_data(parser)
    tracks = read_tracks(options.data)
    print("| Root | Within 0.2 m for good after, median / worst | Joint error, median / p95 | Step, p99.9 |")
    print("|---|---|---|---|")
    for markers in (False, True):
        errors = np.stack([trial(tracks, markers, seed) for seed in range(options.trials)], axis=1)
        in_place = q.length(errors[..., 0, :]) < 0.2
        found_at = TIMES[(~in_place * np.arange(len(TIMES))[:, None, None]).max(axis=0)]
        median, p95 = 1000 * np.percentile(q.length(errors[SETTLED]), (50, 95))
        step = 1000 * np.percentile(q.length(np.diff(errors[SETTLED][..., 0, :], axis=0)), 99.9)
        print(
            f"| {'Rigid bodies, `travel`' if markers else 'Skeletons, `facing`'} "
            f"| {np.median(found_at):.1f} / {found_at.max():.1f} s "
            f"| {median:.0f} / {p95:.0f} mm | {step:.0f} mm |"
        )


if __name__ == "__main__":
    main()
