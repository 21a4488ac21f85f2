import json
import os
import socket
import sys
from importlib import metadata

import pytest

from flowhub.cli import diagnosing
from tests.cli.test_commands import flowhub
from tests.helpers import free_port, port_of


def test_a_working_machine_without_a_display_has_no_problem():
    result = flowhub("doctor", "--json")
    findings = json.loads(result.stdout)
    assert result.returncode == 0
    assert {finding["topic"] for finding in findings} >= {
        "Versions",
        "Editor",
        "SDKs and devices",
        "Interfaces",
        "Ports",
    }
    assert all(bool(finding["remedy"]) == (finding["level"] != "ok") for finding in findings)
    assert f"numpy {metadata.version('numpy')}" in result.stdout


@pytest.mark.parametrize("protocol", ["udp", "tcp"])
def test_a_busy_port_is_named_with_its_holder(protocol):
    with socket.create_server(("127.0.0.1", 0)) if protocol == "tcp" else socket.socket(type=socket.SOCK_DGRAM) as held:
        if protocol == "udp":
            held.bind(("127.0.0.1", 0))
        busy, free = diagnosing.check_ports(((protocol, port_of(held), "a"), ("udp", free_port(), "b")))
    assert (busy.level, free.level) == ("note", "ok")
    assert f"(process {os.getpid()})" in busy.text or sys.platform == "darwin"


def test_a_toolkit_that_aborts_is_a_problem_with_its_own_words(monkeypatch):
    monkeypatch.setenv("QT_QPA_PLATFORM", "no_such_platform")
    finding = diagnosing.check_opengl(has_display=True)
    assert finding.level == "problem"
    assert "no_such_platform" in finding.text


def test_a_missing_package_is_a_problem(monkeypatch):
    monkeypatch.setattr(metadata, "requires", lambda name: ["numpy>=1", "not-there>=2", 'an-extra; extra == "x"'])
    assert [each.text for each in diagnosing.check_versions() if each.level == "problem"] == ["not-there is missing"]
