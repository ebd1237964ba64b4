from __future__ import annotations

from typing import Any

from ...core.errors import VariolithError
from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.kriging_parameters import fitted_model_output, model_parameter
from ..algorithm import Algorithm


def stripe_parameters() -> list[Any]:
    return [
        p.choice(
            "STRIPES",
            "Stripes",
            "Let the raster be searched and its lines tested, say that it has no stripes, or give "
            "their azimuth. Lines at a given azimuth are stripes without a test.",
            ["Find them", "None", "At the azimuth below"],
        ),
        p.number(
            "STRIPE_AZIMUTH",
            "Azimuth of the stripes",
            "In degrees clockwise from the raster's north, to within 2°: 90 is along the rows.",
            None,
            -360.0,
            360.0,
        ),
    ]


class Decompose(Algorithm):
    """Splits a raster into geology at each scale, striping and noise, with no parameters needed.

    It finds the nested structures of the raster's variogram, and kriges one band for each. Then
    come the bands 'nugget', which is the noise, and 'mean', which is the trend. All bands sum to
    the input.

    To remove stripes, run 'Recompose bands' on the output. Lines are called stripes only if they
    are straight, span the survey and ignore the relief. Others, which may be faults, dykes or
    dunes, are called doubtful and are kept.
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
            *stripe_parameters(),
            *map(p.advanced, self._methods()),
            p.seed(),
            p.threads(),
            p.scheduler(),
            p.raster_output("OUTPUT", "Factors", "A band per structure, then nugget and mean."),
            p.vector_output("STRUCTURE_TABLE", "Structures", "One row per band.", p.TABLES),
            p.report(
                "Decomposition", "Every factor as a picture, the variograms, and what is doubtful."
            ),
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

        azimuth = _stripe_azimuth(job)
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
            stripes=job.choice("STRIPES") != 1,
            stripe_azimuth=azimuth,
            ensemble=ensemble if job.choice("FIT") == 1 else None,
            fourier_factors=job.choice("EXTRACTION") == 1,
            trend=job.choice("TREND") - 1 if job.choice("TREND") else None,
            with_map=job.outputs.wanted("REPORT"),
            store=job.outputs.store(OUTPUT="bands", STRUCTURE_TABLE="structures"),
            threads=job.threads(),
            executor=job.executor(),
            progress=job.progress,
        )
        job.outputs.publish(result)
        if mapped := result.variogram_map:
            job.outputs.report("REPORT", lambda: decomposition_report(result, mapped))


def _stripe_azimuth(job: Job) -> float | None:
    given = job.given("STRIPE_AZIMUTH")
    if job.choice("STRIPES") == 2:
        if not given:
            raise VariolithError("STRIPES is 'At the azimuth below', but STRIPE_AZIMUTH is empty.")
        return job.number("STRIPE_AZIMUTH")
    if given:
        job.progress.warn("STRIPE_AZIMUTH is not used unless STRIPES is 'At the azimuth below'.")
    return None
