"""How long a NatNet frame of six skeletons takes to decode, beside the `natnet` package.

FlowHub's time runs from the packet to the finished frame, with joints mapped and axes converted. The package's
covers only its parsing. The packets are simulated, and have no markers, which only the package would read.
"""

# ruff: noqa: E402
import argparse
import statistics
import sys
import time
from collections.abc import Callable
from pathlib import Path

# Run as a script, this file would be found in place of the package.
sys.path[:] = [folder for folder in sys.path if Path(folder).resolve() != Path(__file__).resolve().parent]

import natnet
from natnet.packet_buffer import PacketBuffer

import flowhub
from flowhub.protocols.natnet import encoding
from flowhub.protocols.natnet.decoder import Decoder
from flowhub.protocols.natnet.messages import ServerInfo, Version, spelled
from flowhub.protocols.natnet.session import Session
from flowhub.protocols.natnet.studio import Studio

SKELETONS = 6
CASES = (((2, 9), False), ((3, 1), False), ((4, 2), False), ((4, 2), True))


def microseconds(decode: Callable[[bytes], object], packets: list[bytes]) -> float:
    """The median for a packet."""
    times = []
    for packet in packets:
        start = time.perf_counter()
        decode(packet)
        times.append(time.perf_counter() - start)
    return 1e6 * statistics.median(times)


def measure(take: flowhub.Take, version: Version, is_local: bool, rounds: int) -> tuple[float, float]:
    """FlowHub's time and the package's. They take turns, so that both meet the same load."""
    studio, frames, their_version = Studio(is_local=is_local), [], natnet.Version(*version)
    studio.capture(take[0])  # the first frame announces new models
    packets = [encoding.frame(studio.capture(frame), version) for frame in take]

    def connected() -> Callable[[bytes], None]:
        session = Session(Decoder, send=lambda _: None, emit=frames.append, drop=lambda: None)
        session.receive(encoding.server_info(ServerInfo("benchmark", version)), 0.0)
        session.receive(encoding.models(studio.models, version), 0.0)
        return lambda packet: session.receive(packet, time.perf_counter())

    def theirs(packet: bytes) -> None:
        natnet.DataFrame.read_from_buffer(PacketBuffer(packet[4:]), their_version)

    results = []
    for _ in range(rounds):
        results.append((microseconds(connected(), packets), microseconds(theirs, packets)))
        assert [len(frame.ids) for frame in frames] == [SKELETONS] * len(packets)
        frames.clear()
    return statistics.median(pair[0] for pair in results), statistics.median(pair[1] for pair in results)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=9, help="of 240 frames each")
    rounds = parser.parse_args().rounds
    graph = flowhub.Graph()
    graph.add("performers", "demo_performer", people=SKELETONS)
    take = flowhub.run(graph, offline=True, duration=2, collect=["performers"])["performers"]
    print("| NatNet | Bones | FlowHub | `natnet` package | Ratio |\n|---|---|---|---|---|")
    for version, is_local in CASES:
        ours, theirs = measure(take, version, is_local, rounds)
        bones = "local" if is_local else "global"
        print(f"| {spelled(version)} | {bones} | {ours:.0f} µs | {theirs:.0f} µs | {theirs / ours:.1f} |")


if __name__ == "__main__":
    main()
