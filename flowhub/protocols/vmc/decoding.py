"""Piecing a VMC sender's messages together into frames.

The protocol does not say where a frame ends, and senders order and bundle their messages as they like. A
frame ends at the first of these: its time comes after its bones; it has all that the last frames had; one of
its messages comes again; or the sender pauses, which only the caller's timer can tell.
"""

from __future__ import annotations

import math

from flowhub.body.compiling import warm
from flowhub.body.completion import mend
from flowhub.body.frame import Frame, assemble
from flowhub.body.poses import FARTHEST
from flowhub.body.records import RECORD_SIZE
from flowhub.body.scene import ABSENCE
from flowhub.body.skeleton import Confidence
from flowhub.protocols import osc
from flowhub.protocols.names import shortened
from flowhub.protocols.streams import Decoder, MalformedPacketError, PoselessPacketError, TrackerClock
from flowhub.protocols.vmc.messages import BONE, BONE_NAMES, DEVICES, POSE, ROOT_POSE, STATE, TIME, pose_head
from flowhub.solvers.suits import vmc as humanoid
from flowhub.solvers.suits.vmc import BONE_COUNT, POSE_SIZE, ROOT, UPPER_CHEST
from flowhub.solvers.suits.wire import bodies_from_unity

# What a message is about: a bone's number, a device's name, or one of these.
_Key = int | str
_TIME, _STATE, _OTHER_BONE = BONE_COUNT, BONE_COUNT + 1, BONE_COUNT + 2
_BONES = frozenset(range(ROOT))
_Message = tuple[_Key, bytes | tuple[float, ...]]

_BONE_NUMBERS = {name.lower().encode(): bone for bone, name in enumerate(BONE_NAMES)}
_USUAL_HEADS = {pose_head(BONE, name): bone for bone, name in enumerate(BONE_NAMES)}
_DEVICES = frozenset(address.encode() for address in DEVICES)
_ROOT_ADDRESS = ROOT_POSE.encode()
_PLAIN_ADDRESSES = {TIME.encode(): _TIME, STATE.encode(): _STATE}
_NUMBERS_NEEDED = dict.fromkeys([BONE.encode(), _ROOT_ADDRESS, *_DEVICES], 7) | dict.fromkeys(_PLAIN_ADDRESSES, 1)

_MOST_DEVICES = 256
_MOST_FRAMES = 16  # in a packet, each of which goes through the whole graph
# Seconds for which a bone that a frame lacks still has low confidence, as its packet may just have been lost.
_HOLD = 0.1
# Seconds without a word after which a device is gone, and a sender may come back with another avatar.
_FORGETTING = 1.0
# Bounds in seconds on the pause that ends a frame. Between them it is this share of the time between frames.
_SHORTEST_PAUSE, _LONGEST_PAUSE, _PAUSE_SHARE = 0.002, 0.05, 0.6


