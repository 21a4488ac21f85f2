"""A publisher that makes up names, cells and people."""

import pytest

from flowhub import T_POSE, FlowHubError, Frame
from flowhub.nodes.links import placing, roll
from flowhub.protocols.links.messages import CellReport, Hello, Place, decode, encode_delivery, encode_note
from flowhub.protocols.links.names import UP
from tests.links import by_the_page as page


def publish(root, name, payload):
    root.lines[0].receive(UP + name, payload)


@pytest.mark.parametrize("name", ["**", "hall/*", "a$*", "@admin", "hall > 1", "\x1b[2J", "", "x" * 201])
def test_a_stream_under_what_is_no_name_is_left_out_and_not_answered(site, name, monkeypatch):
    root, answers = site.root(), []
    monkeypatch.setattr(root.lines[0], "send", lambda key, _: answers.append(key))
    publish(root, name, encode_note(Hello(1, "pc")))
    site.until(0.3)
    assert "a stream is left out" in root.report().status
    assert (answers, root.report().display.table) == ([], ())


def test_cells_that_are_made_up_for_ever_fill_no_table(site, monkeypatch):
    for module in placing, roll:
        monkeypatch.setattr(module, "MOST_CELLS", 10)
    root = site.root()
    for turn in range(20):
        below = [CellReport(f"{turn}/{n}", n, "live", "pc", place=Place((1, 0, 0))) for n in range(4)]
        publish(root, f"room/{turn % 3}", encode_note(Hello(turn % 3, "pc", below=below)))
        site.until(0.05 * (turn + 1))
    assert "room/2: its cells are not listed" in root.report().status
    site.until(3)
    node = root.engine.node("cells")
    assert len(node._steward._placer._met) == 20
    assert len(node.places) == 10


def test_too_many_people_are_refused_at_both_ends():
    with pytest.raises(FlowHubError, match="more than the 1000 people"):
        encode_delivery(1, 0, 0.0, 0.0, Frame(positions=[T_POSE] * 1001, rotations=(0, 0, 0, 1)))
    with pytest.raises(FlowHubError, match="more than the 1000 people"):
        decode(page.pack_delivery(1, 0, 0.0, page.pack_frame(0, [page.person(1, T_POSE)] * 1001)), 0)


def test_a_site_of_too_many_levels_is_refused():
    hello = Hello(1)
    for _ in range(17):
        hello.below = [CellReport("a", 1, "live", below=hello.below)]
    with pytest.raises(FlowHubError, match="more than 16 levels"):
        decode(encode_note(hello), 0)
