"""Noticing that a field which is to be mapped only tells the rows apart."""

from __future__ import annotations

import numpy as np

from ..progress import Progress
from .names import is_identifier

_FEWEST_COUNTED = 10  # Fewer numbers may rise one by one by chance.


def warn_of_identifier(
    name: str, values: np.ndarray, progress: Progress, classes: bool = False
) -> None:
    """An id has the name of one, or counts up by one. Class codes such as rock_id repeat."""
    known = values[np.isfinite(values)] if values.dtype.kind == "f" else values
    whole = known.dtype.kind != "f" or not (known % 1).any()
    named = is_identifier(name) and not (classes and 2 * len(np.unique(known)) <= len(known))
    counts = (
        known.dtype.kind == "f"
        and len(known) >= _FEWEST_COUNTED
        and np.mean(np.diff(known) == 1) > 0.9
    )
    if whole and (named or counts):
        progress.warn(
            f"The field '{name}' looks like an id, which only tells the rows apart, so a map of it "
            "means nothing. Choose the field that was measured."
        )
