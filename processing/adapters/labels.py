"""Messages in the dialog's words. The core names a parameter as scripts do, in capitals."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import Any

from ...core.wording import MENTION


class Labels:
    """Of one algorithm's parameters. ``taken`` are the user's own names, such as a field MEAN."""

    def __init__(self, algorithm: Any, taken: Iterable[str] = ()) -> None:
        definitions = algorithm.parameterDefinitions()
        self._titles: dict[str, str] = {each.name(): each.description() for each in definitions}
        self._labels = {k: re.sub(r" \[[^\]]*\]$", "", v) for k, v in self._titles.items()}
        self._options = {
            each.name(): each.options() for each in definitions if each.type() == "enum"
        }
        self._flags = {each.name() for each in definitions if each.type() == "boolean"}
        self._words = {"CRS", *taken}

    def __call__(self, message: str) -> str:
        """With each parameter as 'Its label' (NAME)."""
        return MENTION.sub(self._reworded, message)

    def settings(self, values: Mapping[str, Any]) -> list[list[str]]:
        """Rows of a parameter and its value, as the dialog shows them."""
        return [[f"{self._titles[k]} ({k})", self._shown(k, value)] for k, value in values.items()]

    def _shown(self, name: str, value: Any) -> str:
        if name in self._options:
            return str(self._options[name][value])
        if name in self._flags:
            return "No" if str(value).lower() in ("false", "0") else "Yes"
        return str(value)

    def _reworded(self, found: re.Match[str]) -> str:
        if (name := found["bare"]) in self._labels and name not in self._words:
            return f"'{self._labels[name]}' ({name})"
        names = (found["aside"] or "").split(", ")
        if not set(names) <= set(self._labels):
            return found[0]
        before = found.string[: found.start()].rstrip("' ").casefold()
        if len(names) == 1 and before.endswith(self._labels[names[0]].casefold()):
            return found[0]
        return (
            f"{found['space']}("
            + "; ".join(f"'{self._labels[each]}', {each}" for each in names)
            + ")"
        )
