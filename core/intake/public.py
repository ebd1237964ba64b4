"""What happens around every public function."""

from __future__ import annotations

import functools
import inspect
import os
from collections.abc import Mapping
from typing import Any, Callable, TypeVar, cast

import numpy as np

from ..progress import Progress
from ..results import Result, Store
from ..results.provenance import made_by
from ..wording import in_python
from .arguments import taken_in

Function = TypeVar("Function", bound=Callable[..., Any])

_UNRECORDED = ("threads", "crs", "store")
_LONGEST_LIST = 100  # As many as there may be cutoffs. Longer ones are data.


def public(algorithm: str = "", stored: str = "") -> Callable[[Function], Function]:
    """Takes in the arguments, words the log for the caller, and notes what made the result.

    ``algorithm`` is the function's twin in the toolbox. A ``store`` that is one path takes the
    output named ``stored``.
    """

    def decorate(function: Function) -> Function:
        signature = inspect.signature(function)

        @functools.wraps(function)
        def entry(*positional: Any, **named: Any) -> Any:
            try:
                bound = signature.bind(*positional, **named)
            except TypeError:
                return function(*positional, **named)  # Python's own message names the function.
            bound.apply_defaults()
            arguments = dict(bound.arguments)
            arguments.update(arguments.pop("settings", {}))
            arguments = taken_in(arguments)
            if "progress" in arguments:
                worded = functools.partial(in_python, arguments=set(arguments))
                arguments["progress"] = (arguments["progress"] or Progress()).worded(worded)
            provenance = made_by(algorithm, _settings(arguments))
            paths = arguments.get("store")
            if not isinstance(paths, (str, os.PathLike, Mapping)):
                return _noted(function(**arguments), provenance)
            paths = paths if isinstance(paths, Mapping) else {stored: paths}
            with Store.staged(paths, provenance, arguments.get("progress")) as store:
                result = _noted(function(**{**arguments, "store": store}), provenance)
                return store.finish(result)

        return cast(Function, entry)

    return decorate


def _noted(result: Any, provenance: Mapping[str, Any]) -> Any:
    if isinstance(result, Result):
        result.note({**result.provenance, **provenance, **result.findings()})
    return result


def _settings(arguments: Mapping[str, Any]) -> dict[str, Any]:
    """The numbers and words among them. A file goes by its name, which gives away no folder."""
    settings: dict[str, Any] = {}
    for name, value in arguments.items():
        short = isinstance(value, (list, tuple)) and len(value) <= _LONGEST_LIST
        if name in _UNRECORDED or not all(map(np.isscalar, value if short else [value])):
            continue
        is_file = isinstance(value, str) and name in ("realizations", "factors", "truth")
        settings[name] = os.path.basename(value) if is_file else np.asarray(value).tolist()
    return settings
