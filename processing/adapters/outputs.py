"""An algorithm's outputs: staged while it runs, then put in place, styled and loaded together."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Callable

import numpy as np
from qgis.core import (
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ...core.classes import Legend
from ...core.drawing.page import Page
from ...core.errors import VariolithError
from ...core.grid import Grid, Window
from ...core.io.disk import disk_fault
from ...core.io.stack import Stack
from ...core.io.staging import Staging
from ...core.io.tags import CLASSES, PROBABILITY, VALUES, Tags
from ...core.progress import Progress
from ...core.runtime.parallel import uninterrupted
from ...core.surfaces.bands import BandStore
from ...core.tables.names import free_name
from . import replacing
from .arrival import Output, expect, subject_of
from .features import Features
from .inputs import Layers, is_given
from .labels import Labels
from .styles import Style, stack_style

if TYPE_CHECKING:
    from ...core.io.raster_writer import RasterWriter

# "memory:", "ogr:dbname=…", "postgres://…" and the like; one letter is a Windows drive.
_PROVIDER_PREFIX = re.compile(r"\w{2,}:")
_FEATURES_PER_WRITE = 2000


class Outputs:
    def __init__(
        self,
        algorithm: Any,
        parameters: dict[str, Any],
        context: Any,
        layers: Layers,
        progress: Progress,
        provenance: dict[str, Any],
        warnings: list[str],
        labels: Labels,
    ) -> None:
        self.results: dict[str, Any] = {}
        self.warnings = warnings
        """What the log warned of, which reports repeat."""
        self.provenance = provenance
        self._algorithm, self._parameters, self._context = algorithm, parameters, context
        self._inputs, self._progress, self._labels = layers.files, progress, labels
        self._subject, self._anchors = (
            subject_of(provenance["parameters"], layers.rasters),
            layers.ids,
        )
        self._staging = Staging()
        self._destinations: dict[str, str] = {}
        self._staged: dict[str, Path] = {}
        self._writers: list[RasterWriter] = []
        self._styles: dict[str, Style] = {}
        self._stacks: dict[str, Stack] = {}
        self._extra_layers: dict[str, tuple[str, str]] = {}

    @contextmanager
    def staged(self) -> Iterator[None]:
        """Check every destination now, and put all files in place if the block succeeds."""
        try:
            with self._staging, ExitStack() as cleanup:
                cleanup.callback(self._release)
                for definition in self._algorithm.destinationParameterDefinitions():
                    self._reserve(definition)
                yield
                for writer in self._writers:
                    writer.close(self.provenance)
                replacing.commit(self._staging, self._styles)
        except BaseException:
            self.results.clear()
            raise
        finally:
            self._arrange_loading()

    def wanted(self, name: str) -> bool:
        return name in self._destinations

    def destination(self, name: str) -> str:
        return self._destinations[name]

    def longest_field_name(self, name: str) -> int:
        return 10 if self._destinations.get(name, "").lower().endswith((".shp", ".dbf")) else 63

    def is_temporary(self, name: str) -> bool:
        return Path(QgsProcessingUtils.tempFolder()) in Path(self._destinations[name]).parents

    def redirect(self, name: str, destination: str | Path) -> Path:
        """Send an output elsewhere, or add one. Returns where to write it."""
        if Path(destination).resolve() in self._inputs:
            raise VariolithError(
                f"The output {name} would overwrite an input, {destination}. Choose another path."
            )
        self._destinations[name] = str(destination)
        self._staged[name] = self._staging.path(destination)
        replacing.require_replaceable(Path(destination).resolve())
        return self._staged[name]

    def path(self, name: str) -> Path:
        """Where to write an output's file."""
        self.results[name] = self._destinations[name]
        return self._staged[name]

    def load(self, name: str, title: str, style: Style | None = None) -> None:
        """Open a file in the project on completion, though its parameter is not a layer."""
        self._extra_layers[self._destinations[name]] = name, title
        if style:
            self._styles[self._destinations[name]] = style

    def record_model(self, text: str) -> None:
        """Return the variogram model, and put it in the rasters' tags."""
        self.results["FITTED_MODEL"] = self.provenance["model"] = text

    def raster_writer(
        self,
        name: str,
        grid: Grid,
        layers: Sequence[str],
        content: str,
        legend: Legend | None = None,
        dtype: str = "float32",
        threads: int = 1,
    ) -> RasterWriter | None:
        """A writer that is closed when the algorithm ends; None if the output is not wanted."""
        from ...core.io.raster_writer import RasterWriter

        if not self.wanted(name):
            return None
        _require_geotiff(name, self._destinations[name])
        tags = Tags(content, legend if content in (CLASSES, PROBABILITY) else None)
        self._writers.append(
            RasterWriter(self.path(name), grid, layers, tags, self._progress, dtype, threads)
        )
        self._stacks[name] = stack = Stack(tuple(layers), grid.nz, self._algorithm.name())
        self._styles[self._destinations[name]] = stack_style(content, legend, stack)
        return self._writers[-1]

    def open_on(self, name: str, layer: int) -> None:
        """Show this layer of a raster of values when it is loaded, and not its first."""
        self._styles[self._destinations[name]] = stack_style(
            VALUES, None, self._stacks[name], layer
        )

    def raster(
        self,
        name: str,
        grid: Grid,
        layers: Mapping[str, np.ndarray],
        content: str,
        legend: Legend | None = None,
        dtype: str = "float32",
    ) -> None:
        writer = self.raster_writer(name, grid, list(layers), content, legend, dtype)
        if writer:
            for layer, values in enumerate(layers.values()):
                writer.write(layer, values)

    def band_store(self, name: str, grid: Grid, threads: int = 1) -> BandStore:
        """Where a decomposition writes its bands, window by window."""

        def begin(names: Sequence[str], dtype: str) -> Callable[[Window, int, np.ndarray], None]:
            writer = self.raster_writer(name, grid, names, VALUES, dtype=dtype, threads=threads)

            def write(window: Window, band: int, values: np.ndarray) -> None:
                if writer:
                    writer.write(band, values, 0, window[0].start, window[1].start)

            return write

        return begin

    def realization_writer(
        self, grid: Grid, count: int, contents: Mapping[str, str], legend: Legend | None = None
    ) -> Callable[..., None]:
        """A function that writes the next realization, given a map for each named output.

        A map that costs something to make may come as a function, which is called only if wanted.
        """
        from ...core.io.raster_writer import require_bands

        require_bands(count, grid)
        names = [f"realization {number}" for number in range(1, count + 1)]
        writers = {
            name: self.raster_writer(name, grid, names, content, legend)
            for name, content in contents.items()
        }
        layers = itertools.count()

        def write(**maps: np.ndarray | Callable[[], np.ndarray]) -> None:
            layer = next(layers)
            for name, writer in writers.items():
                if writer:
                    given = maps[name]
                    writer.write(layer, given() if callable(given) else given)

        return write

    def features(self, name: str, features: Features, style: Style | None = None) -> None:
        """Write to a file, a memory layer or a database."""
        if not self.wanted(name):
            return
        fields = self._storable(name, features)
        shape = self._context, fields, features.geometry_type, features.crs
        if name in self._staged:
            sink, _ = QgsProcessingUtils.createFeatureSink(str(self.path(name)), *shape)
        else:
            sink, self.results[name] = self._algorithm.parameterAsSink(
                self._parameters, name, *shape
            )
            if self._destinations[name] == "memory:":
                # QGIS 3 takes a memory layer with no CRS to be in WGS 84.
                self._context.temporaryLayerStore().mapLayer(self.results[name]).setCrs(
                    features.crs
                )
        count = 0
        try:
            for batch in _batches(features.rows):
                count += len(batch)
                self._progress.check()
                if not sink.addFeatures(batch, QgsFeatureSink.Flag.FastInsert):
                    raise self._unwritten(name, sink.lastError())
            sink.flushBuffer()
        finally:
            del sink  # A file is complete only once its sink is gone.
        if name in self._staged and count and _stored_features(self._staged[name]) < count:
            raise self._unwritten(name, "some of its rows were not stored")
        if style:
            self._styles[self.results[name]] = style

    def _unwritten(self, name: str, cause: str) -> VariolithError:
        fault = disk_fault(self._staged[name]) if name in self._staged else ""
        return VariolithError(f"Cannot write {name}: {cause}. {fault}".strip())

    def _storable(self, name: str, features: Features) -> Any:
        """The fields, renamed where the format would refuse them.

        Databases, shapefiles and CSV ignore case. A GeoPackage takes "fid" for its key, and
        "geom" for its geometry.
        """
        kind = re.search(r"\.(gpkg|sqlite|shp|dbf|csv)\b", self._destinations[name].lower())
        if not kind:
            return features.fields
        reserved = ["geom", *["fid"] * (not features.keyed)] * (kind[1] == "gpkg")
        fields, wanted = QgsFields(), features.fields.names()
        for field in map(QgsField, features.fields):
            if field.name().casefold() in map(str.casefold, [*reserved, *fields.names()]):
                taken = [*reserved, *fields.names(), *wanted]
                new = free_name(field.name(), taken, self.longest_field_name(name))
                self._progress.warn(
                    f"In {name}, the field '{field.name()}' is renamed '{new}', as the format "
                    "cannot store it under its own name."
                )
                field.setName(new)
            fields.append(field)
        return fields

    def report(self, name: str, make: Callable[[], Page]) -> None:
        if not self.wanted(name):
            return
        page = uninterrupted(make, self._progress.part(0))
        page.open_with(self.warnings)
        self._progress.info(str(page.verdict))
        if self.provenance["parameters"]:
            page.heading("Settings")
            page.table(["Parameter", "Value"], self._labels.settings(self.provenance["parameters"]))
        page.text(f"Made by Variolith {self.provenance['version']}.")
        self.path(name).write_text(page.html(self._labels), encoding="utf-8")

    def _reserve(self, definition: Any) -> None:
        name, kind = definition.name(), definition.type()
        if not is_given(self._parameters.get(name)):
            if name == "OUTPUT":
                raise VariolithError("Give a path for OUTPUT, or ask for a temporary output.")
            return
        if kind == "sink" and _is_temporary_layer(self._parameters[name], self._context):
            self._destinations[name] = "memory:"
            return
        getter = "OutputLayer" if kind in ("sink", "rasterDestination") else "FileOutput"
        read = getattr(self._algorithm, f"parameterAs{getter}")
        destination = read(self._parameters, name, self._context)
        if not destination:
            return
        if kind == "rasterDestination":
            _require_geotiff(name, destination)
        if kind == "folderDestination" or _PROVIDER_PREFIX.match(destination):
            self._destinations[name] = destination
        else:
            self.redirect(name, destination)

    def _release(self) -> None:
        while self._writers:
            self._writers.pop().release()

    def _arrange_loading(self) -> None:
        """Have QGIS load what was written, styled, and not look for what was not."""
        context, written = self._context, list(self.results.values())
        skipped = [path for path in self._destinations.values() if path not in written]
        pending = context.layersToLoadOnCompletion()
        if any(path in pending for path in skipped):
            context.setLayersToLoadOnCompletion(
                {path: details for path, details in pending.items() if path not in skipped}
            )
        for path, (name, title) in self._extra_layers.items():
            if path in written and context.project() is not None:
                details = QgsProcessingContext.LayerDetails(title, context.project(), name)
                context.addLayerToLoadOnCompletion(path, details)
        titles = {each.name(): each.description() for each in self._algorithm.outputDefinitions()}
        outputs = [
            Output(self.results[name], name, title, self._styles.get(self.results[name]))
            for name, title in titles.items()
            if isinstance(self.results.get(name), str)
        ]
        expect(context, outputs, self._subject, self._anchors)


def _require_geotiff(name: str, destination: str) -> None:
    if not destination.lower().endswith((".tif", ".tiff")):
        raise VariolithError(f"{name} is written as a GeoTIFF, so its name must end in .tif.")


def _is_temporary_layer(value: Any, context: Any) -> bool:
    value = getattr(value, "sink", value)
    if hasattr(value, "valueAsString"):
        value = value.valueAsString(context.expressionContext())[0]
    return value == "TEMPORARY_OUTPUT" or str(value).startswith("memory:")


def _stored_features(path: Path) -> int:
    """QGIS does not report a write that fails while a file is closed, so the file is asked."""
    options = QgsVectorLayer.LayerOptions(loadDefaultStyle=False)
    return QgsVectorLayer(str(path), "", "ogr", options).featureCount()


def _batches(rows: Iterable[Any]) -> Iterator[list[Any]]:
    remaining = iter(rows)
    while batch := list(itertools.islice(remaining, _FEATURES_PER_WRITE)):
        yield batch
