"""The base of the objects that the methods return."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Any, Callable

from ..errors import VariolithError, listing
from .outputs import Output

Outputs = dict[str, Callable[[], Output]]
"""How to make each output, by name. The first is the main one."""


class Result:
    def _outputs(self) -> Outputs:
        raise NotImplementedError

    @property
    def outputs(self) -> list[str]:
        """The names that ``write`` and ``draw`` take."""
        return list(self._outputs())

    def write(self, path: str | os.PathLike[str], output: str = "") -> Path:
        """Write the main output, or the named one: a grid to .tif, rows to .csv or .gpkg."""
        self._output(output).write(Path(path))
        return Path(path)

    def draw(self, output: str = "") -> Any:
        """A matplotlib ``Figure`` of the main output, or of the named one."""
        return self._output(output).draw()

    def _repr_png_(self) -> bytes | None:
        from ..drawing.figures import png_of

        try:
            return png_of(self.draw())
        except VariolithError:  # There is nothing to show, so a notebook prints the object.
            return None

    def _output(self, name: str) -> Output:
        outputs = self._outputs()
        if name and name not in outputs:
            raise VariolithError(f"There is no output '{name}'. Choose from {listing(outputs)}.")
        return outputs[name or next(iter(outputs))]()
