"""What an editor and a run on another machine say to each other."""

import contextlib
import queue
from functools import cache
from pathlib import Path

from flowhub import FlowHubError, Graph, Joint
from flowhub.api import load_registry
from flowhub.graph.plan import make_plan
from flowhub.protocols.links.frames import prepare_coding
from flowhub.remote.coding import decode_reply, decode_request, encode
from flowhub.remote.logbook import Logbook
from flowhub.remote.messages import Answer, Attach, Turn, Welcome
from flowhub.remote.reception import Reception
from flowhub.remote.show import Show
from flowhub.remote.surroundings import File, Surroundings, declaration_of, files_in, types_in
from flowhub.runtime.engine import Engine
from flowhub.runtime.watching.observer import Query
from flowhub.runtime.watching.outlets import Outlet
from flowhub.runtime.watching.previews import Wish
from tests.fuzzing.links import WORDS
from tests.fuzzing.mutating import reshape_msgpack
from tests.fuzzing.targets import as_file, assert_sound, target
from tests.helpers import ROOT

# It has no sink, and no slip makes one of it: a fuzzed graph must not send anywhere.
SHOW = '[nodes.star]\ntype = "demo_performer"\nrate = 30\n\n[nodes.calm]\ntype = "one_euro"\nfrom = "star"\n'


@cache
def registry():
    return load_registry()


def answers():
    prepare_coding()
    types = [declaration_of(registry().types[name]) for name in ("transform", "vrpn_in")]
    surroundings = Surroundings(1, types, [File(0, "rig.toml", SHOW), File(1, "../a.toml", None, "missing")])
    welcome = Welcome("stage", "show.toml", SHOW, SHOW, {"star": {"people": 2}}, ["star.rate"], surroundings)
    return [encode(welcome), *(path.read_bytes() for path in sorted(ROOT.glob("tests/stored/remote-answer-*")))]


@target(answers, words=WORDS, reshape=reshape_msgpack, cases=200)
def reply(data):
    answer = decode_reply(data)
    if isinstance(answer, Welcome):
        types_in(answer.surroundings, {})
        files_in(answer.surroundings, Path())
    elif isinstance(answer, Answer) and answer.snapshot:
        for frame in filter(None, answer.snapshot.scenes.values()):
            assert_sound(frame)


def visits():
    prepare_coding()
    star = Outlet("star", "out")
    query = Query(watched=(star,), listed=("star",), traced=(star,), subject=Joint.HEAD, previewed=(Wish(star, 6, 0),))
    edit = Turn("a", 2, query, text=SHOW + "beta = 2.0\n", steered={"star": {"people": 2}}, presses=[("star", "x")])
    requests = Attach("a"), Turn("a", 1, query), edit, Turn("a", 3, query, resumes=True, recaps=True, saves=True)
    return [list(map(encode, requests))]


class _Impatient(queue.SimpleQueue):
    """Runs the engine, where a run's second thread would wait for it."""

    engine = None

    def get(self, timeout):
        self.engine.run(0.04, until_finished=False)
        return self.get_nowait()


@target(visits, allowed=(), words=WORDS, reshape=reshape_msgpack, cases=15)
def requests(messages):
    """The engine's thread is this one, so whatever would end a run is raised."""
    graph, complaint = Graph.load(as_file(SHOW.encode(), "show.toml")), ""
    with contextlib.closing(Engine(registry(), offline=True, measures_costs=True)) as engine:
        engine.apply(make_plan(graph, registry().types).running)
        reception = Reception(engine, Show(engine, registry(), graph, SHOW), "stage", Logbook(graph, str.encode))
        reception._lookout._snapshots = snapshots = _Impatient()
        snapshots.engine = engine
        for data in messages:
            try:
                answer = encode(reception.answer(decode_request(data), str))
            except FlowHubError as error:
                complaint = str(error)
            else:
                decode_reply(answer)
    return complaint
