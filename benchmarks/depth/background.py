"""How well remove_background tells people from the room, in rendered images, and what an image costs.

A pixel truly shows the person if an exact render of the furnished room differs there from one of the empty room.
Holes count for nothing. Pixels that fly more than 10 cm off the person count as background.
"""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np

from benchmarks.scenes import data_folder, on_stage
from flowhub import Frame
from flowhub.body import quaternions
from flowhub.body.depth_frame import rays_through
from flowhub.body.skeleton import Array
from flowhub.solvers.depth.background import Remover
from flowhub.solvers.depth.rendering import Camera

TAKES = ("cmu_05_06_dance", "cmu_salsa_01_daz", "cmu_02_01_walk")
PLACES = ((0.0, 1.4, 3.5), (3.0, 2.4, -1.8), (-2.8, 0.8, 1.6))
IMAGES = 60
FOOT_HEIGHT = 0.12
CASES: dict[str, dict[str, Any]] = {
    "Moving from the first image": {},
    "Standing still throughout": {"still": True},
    "Three times the noise": {"noise": 3.0},
    "Room learnt": {"learnt": True},
    "No room in the input": {"room": False},
    "640 x 576": {"size": (640, 576)},
}


def count(
    frames: Sequence[Frame], place: Sequence[float], still: bool = False, learnt: bool = False, **options: Any
) -> Array:
    """Pixels kept rightly, kept, of the person, kept of the feet and of the feet; then seconds and images."""
    options = {"room": True, "color": False} | options
    camera, exact, remover = Camera(place, **options), Camera(place, **options | {"noise": 0}), Remover()
    empty = exact.render(Frame()).depth
    if learnt:
        remover.learn()
    while remover.progress is not None:
        remover.apply(camera.render(Frame()).depth, camera.intrinsics)
    up = quaternions.rotate(camera.rotation, np.eye(3))[:, 1]
    rise = rays_through(*np.indices(empty.shape), camera.intrinsics) @ up / 1000

    totals = np.zeros(7)
    for frame in [frames[0]] * len(frames) if still else frames:
        image, truth = camera.render(frame).depth, exact.render(frame).depth
        person = (truth != empty) & (abs(image.astype(int) - truth) < 100)
        feet = person & (place[1] + rise * truth < FOOT_HEIGHT)
        start = time.process_time()
        cleared = remover.apply(image, camera.intrinsics)
        seconds, kept = time.process_time() - start, cleared > 0
        totals += [*map(np.count_nonzero, (kept & person, kept, person, kept & feet, feet)), seconds, 1]
    return totals


def main() -> None:
    data = data_folder(__doc__)
    takes = [on_stage(data, name, IMAGES) for name in TAKES]
    print("| Case | Precision | Recall | Recall of feet | CPU time per image |\n|---|---|---|---|---|")
    for name, options in CASES.items():
        totals = [count(take, place, **options) for take, place in zip(takes, PLACES, strict=True)]
        right, kept, person, kept_feet, feet, seconds, images = np.sum(totals, axis=0)
        shares = " | ".join(f"{share:.1%}" for share in (right / kept, right / person, kept_feet / feet))
        print(f"| {name} | {shares} | {seconds / images * 1000:.1f} ms |")
    for room in (False, True):
        camera, start = Camera(room=room), time.process_time()
        for frame in takes[0]:
            camera.render(frame)
        print(f"Rendering with room={room}: {(time.process_time() - start) / len(takes[0]) * 1000:.1f} ms")


if __name__ == "__main__":
    main()
