"""Arrays of records, which kernels and plain Python read alike."""

from typing import Any

import numpy as np


def record(**fields: Any) -> np.dtype:
    """Return the type of a record whose fields read as attributes, in a kernel and in plain Python alike."""
    return np.dtype((np.record, np.dtype(list(fields.items()), align=True)))
