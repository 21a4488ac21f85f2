"""`flowhub doctor`."""

from __future__ import annotations

import contextlib
import errno
import os
import platform
import re
import socket
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from datetime import UTC, datetime, timedelta
from importlib import metadata
from itertools import groupby
from pathlib import Path
from typing import Literal

import psutil

from flowhub import __version__
from flowhub.cli.terminal import say, say_json
from flowhub.devices.kinect.survey import survey
from flowhub.editor import system_libraries
from flowhub.errors import FlowHubError, reason

_PATIENCE = 30  # seconds for a trial in another process
_EXPIRES_SOON = timedelta(days=90)
_REINSTALL = "run scripts/setup, or `pip install .` in FlowHub's folder"

# The ports on which nodes listen unless told otherwise.
PORTS = (
    ("udp", 1510, "Motive, or simulate natnet"),
    ("udp", 1511, "natnet"),
    ("tcp", 3883, "vrpn_out"),
    ("udp", 3883, "vrpn_out"),
    ("udp", 6161, "remote_control"),
    ("udp", 7001, "osc_in"),
    ("tcp", 7447, "link_in"),
    ("tcp", 7457, "run --remote"),
    ("udp", 9763, "xsens"),
    ("udp", 14043, "rokoko"),
    ("udp", 39539, "vmc_in"),
)


@dataclass(frozen=True)
class Finding:
    """A problem stops FlowHub from working. A note matters only to those who need that part."""

    topic: str
    level: Literal["ok", "note", "problem"]
    text: str
    remedy: str = ""


def print_findings(as_json: bool, plugins: list[Path], *, has_display: bool) -> int:
    findings = [*check_versions(), check_compiler(), check_opengl(has_display)]
    findings += [*check_plugins(plugins), *check_kinect(), *check_interfaces(), *check_ports(), *check_certificates()]
    if as_json:
        say_json([asdict(finding) for finding in findings])
    else:
        for topic, members in groupby(findings, key=lambda finding: finding.topic):
            say(topic)
            for finding in members:
                say(f"  {finding.level:<8} {finding.text}")
                if finding.remedy:
                    say(f"{'':11}Remedy: {finding.remedy}")
    return int(any(finding.level == "problem" for finding in findings))


def check_versions() -> Iterator[Finding]:
    yield Finding("Versions", "ok", f"FlowHub {__version__}, Python {platform.python_version()}, {platform.platform()}")
    try:
        requirements = metadata.requires("flowhub") or []
    except metadata.PackageNotFoundError:
        yield Finding("Versions", "note", "FlowHub is not installed, so its packages cannot be listed", _REINSTALL)
        return
    found = []
    for requirement in requirements:
        if ";" not in requirement:  # extras, and what only some Pythons need
            name = re.split(r"[^\w.-]", requirement)[0]
            try:
                found.append(f"{name} {metadata.version(name)}")
            except metadata.PackageNotFoundError:
                yield Finding("Versions", "problem", f"{name} is missing", _REINSTALL)
    yield Finding("Versions", "ok", ", ".join(found))


def check_compiler() -> Finding:
    trial = "from flowhub import Frame, T_POSE; Frame(positions=[T_POSE])"
    if failure := _try("-c", trial)[1]:
        return Finding("Versions", "problem", f"numba does not work: {failure}", _REINSTALL)
    from flowhub.body.kernel_cache import folder_in_use

    if folder := folder_in_use():
        return Finding("Versions", "ok", f"numba compiles and runs; its code is kept in {folder}")
    remedy = "set NUMBA_CACHE_DIR to a folder that you may write to, on a disk with room"
    return Finding("Versions", "note", "compiled code cannot be kept, so every start compiles it again", remedy)


def check_opengl(has_display: bool) -> Finding:
    if not has_display:
        return Finding("Editor", "note", "there is no display", "use a desktop, or `flowhub run`")
    description, failure = _try("-m", "flowhub.editor.probe")
    if failure:
        remedy = system_libraries.remedy(otherwise="check that the display is reachable")
        return Finding("Editor", "problem", f"Qt cannot start: {failure}", remedy)
    if not description:
        remedy = "install the graphics driver, or Mesa (libgl1 and libglx-mesa0)"
        return Finding("Editor", "note", "there is no OpenGL, so the editor has no 3D view", remedy)
    return Finding("Editor", "ok", f"OpenGL {description}")


