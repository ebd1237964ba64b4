"""The provider that lists the algorithms."""

from __future__ import annotations

from qgis.core import QgsApplication, QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from .about import VERSION, icon_path
from .data.checkenvironment import CheckEnvironment
from .data.exampledata import ExampleData
from .data.exportgslib import ExportGslib
from .data.exportvtk import ExportVtk
from .data.importgslib import ImportGslib
from .data.importtable import ImportTable
from .decisions.blockmodel import BlockModel
from .decisions.classifyblocks import ClassifyBlocks
from .decisions.exportblocks import ExportBlocks
from .decisions.gradetonnage import GradeTonnageAlgorithm
from .decisions.proposesamples import ProposeSamples
from .decisions.resourcereport import ResourceReport
from .decisions.section import SectionAlgorithm
from .decisions.solids import SolidsAlgorithm
from .decisions.solidstoblocks import SolidsToBlocks
from .decomposition.decompose import Decompose
from .decomposition.destripe import Destripe
from .decomposition.emddecompose import EmdDecompose
from .decomposition.fourierdecompose import FourierDecompose
from .decomposition.gabordecompose import GaborDecompose
from .decomposition.localvariography import LocalVariography
from .decomposition.recompose import Recompose
from .decomposition.svddecompose import SvdDecompose
from .decomposition.variogrammap import VariogramMap
from .decomposition.waveletdecompose import WaveletDecompose
from .drillholes.decluster import Decluster
from .drillholes.domainstatistics import DomainStatisticsAlgorithm
from .drillholes.drillholesamples import DrillholeSamples
from .drillholes.impute import Impute
from .drillholes.missingdata import MissingData
from .drillholes.proposeassays import ProposeAssays
from .interpolation.gaussiansimulate import GaussianSimulate
from .interpolation.indicatorinterpolation import IndicatorInterpolation
from .interpolation.indicatorsimulate import IndicatorSimulate
from .interpolation.kriging import KrigingAlgorithm
from .interpolation.localdistributions import LocalDistributions
from .interpolation.multivariatesimulate import MultivariateSimulate
from .interpolation.screenlimits import ScreenLimits
from .interpolation.validate import Validate
from .interpolation.variogram import Variogram
from .models import MODELS
from .simulation.directsampling import DirectSamplingAlgorithm
from .simulation.ensemblesummary import EnsembleSummary
from .simulation.mpssimulate import MpsSimulate
from .simulation.trainingimage import BuildTrainingImage

ALGORITHMS = (
    MpsSimulate,
    DirectSamplingAlgorithm,
    BuildTrainingImage,
    EnsembleSummary,
    Variogram,
    KrigingAlgorithm,
    IndicatorInterpolation,
    IndicatorSimulate,
    LocalDistributions,
    ScreenLimits,
    GaussianSimulate,
    MultivariateSimulate,
    Validate,
    Decompose,
    Recompose,
    Destripe,
    VariogramMap,
    FourierDecompose,
    SvdDecompose,
    EmdDecompose,
    GaborDecompose,
    WaveletDecompose,
    LocalVariography,
    DrillholeSamples,
    MissingData,
    Impute,
    ProposeAssays,
    Decluster,
    DomainStatisticsAlgorithm,
    BlockModel,
    GradeTonnageAlgorithm,
    ClassifyBlocks,
    ResourceReport,
    ExportBlocks,
    SolidsAlgorithm,
    SolidsToBlocks,
    ProposeSamples,
    SectionAlgorithm,
    ImportTable,
    ImportGslib,
    ExportGslib,
    ExportVtk,
    ExampleData,
    CheckEnvironment,
)


class VariolithProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "variolith"

    def name(self) -> str:
        return "Variolith"

    def versionInfo(self) -> str:
        return VERSION

    def icon(self) -> QIcon:
        return QIcon(self.svgIconPath())

    def svgIconPath(self) -> str:
        return icon_path("variolith")

    def supportedOutputRasterLayerExtensions(self) -> list[str]:
        return ["tif", "tiff"]

    def supportedOutputRasterLayerFormatAndExtensions(self) -> list[tuple[str, str]]:
        """QGIS 4 asks this instead."""
        return [("GTiff", ending) for ending in self.supportedOutputRasterLayerExtensions()]

    def loadAlgorithms(self) -> None:
        for algorithm in ALGORITHMS:
            self.addAlgorithm(algorithm())
        # A model looks its steps up in the registry, which lists a provider only once it is loaded.
        if QgsApplication.processingRegistry().providerById(self.id()) is self:
            for model in MODELS:
                self.addAlgorithm(model())

    def register(self) -> None:
        QgsApplication.processingRegistry().addProvider(self)
        self.refreshAlgorithms()
