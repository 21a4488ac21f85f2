"""How well depth cameras are registered, on real motion seen by simulated cameras.

The figures are in docs/registration.md. Run it as `python -m benchmarks.depth.registration`.
"""

import argparse
import itertools
import time
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from benchmarks.depth.camera_pairs import film_pair, split_clip
from benchmarks.scenes import options_with_data
from flowhub import read_take
from flowhub.solvers.calibration.placement import UndeterminedError
from flowhub.solvers.calibration.rigid_fit import rigid_fit
from flowhub.solvers.depth.clouds import voxel_cloud
from flowhub.solvers.depth.registration.footage import Footage
from flowhub.solvers.depth.registration.solving import register
from flowhub.solvers.depth.rendering import Camera

# The method was tuned on other takes, and its refusals were adjusted once on these, with other seeds.
TAKES = ["cmu_05_20_dance", "cmu_01_01_jumps", "cmu_salsa_01_daz", "cmu_131_03_hop_max"]
TARGET = (1, 10)  # degrees, and millimetres at the person


def attempt(pair):
    """The errors, which are NaN if it was refused, and the seconds of CPU."""
    began = time.process_time()
    try:
        errors = pair.errors(register(Footage(pair.own), Footage(pair.reference)).placement)
    except UndeterminedError:
        errors = np.full(3, np.nan)
    return [*errors, time.process_time() - began]


def svd_alone(pair):
    """The errors of the paper's ICP with pairs over 5 cm apart rejected, even when started from the true place."""
    own, reference = Footage(pair.own), Footage(pair.reference)
    points, targets = own.bodies[0], reference.pose.move(reference.bodies[0])
    tree, place = KDTree(targets), pair.truth
    for _ in range(30):
        distances, nearest = tree.query(place.move(points))
        place = rigid_fit(points[distances < 0.05], targets[nearest[distances < 0.05]])
    return pair.errors(own.pose.inverse.then(place))


def report(label, results):
    is_placed = np.isfinite(results[:, 0])
    is_met = (results[:, :2] <= TARGET).all(axis=1)
    counts = [f"{is_met[half::2].sum()} of {len(results[half::2])}" for half in (0, 1)]
    errors = [
        f"{np.median(column):.{digits}f} ({column.max():.{digits}f})" if len(column) else ""
        for column, digits in zip(results[is_placed, :3].T, (2, 1, 0), strict=True)
    ]
    cells = [*label, *counts, (~is_placed).sum(), *errors, f"{results[:, 3].mean():.1f}"]
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def time_clouds(take):
    for room in (False, True):
        frame = Camera(size=(640, 576), room=room).render(take[100])
        points, began = len(voxel_cloud(frame, 0.02).points), time.process_time()
        for _ in range(30):
            voxel_cloud(frame, 0.02)
        milliseconds = (time.process_time() - began) / 30 * 1000
        print(f"point_cloud, 640 x 576 with colour, room={room}: {points} points in {milliseconds:.1f} ms")


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.depth.registration", description=__doc__)
    parser.add_argument("--trials", type=int, default=2, help="for each row; every second one has no start")
    parser.add_argument("--clips", type=Path, nargs="+", help="real .npz clips to register against themselves instead")
    options = options_with_data(parser, unless="clips")
    if options.clips:
        for path in options.clips:
            degrees, at_person, at_camera, _ = attempt(split_clip(path))
            print(f"{path.stem}: {degrees:.2f}°, {at_person:.1f} mm at the person, {at_camera:.0f} mm at the camera")
        return
    takes = [read_take(options.data / "bvh" / f"{name}.bvh") for name in TAKES]
    time_clouds(takes[0])
    print("| Images | Scene | Apart | Met, 20 cm and 20° off | Met, no start | Refused ", end="")
    print("| Degrees | mm at the person | mm at the camera | CPU s |\n" + "|---" * 10 + "|")
    baselines = {}
    for row, (seconds, room, apart) in enumerate(itertools.product((3, 0), (False, True), (90, 120, 180))):
        results = []
        for trial in range(options.trials):
            take, seed = takes[(row + trial // 2) % len(takes)], 5000 + 100 * row + trial
            pair = film_pair(take, apart, seconds=seconds, has_start=trial % 2 == 0, seed=seed, room=room)
            results.append(attempt(pair))
            if not (seconds or room):
                baselines.setdefault(apart, []).append(svd_alone(pair))
        report(("3 s" if seconds else "One each", "Room" if room else "Person", f"{apart}°"), np.array(results))
    for apart, errors in baselines.items():
        degrees, millimetres, _ = np.median(errors, axis=0)
        print(f"SVD steps alone, one image each, {apart}° apart: {degrees:.1f}°, {millimetres:.0f} mm at the person")


if __name__ == "__main__":
    main()
