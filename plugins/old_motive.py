"""Wrapping a vendor's client, here `natnetclient`. The built-in `natnet` source needs no such package.

The client is imported only when the node opens, blocks on a thread of its own, is made anew after any
failure, and has its numbers cleaned by FlowHub's constructors.
"""

import threading

from flowhub import Confidence, FlowHubError, Frame, RigidBodies, Source, param

RETRY = 0.5  # seconds
PATIENCE = 1.0  # seconds without a frame


class OldMotive(Source):
    """Rigid bodies from Motive 1.6 to 1.10 on this machine, through the natnetclient package."""

    host: str = param("127.0.0.1", restart=True, help="Motive's Local Interface, which must be of this machine.")
    command_port: int = param(1510, min=1, max=65535, restart=True, help="Motive's Command Port.")
    data_port: int = param(1511, min=1, max=65535, restart=True, help="Motive's Data Port.")

    def open(self) -> None:
        self._client_class = _client_class()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name="natnetclient")

    def start(self) -> None:
        self.status = "silent, as the run is offline" if self.offline else "connecting"
        if not self.offline:
            self._thread.start()

    def close(self) -> None:
        self._stopping.set()
        if self._thread.is_alive():
            self._thread.join()

    def _keep_connected(self) -> None:
        while not self._stopping.is_set():
            client = self._client_class()
            try:
                client.connect(self.host, self.data_port, self.command_port)
                self._stream(client)
            except Exception as error:  # the client raises whatever its parser runs into
                self.status = self._explain(error, client)
            finally:
                client.close()
            self._stopping.wait(RETRY)

    def _stream(self, client) -> None:
        """Until Motive's clock restarts or its assets change: the client follows neither."""
        self.status = "receiving NatNet {}.{}".format(*client.natnet_version)
        offset = self.now - client.timestamp
        while not self._stopping.is_set():
            timestamp, had_changed = client.timestamp, client.tracked_models_changed
            self.emit(Frame(timestamp + offset, rigid_bodies=_rigid_bodies(client)))
            client.get_data()
            if client.timestamp < timestamp or (client.tracked_models_changed and not had_changed):
                return

    def _explain(self, error: Exception, client) -> str:
        is_connected = hasattr(client, "natnet_version")
        if isinstance(error, BlockingIOError | ConnectionError):
            return f"no server answers at {self.host}:{self.command_port}"
        if isinstance(error, TimeoutError):
            return f"connected, but no frames on port {self.data_port}"
        if isinstance(error, OSError):
            return f"cannot listen on {self.host}: {error.strerror}"
        if not is_connected:
            return "server too new for natnetclient: use the natnet source"
        self.dropped += 1
        if isinstance(error, NotImplementedError):
            return "skeletons or force plates in the stream, which natnetclient cannot read: use the natnet source"
        return f"cannot decode the frames: {error!r}"


def _rigid_bodies(client) -> RigidBodies:
    bodies = [body for body in client.rigid_bodies.values() if body.position is not None]
    if not bodies:
        return RigidBodies()
    return RigidBodies(
        [body.name for body in bodies],
        positions=[body.position for body in bodies],
        rotations=[body.quaternion for body in bodies],
        confidence=[Confidence.HIGH if body.seen else Confidence.NONE for body in bodies],
    )


def _client_class() -> type:
    try:
        from natnetclient import NatClient
    except ImportError:
        raise FlowHubError("natnetclient is missing: install it with `pip install natnetclient`") from None

    class Client(NatClient):
        """One that can be stopped, and closed even if it failed to connect."""

        def __init__(self) -> None:
            pass

        def connect(self, host: str, data_port: int, command_port: int) -> None:
            super().__init__(host, data_port, command_port)

        def _continuous_get_data(self, sleep_time: float) -> None:
            """The client's own thread would read for ever."""

        def get_data(self) -> None:
            self.data_sock._sock.settimeout(PATIENCE)
            super().get_data()

        def close(self) -> None:
            for name in ("comm_sock", "data_sock"):
                if hasattr(self, name):
                    getattr(self, name)._sock.close()

    return Client
