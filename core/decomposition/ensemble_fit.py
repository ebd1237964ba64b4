"""Carvalho's fit: many runs of a global optimiser, whose structures are then grouped by DBSCAN."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft, sparse, spatial
from scipy.sparse import csgraph

from ..covariance.model import Structure, VariogramModel
from ..errors import VariolithError, listing
from ..progress import Progress
from ..runtime.jit import kernel
from ..runtime.parallel import map_ordered
from ..runtime.randomness import DEFAULT_SEED, stream
from ..surfaces.surface import Surface, Trend
from ..variography.periodogram import sample_windows
from ..variography.variogram_map import map_of
from .convolution import table_spectrum
from .optimisers import OPTIMISERS, Objective
from .roles import MOST_STRUCTURES, in_band_order

OBJECTIVES = ("fim", "varfit")

_SIDE = 100  # Each of thousands of evaluations transforms a window this wide.
_STRUCTURES_PER_RUN = 4  # More than most rasters have; clustering the runs finds the true number.
_LEAST_RATIO = 0.02  # Of the minor range to the major: thin enough for stripes.
_NUGGET = 0.005  # Of the variance. The method fits none, but kriging needs a little.


@dataclass(frozen=True)
class EnsembleSettings:
    """For ``decompose``: how to fit by Carvalho's method of many runs."""

    runs: int = 200
    objective: str = "fim"
    optimiser: str = "genetic"
    seed: int = DEFAULT_SEED

    def __post_init__(self) -> None:
        if self.objective not in OBJECTIVES or self.optimiser not in OPTIMISERS or self.runs < 1:
            raise VariolithError(
                f"The ensemble needs at least one run, one of the objectives {listing(OBJECTIVES)} "
                f"and one of the optimisers {listing(OPTIMISERS)}."
            )


@dataclass(frozen=True)
class Cloud:
    """Every structure of every run."""

    parameters: np.ndarray
    """Rows of major range, minor over major, azimuth, and share of the variance."""
    groups: np.ndarray
    """The structure of the model that each row went into, or -1."""


