"""How well `priority_switch` hides a hand-over, on real takes under simulated trackers.

The accurate tracker runs at 120 Hz and loses the person for one second in every three. The wide one runs
at 30 Hz, and is 6 cm off.
"""

import numpy as np

from benchmarks.scenes import DANCES, data_folder, errors, fed, real_take, sensed
from flowhub import T_POSE, Frame
from flowhub.body.frame import join

BYSTANDER = Frame(positions=[T_POSE + (20, 0, 0)], ids=[9])
TAKES = (*DANCES, "cmu_01_01_jumps", "cmu_13_14")


def is_lost(time: float) -> bool:
    return 1.01 < time % 3 < 2.02


if __name__ == "__main__":
    data = data_folder(__doc__)
    print(f"Worst of {len(TAKES)} takes\n{'':30}{'ids':>4}{'gap, ms':>9}{'step, mm':>10}{'> 25':>8}{'settled, mm':>13}")
    for label, is_silent, has_bystander, settings in (
        ("says that it sees nobody", False, False, {}),
        ("falls silent", True, False, {}),
        ("keeps a bystander", False, True, {}),
        ("the same, extrapolate = false", False, True, {"extrapolate": False}),
        ("per_person = false", False, False, {"per_person": False}),
    ):
        rows = []
        for name in TAKES:
            truth = real_take(data, name)
            accurate = [Frame(f.time) if is_lost(f.time) else f for f in truth if not (is_silent and is_lost(f.time))]
            if has_bystander:
                accurate = [join([frame, BYSTANDER]).replace(time=frame.time) for frame in accurate]
            wide = sensed(truth[1:], noise=0, offset=(0.06, 0, 0))
            output = fed("priority_switch", [accurate, wide], **settings)
            track = output.person()
            phase = track.times % 3
            is_on_wide, is_back = abs(phase - 1.8) < 0.2, phase > 2.8
            off = np.abs(errors(track, truth.person()) - np.outer(is_on_wide, (0.06, 0, 0))[:, None])
            steps = np.linalg.norm(np.diff(errors(track, truth.person()), axis=0), axis=-1).max(axis=1)
            rows.append(
                (
                    len(output.ids),
                    np.diff(track.times).max(),
                    steps.max(),
                    np.mean(steps > 0.025),
                    off[is_on_wide | is_back].max(),
                )
            )
        ids, gap, step, share, settled = np.max(rows, axis=0)
        print(f"{label:30}{ids:4.0f}{1000 * gap:9.1f}{1000 * step:10.1f}{share:8.1%}{1000 * settled:13.3f}")
