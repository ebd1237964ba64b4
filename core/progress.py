"""Progress, cancellation and log messages, free of any user interface."""

from __future__ import annotations

import copy
import logging
import threading
from typing import Callable

from .errors import Cancelled

_LOG = logging.getLogger("variolith")


class _Total:
    """The share of the work done, common to a ``Progress`` and all its parts."""

    def __init__(self) -> None:
        self.done = 0.0
        self.shown = 0.0
        self.lock = threading.Lock()
        self.owner = threading.get_ident()


class Progress:
    """What a long computation tells its caller, and how the caller stops it.

    Any thread may call ``advance`` and ``check``. ``on_fraction`` is only ever called on the
    thread that made the object. Messages go to the ``variolith`` logger by default.
    """

    def __init__(
        self,
        on_fraction: Callable[[float], None] = lambda fraction: None,
        is_cancelled: Callable[[], bool] = lambda: False,
        info: Callable[[str], None] = _LOG.info,
        warn: Callable[[str], None] = _LOG.warning,
    ) -> None:
        self.info = info
        self.warn = warn
        self._on_fraction = on_fraction
        self._is_cancelled = is_cancelled
        self._share, self._worded = 1.0, False
        self._total = _Total()

    def part(self, share: float) -> Progress:
        """A view whose whole is ``share`` of this one's."""
        part = copy.copy(self)
        part._share = self._share * share
        return part

    def stoppable(self, stop: threading.Event) -> Progress:
        """A view that also counts as cancelled once ``stop`` is set."""
        view = copy.copy(self)
        view._is_cancelled = lambda: stop.is_set() or self._is_cancelled()
        return view

    def quiet(self) -> Progress:
        """A view that passes on no messages, for a trial whose details would mislead."""
        view = copy.copy(self)
        view.info = view.warn = lambda message: None
        return view

    def worded(self, reword: Callable[[str], str]) -> Progress:
        """A view whose messages name parameters as the caller does. The first wording stands."""
        if self._worded:
            return self
        view = copy.copy(self)
        view.info = lambda message: self.info(reword(message))
        view.warn = lambda message: self.warn(reword(message))
        view._worded = True
        return view

    def about(self, subject: str) -> Progress:
        """A view whose messages begin with what they are about."""
        view = copy.copy(self)
        view.info = lambda message: self.info(f"{subject}: {message}")
        view.warn = lambda message: self.warn(f"{subject}: {message}")
        return view

    def advance(self, fraction: float) -> None:
        """Record that a further ``fraction`` of this part is done, then ``check``."""
        with self._total.lock:
            self._total.done += fraction * self._share
        self.check()

    def check(self) -> None:
        """Show the progress so far, and raise ``Cancelled`` if the user asked to stop."""
        total = self._total
        if threading.get_ident() == total.owner and total.done > total.shown:
            total.shown = total.done
            self._on_fraction(min(total.shown, 1.0))
        if self._is_cancelled():
            raise Cancelled
