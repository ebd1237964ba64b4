"""The exceptions that Variolith raises on purpose."""

from __future__ import annotations

import inspect
import traceback
from collections.abc import Iterable
from types import FrameType

from .wording import in_python

_PACKAGE = __name__.partition(".")[0] + "."


class VariolithError(ValueError):
    """A problem that the user can mend. The message gives the cause and the remedy."""

    def __str__(self) -> str:
        """For a Python caller, with the arguments of the function that was called."""
        frames = [frame for frame, _ in traceback.walk_tb(self.__traceback__)]
        ours = [each for each in frames if each.f_globals.get("__name__", "").startswith(_PACKAGE)]
        if not ours or ours[0] is frames[0] or ".core." not in ours[0].f_globals["__name__"]:
            return super().__str__()  # We caught it ourselves, or it is the toolbox's.
        arguments: set[str] = set()
        for frame in ours:
            called = inspect.getargs(frame.f_code)
            arguments.update(called.args)
            if not called.varkw:  # Otherwise it passes its arguments on.
                break
        return in_python(super().__str__(), arguments | set(_fields_of(frame)))


def _fields_of(frame: FrameType) -> Iterable[str]:
    return getattr(frame.f_locals.get("self"), "__dataclass_fields__", ())


class Cancelled(Exception):
    """The user stopped the run."""


def listing(items: Iterable[object], limit: int = 8) -> str:
    """The first few items, for a message."""
    texts = [str(item) for item in items]
    rest = f" and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return ", ".join(texts[:limit]) + rest


def quoted(names: Iterable[object], limit: int = 20) -> str:
    """The same for names that may hold commas themselves."""
    return listing((f"'{name}'" for name in names), limit)
