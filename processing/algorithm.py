"""What all algorithms have in common."""

from __future__ import annotations

from html import escape
from typing import Any, Callable, ClassVar

from qgis.core import QgsProcessingAlgorithm, QgsProcessingException
from qgis.PyQt.QtGui import QIcon

from ..core.errors import Cancelled, VariolithError
from ..core.io.disk import advice_for
from ..core.runtime.compiling import compiling_told_to
from .about import help_paragraphs, icon_path, manual_url
from .adapters.inputs import Layers, check_values, close_files, plain_values
from .adapters.job import Job
from .adapters.labels import Labels
from .adapters.numba_gate import require

GROUPS = {
    "simulation": "Multiple-point simulation",
    "interpolation": "Interpolation and uncertainty",
    "decomposition": "Structural decomposition",
    "drillholes": "Drillholes and missing data",
    "decisions": "Blocks, tonnes and decisions",
    "data": "Data",
}
_MANUAL_PAGES = {
    "simulation": "simulation",
    "interpolation": "indicators",
    "decomposition": "decomposition",
    "drillholes": "imputation",
    "decisions": "decisions",
    "data": "formats",
}


class Algorithm(QgsProcessingAlgorithm):
    """A subclass's module names its id, its folder its group, and its docstring is its help."""

    TITLE: ClassVar[str]
    TAGS: ClassVar[str] = ""
    MANUAL: ClassVar[str] = ""
    """The page behind its Help button, where that is not its group's."""
    REQUIRES: ClassVar[tuple[str, ...]] = ("scipy", "numba", "matplotlib")
    READS: ClassVar[tuple[str, ...]] = ()
    """The endings of files that it reads itself when a source is given as such a path."""

    def declare(self) -> list[Any]:
        """The parameters, and any outputs that are not files or layers."""
        raise NotImplementedError

    def execute(self, job: Job) -> None:
        raise NotImplementedError

    def name(self) -> str:
        return type(self).__module__.split(".")[-1]

    def displayName(self) -> str:
        return self.TITLE

    def groupId(self) -> str:
        return type(self).__module__.split(".")[-2]

    def group(self) -> str:
        return GROUPS[self.groupId()]

    def tags(self) -> list[str]:
        return ["geostatistics", *self.TAGS.split(",")]

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path(self.groupId())

    def shortDescription(self) -> str:
        return help_paragraphs(self)[0]

    def shortHelpString(self) -> str:
        return "\n".join(escape(paragraph, quote=False) for paragraph in help_paragraphs(self))

    def helpUrl(self) -> str:
        return manual_url(self.MANUAL or _MANUAL_PAGES[self.groupId()])

    def createInstance(self) -> Algorithm:
        return type(self)()

    def initAlgorithm(self, config: Any = None) -> None:
        for declared in self.declare():
            if hasattr(declared, "defaultValue"):
                self.addParameter(declared)
            else:
                self.addOutput(declared)

    def checkParameterValues(self, parameters: dict[str, Any], context: Any) -> tuple[bool, str]:
        check = super().checkParameterValues
        accepted, message = check_values(self, parameters, lambda given: check(given, context))
        return accepted, Labels(self)(message)

    def prepareAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> bool:
        # QGIS only logs an exception from here, so a problem waits to be raised by the run itself.
        self._layers, self._problem = attempt(Layers, self, parameters, context)
        return True

    def processAlgorithm(
        self, parameters: dict[str, Any], context: Any, feedback: Any
    ) -> dict[str, Any]:
        results, problem = None, self._problem
        if not problem:
            results, problem = attempt(self._process, parameters, context, feedback)
        problem = Labels(self, self._layers.names if self._layers else ())(problem)
        self._layers = None
        if problem:
            close_files(parameters, context)
            del parameters, context
            raise QgsProcessingException(problem)
        return results or {}

    def _process(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        job = Job(self, plain_values(self, parameters), context, feedback, self._layers)
        require(self.REQUIRES, job.progress)
        with job.outputs.staged(), job.closing, compiling_told_to(job.progress.info):
            self.execute(job)
            job.progress.check()
            if self.outputDefinition("WARNINGS"):
                job.outputs.results["WARNINGS"] = "\n".join(job.outputs.warnings)
        if feedback is not None:
            feedback.setProgress(100)
        return job.outputs.results


def attempt(step: Callable[..., Any], *arguments: Any) -> tuple[Any, str]:
    """The step's result, or the message for a problem that the user can mend.

    QGIS never frees the traceback of an exception that reaches it. So the caller raises afresh,
    from a frame that holds no arrays or layers.
    """
    try:
        return step(*arguments), ""
    except Cancelled:
        return None, ""
    except VariolithError as error:
        return None, str(error)
    except MemoryError:
        return None, "The computer ran out of memory. Use a coarser grid or fewer threads."
    except OSError as error:
        advice = advice_for(error) or "Check the path, and that you may use it."
        return None, f"A file could not be read or written: {error}. {advice}"
