"""vrpn_out, and an independent client over real loopback sockets."""

import select

import pytest
from numpy.testing import assert_array_equal

import flowhub
from flowhub import T_POSE, Frame, Graph, Source
from flowhub.nodes.vrpn import guest, server
from tests.helpers import IDENTITY, ROOT, free_port, person_at, port_of
from tests.vrpn_peers import COOKIE, LOOPBACK, PING, PONG, Network


@pytest.fixture
def show(bench):
    class Hand(Source):
        def start(self):
            show.emit = self.emit

    show = bench(Hand, offline=False)
    show.port = free_port()
    show.graph.add("hand", "hand")
    show.graph.add("out", "vrpn_out", "hand", port=show.port)
    show.says = lambda words: show.run_until(lambda: words in show.report("out").status)
    show.says("waiting for clients")
    with Network(show) as show.net:
        yield show


def greeted(show, client):
    show.run_until(lambda: client.poll().types)
    return client


def join(show, **options):
    return greeted(show, show.net.connect(show.port, **options))


def ask_for_call(show, listener, host=LOOPBACK):
    show.net.udp().sendto(f"{host} {port_of(listener)}\0".encode(), (LOOPBACK, show.port))


def assert_served(show, *clients):
    before = [len(client.poll().reports) for client in clients]
    show.emit(person_at(x=2))
    for client, count in zip(clients, before, strict=True):
        show.run_until(lambda client=client, count=count: len(client.poll().reports) == count + 21)
        assert_array_equal([report.pose[:3] for report in client.reports[count:]], T_POSE + (2, 0, 0))


def throng(index):
    return Frame(index / 1000, positions=[T_POSE + (index, 0, 0)] * 5, rotations=IDENTITY)


def test_clients_of_both_modes_are_served(show):
    listener = show.net.tcp_listener()
    ask_for_call(show, listener)
    assert_served(show, greeted(show, show.net.accept(listener)), join(show), join(show))
    show.says("serving 3 clients")


def test_only_the_address_that_asked_is_called_and_only_once(show):
    listener = show.net.tcp_listener()
    for _ in range(3):
        ask_for_call(show, listener, host="127.0.0.2")
    assert_served(show, greeted(show, show.net.accept(listener)), join(show))
    assert not select.select([listener], [], [], 0)[0]


def test_a_call_that_is_not_taken_holds_nobody_up(show):
    mute = show.net.tcp_listener()
    ask_for_call(show, mute)
    refusing = show.net.udp(free_port())
    ask_for_call(show, refusing)
    assert_served(show, join(show))
    show.says("serving 1 client ")
    assert show.report("out").errors == 0


def test_pings_are_answered_before_anyone_is_there_and_a_wrong_name_is_shown(show):
    client = join(show)
    client.send(client.speaker.say(PING, "Tracker4") + client.speaker.say(PING, "wnad"))
    show.run_until(lambda: len(client.poll().heard) == 2)
    assert [(each.type, each.sender) for each in client.heard] == [(PONG, "Tracker4"), (PONG, "wnad")]
    show.says("asks for 'wnad'")


def test_the_cookie_is_in_the_clients_version_but_does_not_wait_for_it(show):
    older = COOKIE.replace(b"38", b"33")
    assert join(show, cookie=older).cookie == older
    shy = show.net.connect(show.port, cookie=b"")
    show.run_until(lambda: shy.poll().cookie)
    shy.send(COOKIE)
    assert_served(show, greeted(show, shy))


def test_a_stalled_client_loses_whole_frames_and_delays_nobody(show):
    stalled, lively = join(show, window=4096), join(show)
    for index in range(100):
        show.emit(throng(index))
        # The engine has had no turn since, so the frame went out at once.
        while len(lively.poll().reports) < 105 * (index + 1):
            assert select.select([lively.socket], [], [], 90)[0]
    show.says("1 of 2 clients stalled")
    lost = show.report("out").dropped
    assert f"has lost {lost} frames" in show.report("out").status
    show.run_until(lambda: len(stalled.poll().of_type("FlowHub Frame")) == 100 - lost)
    indices = [report.pose[0] for report in stalled.reports[::105]]
    assert len(stalled.reports) == 105 * (100 - lost) < 105 * 60
    assert indices == sorted(set(indices))
    assert indices[-guest.WAITING_FRAMES :] == list(range(100 - guest.WAITING_FRAMES, 100))
    show.says("serving 2 clients")


def test_closing_finishes_the_message_under_way(show):
    stalled = join(show, window=4096)
    for index in range(60):
        show.emit(throng(index))
    show.engine.close()
    while not stalled.poll().is_closed:
        assert select.select([stalled.socket], [], [], 90)[0]
    assert stalled.rest == b""
    assert len(stalled.reports) % 105 == 0 < len(stalled.reports)


@pytest.mark.parametrize(
    ("first", "cause"),
    [
        (b"GET / HTTP/1.1\r\nHost: localhost\r\n\r\n", "began with b'GET / HTTP"),
        (COOKIE.replace(b"07", b"06"), "speaks VRPN 6"),
        (COOKIE + b"\xff" * 24, "claims to have 4294967295 bytes"),
    ],
)
def test_a_client_that_talks_nonsense_is_turned_away(show, first, cause):
    good, bad = join(show), show.net.connect(show.port, cookie=first)
    show.says(cause)
    show.run_until(lambda: bad.poll().is_closed)
    assert_served(show, good)


def test_clients_are_bounded_and_a_mute_one_makes_way(show, monkeypatch):
    monkeypatch.setattr(server, "MOST_CLIENTS", 3)
    mute = show.net.connect(show.port, cookie=b"")
    clients = [join(show) for _ in range(3)]
    extra = show.net.connect(show.port)
    show.run_until(lambda: extra.poll().is_closed and mute.poll().is_closed)
    show.says("3 clients already")
    assert_served(show, *clients)


def test_a_client_that_leaves_is_forgotten(show):
    join(show).socket.close()
    assert_served(show, join(show))
    show.says("serving 1 client ")
    assert (show.report("out").errors, show.report("out").dropped) == (0, 0)


def test_a_restart_takes_over_the_same_port(show):
    before = join(show)
    show.graph.set("out", host="localhost")
    show.says("waiting for clients on localhost")
    show.run_until(lambda: before.poll().is_closed)
    assert_served(show, join(show))
    assert show.report("out").errors == 0


def test_a_busy_port_is_named_and_taken_once_free(show, monkeypatch):
    monkeypatch.setattr(server, "_HANDOVER", 0)
    squatter = show.net.tcp_listener(port := free_port())
    show.graph.set("out", port=port)
    show.run_until(lambda: "in use by another program" in show.report("out").error)
    squatter.close()
    show.says(f"waiting for clients on {LOOPBACK}:{port}")


def test_offline_it_takes_no_port(show):
    graph = Graph.load(ROOT / "graphs" / "vrpn_out.toml")
    graph.set("clients", port=show.port)
    assert len(flowhub.run(graph, offline=True, duration=2, collect=["performer"])["performer"]) == 120
