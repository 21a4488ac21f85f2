"""What a recording loses when `flowhub run` is killed or stopped: `python -m benchmarks.crashes [--rounds 12]`.

Each run records simulated people in every format at once, and ends at a random moment. A frame is lost if it reached
the recorders and is not in the file. The loss is the time from the first such frame to the signal.
"""

from __future__ import annotations

import argparse
import contextlib
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from mcap.exceptions import McapError
from mcap.records import Message
from mcap.stream_reader import StreamReader

from flowhub import FlowHubError, Graph, read_take

# Each stream has a `ledger` before its recorders, which notes each frame's time on the machine's clock.
LEDGER = """
import time
from pathlib import Path
from flowhub import Node, param

class Ledger(Node):
    file: str = param("")
    most: int = param(10**9)

    def open(self):
        self.lines, self.frames = Path(self.file).open("wb", buffering=0), 0

    def process(self, frame):
        self.frames += 1
        if self.frames <= self.most:
            self.lines.write(b"%f %f\\n" % (time.monotonic(), frame.time))
            return frame
"""
POSES = (".mcap", ".csv", ".bvh")
STREAMS = {"120 Hz": POSES, "1 Hz": POSES, "silent after 60 frames": POSES, "depth at 30 Hz": (".mcap", ".npz")}


def make_graph(folder: Path) -> Path:
    (folder / "ledger.py").write_text(LEDGER)
    graph = Graph()
    graph.add("fast", "demo_performer", rate=120)
    graph.add("slow", "demo_performer", rate=1)
    graph.add("camera", "simulated_depth_camera", "fast", size=[160, 144])
    feeds = [("fast", {}), ("slow", {}), ("fast", {"most": 60}), ("camera", {})]
    for number, ((stream, suffixes), (feed, params)) in enumerate(zip(STREAMS.items(), feeds, strict=True)):
        graph.add(f"ledger{number}", "ledger", feed, file=str(folder / stream), **params)
        for suffix in suffixes:
            graph.add(f"{suffix[1:]}{number}", "recorder", f"ledger{number}", path=f"{stream}{suffix}")
    graph.save(folder / "show.toml")
    return folder / "show.toml"


def interrupt(folder: Path, number: int, seconds: float) -> float:
    """Signal a run so long after its first frame. Returns when that was."""
    command = [sys.executable, "-m", "flowhub", "run", make_graph(folder), "--plugins", folder]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, env=os.environ | {"FLOWHUB_HOME": str(folder)}) as run:
        first = folder / "120 Hz"
        while run.poll() is None and not (first.exists() and first.stat().st_size):
            time.sleep(0.005)
        time.sleep(seconds)
        run.send_signal(number)
        return time.monotonic()


def read_by_others(path: Path) -> tuple[int, bool]:
    """The messages that the mcap library finds, and whether it comes to a proper end."""
    found = 0
    with path.open("rb") as file, contextlib.suppress(McapError):
        for record in StreamReader(file, validate_crcs=True).records:
            found += isinstance(record, Message)
        return found, True
    return found, False


def examine(path: Path, ended_at: float) -> tuple[float, bool, bool]:
    """The loss in seconds, whether the file opens, and whether it has a proper end."""
    sent, times = np.array(path.with_suffix("").read_text().split(), float).reshape(-1, 2).T
    if (spare := path.with_name(f"{path.name}.mcap")).exists():  # of an .npz that was not finished
        path = spare
    try:
        take = read_take(path)
    except FlowHubError:
        return ended_at - sent[0] if len(sent) else 0.0, False, False
    kept, is_whole = len(take), not any("cut short" in note for note in take.notes)
    if path.suffix == ".mcap":
        kept_for_others, is_whole = read_by_others(path)
        kept = min(kept, kept_for_others)
    elif path.suffix == ".bvh":  # which is resampled
        kept = np.sum(times - times[0] <= take.times[-1] + np.diff(take.times).max(initial=0) / 2 + 1e-6)
    return max(0.0, ended_at - sent[kept]) if kept < len(sent) else 0.0, True, is_whole


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=12, help="of kill -9; every other one is in the first second")
    rounds = parser.parse_args().rounds
    results, chance = defaultdict(list), random.Random(0)
    for index, number in enumerate([signal.SIGKILL] * rounds + [signal.SIGTERM, signal.SIGHUP, signal.SIGINT]):
        with tempfile.TemporaryDirectory() as folder:
            ended_at = interrupt(Path(folder), number, chance.uniform(*((1, 4) if index % 2 else (0.05, 1))))
            for stream, suffixes in STREAMS.items():
                for suffix in suffixes:
                    key = ("kill -9", stream) if number == signal.SIGKILL else ("TERM, HUP, INT", "all")
                    results[*key, suffix].append(examine(Path(folder, stream + suffix), ended_at))
    print("| Signal | Stream | Format | Worst loss | Open | Have a proper end |\n|---|---|---|---|---|---|")
    for key, outcomes in results.items():
        losses, opened, whole = zip(*outcomes, strict=True)
        print(f"| {' | '.join(key)} | {max(losses):.2f} s | {sum(opened)} of {len(losses)} | {sum(whole)} |")


if __name__ == "__main__":
    main()
