"""One run of an algorithm: its parameter values, progress and outputs."""

from __future__ import annotations

import math
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsApplication, QgsProcessingFeatureSource, QgsProcessingFeedback

from ...core.errors import VariolithError
from ...core.grid import Grid, Plane
from ...core.progress import Progress
from ...core.results.provenance import made_by
from ...core.runtime.executors import Executor, connect
from ...core.runtime.parallel import thread_count
from ...core.tables.laboratory import NEGATIVES
from ...core.tables.numbers import Numbers, read_measurements
from ...core.tables.numerals import number_list
from .crs import wkt_of
from .inputs import Layers, is_given
from .labels import Labels
from .outputs import Outputs
from .table_files import AGS_GROUPS, Intake, take_in
from .workbooks import WORKBOOKS

if TYPE_CHECKING:
    from ...core.io.raster_reader import Raster

_GREATEST_COUNT = 2**31 - 1  # As far as the dialog goes. Arrays cannot be indexed much further.


class Job:
    def __init__(
        self,
        algorithm: Any,
        parameters: dict[str, Any],
        context: Any,
        feedback: Any,
        layers: Layers,
    ) -> None:
        self._algorithm, self._parameters = algorithm, parameters
        self.context = context
        self.layers = layers
        self.closing = ExitStack()
        self._intakes: dict[str, tuple[Intake, Any]] = {}
        feedback = feedback or QgsProcessingFeedback()
        warnings: list[str] = []
        labels = Labels(algorithm, layers.names)

        # Not a method: a cycle through the job would leave the context, and the layers that it
        # owns, to the garbage collector, which may run on any thread or after QGIS has exited.
        def warn(message: str) -> None:
            if message not in warnings:
                warnings.append(message)
                feedback.pushWarning(labels(message))

        self.progress = Progress(
            on_fraction=lambda fraction: feedback.setProgress(100 * fraction),
            is_cancelled=feedback.isCanceled,
            info=lambda message: feedback.pushInfo(labels(message)),
            warn=warn,
        ).worded(str)
        self.outputs = Outputs(
            algorithm,
            parameters,
            context,
            layers,
            self.progress,
            self._provenance(),
            warnings,
            labels,
        )

    def given(self, name: str) -> bool:
        return is_given(self._parameters.get(name))

    def is_empty(self, name: str) -> bool:
        """Whether it has neither a value nor a default."""
        default = self._algorithm.parameterDefinition(name).defaultValue()
        return not (self.given(name) or is_given(default))

    def integer(self, name: str) -> int:
        return int(self.number(name))

    def number(self, name: str) -> float:
        """The value, checked against its limits: QGIS does not check what a model computes."""
        value = self._value("Double", name)
        definition = self._algorithm.parameterDefinition(name)
        low, high = definition.minimum(), definition.maximum()
        if definition.dataType() == definition.Type.Integer and name != "SEED":
            high = min(high, _GREATEST_COUNT)
        if not (math.isfinite(value) and low <= value <= high):
            limits = [f"at least {low:g}"] * (low > -1e300) + [f"at most {high:g}"] * (high < 1e300)
            raise VariolithError(
                f"{name} is {value:g}, but must be {' and '.join(limits) or 'a finite number'}."
            )
        return value

    def optional_number(self, name: str) -> float | None:
        return self.number(name) if self.given(name) else None

    def band(self, name: str = "BAND") -> int:
        """The chosen band, counted from 0."""
        return self._value("Int", name) - 1 if self.given(name) else 0

    def choice(self, name: str) -> int:
        return self._value("Enum", name)

    def flag(self, name: str) -> bool:
        return self._value("Boolean", name)

    def text(self, name: str) -> str:
        return self._value("String", name).strip()

    def field(self, name: str) -> str:
        """A field's name, whose outer spaces count."""
        return self._true_name(name, self._value("String", name))

    def fields(self, name: str) -> list[str]:
        return list(dict.fromkeys(self._true_name(name, each) for each in self._listed(name)))

    def _listed(self, name: str) -> list[str]:
        kind = "Strings" if hasattr(self._algorithm, "parameterAsStrings") else "Fields"
        return list(self._value(kind, name))

    def _true_name(self, parameter: str, field: str) -> str:
        """Under a title row, the dialog lists a column as field_3."""
        definition = self._algorithm.parameterDefinition(parameter)
        parent = getattr(definition, "parentLayerParameterName", str)() if field else ""
        return self.intake(parent).renamed.get(field, field)

    def file(self, name: str) -> str:
        return self._value("File", name)

    def crs(self, name: str) -> str:
        return wkt_of(self._value("Crs", name)) if self.given(name) else ""

    def numbers(self, name: str) -> list[float]:
        return number_list(self.text(name), name, self.progress)

    def measurements(self, column: np.ndarray, name: str) -> Numbers:
        """A column of values, under NODATA_VALUES and NEGATIVES."""
        nodata, negatives = self.numbers("NODATA_VALUES"), NEGATIVES[self.choice("NEGATIVES")]
        return read_measurements(column, name, nodata, self.progress, negatives)

    def positions(self, column: np.ndarray, name: str) -> np.ndarray:
        """A column of coordinates, depths or angles, where 0 and negatives are always real."""
        nodata = [code for code in self.numbers("NODATA_VALUES") if code]
        return read_measurements(column, name, nodata, self.progress, "signed").values

    def threads(self) -> int:
        return thread_count(self.integer("THREADS") or max(QgsApplication.maxThreads(), 0))

    def executor(self) -> Executor | None:
        """A connection to the SCHEDULER, if one is given, for as long as the job lasts."""
        address = self.text("SCHEDULER")
        return self.closing.enter_context(connect(address, self.progress)) if address else None

    def raster(self, name: str) -> Raster:
        from ...core.io.raster_reader import Raster

        if name not in self.layers.rasters:
            raise VariolithError(self._algorithm.invalidRasterError(self._parameters, name))
        return Raster(*self.layers.rasters[name], self.progress)

    def plane(self, name: str = "INPUT") -> tuple[Plane, Grid]:
        """The chosen BAND of a raster, and its map."""
        raster = self.raster(name).as_stored()
        return raster.plane(self.band()), raster.grid.as_map()

    def raw(self, name: str) -> Any:
        return self._parameters.get(name)

    def source(self, name: str) -> Any:
        if name not in self.layers.sources:
            raise VariolithError(self._algorithm.invalidSourceError(self._parameters, name))
        return (
            self._intakes[name][1]
            if self.intake(name).layer is not None
            else self.layers.sources[name]
        )

    def intake(self, name: str) -> Intake:
        """What reading a source's file has found, if it is a text table or a workbook."""
        if name in self.layers.tables and name not in self._intakes:
            asked = self._algorithm.parameterDefinition("ENCODING") is not None
            remedy = "Give ENCODING" if asked else "Set its encoding in Layer Properties > Source"
            given = self.text("ENCODING") if asked else ""
            file = self.layers.tables[name]
            if file.path.suffix.lower() not in WORKBOOKS:
                file = replace(file, sheet=AGS_GROUPS.get(name.split()[0], ""))
            made = take_in(file, given, remedy, self.progress)
            source = (
                None if made.layer is None else QgsProcessingFeatureSource(made.layer, self.context)
            )
            self._intakes[name] = made, source
        return self._intakes[name][0] if name in self._intakes else Intake()

    def _value(self, kind: str, name: str) -> Any:
        return getattr(self._algorithm, f"parameterAs{kind}")(self._parameters, name, self.context)

    def _provenance(self) -> dict[str, Any]:
        """What made an output. Layers go by name, so that a shared file gives away no path."""
        values: dict[str, Any] = {}
        for definition in self._algorithm.parameterDefinitions():
            name, kind = definition.name(), definition.type()
            if (
                definition.isDestination()
                or self.is_empty(name)
                or name in ("THREADS", "SCHEDULER", "NOTES")
                or kind == "file"
            ):
                continue
            if name in (*self.layers.rasters, *self.layers.sources, *self.layers.several):
                values[name] = ";".join(
                    map(self.layers.name_of, self.layers.several.get(name, [name]))
                )
            elif name in self.layers.paths:
                values[name] = self.layers.paths[name].name
            elif name in self.layers.extents:
                values[name] = self.layers.extents[name][0].toString()
            elif kind in ("number", "enum"):
                number = self._value("Enum" if kind == "enum" else "Double", name)
                values[name] = int(number) if float(number).is_integer() else number
            elif kind == "crs":
                values[name] = self._value("Crs", name).authid()
            elif kind == "field":
                values[name] = ";".join(dict.fromkeys(self._listed(name)))
            else:
                values[name] = self.text(name)
        return made_by(self._algorithm.name(), values)
