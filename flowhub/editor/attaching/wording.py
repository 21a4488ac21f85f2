"""What the editor says about a show that it is attached to. It knows nothing of any toolkit."""

from __future__ import annotations

from pathlib import PureWindowsPath

from flowhub.remote.attachment import Attachment, Standing


def title_of(attachment: Attachment) -> str:
    """As in "show.toml on stage"."""
    if welcome := attachment.welcome:
        return f"{PureWindowsPath(welcome.file).name} on {welcome.machine}"  # which takes either separator
    return str(attachment.address)


def state_in_words(attachment: Attachment) -> str:
    show, trouble, address = title_of(attachment), attachment.trouble, attachment.address
    match attachment.standing:
        case Standing.ATTACHED:
            return f"Attached to {show} ({address}). Edits take effect there at once. Detaching leaves it running."
        case Standing.STUCK:
            return f"The engine of {show} has stopped answering, so no frames are going out. A node may be stuck."
        case Standing.OCCUPIED:
            return f"{show} is being edited by {trouble}. This editor attaches when that one leaves."
        case Standing.REFUSED:
            return f"{show} does not take what this editor sends: {trouble}"
    if attachment.welcome:
        return f"Out of touch with {show} ({address}){f': {trouble}' * bool(trouble)}. Trying again; edits wait."
    return f"Not attached to {address} yet: {trouble}. Trying again…" if trouble else f"Attaching to {address}…"
