"""`flowhub certificates`."""

from __future__ import annotations

import os
from pathlib import Path

from flowhub.cli.terminal import say
from flowhub.errors import FlowHubError
from flowhub.network.credentials import MACHINE, OPERATOR
from flowhub.network.issuing import Site, install

_FIRST_OPERATOR = "operator"


def make_certificates(folder: Path, machines: list[str], operators: list[str]) -> None:
    site = Site(folder)
    if not machines and not (site.exists and operators):
        raise FlowHubError(f"name the machines, as in `flowhub certificates make {folder} stage cell-1 cell-2`")
    members = [(MACHINE, name) for name in machines]
    members += [(OPERATOR, name) for name in operators or [_FIRST_OPERATOR] * (not site.exists)]
    folders = {member: site.folder_of(*member) for member in members}  # a bad name should leave nothing behind
    if not site.exists:
        site.found()
        say(f"Made {site.authority}. Keep it safe, and off the show's machines: it is needed only to add members.")
    for (role, name), place in folders.items():
        if os.path.lexists(place):
            say(f"Kept {place}, which is there already")
        else:
            site.add(role, name)
            say(f"Made {place}, for {'the machine' if role is MACHINE else 'the editor of'} {name}")
    say("", "Copy each member's folder to its machine, and there, as the user who runs FlowHub:")
    say("  flowhub certificates install FOLDER")
    say("Whoever has an operator's folder can edit every graph that runs with --remote.")


def install_certificates(folder: Path) -> None:
    for credentials in install(folder):
        say(f"Installed in {credentials.folder}: {credentials}")
    say("Delete the copy that you brought here, as it holds the key.")
