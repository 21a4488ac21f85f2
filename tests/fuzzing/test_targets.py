"""A short run of every target, and proof that the harness finds faults."""

import math
import re
import struct
import subprocess
import sys

import pytest

from tests.fuzzing.campaign import Campaign, load, save
from tests.fuzzing.targets import Target, find_targets
from tests.helpers import ROOT


def run(target, cases):
    campaign = Campaign(target)
    campaign.run_seeds()
    for _ in range(cases):
        campaign.run(campaign.next_case())


@pytest.mark.parametrize("target", find_targets(), ids=lambda target: target.name)
def test_damage_gives_a_clear_complaint_or_a_sound_result(target):
    run(target, target.cases)


def test_no_kernel_reads_beyond_its_packet():
    command = [sys.executable, "-m", "tests.fuzzing", "--seed=0", "--cases=1000", "--seconds=600", "kernels"]
    done = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert done.stdout.startswith("Bounds checks are on")
    assert len(re.findall(r"kernels\.\w+ +1000 ", done.stdout)) == 2


def trusts_a_count(data):
    assert len(data) != 12 or int.from_bytes(data[4:8]) != 2**31 - 1, "found"


def trusts_a_number(data):
    assert len(data) != 12 or not math.isinf(struct.unpack("<3f", data)[1]), "found"


def trusts_a_numeral(data):
    assert data != b"frames: nan\n", "found"


def trusts_the_order(packets):
    assert packets != [b"frame", b"hello"], "found"


@pytest.mark.parametrize(
    ("parser", "seed"),
    [
        (trusts_a_count, bytes(12)),
        (trusts_a_number, bytes(12)),
        (trusts_a_numeral, b"frames: 12\n"),
        (trusts_the_order, [b"hello", b"frame"]),
    ],
    ids=["count", "number", "numeral", "order"],
)
def test_a_planted_fault_is_found(parser, seed):
    with pytest.raises(AssertionError, match="found"):
        run(Target("planted", parser, lambda: [seed]), 50_000)


@pytest.mark.parametrize("case", [b"\0\n", [b"\0\n", b"", b"a"]])
def test_a_saved_case_comes_back(case, tmp_path):
    assert load(save(case, tmp_path / "osc.cues-1")) == case
