from __future__ import annotations

import math
import secrets
import socket
from collections import deque

import numpy as np

from flowhub import Frame, Sink, param
from flowhub.body.images import without_images
from flowhub.body.scene import everyone
from flowhub.errors import count
from flowhub.network.address import LOOPBACK, Address, check_host
from flowhub.nodes.links import wording
from flowhub.nodes.links.cell import HELLO_PERIOD, SILENCE
from flowhub.nodes.links.keepsake import Keepsake, file_of
from flowhub.nodes.links.measurements import NOBODY, Measurements, Measurer
from flowhub.nodes.links.postbox import LINK_PORT, SCOUT, TLS, Postbox
from flowhub.nodes.links.relay import Relay
from flowhub.nodes.links.wardrobe import Wardrobe
from flowhub.protocols.links import messages
from flowhub.protocols.links.messages import Bones, Hello, Message, Orders, Ping, Pong, Refusal
from flowhub.protocols.links.names import DOWN, NOWHERE, UP, check_name
from flowhub.rehearsal import Rehearsal
from flowhub.solvers.similarity import Similarity

_NO_IMAGES = "images and clouds are not sent, only the camera's pose: link the output of a depth_tracker"


class LinkOut(Sink, Measurer):
    """Publish a stream under a name, for a link_in on another machine.

    It applies the place and the bone lengths that the root hands down, and keeps them over a restart.
    """

    name: str = param("cell", restart=True, check=check_name, help="Unique in the site, such as hall/east.")
    host: str = param(
        LOOPBACK, restart=True, check=check_host, help="The machine with the link_in; with listen, the own address."
    )
    port: int = LINK_PORT
    listen: bool = param(False, restart=True, help="Wait for any number of link_ins to connect, instead.")
    scout: bool = SCOUT
    tls: bool = TLS
    calibrated_by_root: bool = param(True, help="Off, frames go up as they are, and other cells are placed by these.")

    def open(self) -> None:
        self.instance, self.relay = secrets.randbits(63), Relay()
        self._key, self._machine, self._sequence = UP + self.name, socket.gethostname() or "?", 0
        self._keepsake = Keepsake(None if self.offline else file_of(self.name))
        self._wardrobe = Wardrobe(self._keepsake)
        self._recent: deque[Frame] = deque(maxlen=64)
        self._listeners: dict[int, float] = {}  # when each last asked the time
        self._refusal, self._refused_at, self._bones_at = "", -math.inf, -math.inf
        self._is_relay, self._last = False, Frame()
        self._images_at = -math.inf
        self._rehearsal = Rehearsal(self.call_at, self._rehearse)
        Similarity((0, 0, 0), (0, 0, 0), 1.0, False)  # loads its kernel, as a place may come at any time
        self.changed()
        address = Address(self.host, self.port, self.listen, self.scout, self.tls)
        self._postbox = Postbox(self, address, DOWN, self.name, self._hear, self._refuse)

    def start(self) -> None:
        self._postbox.start()
        self._tick()

    def changed(self) -> None:
        self._place = place = self._keepsake.handed.place if self.calibrated_by_root else None
        moves = place and any(place.translation + place.rotation)
        self._similarity = Similarity(place.translation, place.rotation, 1.0, False) if place and moves else None
        self._latency = place.latency if place else 0.0

    def close(self) -> None:
        self._postbox.line.close()
        self._keepsake.close()

    def process(self, frame: Frame) -> None:
        if type(frame) is not Frame:
            frame, self._images_at = without_images(frame), self.now
        sent = self._wardrobe.dress(frame) if self._wears else frame
        if self._similarity:
            sent = self._similarity.apply(sent)
        data = messages.encode_delivery(self.instance, self._sequence, frame.arrival - self._latency, self.now, sent)
        self._postbox.line.send(self._key, data)
        self._sequence, self._last = self._sequence + 1, sent
        if not self.offline:
            self._rehearsal.beat(frame.arrival)
        if self._is_relay:
            self._recent.append(frame)

    @property
    def _wears(self) -> bool:
        return self.calibrated_by_root and not self._is_relay

    def _rehearse(self) -> None:
        self._postbox.line.send(NOWHERE, messages.encode_delivery(self.instance, 0, 0.0, 0.0, self._last))

    # For the link_ins that feed it.

    def send_sample(self, path: str, frame: Frame) -> None:
        self._postbox.line.send(self._key, messages.encode_sample(self.instance, path, frame))

    def measurements(self) -> Measurements:
        """The root's, for as long as it sends them."""
        if self.now - self._bones_at > SILENCE:
            return NOBODY
        wearers, scene = self._wardrobe.wearers, everyone(reversed(self._recent)) or Frame()
        scene = scene.select([person in wearers for person in scene.ids.tolist()])
        ids = np.array([wearers[person] for person in scene.ids.tolist()], np.int64)
        return Measurements(ids, scene.positions, self._wardrobe.skeletons, self._keepsake.handed.generation)

    # What comes down.

    def _hear(self, _: str, message: Message, heard: float) -> None:
        if message.instance != self.instance:
            return
        if isinstance(message, Ping):
            self._listeners[message.listener] = heard
            pong = Pong(self.instance, message.listener, message.sent, heard, self.now, self._postbox.epoch)
            self._postbox.post(self._key, pong)
            if message.wants_samples:
                self.relay.samples_until = heard + SILENCE
        elif isinstance(message, Orders):
            self._carry_out(message)
        elif isinstance(message, Refusal):
            self._refusal, self._refused_at = f"left out, as {message.why[:200]}", heard
        elif isinstance(message, Bones):
            self._bones_at = heard
            self._wardrobe.take(message, wears=self._wears)

    def _carry_out(self, orders: Orders) -> None:
        places = orders.places
        for feeder in self.relay.feeders(self.now):
            feeder.pass_down(orders)
        if "" in places and self.calibrated_by_root and places[""] != self._place:
            self._keepsake.keep(place=places[""])
            self.changed()
            self._greet()

    def _refuse(self, _: str, cause: str) -> None:
        self._refusal, self._refused_at = f"the other end is not understood: {cause}", self.now

    def _tick(self) -> None:
        self.call_at(self.now + HELLO_PERIOD, self._tick)
        self._wardrobe.recognise()
        self._greet()
        self._postbox.require_working()

    def _greet(self) -> None:
        now, fitted = self.now, len(self._wardrobe.fitted) * self._wears
        self._is_relay, is_fixed = bool(self.relay.feeders(now)), not self.calibrated_by_root
        below = self.relay.reports(now)
        hello = Hello(self.instance, self._machine, self._place, is_fixed, fitted, self._wardrobe.edition, below)
        self._postbox.post(self._key, hello)
        self._listeners = {listener: at for listener, at in self._listeners.items() if now - at < SILENCE}
        refusal = self._refusal * (now - self._refused_at < SILENCE)
        if self._listeners:
            doing = f"{self.name} goes to {count(len(self._listeners), 'link_in')}"
        else:
            doing = self._postbox.waiting() + f"; nobody takes {self.name}" * (not refusal)
        images = _NO_IMAGES * (now - self._images_at < SILENCE)
        notes = [doing, refusal, images, wording.calibration(self._place, fitted), self._keepsake.problem]
        self.status = "; ".join(filter(None, notes))
        self.show(warning=self._keepsake.problem or refusal or f"nobody takes {self.name}" * (not self._listeners))
