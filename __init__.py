"""Variolith: geostatistics for QGIS and for Python.

``from variolith import krige, Grid`` offers every name listed below. Editors and mypy read the list
as imports. At run time each is imported when it is first asked for, so that loading the plugin
loads no numba.

The examples in the functions' docstrings go on from here:

>>> import geopandas
>>> import numpy as np
>>> from variolith import *
>>> write_example_data()
>>> soil = geopandas.read_file("soil.gpkg")  # Points with the fields rock and zinc.
>>> grid = Grid(25, 25, west=500_000, north=5_002_500, dx=100, dy=100, crs="EPSG:32632")
>>> relief = Raster("horizon.tif").read()[0, ::4, ::4]
>>> image = (relief > np.median(relief)) * 1
"""

from __future__ import annotations

import ast
import importlib
from pathlib import Path
from typing import TYPE_CHECKING, Any

from .core.moved import serve_old_paths

if TYPE_CHECKING:
    from .core.classes import Legend as Legend
    from .core.covariance.model import Structure as Structure
    from .core.covariance.model import VariogramModel as VariogramModel
    from .core.covariance.text import parse_model as parse_model
    from .core.covariance.text import parse_models as parse_models
    from .core.covariates.covariate import Covariate as Covariate
    from .core.decisions.block_table import BlockTable as BlockTable
    from .core.decisions.block_table import block_table as block_table
    from .core.decisions.blocks import Blocks as Blocks
    from .core.decisions.blocks import block_model as block_model
    from .core.decisions.confidence import BlockConfidence as BlockConfidence
    from .core.decisions.confidence import classify_blocks as classify_blocks
    from .core.decisions.limits import LimitScreening as LimitScreening
    from .core.decisions.limits import screen_limits as screen_limits
    from .core.decisions.proposals import Proposals as Proposals
    from .core.decisions.proposals import propose_samples as propose_samples
    from .core.decisions.resource import ResourceStatement as ResourceStatement
    from .core.decisions.resource import resource_statement as resource_statement
    from .core.decisions.sections import Section as Section
    from .core.decisions.sections import vertical_section as vertical_section
    from .core.decisions.tonnage import GradeTonnage as GradeTonnage
    from .core.decisions.tonnage import grade_tonnage as grade_tonnage
    from .core.declustering import Declustering as Declustering
    from .core.declustering import decluster as decluster
    from .core.decomposition.destriping import Destriped as Destriped
    from .core.decomposition.destriping import destripe as destripe
    from .core.decomposition.ensemble_fit import EnsembleSettings as EnsembleSettings
    from .core.decomposition.recomposition import recompose as recompose
    from .core.decomposition.structural import Decomposition as Decomposition
    from .core.decomposition.structural import decompose as decompose
    from .core.domains import Domains as Domains
    from .core.domains import KrigedDomains as KrigedDomains
    from .core.domains import SimulatedDomains as SimulatedDomains
    from .core.domains import krige_domains as krige_domains
    from .core.domains import simulate_domains as simulate_domains
    from .core.domains.statistics import DomainStatistics as DomainStatistics
    from .core.domains.statistics import domain_statistics as domain_statistics
    from .core.drillholes import (
        Cover as Cover,
    )
    from .core.drillholes import (
        Drillholes as Drillholes,
    )
    from .core.drillholes import (
        HoleSamples as HoleSamples,
    )
    from .core.drillholes import (
        Intervals as Intervals,
    )
    from .core.drillholes import (
        IntervalTable as IntervalTable,
    )
    from .core.drillholes import (
        Surveys as Surveys,
    )
    from .core.drillholes import (
        composite as composite,
    )
    from .core.drillholes import (
        sample_holes as sample_holes,
    )
    from .core.ensembles.summary import (
        ClassSummary as ClassSummary,
    )
    from .core.ensembles.summary import (
        ValueSummary as ValueSummary,
    )
    from .core.ensembles.summary import (
        summarize_classes as summarize_classes,
    )
    from .core.ensembles.summary import (
        summarize_values as summarize_values,
    )
    from .core.ensembles.validation import Validation as Validation
    from .core.ensembles.validation import validate as validate
    from .core.errors import Cancelled as Cancelled
    from .core.errors import VariolithError as VariolithError
    from .core.examples.files import write_example_data as write_example_data
    from .core.filters.modes import mode_bands as mode_bands
    from .core.filters.singular import SingularBands as SingularBands
    from .core.filters.singular import singular_bands as singular_bands
    from .core.filters.spectral import (
        SpectralBands as SpectralBands,
    )
    from .core.filters.spectral import (
        fourier_bands as fourier_bands,
    )
    from .core.filters.spectral import (
        gabor_bands as gabor_bands,
    )
    from .core.filters.wavelets import wavelet_bands as wavelet_bands
    from .core.gaussian import (
        GaussianSimulation as GaussianSimulation,
    )
    from .core.gaussian import (
        simulate_values as simulate_values,
    )
    from .core.grid import Grid as Grid
    from .core.images.building import TrainingImage as TrainingImage
    from .core.images.building import training_image as training_image
    from .core.imputation import Imputation as Imputation
    from .core.imputation import impute as impute
    from .core.imputation.check_assays import CheckAssays as CheckAssays
    from .core.imputation.check_assays import propose_assays as propose_assays
    from .core.imputation.missingness import Missingness as Missingness
    from .core.imputation.missingness import describe_gaps as describe_gaps
    from .core.imputation.result import Completed as Completed
    from .core.indicator import (
        ClassMap as ClassMap,
    )
    from .core.indicator import (
        LocalDistributions as LocalDistributions,
    )
    from .core.indicator import (
        interpolate_classes as interpolate_classes,
    )
    from .core.indicator import (
        local_distributions as local_distributions,
    )
    from .core.indicator.simulation import IndicatorSimulation as IndicatorSimulation
    from .core.indicator.simulation import simulate_indicators as simulate_indicators
    from .core.io.gslib import read_gslib as read_gslib
    from .core.io.gslib import write_gslib as write_gslib
    from .core.io.raster_reader import Raster as Raster
    from .core.io.raster_writer import write_raster as write_raster
    from .core.io.tables import read_points as read_points
    from .core.io.tables import write_points as write_points
    from .core.io.vtk import write_vtk as write_vtk
    from .core.kriging.interpolation import Kriged as Kriged
    from .core.kriging.interpolation import krige as krige
    from .core.mps import (
        DirectSampling as DirectSampling,
    )
    from .core.mps import (
        Realization as Realization,
    )
    from .core.mps import (
        Simulation as Simulation,
    )
    from .core.mps import (
        Steering as Steering,
    )
    from .core.mps import (
        direct_sampling as direct_sampling,
    )
    from .core.mps import (
        image_legend as image_legend,
    )
    from .core.mps import (
        simulate_classes as simulate_classes,
    )
    from .core.multivariate import MultivariateSimulation as MultivariateSimulation
    from .core.multivariate import simulate_multivariate as simulate_multivariate
    from .core.progress import Progress as Progress
    from .core.results import Realizations as Realizations
    from .core.results import Result as Result
    from .core.solids import FilledSolids as FilledSolids
    from .core.solids import Solid as Solid
    from .core.solids import Solids as Solids
    from .core.solids import make_solids as make_solids
    from .core.solids import solids_to_blocks as solids_to_blocks
    from .core.solver.engine import Kriging as Kriging
    from .core.space.reach import Reach as Reach
    from .core.space.reference_surface import ReferenceSurface as ReferenceSurface
    from .core.space.search import Neighbourhood as Neighbourhood
    from .core.space.search import SearchTree as SearchTree
    from .core.surfaces.bands import Bands as Bands
    from .core.variogram.experimental import experimental_variogram as experimental_variogram
    from .core.variogram.fitting import VariogramFit as VariogramFit
    from .core.variogram.fitting import fit_variogram as fit_variogram
    from .core.variography.local import (
        LocalVariography as LocalVariography,
    )
    from .core.variography.local import (
        local_variography as local_variography,
    )
    from .core.variography.variogram_map import (
        VariogramMap as VariogramMap,
    )
    from .core.variography.variogram_map import (
        variogram_map as variogram_map,
    )
else:
    _HOMES = {
        each.name: f".{node.module}"
        for node in ast.walk(ast.parse(Path(__file__).read_bytes()))
        if isinstance(node, ast.ImportFrom)
        for each in node.names
        if each.asname
    }
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(_HOMES[name], __name__), name)

    def __dir__() -> list[str]:
        return sorted({*globals(), *__all__})


serve_old_paths()


def classFactory(iface: Any) -> Any:
    """The entry point that QGIS calls to load the plugin."""
    from .plugin.lifecycle import VariolithPlugin

    return VariolithPlugin(iface)
