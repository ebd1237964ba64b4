"""The base of the objects that the methods return."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from types import MappingProxyType
from typing import Any, Callable, Union

from ..errors import VariolithError, listing
from .columns import Columns
from .maps import Maps

Output = Union[Maps, Columns]
Outputs = dict[str, Callable[[], Output]]
"""How to make each output, by name. The first is the main one."""


class Result:
    """What every method returns. Each of its ``outputs`` can be written, drawn or converted.

    Without an output's name, the methods take the first.
    """

    provenance: Mapping[str, Any] = MappingProxyType({})
    """The algorithm, the arguments and the model that made it, which go into a raster's tags."""
    _stored: Mapping[str, Maps] = MappingProxyType({})

    def _outputs(self) -> Outputs:
        raise NotImplementedError

    def findings(self) -> Mapping[str, Any]:
        """What the run found out, for its ``provenance``."""
        return {}

    def note(self, provenance: Mapping[str, Any], stored: Mapping[str, Maps] | None = None) -> None:
        """Record what made it, and which outputs went to files as they were made."""
        vars(self).update(provenance=dict(provenance), _stored=dict(stored or self._stored))

    @property
    def outputs(self) -> list[str]:
        """The names that ``write``, ``draw``, ``to_xarray`` and ``to_frame`` take."""
        return list(self._outputs())

    def output(self, name: str = "") -> Output:
        """Maps on a grid, or rows."""
        outputs = self._outputs()
        if name and name not in outputs:
            raise VariolithError(f"There is no output '{name}'. Choose from {listing(outputs)}.")
        name = name or next(iter(outputs))
        made = self._stored[name] if name in self._stored else outputs[name]()
        return replace(made, provenance=self.provenance) if isinstance(made, Maps) else made

    def write(self, path: str | os.PathLike[str], output: str = "") -> Path:
        """Write a grid to .tif, .vti or .gslib, and rows to .csv, .gpkg or .geojson."""
        from .store import Store

        with Store.staged({output or self.outputs[0]: path}) as store:
            store.finish(self)
        return Path(path)

    def draw(self, output: str = "") -> Any:
        """A matplotlib ``Figure``."""
        return self.output(output).figure()

    def to_xarray(self, output: str = "") -> Any:
        """Maps as a ``DataArray`` with their coordinates, or rows as a ``Dataset``."""
        from .labelled import as_xarray

        return as_xarray(self.output(output), output or self.outputs[0])

    def to_frame(self, output: str = "") -> Any:
        """A pandas ``DataFrame``. Of maps, it has a row for each cell with data."""
        from .labelled import as_frame

        return as_frame(self.output(output))

    def _repr_png_(self) -> bytes | None:
        from ..drawing.figures import png_of

        try:
            return png_of(self.draw())
        except VariolithError:  # There is nothing to show, so a notebook prints the object.
            return None
