"""A VRPN client and server in plain `struct`, which share nothing with FlowHub's. Neither blocks: poll them."""

import contextlib
import socket
import struct
from collections import namedtuple

# Observed on the wire of VRPN 07.38's vrpn_server and vrpn_print_devices. Padding holds whatever was there before.
COOKIE = bytes.fromhex("7672706e3a207665722e2030372e33382020300000000000")
STOCK_REQUEST = b"127.0.0.1 56089\x00"
STOCK_SERVER_NAMES = bytes.fromhex(
    "000000216b27526b0008f19100000002ffffffff00000002000000055370696e0000000000000000"
    "000000326b27526b0008f19200000004fffffffe00000009000000167672706e5f547261636b657220506f735f5175617400000000000000"
    "000000326b27526b0008f19200000005fffffffe0000000a000000167672706e5f547261636b65722056656c6f6369747900000000000000"
)
# A tracker named Spin, just short of a half turn about Y.
STOCK_REPORT = bytes.fromhex(
    "000000586b27526b000906ca000000020000000400000019" + "00" * 40 + "3fefff8139c4986b0000000000000000bf8684bb42d56825"
)
STOCK_VELOCITY = bytes.fromhex(
    "000000606b27526b000906ca00000002000000050000001a"
    + "00" * 40
    + "3fef9b24942fe45c00000000000000003fc4060b67a853773feccccccccccccd"
)
# Its UDP port, the sender Tracker0, two types, and a ping.
STOCK_CLIENT = bytes.fromhex(
    "000000226b2752260006d1910000d8e2fffffffd000000003132372e302e302e3100000000000000"
    "000000256b2752260006d1a300000001ffffffff0000000600000009547261636b65723000000000"
    "000000326b2752260006d1a400000004fffffffe00000007000000167672706e5f547261636b657220506f735f517561740000416b275226"
    "000000336b2752260006d1a900000010fffffffe00000013000000177672706e5f426173652070696e675f6d657373616765000000000000"
    "000000186b2752260006d1e600000001000000100000001a"
)

POS_QUAT, PING, PONG = "vrpn_Tracker Pos_Quat", "vrpn_Base ping_message", "vrpn_Base pong_message"
LOOPBACK = "127.0.0.1"

Heard = namedtuple("Heard", "type sender stamp payload")
Report = namedtuple("Report", "tracker sensor stamp pose")


def message(kind, sender, payload=b"", stamp=0.0):
    seconds, fraction = divmod(round(stamp * 1e6), 10**6)
    head = struct.pack(">IIIiiI", 24 + len(payload), seconds, fraction, sender, kind, 0)
    return head + payload + bytes(-len(payload) % 8)


def naming(kind, number, name):
    text = name.encode() + b"\0"
    return message(kind, number, struct.pack(">I", len(text)) + text)


class Speaker:
    """Makes messages, each behind the descriptions that it needs."""

    def __init__(self):
        self.senders, self.types = {}, {}

    def names(self, kind, tracker):
        data = b""
        for table, description, name in (self.senders, -1, tracker), (self.types, -2, kind):
            if name not in table:
                table[name] = 7 + len(table)
                data += naming(description, table[name], name)
        return data

    def say(self, kind, tracker, payload=b"", stamp=0.0):
        return self.names(kind, tracker) + message(self.types[kind], self.senders[tracker], payload, stamp)

    def report(self, tracker, sensor=0, position=(1, 2, 3), rotation=(0, 0, 0, 1), stamp=0.0):
        return self.say(POS_QUAT, tracker, struct.pack(">ii7d", sensor, sensor, *position, *rotation), stamp)

    def skeleton(self, tracker, positions, stamp=0.0, without=()):
        sensors = [sensor for sensor in range(len(positions)) if sensor not in without]
        return b"".join(self.report(tracker, sensor, positions[sensor], stamp=stamp) for sensor in sensors)


class Listener:
    """Reads a stream strictly: a torn message or an undescribed number fails the test."""

    def __init__(self):
        self.cookie, self.rest, self.udp = None, b"", None
        self.senders, self.types, self.heard, self.reports = {}, {}, [], []

    def hear(self, data):
        data, at = self.rest + data, 0
        if self.cookie is None and len(data) >= 24:
            self.cookie, at = data[:24], 24
        while self.cookie and len(data) - at >= 24:
            length, seconds, fraction, sender, kind = struct.unpack_from(">IIIii", data, at)
            assert 24 <= length <= 64024
            assert fraction < 10**6
            if at + length + -length % 8 > len(data):
                break
            self._take(kind, sender, seconds + fraction / 1e6, data[at + 24 : at + length])
            at += length + -length % 8
        self.rest = data[at:]
        return self

    def _take(self, kind, sender, stamp, payload):
        if kind == -3:
            self.udp = payload.rstrip(b"\0").decode(), sender
        elif kind < 0:
            assert struct.unpack_from(">I", payload) == (len(payload) - 4,)
            assert len(payload) <= 100
            assert sender < 2000
            (self.senders if kind == -1 else self.types)[sender] = payload[4:-1].decode()
        elif self.types[kind] == POS_QUAT:
            sensor, _, *pose = struct.unpack(">ii7d", payload)
            self.reports.append(Report(self.senders[sender], sensor, stamp, pose))
        else:
            self.heard.append(Heard(self.types[kind], self.senders[sender], stamp, payload))

    def of_type(self, kind):
        return [heard for heard in self.heard if heard.type == kind]


class Peer(Listener):
    """One end of a connection."""

    def __init__(self, sock, cookie=COOKIE):
        super().__init__()
        self.speaker, self.socket, self.is_closed = Speaker(), sock, False
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.send(cookie)

    def send(self, data):
        self.socket.settimeout(90)
        self.socket.sendall(data)

    def poll(self):
        self.socket.setblocking(False)
        try:
            while data := self.socket.recv(1 << 16):
                self.hear(data)
            self.is_closed = True
        except BlockingIOError:
            pass
        except ConnectionError:
            self.is_closed = True
        return self


class Network(contextlib.ExitStack):
    """Makes sockets on loopback, and closes them."""

    def __init__(self, show):
        super().__init__()
        self.show = show

    def tcp_listener(self, port=0):
        return self.enter_context(socket.create_server((LOOPBACK, port)))

    def udp(self, port=0):
        sock = self.enter_context(socket.socket(type=socket.SOCK_DGRAM))
        sock.bind((LOOPBACK, port))
        return sock

    def wait_for(self, sock, method, *arguments):
        """What a call that would block gives, while the engine runs."""
        results = []

        def attempt():
            with contextlib.suppress(BlockingIOError):
                results.append(getattr(sock, method)(*arguments))
            return results

        sock.setblocking(False)
        self.show.run_until(attempt)
        return results[0]

    def accept(self, listener, cookie=COOKIE):
        return Peer(self.enter_context(self.wait_for(listener, "accept")[0]), cookie)

    def connect(self, port, cookie=COOKIE, window=None):
        sock = self.enter_context(socket.socket())
        if window:
            sock.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, window)
        sock.connect((LOOPBACK, port))
        return Peer(sock, cookie)