class VmcDecoder(Decoder):
    def __init__(self) -> None:
        warm(humanoid.read_avatar)
        self._clock = TrackerClock()
        self._arrival = self._flushed_at = -math.inf
        self._pending: set[_Key] = set()  # what the frame that is being gathered has so far
        self._stamp = math.nan
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._avatar, self._poses = humanoid.new_avatar(), bytearray(POSE.pack(0, 0, 0, 0, 0, 0, 1) * BONE_COUNT)
        self._heard_at: dict[_Key, float] = {}
        self._devices: dict[str, tuple[float, ...]] = {}
        self._expected: set[_Key] = set()
        self._has_bones = self._marks_frames = False
        self._trouble = ""
        self._period = math.inf

    @property
    def deadline(self) -> float:
        """When to call `flush` if no more packets come."""
        if not self._pending:
            return math.inf
        pause = math.inf if self._marks_frames else _PAUSE_SHARE * self._period
        return self._arrival + min(max(pause, _SHORTEST_PAUSE), _LONGEST_PAUSE)

    def feed(self, packet: bytes, arrival: float) -> list[Frame]:
        messages = self._read(packet)
        frames = []
        if arrival - self._arrival > _FORGETTING:
            frames += self.flush()
            self._start_afresh()
        keys = [key for key, _ in messages if key in _BONES or key in (_TIME, _OTHER_BONE)]
        # A time that shares a packet with bones shows for certain where frames part.
        shows_parting = _TIME in keys and len(set(keys)) > 1
        self._marks_frames |= shows_parting
        pending, is_over = self._pending, False
        for key, values in messages:
            if key == _OTHER_BONE:
                continue
            if key == _TIME and shows_parting and not is_over:
                begins_frame = keys[0] == _TIME and not _BONES.isdisjoint(pending)
            else:
                begins_frame = (key in pending and self._paces_frames(key)) or (is_over and key in _BONES)
            if begins_frame:
                if len(frames) + 1 == _MOST_FRAMES:
                    raise MalformedPacketError(f"too large: a packet holds more than {_MOST_FRAMES} frames")
                frames += self.flush()
                is_over = False
            is_over |= key == _TIME and (bool(self._trouble) or not _BONES.isdisjoint(pending))
            self._arrival = arrival
            self._take(key, values)
        if is_over or (self._expected and self._expected <= pending):
            frames += self.flush()
        return frames

    def flush(self) -> list[Frame]:
        """End the frame that is being gathered. What only trails a frame of bones waits for the next."""
        pending, arrival = self._pending, self._arrival
        if not pending:
            return []
        self._heard_at.update(dict.fromkeys(pending, arrival))
        for key in [key for key, heard_at in self._heard_at.items() if arrival - heard_at > ABSENCE]:
            self._let_go(key, arrival)
        recent = [key for key, heard_at in self._heard_at.items() if arrival - heard_at <= ABSENCE]
        self._has_bones = not _BONES.isdisjoint(recent)
        self._expected = {key for key in recent if self._paces_frames(key)}
        frames = []
        if self._trouble or not self._has_bones or not _BONES.isdisjoint(pending):
            interval, self._flushed_at = arrival - self._flushed_at, arrival
            # Quick to rise, as a frame that was cut in two must not shorten the pause that cut it.
            self._period = interval if self._period == math.inf else max(interval, 0.9 * self._period)
            time = self._clock.time(self._stamp, arrival)
            frames = [assemble(time, arrival, self._person(), bodies_from_unity(self._devices), False)]
        pending.clear()
        self._stamp = math.nan
        return frames

    def _paces_frames(self, key: _Key) -> bool:
        """Beside an avatar, devices and the sender's state may come at any rate."""
        if isinstance(key, int) and key != _STATE:
            return True
        return not self._has_bones and _BONES.isdisjoint(self._pending)

    def _let_go(self, key: _Key, arrival: float) -> None:
        if key == UPPER_CHEST:  # the avatar was exchanged for one without
            humanoid.forget(self._avatar, UPPER_CHEST)
        if isinstance(key, str):
            if arrival - self._heard_at[key] < _FORGETTING:
                return
            self._devices.pop(key, None)
        del self._heard_at[key]

    def _take(self, key: _Key, values: bytes | tuple[float, ...]) -> None:
        if isinstance(values, bytes):
            at = int(key) * POSE_SIZE
            self._poses[at : at + POSE_SIZE] = values
        elif isinstance(key, str):
            if key not in self._devices and len(self._devices) == _MOST_DEVICES:
                self.dropped += 1
                return
            self._devices[key] = values
        elif key == _TIME:
            self._stamp = values[0]
        elif not values[0]:
            self._avatar, self._trouble = humanoid.new_avatar(), "sender has no avatar"
        else:
            self._trouble = "sender sees nobody" if values[3:4] == (0,) else ""
        self._pending.add(key)

    def _person(self) -> bytearray:
        if self._trouble or not self._has_bones:
            self.note = self._trouble or "sender gives no bones"
            return bytearray()
        levels = bytearray(BONE_COUNT)
        for key, heard_at in self._heard_at.items():
            if isinstance(key, int) and key < BONE_COUNT and self._arrival - heard_at < _HOLD:
                levels[key] = Confidence.HIGH if key in self._pending else Confidence.LOW
        levels[ROOT] = Confidence.HIGH  # it holds however rarely it is sent
        person = bytearray(RECORD_SIZE)
        found = humanoid.read_avatar(self._poses, levels, self._avatar, person)
        has_own_axes, has_no_lengths = found & humanoid.HAS_OWN_AXES, found & humanoid.HAS_NO_LENGTHS
        if has_own_axes or found & humanoid.HAS_GAPS:
            mend(person, derive=bool(has_own_axes))
        self.note = "rotations are derived" if has_own_axes else "bone lengths are assumed" if has_no_lengths else ""
        return person

    def _read(self, packet: bytes) -> list[_Message]:
        """The messages that matter to us. One that is broken does not spoil the others."""
        messages: list[_Message] = []
        is_vmc, fault = False, None
        try:
            elements = osc.messages(packet)
        except MalformedPacketError as error:
            raise MalformedPacketError(f"broken packets: {error}") from None
        for element in elements:
            if (bone := _USUAL_HEADS.get(element[:-POSE_SIZE])) is not None:
                messages.append((bone, element[-POSE_SIZE:]))
            elif element.startswith(b"/VMC/"):
                is_vmc = True
                try:
                    messages += _read_message(element)
                except MalformedPacketError as error:
                    fault = error
        if messages:
            self.dropped += fault is not None
            return messages
        if fault:
            raise MalformedPacketError(f"broken packets: {fault}")
        if is_vmc:
            raise PoselessPacketError("no bones: the sender gives only faces or settings")
        raise MalformedPacketError("not VMC packets: something else sends to this port")


def _read_message(message: bytes) -> list[_Message]:
    address = osc.address(message)
    if address not in _NUMBERS_NEEDED:
        return []
    name, numbers = osc.name_and_numbers(message)
    if len(numbers) < _NUMBERS_NEEDED[address]:
        raise MalformedPacketError(f"{address.decode()} has too few numbers")
    if address in _PLAIN_ADDRESSES:
        return [(_PLAIN_ADDRESSES[address], numbers)]
    if address in _DEVICES:
        return [(shortened(name.decode(errors="replace")), numbers[:7])]
    bone = ROOT if address == _ROOT_ADDRESS else _BONE_NUMBERS.get(name.lower())
    if bone is None:
        return [(_OTHER_BONE, ())]
    return [(bone, POSE.pack(*(number if abs(number) < FARTHEST else math.nan for number in numbers[:7])))]
