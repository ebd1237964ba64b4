from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from ..adapters import parameters as p
from ..adapters.features import table_features
from ..adapters.job import Job
from ..adapters.kriging_parameters import fitted_model_output, model_parameter
from ..algorithm import Algorithm

if TYPE_CHECKING:
    from ...core.decomposition.structural import Decomposition


class Decompose(Algorithm):
    """Splits a raster into geology at each scale, striping and noise, with no parameters needed.

    It finds the nested structures of the raster's variogram, and kriges one band for each. Then
    come the bands 'nugget', which is the noise, and 'mean', which is the trend. All bands sum to
    the input.

    To remove stripes, run 'Recompose bands' on the output. A band is called stripes for its shape
    alone, so look at it in the report first: dunes and dykes are long and thin too.
    """

    TITLE = "Decompose a raster"
    TAGS = "factorial kriging,destripe,filter,noise,dem,geophysics,seismic,footprint"

    def declare(self) -> list[Any]:
        return [
            *p.raster_band("An elevation model, a geophysical grid or a seismic horizon."),
            p.number(
                "STRUCTURES",
                "Number of structures",
                "0 takes as many as the data support.",
                0,
                0,
                8,
            ),
            *map(p.advanced, self._methods()),
            p.seed(),
            p.threads(),
            p.scheduler(),
            p.raster_output("OUTPUT", "Factors", "A band per structure, then nugget and mean."),
            p.vector_output("STRUCTURE_TABLE", "Structures", "One row per band.", p.TABLES),
            p.report("Every factor as a picture, the variograms, and what is weakly determined."),
            fitted_model_output(),
        ]

    def _methods(self) -> list[Any]:
        return [
            model_parameter("With a model, this is plain factorial kriging."),
            p.choice(
                "TREND",
                "Trend",
                "What goes to the mean band. Automatic takes a plane if that holds 15 % of the "
                "variance, but only the mean when a model is given.",
                ["Automatic", "Constant", "Plane", "Quadratic surface"],
            ),
            p.choice(
                "FIT",
                "Fit",
                "The likelihood is faster and more exact. The ensemble is Carvalho's method: many "
                "runs of an optimiser, grouped by DBSCAN.",
                ["Likelihood", "Ensemble"],
            ),
            p.choice(
                "EXTRACTION",
                "Extraction",
                "Fourier integral factors have the model's amplitudes and the raster's phases; "
                "what they leave goes to the nugget band.",
                ["Factorial kriging", "Fourier integral"],
            ),
            p.number("RUNS", "Ensemble: runs", "How many seeds to optimise from.", 200, 1),
            p.choice(
                "OBJECTIVE",
                "Ensemble: objective",
                "Match the raster's amplitude spectrum, or its variogram map.",
                ["Fourier integral (FIM)", "VARFIT"],
            ),
            p.choice(
                "OPTIMISER",
                "Ensemble: optimiser",
                "How each run searches.",
                ["Genetic algorithm", "Annealing and descent", "Line search with restart",
                 "Particle swarm"],
            ),
        ]  # fmt: skip

    def execute(self, job: Job) -> None:
        from ...core.decomposition.ensemble_fit import OBJECTIVES, EnsembleSettings
        from ...core.decomposition.optimisers import OPTIMISERS
        from ...core.decomposition.structural import decompose
        from ...core.reports.decomposition import decomposition_report

        plane, grid = job.plane()
        ensemble = EnsembleSettings(
            runs=job.integer("RUNS"),
            objective=OBJECTIVES[job.choice("OBJECTIVE")],
            optimiser=list(OPTIMISERS)[job.choice("OPTIMISER")],
            seed=job.integer("SEED"),
        )
        result = decompose(
            plane,
            grid,
            job.text("MODEL"),
            structures=job.integer("STRUCTURES"),
            ensemble=ensemble if job.choice("FIT") == 1 else None,
            fourier_factors=job.choice("EXTRACTION") == 1,
            trend=job.choice("TREND") - 1 if job.choice("TREND") else None,
            with_map=job.outputs.wanted("REPORT"),
            store=job.outputs.band_store("OUTPUT", grid),
            threads=job.threads(),
            executor=job.executor(),
            progress=job.progress,
        )
        job.outputs.record_model(str(result.model))
        job.outputs.features("STRUCTURE_TABLE", table_features(_structure_table(result)))
        if mapped := result.variogram_map:
            job.outputs.report("REPORT", lambda: decomposition_report(result, mapped))


def _structure_table(result: Decomposition) -> dict[str, np.ndarray]:
    structures = result.model.structures

    def column(attribute: str, nugget: float = np.nan) -> np.ndarray:
        return np.array([*(getattr(each, attribute) for each in structures), nugget, np.nan], float)

    kinds = ["stripes" if striped else "geology" for striped in result.stripes]
    return {
        "band": np.arange(len(structures) + 2) + 1,
        "kind": np.array([*kinds, "nugget", "mean"]),
        "shape": np.array([*(each.shape for each in structures), "nug", ""]),
        "sill": column("sill", result.model.nugget),
        "major": column("major"),
        "minor": column("minor"),
        "azimuth": column("azimuth"),
        "wavelength": np.where(column("wave") > 0, column("wave"), np.nan),
        "share": result.bands.shares,
    }
