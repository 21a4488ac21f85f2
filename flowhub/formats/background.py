"""Reading a large take beside a running show, in a worker that hands the frames over in small batches."""

from __future__ import annotations

import pickle
import sys
from pathlib import Path
from typing import Any

from flowhub.body.take import Take
from flowhub.errors import FlowHubError
from flowhub.formats.reading import read_take
from flowhub.workers import start_worker

# Below this many bytes, no step takes more than a few frames' time.
_LARGE = 6_000_000
_BATCH = 200


def read_take_gently(path: Path, **options: Any) -> Take:
    """`read_take`, without holding up other threads."""
    if not path.is_file() or path.stat().st_size < _LARGE:
        return read_take(path, **options)
    with start_worker(_serve) as reader:
        assert reader.stdin is not None
        assert reader.stdout is not None
        pickle.dump((path, options), reader.stdin)
        reader.stdin.close()
        frames = []
        try:
            while isinstance(message := pickle.load(reader.stdout), list):
                frames += message
        except (EOFError, pickle.UnpicklingError):
            raise FlowHubError(f"{path}: reading it ended with exit code {reader.wait()}; is it too large?") from None
    if isinstance(message, FlowHubError):
        raise message
    return Take(frames, notes=message)


def _serve() -> None:
    """Writes lists of frames and then the notes, or else the error."""
    path, options = pickle.load(sys.stdin.buffer)
    try:
        take = read_take(path, **options)
    except FlowHubError as error:
        pickle.dump(error, sys.stdout.buffer)
        return
    for start in range(0, len(take), _BATCH):
        pickle.dump(list(take[start : start + _BATCH]), sys.stdout.buffer)
    pickle.dump(take.notes, sys.stdout.buffer)
