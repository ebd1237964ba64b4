"""Running algorithms in real QGIS."""

import pytest
from qgis.core import (
    QgsApplication,
    QgsProcessingContext,
    QgsProcessingException,
    QgsProcessingFeedback,
    QgsProcessingOutputLayerDefinition,
    QgsProcessingUtils,
    QgsProject,
)


class Log(QgsProcessingFeedback):
    def __init__(self):
        super().__init__()
        self.lines, self.warnings = [], []

    def pushInfo(self, text):
        self.lines.append(text)

    def pushWarning(self, text):
        self.lines.append(text)
        self.warnings.append(text)

    def __contains__(self, text):
        return any(text in line for line in self.lines)


class Runner:
    """``run("id", NAME=value)``. An output given as ``...`` gets a path; OUTPUT always does."""

    def __init__(self, folder):
        self.folder, self.runs, self.log = folder, 0, None

    def parameters(self, name, given):
        self.runs += 1
        main = {"OUTPUT": ...} if _algorithm(name).parameterDefinition("OUTPUT") else {}
        parameters = {**main, **given}
        for definition in _algorithm(name).destinationParameterDefinitions():
            if parameters.get(definition.name()) is ...:
                stem = definition.name().replace(":", " ")
                file = f"{stem}{self.runs}.{definition.defaultFileExtension()}"
                parameters[definition.name()] = str(self.folder / file)
        return parameters

    def __call__(self, name, log=None, **given):
        import processing

        self.log = log or Log()
        return processing.run(f"variolith:{name}", self.parameters(name, given), feedback=self.log)

    def refuses(self, name, message, **given):
        """The run ends in this message, with no traceback and no file left behind."""
        before = set(self.folder.rglob("*"))
        with pytest.raises(QgsProcessingException, match=message) as caught:
            self(name, **given)
        assert "Traceback" not in str(caught.value)
        assert {f for f in self.folder.rglob("*") if not f.name.endswith(".aux.xml")} <= before

    def loaded(self, name, **given):
        """The layers that the desktop would add to the project, by output name."""
        from processing.core.Processing import Processing

        context, self.log = QgsProcessingContext(), Log()
        context.setProject(QgsProject.instance())
        layers = {}

        def load(algorithm, context, feedback):
            for path, details in context.layersToLoadOnCompletion().items():
                layer = QgsProcessingUtils.mapLayerFromString(path, context)
                assert layer is not None and layer.isValid(), path
                layers[details.outputName] = context.takeResultLayer(layer.id()) or layer
                if details.postProcessor():
                    details.postProcessor().postProcessLayer(layer, context, feedback)

        parameters = self.parameters(name, given)
        for key, value in parameters.items():
            if _algorithm(name).parameterDefinition(key).type() in ("sink", "rasterDestination"):
                parameters[key] = QgsProcessingOutputLayerDefinition(value, QgsProject.instance())
        Processing.runAlgorithm(f"variolith:{name}", parameters, load, self.log, context)
        return layers


def _algorithm(name):
    return QgsApplication.processingRegistry().algorithmById(f"variolith:{name}")
