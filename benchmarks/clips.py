"""The size and processor time of clips in each format: python benchmarks/clips.py RECORDING

RECORDING is a clip or an Azure Kinect's .mkv. Its first image is repeated, which no format can exploit:
MCAP compresses each frame alone, and deflate looks back only 32 kB.
"""

import argparse
import tempfile
import time
from contextlib import closing
from pathlib import Path

import numpy as np

import flowhub
from flowhub.body.rig.retarget import Overrides
from flowhub.formats.clips import open_clip

FRAMES = 60


def first_image(path):
    graph = flowhub.Graph()
    node, output = ("azure_kinect", "depth") if path.suffix == ".mkv" else ("player", "out")
    graph.add("camera", node, path=path)
    (take,) = flowhub.run(graph, offline=True, duration=1, collect=f"camera.{output}").values()
    return take[0]


def save_compressed(path, frames):
    color = None if frames[0].color is None else [frame.color for frame in frames]
    np.savez_compressed(path, depth=[frame.depth for frame in frames], color=color, intrinsics=frames[0].intrinsics)


def read_through(path):
    with closing(open_clip(path, Overrides())) as clip:
        for _ in clip:
            pass


def milliseconds_a_frame(work, *arguments):
    began = time.process_time()
    work(*arguments)
    return (time.process_time() - began) / FRAMES * 1000


def main(path):
    image = first_image(path)
    plain = flowhub.DepthFrame(depth=image.depth, intrinsics=image.intrinsics)
    print(f"{image}\n{'':28}kB a frame   GB a minute   write ms   read ms")
    for name, write, frame in (
        ("clip.mcap", flowhub.write_take, image),
        ("without colour.mcap", flowhub.write_take, plain),
        ("clip.npz", flowhub.write_take, image),
        ("savez_compressed.npz", save_compressed, image),
    ):
        with tempfile.TemporaryDirectory() as folder:
            file = Path(folder, name)
            writing = milliseconds_a_frame(write, file, [frame.replace(time=step / 30) for step in range(FRAMES)])
            reading, size = milliseconds_a_frame(read_through, file), file.stat().st_size / FRAMES
        print(f"{name:28}{size / 1e3:10.0f}{size * 1800 / 1e9:14.2f}{writing:11.1f}{reading:10.1f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("path", type=Path)
    main(parser.parse_args().path.absolute())
