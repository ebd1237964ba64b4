"""The exceptions that Variolith raises on purpose."""

from __future__ import annotations

from collections.abc import Iterable


class VariolithError(ValueError):
    """A problem that the user can mend. The message gives the cause and the remedy."""


class Cancelled(Exception):
    """The user stopped the run."""


def listing(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, for a message."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest
