"""A grade's statistics by domain, with its top cuts and its behaviour at the contacts."""

from __future__ import annotations

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import special

from ..classes import Legend, label_of
from ..declustering import cell_weights
from ..errors import VariolithError
from ..imputation.intake import checked_lengths
from ..intake import Column, Points, public
from ..progress import Progress
from ..results import Columns, Outputs, Result
from ..space.layout import Layout
from ..space.search import Neighbourhood, SearchTree
from ..space.sites import Sites
from ..stats.distribution import Distribution
from ..tables.class_lists import UNLOGGED, ClassList, coded, regrouped
from .shells import shell_of

SHELL = Legend.of([1, 2], ["mineralized", "waste"])

_FEWEST_FOR_A_CUT = 30  # Positive assays. Fewer show no tail.
_LINE = np.linspace(0.5, 0.95, 10)  # The part of a probability plot that foretells the tail.
_LOWEST_CUT = 0.975  # A quantile. More samples than this are a population, and need a domain.
_LEAST_REMOVED = 0.005  # Of the metal. A cut that removes less is not worth stating.
_STEPS, _FEWEST_AT_A_CONTACT = 8, 5  # Distances on each side, and samples in the first.


@dataclass(frozen=True)
class Contact:
    """The mean grade against the distance from the other domain, which is negative in the first."""

    first: str
    second: str
    distances: np.ndarray
    means: np.ndarray
    counts: np.ndarray


@dataclass(frozen=True)
class DomainStatistics(Result):
    """The outcome of ``domain_statistics``."""

    legend: Legend
    index: np.ndarray
    """Each sample's place in the legend."""
    values: np.ndarray
    weights: np.ndarray
    """Declustered within each domain; NaN for a sample with no value or no place."""
    table: dict[str, np.ndarray]
    contacts: list[Contact]
    """The best sampled first."""
    shell_grade: float | None
    points: np.ndarray
    crs: str

    @property
    def labels(self) -> np.ndarray:
        return np.asarray(np.array(self.legend.names)[self.index])

    def _outputs(self) -> Outputs:
        samples = {"value": self.values, "domain": self.labels}
        return {
            "table": lambda: Columns(self.table),
            "samples": lambda: Columns(samples, self.points, self.crs, ("value",)),
        }


@public("domainstatistics")
def domain_statistics(
    points: Points,
    values: Column,
    domains: Column | None = None,
    *,
    classes: ClassList = None,
    shell_grade: float | None = None,
    barren: bool = True,
    lengths: Column | None = None,
    crs: str = "",
    progress: Progress | None = None,
) -> DomainStatistics:
    """Describe a grade in each domain, and suggest a top cut where its tail is too long.

    The cut is the grade that a lognormal line through the upper half of the samples gives to the
    greatest of so many. Without domains, a grade shell makes two.

    Parameters
    ----------
    points, values
        Rows of x, y and optionally z, and a grade for each, or NaN for core with no assay.
    domains
        A label for each sample. A blank is the domain ``unlogged``.
    classes
        Groups of labels, as in ``"ore = MS + SM*, waste = *"``.
    shell_grade
        Without domains, the grade from which a sample is mineralized. By default, the one that
        best parts the assays into two populations.
    barren
        Whether long stretches with no assay lie outside the shell, or are like the nearest assay.
    lengths
        Each sample's weight in the means.
    crs
        Of the points, unless they have their own. If it is geographic, lengths are in metres.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    DomainStatistics
        A ``table`` with a row for each domain, each sample's domain, and the contacts.

    Examples
    --------
    >>> domain_statistics(soil, "zinc", "rock").table["domain"].tolist()
    ['granite', 'marble', 'sandstone', 'schist']
    """
    progress, points = progress or Progress(), np.asarray(points, float)
    values = np.asarray(values, float)
    if any(len(each) != len(points) for each in (values, domains, lengths) if each is not None):
        raise VariolithError("The points, values, domains and lengths must have as many rows.")
    lengths, located = checked_lengths(lengths, len(points)), np.isfinite(points).all(axis=1)
    if not np.isfinite(values[located]).any():
        raise VariolithError("No sample has both a location and a value.")
    sites, placed = Sites.of(points[located], crs, progress.quiet()), points.copy()
    placed[located] = sites.points[sites.of_sample]
    if domains is None:
        if classes:
            progress.warn("There is no DOMAIN_FIELD, so CLASSES is unused.")
        own = values[located], lengths[located]
        inside, shell_grade = _shell(sites, *own, shell_grade, barren, progress)
        legend, index = SHELL, np.where(values >= shell_grade, 0, 1)
        index[located] = ~inside
    else:
        if shell_grade is not None:
            progress.warn("DOMAIN_FIELD gives the domains, so SHELL_GRADE is unused.")
        (legend, index), shell_grade = _logged(domains, classes, progress), None
    weights, assayed = np.full(len(points), np.nan), located & np.isfinite(values)
    for k in np.unique(index[assayed]):
        progress.advance(0.5 / len(legend))
        own_rows = assayed & (index == k)
        weights[own_rows] = cell_weights(placed[own_rows], lengths=lengths[own_rows])
    rows = [
        _row(*(each[index == k] for each in (values, lengths, weights))) for k in range(len(legend))
    ]
    table = {
        "domain": np.array(legend.names),
        **{n: np.array([r[n] for r in rows]) for n in rows[0]},
    }
    contacts = _contacts(legend, index, placed, values, sites.layout, progress)
    return DomainStatistics(
        legend, index, values, weights, table, contacts, shell_grade, points, crs
    )


