"""`flowhub convert`."""

from __future__ import annotations

from contextlib import ExitStack, closing
from pathlib import Path

from rich.console import Console
from rich.progress import Progress

from flowhub.body.take import Take
from flowhub.cli.terminal import complain, say
from flowhub.errors import FlowHubError, count
from flowhub.formats.clips import is_clip, open_clip
from flowhub.formats.clips.clip import Clip
from flowhub.formats.cuts import is_warning
from flowhub.formats.reading import overrides_of, read_take
from flowhub.formats.writing import TakeWriter, require_writable_format, write_all


def convert_take(source: Path, target: Path, unit: str, up: str, joints: list[str]) -> None:
    require_writable_format(target)
    if malformed := [joint for joint in joints if "=" not in joint]:
        raise FlowHubError(f"--joint takes JOINT=NAME, as in HAND_L=wrist_left, not '{malformed[0]}'")
    names, console = dict(joint.split("=", 1) for joint in joints), Console(stderr=True)
    with Progress(console=console, transient=True, disable=not console.is_terminal) as progress, ExitStack() as files:
        reading = progress.add_task("Reading", total=None)
        take: Take | Clip
        if is_clip(source):
            take = files.enter_context(closing(open_clip(source, overrides_of(unit, up, names))))
        else:
            take = read_take(source, unit=unit, up=up, joints=names)
        progress.remove_task(reading)
        _require_fit(source, take, target.suffix.lower())
        writer = TakeWriter(target)
        write_all(writer, progress.track(take, total=len(take), description="Writing"))
    content = "depth images" if isinstance(take, Clip) else count(len(take.ids), "person", "people")
    say(f"read {source}: {count(len(take), 'frame')}, {take.times[-1] - take.times[0]:.1f} s, {content}")
    for note in (*take.notes, *writer.notes):
        if is_warning(note):
            complain(f"warning: {source}: {note}")
        else:
            say(f"note: {note}")
    say(f"wrote {writer.path}" + (f", as {target.name} exists" if writer.path != target else ""))


def _require_fit(source: Path, take: Take | Clip, suffix: str) -> None:
    if isinstance(take, Clip):
        if suffix not in (".mcap", ".npz"):
            advice = "use .mcap or .npz, or play it into a depth_tracker and record that"
            raise FlowHubError(f"{source}: it has depth images, which {suffix} cannot hold; {advice}")
    elif suffix == ".npz":
        advice = "use .mcap, .csv or .bvh, or play it into a simulated_depth_camera and record that"
        raise FlowHubError(f"{source}: it has no depth images, and .npz holds nothing else; {advice}")
    elif suffix == ".bvh" and not take.ids:
        raise FlowHubError(f"{source}: there is no person in it, and BVH holds nothing else; use .mcap or .csv")
