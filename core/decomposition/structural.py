"""Splitting a raster into one factor per structure of its variogram."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from ..covariance.clauses import SCALES
from ..covariance.model import VariogramModel
from ..covariance.text import ModelLike, parse_model
from ..errors import VariolithError
from ..grid import Grid, Plane
from ..intake import public
from ..progress import Progress
from ..results import Columns, Outputs
from ..results.provenance import MODEL
from ..runtime.executors import Executor
from ..runtime.parallel import in_background, map_ordered, thread_count
from ..surfaces.bands import Bands, BandStore, InBands, collect
from ..surfaces.surface import Surface, Trend
from ..surfaces.tiling import blended, tiles_of
from ..variography.variogram_map import VariogramMap, map_of
from .diagnosis import Diagnosis, diagnose
from .ensemble_fit import Cloud, EnsembleSettings, fit_ensemble
from .modelling import Modelled, as_given, by_likelihood, stated_stripes, tested
from .roles import LINES, MOST_STRUCTURES, band_name, role_of
from .splitting import FactorSplitter

TRENDS = ("constant", "plane", "quadratic surface")

MOST_TILES_AT_ONCE = 6  # Which bounds the memory, on a machine with many cores too.
_WORTHWHILE_PLANE = 0.15  # Its share of the variance.


@dataclass(frozen=True)
class Decomposition(InBands):
    """The outcome of ``decompose``."""

    bands: Bands
    """One per structure in the model's order, then ``nugget``, then ``mean``."""
    model: VariogramModel
    stripes: list[bool]
    """Whether each structure is stripes. Doubtful lines are not."""
    trend: Trend
    diagnosis: Diagnosis
    converged: bool
    """Whether the solve did so without more nugget. If not, ``model`` has the nugget used."""
    cloud: Cloud | None
    variogram_map: VariogramMap | None
    """Of the detrended raster, if asked for."""
    roles: list[str]
    """Of each structure: stripes, doubtful, geology, or the name of its scale of geology."""

    @property
    def leading(self) -> int:
        """The band of geology with the most variance, if there is any geology."""
        geology = [k for k, role in enumerate(self.roles) if role not in LINES]
        return max(geology, key=lambda k: self.bands.shares[k], default=self.bands.leading)

    @property
    def _shown(self) -> int:
        return self.leading

    def _outputs(self) -> Outputs:
        return {**super()._outputs(), "structures": self._table}

    def findings(self) -> dict[str, str]:
        return {MODEL: str(self.model)}

    def _table(self) -> Columns:
        """A row for each band."""
        structures = self.model.structures

        def column(attribute: str, nugget: float = np.nan) -> np.ndarray:
            own = [getattr(each, attribute) for each in structures]
            return np.array([*own, nugget, np.nan], float)

        kinds = ["geology" if role in SCALES else role for role in self.roles]
        columns = {
            "band": np.arange(len(structures) + 2) + 1,
            "kind": np.array([*kinds, "nugget", "mean"]),
            "shape": np.array([*(each.shape for each in structures), "nug", ""]),
            "sill": column("sill", self.model.nugget),
            **{name: column(name) for name in ("major", "minor", "azimuth")},
            "wavelength": np.where(column("wave") > 0, column("wave"), np.nan),
            "share": self.bands.shares,
            "scale": np.array([*(role * (role in SCALES) for role in self.roles), "", ""]),
            "repeats": np.array([*(each.repeats for each in structures), 0, 0], np.int64),
        }
        return Columns(columns)


