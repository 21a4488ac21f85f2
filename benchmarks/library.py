"""How well and how fast a motion library is searched: python benchmarks/library.py FOLDER

FOLDER holds real takes, with one CMU dance on two rigs among them. The large library repeats these takes.
"""

import argparse
import tempfile
import time
from itertools import cycle
from pathlib import Path

import numpy as np
import psutil

from flowhub import read_take
from flowhub.library import Library, Search
from flowhub.library.catalogue import Catalogue
from flowhub.library.preparing import stretches_of
from flowhub.library.shelving import Shelf
from flowhub.library.sources import SourceFile

DANCE, DAZ = "cmu_05_20_dance", "cmu_05_20_dance_daz"
FRAMES = 660_000
TOLERANCES = (0.1, 0.25, 0.5)


def misses(library, frames, wanted):
    """For each frame, the seconds from its time to the nearest moment of `wanted` among the top three."""
    found = ((frame, library.search(frame, Search(count=3))) for frame in frames)
    return np.array(
        [min((abs(h.moment - frame.time) for h in hits if h.name == wanted), default=np.inf) for frame, hits in found]
    )


def timed(work):
    """Milliseconds on the clock and of the processor."""
    clock, processor = time.perf_counter(), time.process_time()
    work()
    return (time.perf_counter() - clock) * 1e3, (time.process_time() - processor) * 1e3


def across_rigs(library, folder):
    print("query, own take, share found within", TOLERANCES, "s")
    for own, other in ((DANCE, DAZ), (DAZ, DANCE)):
        path = folder / f"{own}.bvh"
        frames = read_take(path)[8:]  # after the reference pose
        for presence in ("present", "absent"):
            errors = misses(library, frames, other)
            print(own, presence, *(f"{np.mean(errors <= limit):.1%}" for limit in TOLERANCES), f"of {len(frames)}")
            if presence == "present":
                library.remove([own])
        list(library.add([path]))


def at_scale(small, folder):
    takes, shelf, frames = [stretches_of(read_take(each.file)) for each in small.entries()], Shelf(Catalogue(folder)), 0
    for number, stretches in enumerate(cycle(takes)):
        shelf.store(SourceFile(Path(f"take {number}")), "", "", stretches, b"", set(), set())
        if (frames := frames + sum(map(len, stretches))) >= FRAMES:
            break
    library, before = Library(folder), psutil.Process().memory_info().rss
    print(f"{frames:,} frames in {number + 1} takes, {Catalogue(folder).path.stat().st_size / 1e6:.0f} MB of catalogue")
    print("opening: {:.0f} ms, {:.0f} of processor".format(*timed(library.prepare)))
    print(f"memory: {(psutil.Process().memory_info().rss - before) / 1e6:.0f} MB more", end=", ")
    print(f"{library._index._features.nbytes / 1e6:.0f} MB of features")
    queries = read_take(next(each.file for each in small.entries() if each.name == DANCE))[1:]
    hit = library.search(queries[100])[0]
    for name, times in {
        "search": [timed(lambda frame=frame: library.search(frame)) for frame in queries],
        "a clip's poses": [timed(lambda: library.motion(hit)) for _ in range(100)],
    }.items():
        for clock, (median, slow) in zip(("clock", "processor"), np.percentile(times, [50, 99], axis=0).T, strict=True):
            print(f"{name}, {clock}: median {median:.1f} ms, p99 {slow:.1f} ms")


def main(folder):
    with tempfile.TemporaryDirectory() as scratch:
        library = Library(Path(scratch, "real"))
        for step in ("adding", "adding again"):
            print("{}: {:.0f} ms, {:.0f} of processor".format(step, *timed(lambda: list(library.add([folder])))))
        entries = library.entries()
        size = sum(entry.file.stat().st_size for entry in entries)
        print(f"{len(entries)} takes, {sum(entry.frames for entry in entries):,} frames, {size / 1e6:.1f} MB of copies")
        across_rigs(library, folder)
        at_scale(library, Path(scratch, "large"))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    main(parser.parse_args().path)
