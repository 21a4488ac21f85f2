"""Commands over OSC. Names may stand in the address or among the arguments, as desks differ in what they can send."""

from __future__ import annotations

import re
from dataclasses import dataclass

from pythonosc.osc_message import OscMessage, ParseError

from flowhub.protocols import osc

# With the arguments of each.
COMMANDS = {
    "start": "",
    "stop": "",
    "record": "[0, 1 or toggle]",
    "set": "NODE PARAMETER VALUE",
    "force": "NODE [INPUT]",
    "press": "NODE BUTTON",
}

_MOTIONHUB_RECORDER, _MOTIONHUB_TOGGLE = "/mh/Recorder", "toggleRec"
_PLAIN_TAGS = re.compile(rb",[ihfdsTFI]*")
_MOST_CUES, _LARGEST_CUE = 256, 4096  # the second in bytes


@dataclass(frozen=True)
class Cue:
    address: str
    command: str  # empty if the address is not ours
    arguments: tuple[object, ...]


def read_cues(packet: bytes) -> list[Cue]:
    """Raises MalformedPacketError."""
    messages = osc.messages(packet)
    if len(messages) > _MOST_CUES:
        raise osc.MalformedPacketError(f"a bundle has more than {_MOST_CUES} messages")
    return [_read_cue(message) for message in messages]


def _read_cue(message: bytes) -> Cue:
    address, arguments = _parse(message)
    if address.rstrip("/") == _MOTIONHUB_RECORDER and arguments == [_MOTIONHUB_TOGGLE]:
        return Cue(address, "record", ())
    root, command, *names = [*address.strip("/").split("/"), ""]
    return Cue(address, command if root == "flowhub" else "", (*filter(None, names), *arguments))


def _parse(message: bytes) -> tuple[str, list[object]]:
    if len(message) > _LARGEST_CUE:
        raise osc.MalformedPacketError(f"a message has more than {_LARGEST_CUE} bytes")
    tags_at = (len(osc.address(message)) // 4 + 1) * 4
    tags = message[tags_at:].partition(b"\0")[0]
    if not message.startswith(b"/") or (tags and not _PLAIN_TAGS.fullmatch(tags)):
        raise osc.MalformedPacketError("it is not an OSC message of numbers, text and switches")
    try:
        # python-osc does not know the impulse, which is as good as true.
        parsed = OscMessage(message[:tags_at] + tags.replace(b"I", b"T") + message[tags_at + len(tags) :])
    except (ParseError, ValueError, IndexError):
        raise osc.MalformedPacketError("a message is cut short, or is not UTF-8") from None
    # A float of 32 bits has seven digits. Without rounding, 0.1 would be saved as 0.10000000149.
    return parsed.address, [float(f"{each:.7g}") if isinstance(each, float) else each for each in parsed.params]
