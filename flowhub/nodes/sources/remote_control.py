from __future__ import annotations

from flowhub import FlowHubError, Source, param
from flowhub.errors import did_you_mean
from flowhub.nodes.losses import Losses
from flowhub.nodes.udp import Listener
from flowhub.protocols.cues import COMMANDS, Cue, read_cues
from flowhub.protocols.osc import MalformedPacketError

_TICK = 0.25  # seconds


class RemoteControl(Source):
    """Take cues over OSC: start, stop, record, set a parameter, force a switch or press a button.

    It needs no wires. It cannot change files, hosts or ports, but it asks for no password: whoever can reach
    its port can stop the show.
    """

    outputs = ()

    host: str = param("127.0.0.1", restart=True, help="The address to listen on; 0.0.0.0 lets other machines in.")
    port: int = param(6161, min=1, max=65535, restart=True, help="The UDP port. MotionHub's plug-in sends to 6161.")

    def open(self) -> None:
        self._listener = None if self.offline else Listener(self, self.host, self.port, self._on_packet)

    def start(self) -> None:
        self._control, self._losses = self.graph_control(), Losses(self, "cues")
        if self._listener:
            self._listener.start()
            self.call_at(self.now + _TICK, self._tick)
        self._say(f"listening on {self.host}:{self.port}" if self._listener else "deaf, as the run is offline")

    def close(self) -> None:
        if self._listener:
            self._listener.close()

    def _tick(self) -> None:
        self.call_at(self.now + _TICK, self._tick)
        if self._losses.describe() or self.status.startswith("dropping"):
            self._say(self._latest)

    def _on_packet(self, packet: bytes, arrival: float) -> None:
        try:
            cues = read_cues(packet)
        except MalformedPacketError as error:
            self._refuse(error)
            return
        for cue in cues:
            try:
                self._say(self._obey(cue) or self._latest)
            except FlowHubError as error:
                self._refuse(error)

    def _refuse(self, error: Exception) -> None:
        self.dropped += 1
        self._say(f"refused: {error}")
        self._losses.blame(self._latest)

    def _say(self, words: str) -> None:
        self._latest = words[:200]
        self._losses.report(self._latest)

    def _obey(self, cue: Cue) -> str:
        """Returns what was done, or nothing for the release of a button."""
        control = self._control
        words = [cue.command, *cue.arguments]
        # A desk's button ends its message with a number, which is 0 when it is let go.
        is_button = cue.command != "set" and words[:-1] != ["record"] and not isinstance(words[-1], str)
        if is_button and not words.pop():
            return ""
        match words:
            case ["start"]:
                control.start()
                return "started the graph"
            case ["stop"]:
                control.stop()
                return "stopped the graph"
            case ["record"] | ["record", "toggle"]:
                return self._record(None)
            case ["record", int() | float() as wanted]:
                return self._record(bool(wanted))
            case ["set", str(node), str(name), first, *more]:
                control.set(node, name, value := [first, *more] if more else first)
                return f"{node}.{name} = {value}"
            case ["force", str(node)] | ["force", str(node), ""]:
                control.set(node, "force", "")
                return f"{node} chooses for itself"
            case ["force", str(node), str(source)]:
                control.set(node, "force", source)
                return f"{node} forced to {source}"
            case ["press", str(node), str(action)]:
                control.press(node, action)
                return f"pressed {action} of {node}"
        if cue.command in COMMANDS:
            raise FlowHubError(f"the form is /flowhub/{cue.command} {COMMANDS[cue.command]}".strip())
        known = [f"/flowhub/{command}" for command in COMMANDS]
        raise FlowHubError(f"{cue.address} is no command{did_you_mean(cue.address, known)}")

    def _record(self, wanted: bool | None) -> str:
        control = self._control
        recorders = [name for name, node_type in control.nodes.items() if node_type == "recorder"]
        if not recorders:
            raise FlowHubError("the graph has no recorder")
        if wanted is None:
            wanted = not any(control.get(name, "recording") for name in recorders)
        for name in recorders:
            control.set(name, "recording", wanted)
        return "recording" if wanted else "not recording"
