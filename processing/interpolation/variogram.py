from __future__ import annotations

from typing import Any

from ...core.covariance.orientation import attitude_words
from ..adapters import parameters as p
from ..adapters.job import Job
from ..adapters.kriging_parameters import fitted_model_output
from ..adapters.placing import flattened, not_astray
from ..adapters.reference_surface import read_surface, surface_parameter
from ..adapters.samples import Samples, read_samples, sample_parameters
from ..algorithm import Algorithm


class Variogram(Algorithm):
    """Measures how values differ with distance and direction, and fits a model to that.

    The table has half the mean squared difference ('gamma') for each direction and lag. The fitted
    model can be pasted into any algorithm that takes one. It is anisotropic only where that
    predicts the samples clearly better, and does not depend on the table's lags.

    For drillholes the fit finds the attitude of the layers, and the log gives it as a dip and a
    dip direction.
    """

    TITLE = "Variogram"
    TAGS = "semivariogram,range,sill,nugget,anisotropy,fit"
    MANUAL = "variograms"

    def declare(self) -> list[Any]:
        return [
            *sample_parameters("The measured value.", shapes=True, heights=True),
            p.length(
                "LAG",
                "Lag width",
                "In map units, or metres for a CRS in degrees. If empty, the lags reach a third of "
                "the samples' diagonal.",
            ),
            p.number("LAG_COUNT", "Number of lags", "How many classes of distance.", 15, 1, 1000),
            p.string(
                "AZIMUTHS",
                "Azimuths",
                "Degrees clockwise from north, such as 0, 45, 90, 135. If empty, all directions "
                "together. Samples in 3D also get a vertical variogram.",
            ),
            p.string(
                "DIPS",
                "Dips",
                "In 3D, degrees below the horizontal, such as 0, 30, 60. Each azimuth is taken at "
                "each dip; with no azimuths, a dip pools them all.",
            ),
            p.flag(
                "DOWNHOLE",
                "Also down the holes",
                "From pairs of samples in one hole. It shows the nugget best.",
                False,
            ),
            p.advanced(surface_parameter()),
            p.advanced(
                p.number(
                    "TOLERANCE", "Angular tolerance", "Degrees to either side.", 22.5, 0.0, 90.0
                )
            ),
            p.threads(),
            p.vector_output(
                "OUTPUT", "Experimental variogram", "One row per direction and lag.", p.TABLES
            ),
            p.report("Variogram", "The experimental variograms with the model."),
            fitted_model_output(),
        ]

    def execute(self, job: Job) -> None:
        from ...core.reports.variograms import variogram_report
        from ...core.variogram.experimental import experimental_variogram
        from ...core.variogram.fitting import fit_variogram

        samples = variogram_samples(job)
        surface = read_surface(job, samples.points, samples.crs)
        curves = experimental_variogram(
            samples.points,
            samples.values,
            job.optional_number("LAG") or 0.0,
            job.integer("LAG_COUNT"),
            job.numbers("AZIMUTHS"),
            job.number("TOLERANCE"),
            samples.crs,
            job.threads(),
            job.progress.part(0.5),
            dips=job.numbers("DIPS"),
            downhole=job.flag("DOWNHOLE"),
            surface=surface,
        )
        fit = fit_variogram(
            samples.points,
            samples.values,
            samples.crs,
            job.progress.part(0.5),
            ids=samples.ids,
            surface=surface,
        )
        job.outputs.publish(fit.beside(curves), OUTPUT="table")
        words = attitude_words(fit.model, bool(surface)) * (samples.points.shape[1] == 3)
        job.outputs.report("REPORT", lambda: variogram_report(samples.field, curves, fit, words))


def variogram_samples(job: Job) -> Samples:
    samples = read_samples(job, shapes=True)
    return flattened(job, samples.only(not_astray(job, samples)))
