import socket
import threading

import pytest

from flowhub import FlowHubError
from flowhub.network import sockets
from tests.helpers import PATIENCE, drain, port_of


@pytest.fixture
def name_server(monkeypatch):
    """It knows only 'stage', and answers once it is set."""
    answers, real = threading.Event(), socket.getaddrinfo

    def look_up(host, port, flags=0, **options):
        if flags:
            return real(host, port, flags=flags, **options)
        answers.wait(PATIENCE)
        if host != "stage":
            raise socket.gaierror(socket.EAI_NONAME, "no such name")
        return real("127.0.0.1", port, **options)

    monkeypatch.setattr(socket, "getaddrinfo", look_up)
    monkeypatch.setattr(sockets, "_PATIENCE", 0.01)
    yield answers
    answers.set()


def test_a_slow_name_server_holds_up_no_other_branch(bench, name_server, client, monkeypatch):
    monkeypatch.setattr("flowhub.runtime.crew.RETRY_DELAY", 0.01)
    show = bench(offline=False)
    show.graph.add("performer", "demo_performer")
    show.graph.add("unity", "osc_out", "performer", host="stage", port=port_of(client))
    show.watch("performer")
    show.run_until(
        lambda: show.frames["performer"] and "the name server has not answered" in show.report("unity").error
    )
    name_server.set()
    show.run_until(lambda: drain(client))


def test_an_unknown_name_is_tried_again(name_server):
    name_server.set()
    with pytest.raises(OSError, match="cannot find the host 'stgae': no such name"):
        sockets.resolve("stgae", 1, is_patient=True)


def test_an_impossible_name_is_a_mistake():
    with pytest.raises(FlowHubError, match="is not a host name"):
        sockets.resolve("a..b", 1, is_patient=True)


def test_a_system_that_refuses_large_buffers_gives_what_it_can(monkeypatch):
    class AsOnMacOs(socket.socket):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.sizes = {socket.SO_RCVBUF: 40_000, socket.SO_SNDBUF: 9216}

        def getsockopt(self, _, buffer):
            return self.sizes[buffer]

        def setsockopt(self, _, buffer, size):
            if size > 600_000:
                raise OSError("No buffer space available")
            self.sizes[buffer] = size

    monkeypatch.setattr(socket, "socket", AsOnMacOs)
    with sockets.udp_socket() as sock:
        assert sock.sizes == {socket.SO_RCVBUF: 1 << 19, socket.SO_SNDBUF: 1 << 16}
