"""The rules of docs/conventions.md, and what extreme values do."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from flowhub import FlowHubError
from flowhub.api import built_in_registry
from tests.helpers import ROOT
from tests.nodes.filters.streams import running, walk

TYPES = built_in_registry().types
PARAMS = {f"{node}.{name}": param for node, declared in TYPES.items() for name, param in declared.params.items()}
UNITS = {"m", "s", "Hz", "deg", "m/s", "x", "Hz per m/s", "px"}


def breaking(rule):
    return [name for name, param in PARAMS.items() if not rule(param)]


def test_names_are_snake_case_and_american_and_carry_no_unit():
    assert breaking(lambda p: re.fullmatch(r"[a-z]+(_[a-z]+)*", p.name)) == []
    assert breaking(lambda p: not re.search(r"colour|centre|_(s|ms|m|mm|hz|deg|seconds|degrees)$", p.name)) == []


def test_help_is_whole_sentences_and_says_what_unset_means():
    assert breaking(lambda p: p.help.endswith(".")) == []
    assert breaking(lambda p: p.default is not None or "If unset" in p.help) == []


def test_real_numbers_have_a_known_unit_unless_they_are_shares():
    assert breaking(lambda p: not p.unit or p.unit in UNITS) == []
    assert breaking(lambda p: p.kind not in ("float", "vector") or p.unit or (p.min, p.max) == (0, 1)) == []


def test_rates_and_spans_of_time_cannot_be_negative():
    assert breaking(lambda p: p.unit not in ("s", "Hz") or (p.min is not None and p.min >= 0)) == [
        "calibrate.time_offset"
    ]


def test_a_name_has_one_type_and_unit_but_for_the_documented_exceptions():
    meanings = defaultdict(set)
    for param in PARAMS.values():
        meanings[param.name].add((param.kind, param.unit))
    exceptions = (ROOT / "docs" / "conventions.md").read_text(encoding="utf-8").partition("| Exception |")[2]
    documented = set(re.findall(r"^\| `(\w+)`", exceptions, re.MULTILINE))
    assert {name for name, found in meanings.items() if len(found) > 1} == documented


def extremes(param):
    """The least and the greatest value that it takes, within reason, and the one nearest to zero."""
    most = 1e15 if param.kind != "int" else 2**63 - 1
    least, most = -most if param.min is None else param.min, most if param.max is None else param.max
    tiny = [5e-324] if least <= 0 and param.kind != "int" else []
    return [[value] * 3 if param.kind == "vector" else value for value in (least, most, *tiny)]


def test_nan_and_infinity_are_refused():
    for param in (param for param in PARAMS.values() if param.kind in ("float", "vector")):
        for value in (np.nan, np.inf):
            with pytest.raises(FlowHubError, match="must be finite"):
                param.convert([value] * 3 if param.kind == "vector" else value, Path())


@pytest.mark.parametrize(
    ("node_type", "settings"),
    [
        *((name, {}) for name in ("delay", "fill_gaps", "fixed_bones", "gate", "offset", "one_euro", "posture")),
        *((name, {}) for name in ("predict", "relative", "resample", "transform")),
        ("select", {"people": "nearest"}),
        ("simulated_sensor", {"field_of_view": 100}),
    ],
)
def test_extreme_values_do_no_harm(bench, node_type, settings):
    trials = [
        settings | {name: value}
        for name, param in TYPES[node_type].params.items()
        if param.kind in ("int", "float", "vector")
        for value in extremes(param)
    ]
    stage = running(bench, node_type, [(frame.time, frame) for frame in walk([0, 0.1, 0.2, 0.3])])
    for number, params in enumerate(trials):
        stage.graph.add(f"trial{number}", node_type, "timed", **params)
        stage.watch(f"trial{number}")
    stage.advance(0.3)
    reports = stage.engine.report()
    for number, params in enumerate(trials):
        assert not reports[f"trial{number}"].last_error, params
        for frame in stage.frames[f"trial{number}"]:
            assert np.isfinite(frame.positions[frame.confidence > 0]).all(), params