def check_plugins(named: list[Path]) -> Iterator[Finding]:
    try:
        from flowhub.api import load_registry
        from flowhub.runtime.plugins.origins import user_folder
    except ImportError as error:
        yield Finding("Plugins", "problem", f"they cannot be loaded: {error}", _REINSTALL)
        return
    with contextlib.redirect_stdout(sys.stderr):  # what a plugin prints would spoil the JSON
        registry = load_registry(named)
    state = "" if user_folder().is_dir() else ", which `flowhub plugin new NAME` will make"
    yield Finding("Plugins", "ok", f"your folder is {user_folder()}{state}")
    for plugin in registry.plugins:
        types = [
            name + " (in place of the built-in one)" * (name in registry.replaceable)
            for name in plugin.versions
            if registry.plugin_of(name) is plugin
        ]
        if types:
            place = f"{plugin.origin.path}" if plugin.origin.folder else f"installed in {plugin.origin.path}"
            yield Finding("Plugins", "ok", f"{plugin.origin.name}: {', '.join(types)}; {place}")
    for problem in registry.problems:
        yield Finding("Plugins", "note", problem, "mend or remove it. Graphs that do not use it run all the same")


def check_kinect() -> Iterator[Finding]:
    for found in survey():
        yield Finding(
            "SDKs and devices", "note" if found.remedy else "ok", f"{found.subject}: {found.state}", found.remedy
        )


def check_interfaces() -> Iterator[Finding]:
    states, outward = psutil.net_if_stats(), 0
    for name, addresses in sorted(psutil.net_if_addrs().items()):
        for address in addresses:
            if address.family == socket.AF_INET and name in states and states[name].isup:
                outward += not address.address.startswith("127.")
                if address.address.startswith("169.254."):
                    remedy = "if a tracker is on this cable, give both ends a fixed address in one subnet"
                    yield Finding("Interfaces", "note", f"{name} has made up its address, {address.address}", remedy)
                else:
                    yield Finding("Interfaces", "ok", f"{name}: {address.address}, mask {address.netmask}")
    if not outward:
        remedy = "connect to the trackers' network, unless they run on this machine"
        yield Finding("Interfaces", "note", "only this machine can be reached", remedy)
    elif outward > 1:
        remedy = "if OptiTrack's multicast does not arrive, set natnet's interface to our address on Motive's network"
        yield Finding("Interfaces", "note", "several networks are up", remedy)


def check_ports(ports: tuple[tuple[str, int, str], ...] = PORTS) -> Iterator[Finding]:
    for protocol, port, node_type in ports:
        name = f"{protocol.upper()} {port} ({node_type})"
        with socket.socket(type=socket.SOCK_STREAM if protocol == "tcp" else socket.SOCK_DGRAM) as trial:
            if protocol == "tcp" and os.name == "posix":  # connections that are winding down are no obstacle
                trial.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
            try:
                trial.bind(("127.0.0.1", port))
            except OSError as error:
                is_busy = error.errno == errno.EADDRINUSE
                state = f"is in use by {_owner_of(protocol, port)}" if is_busy else f"is barred: {reason(error)}"
                remedy = "unless that is your show, close it, or give the node and its peer another port"
                yield Finding("Ports", "note", f"{name} {state}", remedy if is_busy else "choose another port")
            else:
                yield Finding("Ports", "ok", f"{name} is free")


def check_certificates() -> Iterator[Finding]:
    topic, anew = "Certificates", "delete the folder, and run `flowhub certificates install` again"
    try:
        from flowhub.network.credentials import load_credentials, own_folder, roles_in

        if not (roles := roles_in(own_folder())):
            yield Finding(topic, "ok", f"none in {own_folder()}; only tls and remote editing need them")
        for credentials in map(load_credentials, roles):
            key = credentials.folder / credentials.role.key
            if credentials.expires < datetime.now(UTC) + _EXPIRES_SOON:
                yield Finding(topic, "note", str(credentials), "make a new site with `flowhub certificates make`")
            else:
                yield Finding(topic, "ok", str(credentials))
            if os.name == "posix" and key.stat().st_mode & 0o077:
                yield Finding(topic, "note", f"other users may read {key}", "run `chmod 600` on it")
    except ImportError as error:
        yield Finding(topic, "problem", f"they cannot be read: {error}", _REINSTALL)
    except FlowHubError as error:
        yield Finding(topic, "note", str(error), anew)


def _owner_of(protocol: str, port: int) -> str:
    try:
        for connection in psutil.net_connections(protocol):
            if connection.laddr and connection.laddr.port == port and connection.pid:
                return f"{psutil.Process(connection.pid).name()} (process {connection.pid})"
    except psutil.Error:
        pass  # some systems tell only their administrator
    return "another program"


def _try(*arguments: str) -> tuple[str, str]:
    """What a Python of its own prints, and why it failed, if it did."""
    try:
        command = [sys.executable, "-P", *arguments]
        result = subprocess.run(command, capture_output=True, text=True, errors="replace", timeout=_PATIENCE)
    except subprocess.TimeoutExpired:
        return "", f"no answer in {_PATIENCE} s"
    lines = result.stderr.strip().splitlines() or [f"exit code {result.returncode}"]
    # Python's last line is the error. Qt's first is.
    failure = lines[-1] if "Traceback" in result.stderr else lines[0]
    return result.stdout.strip(), failure if result.returncode else ""