@public("decompose", "bands")
def decompose(
    values: np.ndarray | Plane,
    grid: Grid | None = None,
    model: ModelLike | None = None,
    *,
    structures: int = 0,
    stripes: bool = True,
    stripe_azimuth: float | None = None,
    line_spacing: float | None = None,
    stripe_limit: float | None = None,
    ensemble: EnsembleSettings | None = None,
    fourier_factors: bool = False,
    trend: int | None = None,
    with_map: bool = False,
    store: BandStore | None = None,
    threads: int = 0,
    executor: Executor | None = None,
    progress: Progress | None = None,
) -> Decomposition:
    """Split a raster into geology at each scale, stripes, noise and a trend, which sum to it.

    With C w = z − m, the factor of structure k is C_k w: factorial kriging from all cells.

    Parameters
    ----------
    values, grid
        ``[row, column]`` with the northern row first and NaN for no-data; by default unit cells.
    model
        The variogram. By default it is fitted by Whittle's likelihood.
    structures
        How many to fit; 0 takes as many as the data support.
    stripes, stripe_azimuth
        By default stripes are searched for, and tested. ``stripes=False`` says that there are
        none. With an azimuth, the lines that run within 2° of it are stripes, and no others.
    line_spacing
        Of a survey's flight or ship lines. The stripes are then their level errors, without a test.
    stripe_limit
        The most that the stripes may be at any cell, in the raster's unit.
    ensemble
        Fit by Carvalho's method instead.
    fourier_factors
        Give each structure's own amplitudes the raster's phases instead of kriging it (the
        Fourier integral method). What is left goes to the nugget's band.
    trend
        The degree, up to 2, of the polynomial in the ``mean`` band. By default a fit removes a
        plane if that holds 15 % of the variance, and a given model only the mean.
    with_map
        Whether to compute the variogram map too, as the report does.
    store
        A GeoTIFF's path. The bands go there window by window, so a raster need not fit in memory.
    threads
        How many to use; 0 means one for each core.
    executor
        Where to solve the tiles, such as a Dask client. By default, on threads.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Decomposition
        A band for each structure, then ``nugget`` and ``mean``; and the model.

    Examples
    --------
    >>> parts = decompose(relief, model="0.01 nug + 1 gau(30)")
    >>> bool(np.allclose(parts.bands.values.sum(axis=0), relief))
    True
    """
    progress = progress or Progress()
    given = parse_model(model) if model else None
    if not 0 <= structures <= MOST_STRUCTURES or trend not in (None, 0, 1, 2):
        raise VariolithError(f"STRUCTURES must be 0 to {MOST_STRUCTURES}, and TREND 0, 1 or 2.")
    require_limit(stripe_limit)
    surface = Surface(values, grid, progress.part(0.03)).without_blanks(progress)
    stated = stated_stripes(stripes, stripe_azimuth, line_spacing, surface, progress)
    if stated.spacing and (given or ensemble):
        progress.warn("LINE_SPACING is used only when MODEL is empty and FIT is the likelihood.")
        stated = replace(stated, spacing=None)
    drift = chosen_trend(surface, trend, given is None, progress)

    tiles = tiles_of(surface.shape)
    fitting = progress.part(0.0 if given else 0.4 if len(tiles) == 1 else 0.05)
    if given:
        modelled = Modelled(as_given(given, surface, stated))
    elif ensemble:
        fitted, cloud = fit_ensemble(surface, drift, structures, ensemble, threads, fitting)
        modelled = in_background(lambda part: tested(fitted, surface, drift, stated, part), fitting)
        modelled = replace(modelled, cloud=cloud)
    else:
        modelled = in_background(
            lambda part: by_likelihood(surface, drift, structures, stated, part), fitting
        )
    used = modelled.model
    progress.info(f"Variogram: {used}")
    if not used.structures:
        progress.warn("No spatial structure was found: the raster is noise about its mean.")
    if len(tiles) > 1:
        progress.info(f"The raster is worked in {len(tiles)} overlapping tiles.")

    workers, nuggets = thread_count(threads), []
    roles = [role_of(each, surface) for each in used.structures]
    splitter = FactorSplitter(
        surface.cell,
        used,
        math.sqrt(surface.variance),
        fourier_factors,
        workers if len(tiles) == 1 else 1,
        [k for k, role in enumerate(roles) if role == "stripes"],
        stripe_limit,
    )

    def solved() -> Iterator[np.ndarray]:
        for bands, nugget in map_ordered(
            splitter.split,
            tiles,
            min(workers, MOST_TILES_AT_ONCE),
            progress.part(0.9 if len(tiles) > 1 else 0.55),
            executor,
            prepare=lambda tile: (surface.plane.read(tile), drift.at(tile)),
        ):
            nuggets.append(nugget)
            yield np.require(bands, requirements="W")

    names = [band_name(k + 1, each, roles[k]) for k, each in enumerate(used.structures)]
    bands = collect(surface, [*names, "nugget", "mean"], blended(surface.shape, solved()), store)
    raised = sum(each > used.nugget for each in nuggets)
    if raised:
        where = f" in {raised} of {len(tiles)} tiles" if len(tiles) > 1 else ""
        progress.warn(
            f"The kriging system did not converge to sound bands with a nugget of {used.nugget:g}"
            f"{where}. It did with {max(nuggets):g}, so the nugget band holds more fine detail."
        )
        used = replace(used, nugget=max(nuggets))
    diagnosis = diagnose(surface, replace(modelled, model=used), bands.shares)
    for note in diagnosis.notes:
        progress.info(note)
    for warning in diagnosis.warnings:
        progress.warn(warning)
    mapped = None
    if with_map:
        lags = [min(side // 2, 128) for side in surface.shape]
        mapped = map_of(surface, drift, lags, threads, progress.part(0.02))
    striped = [role == "stripes" for role in roles]
    return Decomposition(
        bands, used, striped, drift, diagnosis, not raised, modelled.cloud, mapped, roles
    )


def require_limit(limit: float | None) -> None:
    if limit is not None and not limit > 0:
        raise VariolithError("STRIPE_LIMIT must be above 0, or empty.")


def chosen_trend(surface: Surface, degree: int | None, fitting: bool, progress: Progress) -> Trend:
    if degree is None:
        degree = int(fitting and surface.trend(1).explained >= _WORTHWHILE_PLANE)
    trend = surface.trend(degree)
    if degree:
        progress.info(
            f"The mean band is a {TRENDS[degree]}, with {trend.explained:.0%} of the variance."
        )
    if fitting and trend.explained > 1 - 1e-11:
        raise VariolithError(f"The raster is an exact {TRENDS[degree]}, with nothing to decompose.")
    return trend
