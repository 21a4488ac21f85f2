"""Starting and stopping without a jolt."""

from __future__ import annotations

import numpy as np

from flowhub.body.skeleton import Array


def ease(share: Array) -> Array:
    """0 up to a share of 0, and 1 from a share of 1 on. Kernels have `eased`."""
    share = np.clip(share, 0, 1)
    return share * share * (3 - 2 * share)