def _shell(
    sites: Sites,
    values: np.ndarray,
    lengths: np.ndarray,
    grade: float | None,
    barren: bool,
    progress: Progress,
) -> tuple[np.ndarray, float]:
    """Samples at one place, as in a wedge and its parent, count as one."""
    known = np.isfinite(values)
    with np.errstate(invalid="ignore"):
        means = np.bincount(sites.of_sample, np.nan_to_num(values)) / np.bincount(
            sites.of_sample, known
        )
    own_lengths = sites.averaged(lengths)[:, 0]
    inside, grade = shell_of(sites.layout, means, own_lengths, grade, barren, progress)
    return inside[sites.of_sample], grade


def _logged(
    domains: np.ndarray, classes: ClassList, progress: Progress
) -> tuple[Legend, np.ndarray]:
    labels = np.array([label_of(each) or UNLOGGED for each in domains])
    what = "The domain field (DOMAIN_FIELD)"
    legend, index = coded(labels, classes, progress, what)
    if (index < 0).any():  # Unlogged core that no class takes stays a domain.
        return coded(regrouped(labels, classes), [*legend.names, UNLOGGED], progress, what)
    return legend, index


def _row(values: np.ndarray, lengths: np.ndarray, weights: np.ndarray) -> dict[str, float]:
    known = np.isfinite(weights)
    row = {"samples": int(known.sum()), "length": lengths[known].sum()}
    row["unassayed"] = 1 - row["length"] / lengths.sum() if len(lengths) else np.nan
    names = "mean", "declustered_mean", "cv", "minimum", "median", "maximum", "top_cut"
    row.update(dict.fromkeys(names, np.nan), samples_cut=0, metal_removed=0.0)
    if not known.any():
        return row
    values, weights = values[known], weights[known] / weights[known].sum()
    mean, median = weights @ values, Distribution(values, weights).quantile(np.array([0.5]))[0]
    spread = np.sqrt(weights @ np.square(values - mean))
    row.update(
        mean=np.average(values, weights=lengths[known]), declustered_mean=mean,
        cv=spread / mean if mean > 0 else np.nan, minimum=values.min(), median=median,
        maximum=values.max(),
    )  # fmt: skip
    cut = _top_cut(values)
    if mean > 0 and (removed := weights @ np.maximum(values - cut, 0) / mean) >= _LEAST_REMOVED:
        row.update(top_cut=cut, samples_cut=int(np.sum(values > cut)), metal_removed=removed)
    return row


def _top_cut(values: np.ndarray) -> float:
    if len(logs := np.log(values[values > 0])) < _FEWEST_FOR_A_CUT or values.min() < 0:
        return np.inf
    line = np.polyfit(special.ndtri(_LINE), np.quantile(logs, _LINE), 1)
    expected = np.polyval(line, special.ndtri(1 - 0.5 / len(logs)))
    return float(f"{np.exp(max(expected, np.quantile(logs, _LOWEST_CUT))):.2g}")


def _contacts(
    legend: Legend,
    index: np.ndarray,
    points: np.ndarray,
    values: np.ndarray,
    layout: Layout,
    progress: Progress,
) -> list[Contact]:
    located = np.isfinite(points).all(axis=1)
    index, points, values = index[located], points[located], values[located]
    own = np.arange(len(layout.points))
    nearest = layout.tree.nearest(layout.points, Neighbourhood(1), skip=own)[:, 0]
    step = np.median(np.linalg.norm(layout.points - layout.points[nearest], axis=1))
    known, sums = np.isfinite(values), {}
    for other in np.unique(index):
        progress.advance(0.5 / len(legend))
        theirs, some = points[index == other], known & (index != other)
        near = SearchTree(theirs).nearest(points[some], Neighbourhood(1, (_STEPS + 0.5) * step))[
            :, 0
        ]
        apart = np.linalg.norm(points[some] - theirs[near], axis=1)
        ring = np.clip(np.round(apart / step) - 1, 0, _STEPS - 1).astype(np.int64)
        for k in np.unique(index[some][near >= 0]):
            mine = (index[some] == k) & (near >= 0)
            counted = (None, values[some][mine])
            sums[k, other] = np.array([np.bincount(ring[mine], each, _STEPS) for each in counted])
    found, distances = [], (np.arange(-_STEPS, _STEPS) + 0.5) * step
    for first, second in itertools.combinations(np.unique(index), 2):
        if all(
            sums.get(pair, [[0]])[0][0] >= _FEWEST_AT_A_CONTACT
            for pair in ((first, second), (second, first))
        ):
            counts, totals = np.hstack([sums[first, second][:, ::-1], sums[second, first]])
            means = totals / np.where(counts, counts, np.nan)
            found.append(
                Contact(legend.names[first], legend.names[second], distances, means, counts)
            )
    return sorted(found, key=lambda each: -each.counts[_STEPS - 1 : _STEPS + 1].sum())