def fit_ensemble(
    surface: Surface,
    trend: Trend,
    count: int,
    settings: EnsembleSettings,
    threads: int,
    progress: Progress,
) -> tuple[VariogramModel, Cloud]:
    """Spherical structures: ``count`` of them, or with 0, as many as DBSCAN finds."""
    windows = sample_windows(surface, trend, _SIDE, progress.part(0.01))
    shape, variance = windows[0].shape, float(np.nanmean(np.square(windows)))
    lags = [(side - 1) // 2 for side in shape]
    east = np.arange(-lags[1], lags[1] + 1) * surface.cell[0]
    north = -np.arange(lags[0] + 1) * surface.cell[1]
    shortest, longest = min(surface.cell), max(np.multiply(shape[::-1], surface.cell))

    def decoded(genomes: np.ndarray) -> np.ndarray:
        """``[genome, structure]``: the rows of ``Cloud.parameters``."""
        major, ratio, azimuth, share = np.moveaxis(genomes.reshape(len(genomes), -1, 4), -1, 0)
        major = shortest * (longest / shortest) ** np.sqrt(major)
        return np.stack([major, _LEAST_RATIO ** (1 - np.sqrt(ratio)), 180 * azimuth, share], -1)

    def covariances(genomes: np.ndarray) -> np.ndarray:
        table = np.zeros((len(genomes), len(north), len(east)), np.float32)
        _add_spherical(decoded(genomes), east.astype(np.float32), north, table)
        return table

    if settings.objective == "fim":
        misfit = _amplitude_misfit(windows, variance)
    else:
        gamma = map_of(surface, trend, lags, threads, progress.part(0)).gamma[lags[0] :] / variance
        misfit = _variogram_misfit(gamma, np.add.outer(north**2, east**2))

    def run(number: int, part: Progress) -> np.ndarray:
        def objective(genomes: np.ndarray) -> np.ndarray:
            part.check()
            return misfit(covariances(genomes))

        size, rng = 4 * (count or _STRUCTURES_PER_RUN), stream(settings.seed, number)
        best = OPTIMISERS[settings.optimiser](objective, size, rng)
        part.advance(1)
        return decoded(best[np.newaxis])[0]

    cloud = np.vstack(list(map_ordered(run, range(settings.runs), threads, progress.part(0.99))))
    groups = _groups(cloud, settings.runs, count)
    structures = [
        _centre(cloud[groups == k], variance, settings.runs) for k in range(groups.max() + 1)
    ]
    order = in_band_order(structures, surface)
    model = VariogramModel(_NUGGET * variance, tuple(structures[k] for k in order))
    return model.rounded(), Cloud(cloud, np.append(np.argsort(order), -1)[groups])


def _amplitude_misfit(windows: list[np.ndarray], variance: float) -> Objective:
    """The squared difference between the raster and a map with its phases and the model's
    amplitudes. By Parseval's theorem that is the squared difference of the amplitudes."""
    cells = np.isfinite(windows).sum() / len(windows)
    spectra = np.abs(fft.rfft2(np.nan_to_num(windows)))
    observed = (spectra.mean(axis=0) / np.sqrt(cells * variance)).astype(np.float32)
    weights = np.ones(observed.shape, np.float32)
    weights[:, 0], weights[0, 0] = 0.5, 0

    def misfit(tables: np.ndarray) -> np.ndarray:
        difference = np.sqrt(np.maximum(table_spectrum(tables, windows[0].shape), 0)) - observed
        return np.einsum("kij,kij,ij->k", difference, difference, weights).astype(float)

    return misfit


def _variogram_misfit(gamma: np.ndarray, squared_lags: np.ndarray) -> Objective:
    """VARFIT: each ring of the variogram map weighs as one over its distance."""
    usable = np.isfinite(gamma) & (squared_lags > 0)
    weights = usable * squared_lags[usable].min() / np.where(usable, squared_lags, 1)
    weights[0] /= 2
    gamma, middle = np.nan_to_num(gamma), gamma.shape[1] // 2

    def misfit(tables: np.ndarray) -> np.ndarray:
        difference = tables[:, :1, middle : middle + 1] - tables - gamma
        return np.einsum("kij,kij,ij->k", difference, difference, weights)

    return misfit


@kernel
def _add_spherical(
    models: np.ndarray, east: np.ndarray, north: np.ndarray, tables: np.ndarray
) -> None:
    one, half = np.float32(1), np.float32(0.5)
    for k in range(len(models)):
        for each in models[k]:
            major, minor, sill = each[0], each[0] * each[1], np.float32(each[3])
            sin, cos = math.sin(math.radians(each[2])), math.cos(math.radians(each[2]))
            a, b = np.float32(sin / major), np.float32(-cos / minor)
            for row in range(len(north)):
                if abs(north[row]) > math.hypot(major * cos, minor * sin):
                    break
                c, d = np.float32(north[row] * cos / major), np.float32(north[row] * sin / minor)
                out = tables[k, row]
                for column in range(len(east)):
                    p, q = a * east[column] + c, b * east[column] + d
                    square = min(p * p + q * q, one)
                    out[column] += sill * (one - np.sqrt(square) * (one + half - half * square))


def _groups(cloud: np.ndarray, runs: int, count: int) -> np.ndarray:
    """Each structure's group or -1, at the DBSCAN radius that gives most well-filled groups.

    Azimuth has a period of 180° and no meaning for a circle, so it is a direction on a plane whose
    distance from the origin is the elongation.
    """
    major, ratio, azimuth, _ = cloud.T
    turn, elongation = np.radians(2 * azimuth), np.sqrt(-np.log(ratio))
    places = np.column_stack(
        [
            np.log(major * np.sqrt(ratio)),
            1.5 * elongation * np.cos(turn),
            1.5 * elongation * np.sin(turn),
        ]
    )
    best, merit = np.arange(len(cloud)), (0, 0)
    best[count or _STRUCTURES_PER_RUN :] = -1  # Too few runs to group: the first one stands.
    for radius in np.geomspace(0.1, 1.5, 20):
        labels = dbscan(places, radius, max(3, runs // 10))
        sizes = np.bincount(labels[labels >= 0])
        kept = [k for k in np.argsort(-sizes, kind="stable") if sizes[k] >= 0.4 * runs]
        kept = kept[: count or MOST_STRUCTURES]
        if (len(kept), sizes[kept].sum()) > merit:
            merit, best = (len(kept), sizes[kept].sum()), np.full(len(cloud), -1)
            for group, label in enumerate(kept):
                best[labels == label] = group
    return best


def dbscan(places: np.ndarray, radius: float, fewest: int) -> np.ndarray:
    """Cluster numbers, and -1 for noise (Ester et al. 1996). A point is its own neighbour."""
    tree = spatial.cKDTree(places)
    core = np.flatnonzero(tree.query_ball_point(places, radius, return_length=True) >= fewest)
    if not len(core):
        return np.full(len(places), -1)
    cores = spatial.cKDTree(places[core])
    first, second = cores.query_pairs(radius, output_type="ndarray").T
    links = sparse.coo_matrix((np.ones(len(first)), (first, second)), (len(core), len(core)))
    clusters = csgraph.connected_components(links, directed=False)[1]
    return np.append(clusters, -1)[cores.query(places, distance_upper_bound=radius)[1]]


def _centre(members: np.ndarray, variance: float, runs: int) -> Structure:
    """A run may put two structures in one group, so its contribution is the sum per run."""
    major, ratio = map(float, np.median(members[:, :2], axis=0))
    share = float(members[:, 3].sum()) / min(runs, len(members))
    pull = np.exp(2j * np.radians(members[:, 2])) @ (1 - members[:, 1])
    azimuth = float(np.degrees(np.angle(pull)) / 2 % 180)
    return Structure(
        "sph", max(share, 1e-6) * variance, major, major * ratio, major * ratio, azimuth
    )
