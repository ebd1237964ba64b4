"""An algorithm's outputs: staged while it runs, then put in place, styled and loaded together."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any, Callable, TypeVar

from qgis.core import (
    QgsFeatureSink,
    QgsField,
    QgsFields,
    QgsProcessingContext,
    QgsProcessingUtils,
    QgsVectorLayer,
)

from ...core.drawing.page import Page, Verdict
from ...core.errors import VariolithError
from ...core.io.disk import disk_fault
from ...core.io.staging import Staging
from ...core.progress import Progress
from ...core.results import Columns, Result, Store
from ...core.results.provenance import MODEL
from ...core.runtime.parallel import uninterrupted
from ...core.tables.names import free_name
from . import replacing
from .arrival import Output, expect, subject_of
from .features import Features, guarded_features, table_features
from .inputs import Layers, is_given
from .labels import Labels
from .styles import Style, saved_style

Made = TypeVar("Made", bound=Result)

# "memory:", "ogr:dbname=…", "postgres://…" and the like; one letter is a Windows drive.
_PROVIDER_PREFIX = re.compile(r"\w{2,}:")
_GEOTIFF = ".tif", ".tiff"
_FEATURES_PER_WRITE = 2000  # Between looks at Cancel.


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
        self._store, self._published = Store({}), dict[str, str]()
        self._styles: dict[str, Style] = {}
        self._extra_layers: dict[str, tuple[str, str]] = {}

    @contextmanager
    def staged(self) -> Iterator[None]:
        """Check every destination now, and put all files in place if the block succeeds."""
        try:
            with self._staging, ExitStack() as cleanup:
                cleanup.callback(lambda: self._store.release())
                for definition in self._algorithm.destinationParameterDefinitions():
                    self._reserve(definition)
                yield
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

    def store(self, **outputs: str) -> Store:
        """Say which of the result's outputs each parameter takes. Rasters go to this store."""
        self._published = {name: output for name, output in outputs.items() if self.wanted(name)}
        rasters = [n for n in self._published if self._destinations[n].lower().endswith(_GEOTIFF)]
        paths = {outputs[name]: self._staged[name] for name in rasters}
        self._store = Store(paths, self.provenance, self._progress)
        return self._store

    def publish(self, result: Made, style: Style | None = None, **outputs: str) -> Made:
        """Write the outputs that are named here or for the ``store``. ``style`` is for rows."""
        store = self.store(**outputs) if outputs else self._store
        store.finish(result)
        for name, output in self._published.items():
            if output in store.styles:
                self._styles[self._destinations[name]] = saved_style(store.styles[output])
                self.results[name] = self._destinations[name]
            elif isinstance(rows := result.output(output), Columns):
                self.features(name, table_features(rows.columns, rows.points, rows.crs), style)
            else:
                _require_geotiff(name, self._destinations[name])
        if self._algorithm.outputDefinition("FITTED_MODEL"):
            self.results["FITTED_MODEL"] = result.provenance[MODEL]
        return result

    def features(self, name: str, features: Features, style: Style | None = None) -> None:
        """Write to a file, a memory layer or a database."""
        if not self.wanted(name):
            return
        fields = self._storable(name, features)
        if self._destinations[name].lower().endswith(".csv"):
            fields, features = guarded_features(fields, features)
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
        self._tell(page.verdict)
        if self.provenance["parameters"]:
            page.heading("Settings")
            page.table(["Parameter", "Value"], self._labels.settings(self.provenance["parameters"]))
        page.text(f"Made by Variolith {self.provenance['version']}.")
        self.path(name).write_text(page.html(self._labels), encoding="utf-8")

    def conclude(self, verdict: Callable[[], Verdict]) -> None:
        """Give the verdict, unless a report has."""
        if "VERDICT" not in self.results:
            self._tell(uninterrupted(verdict, self._progress.part(0)).beside(self.warnings))

    def _tell(self, verdict: Verdict) -> None:
        self._progress.info(str(verdict))
        if self._algorithm.outputDefinition("DOUBTFUL"):
            self.results.update(VERDICT=self._labels(str(verdict)), DOUBTFUL=verdict.doubtful)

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
    if not destination.lower().endswith(_GEOTIFF):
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
