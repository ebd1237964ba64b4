"""A Processing model that is built in code."""

from __future__ import annotations

import itertools
from typing import Any, ClassVar

from qgis.core import (
    QgsProcessingAlgorithm,
    QgsProcessingException,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterDefinition,
)
from qgis.PyQt.QtCore import QPointF
from qgis.PyQt.QtGui import QIcon

from ..about import help_paragraphs, icon_path, manual_url
from ..adapters.arrival import ModelInputs
from ..adapters.inputs import check_values, close_files, is_given, plain_values

Source = QgsProcessingModelChildParameterSource


class Model(QgsProcessingModelAlgorithm):
    """A subclass's docstring is its help. An output is named ``step:title``."""

    ID: ClassVar[str]
    TITLE: ClassVar[str]
    MANUAL: ClassVar[str]
    """The page behind its Help button."""
    OPTIONAL: ClassVar[dict[str, bool]] = {}
    """Outputs that a caller may omit, and whether the dialog asks for each. A later step still
    gets what it needs, and a step that has nothing else to do is skipped."""

    def __init__(self) -> None:
        super().__init__(self.TITLE, "Workflows", "workflows")
        self._order: list[str] = []
        self._steps: list[str] = []
        self.build()
        self.setHelpContent({each.name(): each.help() for each in self.parameterDefinitions()})
        # Without its version, a model names its outputs the same way in every QGIS.
        stored = self.toVariant()
        stored.pop("internal_version", None)
        self.loadVariant(stored)
        for name, asked in self.OPTIONAL.items():
            definition = self.parameterDefinition(name)
            definition.setFlags(
                definition.flags() | QgsProcessingParameterDefinition.Flag.FlagOptional
            )
            definition.setCreateByDefault(asked)

    def build(self) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return self.ID

    def displayName(self) -> str:
        return self.TITLE

    def groupId(self) -> str:
        return "workflows"

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("variolith")

    def shortHelpString(self) -> str:
        return "\n".join(help_paragraphs(self))

    def helpUrl(self) -> str:
        return manual_url(self.MANUAL)

    def createInstance(self) -> Model:
        return type(self)()

    def flags(self) -> Any:
        # QGIS 3.22 runs every model on the window's thread, though our steps need none.
        flags, tied = super().flags(), QgsProcessingAlgorithm.Flag.FlagNoThreading
        return flags ^ tied if flags & tied else flags

    def editable(self) -> Any:
        """A plain copy, which the model designer may change and save."""
        copy = QgsProcessingModelAlgorithm()
        copy.loadVariant(self.toVariant())
        return copy

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        check = super().checkParameterValues
        return check_values(self, parameters, lambda given: check(given, context))

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        self._inputs = ModelInputs(self, parameters, context)
        return bool(super().prepareAlgorithm(parameters, context, feedback))

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        # For an input that a script leaves out, QGIS takes each step's default, not the model's.
        defaults = {
            each.name(): each.defaultValue()
            for each in self.parameterDefinitions()
            if not each.isDestination() and is_given(each.defaultValue())
        }
        given = {
            k: v
            for k, v in plain_values(self, parameters).items()
            if is_given(v) or k not in defaults
        }
        given.update(self._in_passing(given))
        try:
            results = super().processAlgorithm({**defaults, **given}, context, feedback)
        except QgsProcessingException:
            close_files(parameters, context)
            raise
        for output in self.outputDefinitions():
            path = results.get(output.name())
            if isinstance(path, str) and context.willLoadLayerOnCompletion(path):
                details = context.layerToLoadOnCompletionDetails(path)
                self._inputs.lend_to(details, output.description())
        return results

    def _in_passing(self, given: dict[str, Any]) -> dict[str, str]:
        """Temporary files for the omitted outputs that a step must write, or that a later one
        reads. Steps of which nothing is wanted are turned off."""
        temporary, read = {}, set[tuple[str, str]]()
        for step in reversed(self._steps):
            child = self.childAlgorithm(step)
            own = {
                f"{step}:{k}": each.childOutputName() for k, each in child.modelOutputs().items()
            }
            omitted = [name for name in own if not is_given(given.get(name))]
            if len(omitted) == len(own) and not any(each == step for each, _ in read):
                child.setActive(False)
                continue
            needed = (
                name for name in omitted if own[name] == "OUTPUT" or (step, own[name]) in read
            )
            temporary.update(dict.fromkeys(needed, "TEMPORARY_OUTPUT"))
            sources = itertools.chain(*child.parameterSources().values())
            read |= {(each.outputChildId(), each.outputName()) for each in sources}
        return temporary

    def ask(self, *definitions: Any) -> dict[str, Any]:
        """Add the model's inputs, and return each as a source for its steps."""
        for definition in definitions:
            component = QgsProcessingModelParameter(definition.name())
            component.setPosition(QPointF(120, 60 + 70 * len(self.parameterComponents())))
            self.addModelParameter(definition, component)
            self._order.append(definition.name())
        self.setParameterOrder(self._order)
        return {each.name(): Source.fromModelParameter(each.name()) for each in definitions}

    def step(
        self, algorithm: str, outputs: dict[str, str], called: str = "", **sources: Any
    ) -> None:
        """Add an algorithm, ``called`` by its own id unless another is given. ``outputs`` gives a
        title to each of its outputs that the model has."""
        self._steps.append(called := called or algorithm)
        child = QgsProcessingModelChildAlgorithm(f"variolith:{algorithm}")
        child.setChildId(called)
        child.setDescription(child.algorithm().displayName())
        child.setPosition(QPointF(420, 80 + 130 * len(self.childAlgorithms())))
        # The designer calls a step invalid unless it states its defaults too.
        defaults = {
            each.name(): each.defaultValue()
            for each in child.algorithm().parameterDefinitions()
            if not each.isDestination() and is_given(each.defaultValue())
        }
        for name, source in {**defaults, **sources}.items():
            several = source if isinstance(source, list) else [source]
            given = [e if isinstance(e, Source) else Source.fromStaticValue(e) for e in several]
            child.addParameterSources(name, given)
        results = {}
        for name, title in outputs.items():
            results[title] = QgsProcessingModelOutput(title, title)
            results[title].setChildId(called)
            results[title].setChildOutputName(name)
        child.setModelOutputs(results)
        self.addChildAlgorithm(child)
