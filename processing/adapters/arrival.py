"""How outputs arrive in the project: named, styled, visible, and in one order."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import qgis.utils
from qgis.core import QgsProcessingLayerPostProcessorInterface, QgsSettings
from qgis.PyQt import sip

from .layer_order import RASTER, kind_of, place
from .styles import Style

# The inputs that outputs are placed beside, the best first.
_INPUTS = ("POINTS", "INPUT", "COLLARS", "TRAINING_IMAGE")
_RUNS = itertools.count()


class Output(NamedTuple):
    path: str
    name: str
    title: str
    style: Style | None


class _Arrival(QgsProcessingLayerPostProcessorInterface):
    def __init__(self, output: Output, run: int, place: int, inputs: list[str]) -> None:
        super().__init__()
        self.output, self.run, self.inputs, self.layer_id = output, run, inputs, ""
        # A zone veils the maps, and a risk comes before a mean. A model's later steps lie on top.
        main = (output.name not in ("EXCEEDANCE", "ANY"), output.name != "OUTPUT")
        self.rank = output.name != "ZONES", -run, main, place

    def postProcessLayer(self, layer: Any, context: Any, feedback: Any) -> None:
        if self.output.style:
            self.output.style(layer)
            layer.triggerRepaint()
        self.layer_id = layer.id()
        # QGIS loads in the order of the paths, so the last to arrive sorts them all.
        pending = list(context.layersToLoadOnCompletion().values())
        batch = [e.postProcessor() for e in pending if isinstance(e.postProcessor(), _Arrival)]
        if context.project() is not None and all(each.layer_id for each in batch):
            grouped = any(getattr(each, "groupName", "") for each in pending)  # From QGIS 3.32.
            grouped |= bool(QgsSettings().value("Processing/Configuration/RESULTS_GROUP_NAME"))
            _arrange(context.project().layerTreeRoot(), batch, grouped)


# QGIS owns a post-processor, but its Python half lives only while Python refers to it.
_ALIVE: list[_Arrival] = []


def expect(context: Any, outputs: Sequence[Output], subject: str, ids: Mapping[str, str]) -> None:
    """Prepare those of a run's ``outputs`` that QGIS will load. ``ids`` are its input layers'."""
    run, inputs = next(_RUNS), [ids[name] for name in _INPUTS if name in ids]
    _ALIVE[:] = [each for each in _ALIVE if not sip.isdeleted(each)]
    for number, output in enumerate(outputs):
        if context.willLoadLayerOnCompletion(output.path):
            details = context.layerToLoadOnCompletionDetails(output.path)
            _name_for(details, subject, output.title)
            _ALIVE.append(arrival := _Arrival(output, run, number, inputs))
            details.setPostProcessor(arrival)


class ModelInputs:
    """What a model's outputs are named for and placed beside. Its last steps see neither."""

    def __init__(self, model: Any, parameters: Mapping[str, Any], context: Any) -> None:
        asked = (name for name in _INPUTS if model.parameterDefinition(name))
        found = {name: model.parameterAsLayer(parameters, name, context) for name in asked}
        layers = {name: layer for name, layer in found.items() if layer is not None}
        names = {name: layer.name() for name, layer in layers.items()}
        field = model.parameterAsString(parameters, "FIELD", context)
        self._subject = subject_of({**names, "FIELD": field}, ())
        self._ids = [layer.id() for layer in layers.values()]

    def lend_to(self, details: Any, title: str) -> None:
        _name_for(details, self._subject, title)
        if isinstance(arrival := details.postProcessor(), _Arrival):
            arrival.inputs = [*self._ids, *arrival.inputs]


def _name_for(details: Any, subject: str, title: str) -> None:
    """Such as "zinc: estimate", unless a script or a model has named the layer."""
    if subject and details.name in ("", title):
        details.name = f"{subject}: {title[0].lower()}{title[1:]}"


def subject_of(settings: Mapping[str, Any], rasters: Collection[str]) -> str:
    """The field that a run is about, or else its main layer. Layers are given by name."""
    named = "INPUT" in rasters and settings.get("INPUT") != "OUTPUT"  # So a model calls its files.
    fields = () if named else ("FIELD", "FIELDS")
    if field := next(filter(None, map(settings.get, fields)), ""):
        return str(field).replace(";", ", ")
    layers = map(settings.get, ("INPUT", "INTERVALS", "TRAINING_IMAGE", "POINTS"))
    return str(next(filter(None, layers), "")).split(": ")[0]


def _arrange(root: Any, batch: list[_Arrival], grouped: bool) -> None:
    """``grouped`` layers stay in the group that the user has asked QGIS to load them into."""
    nodes = ((each, root.findLayer(each.layer_id)) for each in batch)
    layers = {each: node.layer() for each, node in nodes if node}
    order = sorted(layers, key=lambda each: (kind_of(layers[each]), each.rank))
    if not any(each.inputs for each in order):
        return
    inputs = [key for each in sorted(order, key=lambda each: each.run) for key in each.inputs]
    place(root, [layers[each] for each in order], [] if grouped else inputs)
    maps = [e for e in order if kind_of(layers[e]) == RASTER and e.output.name != "ZONES"]
    for each in order:  # Only what can be seen shows its legend.
        root.findLayer(each.layer_id).setExpanded(each not in maps[1:])
    if qgis.utils.iface is not None:
        qgis.utils.iface.setActiveLayer(layers[(maps or order)[0]])
