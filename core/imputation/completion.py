"""Imputing a table: checking it, splitting it into domains and gathering the results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..classes import label_of, warn_of_spellings
from ..covariance.orientation import attitude_words
from ..covariance.text import ModelLike, parse_model
from ..errors import VariolithError, listing
from ..progress import Progress
from ..results import Columns, Outputs, Result
from ..runtime.memory import require_memory
from ..runtime.randomness import DEFAULT_SEED
from ..space.geodesy import Frame
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from ..tables.numbers import Numbers, parse_numbers
from .domain import METHODS, Calibration, Outcome, Settings, impute_domain
from .evidence import NO_EVIDENCE
from .result import Completed, mean_correlation, pool
from .space import Space
from .total import check_total, keep_total
from .variable import Variable
from .verdict import verdict


@dataclass(frozen=True)
class Imputation(Result):
    fields: dict[str, Completed]
    method: str
    missing_tail: str
    secondaries: dict[str, np.ndarray]
    lengths: np.ndarray | None = None
    points: np.ndarray | None = None
    crs: str = ""

    def _outputs(self) -> Outputs:
        return {"table": self._table, "scenarios": self._scenarios}

    def _table(self) -> Columns:
        columns = {
            name + ending: column
            for name, field in self.fields.items()
            for ending, column in field.columns().items()
        }
        return Columns(columns, self.points, self.crs, tuple(f"{n}_imp" for n in self.fields))

    def _scenarios(self) -> Columns:
        first = next(iter(self.fields.values()))
        scenario, row = np.indices((first.draws.shape[1], len(first.measured))).reshape(2, -1)
        columns = {"scenario": scenario + 1, "row": row + 1}
        for name, field in self.fields.items():
            columns[name] = np.concatenate([field.scenario(k) for k in np.unique(scenario)])
        points = None if self.points is None else self.points[row]
        return Columns(columns, points, self.crs, tuple(self.fields))


def impute(
    points: np.ndarray | None,
    fields: Mapping[str, np.ndarray | Numbers],
    secondaries: Mapping[str, np.ndarray] | None = None,
    *,
    method: str = "automatic",
    missing_tail: str = "low",
    scenarios: int = 30,
    domains: np.ndarray | None = None,
    lengths: np.ndarray | None = None,
    total: float | None = None,
    model: ModelLike | None = None,
    percentage: float = 20.0,
    shift: float | None = None,
    compare: bool = False,
    neighbourhood: Neighbourhood | None = None,
    crs: str = "",
    surface: ReferenceSurface | None = None,
    seed: int = DEFAULT_SEED,
    threads: int = 0,
    progress: Progress | None = None,
) -> Imputation:
    """Complete fields whose gaps are not random, many times over (Silva 2018).

    Parameters
    ----------
    points
        Rows of x, y and optionally z. A row with NaN is imputed from its other values alone.
    fields
        The columns to complete, by name: numbers with NaN for gaps, or text such as ``<0.01``.
    secondaries
        Other columns that help. They may have gaps too.
    method
        One of ``METHODS``; docs/imputation.md gives their mathematics.
    missing_tail
        ``"low"`` or ``"high"``: where the gaps are thought to lie. The automatic method finds out.
    domains
        A label for each row. Domains are imputed apart, but one with too few values borrows from
        the whole table.
    lengths
        Each row's weight in the means.
    total
        The sum that the fields keep in every row, such as 100 for a whole-rock analysis.
    model
        The variogram of the normal scores; only its shape counts. By default one is fitted.
    percentage, shift
        For the fixed percentage; and for the pattern mixture, in normal scores, by default judged
        from the data.
    compare
        Whether to run every other method too, for ``Completed.alternatives``.
    surface
        In 3D, the ground or a horizon that the layers follow.
    """
    progress = progress or Progress()
    if method not in METHODS or missing_tail not in ("low", "high") or scenarios < 1:
        raise VariolithError(
            f"The method must be one of {listing(METHODS)}; the missing tail low or high; and "
            "there must be at least one scenario."
        )
    variables = checked_variables(fields, progress)
    helpers = {name: np.asarray(column, float) for name, column in (secondaries or {}).items()}
    count = len(variables[0].values)
    placed = metric_rows(points, count, crs, progress, surface)
    columns = [*helpers.values(), *(each.values for each in variables)]
    further = [each for each in (domains, lengths) if each is not None]
    if any(len(each) != count for each in (placed, *columns, *further)):
        raise VariolithError(
            "The points, fields, secondaries, domains and lengths must have as many rows."
        )
    weights = checked_lengths(lengths, count)
    if total is not None:
        check_total(variables, total)
    require_memory(
        8.0 * count * scenarios * (3 * len(columns) + 8 + (6 + 11 * compare) * len(variables)),
        f"Drawing {scenarios:,} scenarios of {count:,} rows",
        "Lower REALIZATIONS.",
    )
    settings = Settings(1 if missing_tail == "low" else -1, scenarios, percentage, shift, seed)
    methods, given = METHODS if compare else (method,), parse_model(model) if model else None

    runs = _runs(variables, domains, progress)
    done: list[tuple[np.ndarray, np.ndarray, dict[str, Outcome]]] = []
    for key, (rows, served) in enumerate(runs):
        space = Space(placed[rows], given, neighbourhood or Neighbourhood(), threads)
        part = progress.part(len(rows) / sum(len(each) for each, _ in runs))
        subset = [each.take(rows) for each in variables]
        own = {name: column[rows] for name, column in helpers.items()}
        done.append((rows, served, impute_domain(subset, own, space, methods, settings, key, part)))

    draws, outcomes = zip(*(_gathered(each, done, methods, scenarios) for each in variables))
    overfull = [keep_total(variables, [own[m] for own in draws], total) for m in methods if total]
    if any(overfull):
        progress.warn(
            f"In {overfull[0]:,} rows the measured parts already exceed TOTAL, so their gaps are 0."
        )
    completed = {
        variable.name: _completed(variable, own, found, method, placed, weights)
        for variable, own, found in zip(variables, draws, outcomes)
    }
    for name, field in completed.items():
        if field.model:
            _announce(name, field, method, missing_tail, progress)
        if field.model and not given and placed.shape[1] == 3 and np.nanstd(placed[:, 2]):
            progress.info(f"'{name}': {attitude_words(field.model, bool(surface))}")
    return Imputation(
        completed,
        method,
        missing_tail,
        helpers,
        None if lengths is None else weights,
        None if points is None else np.asarray(points, float),
        crs,
    )


def _announce(name: str, field: Completed, method: str, tail: str, progress: Progress) -> None:
    brief = field.model and field.model.brief
    progress.info(f"'{name}': {len(field.draws):,} values imputed; variogram {brief}.")
    if field.unassayed:
        pooled = field.alternatives[method]
        progress.info(
            f"The mean of '{name}' is {pooled.mean:.4g}; of its assays only, "
            f"{field.assays_only:.4g}; with gaps as zero, {field.gaps_as_zero:.4g}."
        )
    if (trial := field.honesty) and trial.fault:
        remedy = f"Rely on the mean of '{name}' more than on the range of each imputed value."
        progress.warn(trial.warning(remedy))
    if method == "automatic" and field.unassayed:
        found = verdict(name, field.measured, field.evidence, field.mechanism)
        (progress.warn if found.doubtful else progress.info)(found.text)
    elif field.evidence.tail not in ("", tail) and method not in ("no correction", "automatic"):
        progress.warn(
            f"The gaps of '{name}' seem to be in its {field.evidence.tail} tail, but "
            f"MISSING_TAIL is {tail}."
        )


def checked_lengths(lengths: np.ndarray | None, count: int) -> np.ndarray:
    if lengths is None:
        return np.ones(count)
    lengths = np.asarray(lengths, float)
    if len(bad := np.flatnonzero(~(np.isfinite(lengths) & (lengths > 0)))):
        raise VariolithError(
            f"{len(bad):,} lengths (LENGTH_FIELD) are missing or not positive, in rows "
            f"{listing(bad + 1)}. Use the field that 'Drillhole samples' makes."
        )
    return lengths


def as_variables(fields: Mapping[str, np.ndarray | Numbers]) -> list[Variable]:
    if not fields:
        raise VariolithError("Choose at least one field (FIELDS).")
    return [
        Variable.of(name, column if isinstance(column, Numbers) else parse_numbers(column, name))
        for name, column in fields.items()
    ]


def checked_variables(
    fields: Mapping[str, np.ndarray | Numbers], progress: Progress
) -> list[Variable]:
    variables = as_variables(fields)
    whole = [f"'{each.name}'" for each in variables if each.measured.all()]
    if len(whole) == len(variables):
        raise VariolithError(
            f"There are no gaps in {listing(whole)}, so there is nothing to impute. If a code such "
            "as -999 marks them, add it to NODATA_VALUES."
        )
    for each in variables:
        if each.problem():
            raise VariolithError(
                f"The field '{each.name}' {each.problem()}. Take it out of FIELDS."
            )
    if whole:
        progress.warn(f"There are no gaps in {listing(whole)}; the values are copied.")
    return variables


def metric_rows(
    points: np.ndarray | None,
    count: int,
    crs: str,
    progress: Progress,
    surface: ReferenceSurface | None = None,
) -> np.ndarray:
    """The points in a metric frame, with NaN for the rows that have none."""
    points = np.full((count, 2), np.nan) if points is None else np.asarray(points, float)
    located = np.isfinite(points).all(axis=1)
    if not located.all():
        progress.warn(f"{(~located).sum():,} rows have no location, so no neighbours inform them.")
    if not located.any():
        return points
    frame = Frame.around(points[located], crs, surface)
    frame.announce(progress)
    return frame.place(points)


def _runs(
    variables: list[Variable], domains: np.ndarray | None, progress: Progress
) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each run, the rows that it uses, and flags for the rows that take its draws."""
    every = np.arange(len(variables[0].values))
    borrowing, runs, small = np.ones(len(every), bool), [], []
    if domains is not None:
        labels = np.array([label_of(each) for each in domains])
        warn_of_spellings(np.unique(labels), "domains", progress)
        for label in np.unique(labels):
            members = labels == label
            subsets = [each.take(members) for each in variables]
            gapped = [each for each in subsets if not each.measured.all()]
            if gapped and (not label or any(each.problem() for each in gapped)):
                small.append(f"'{label}'" if label else "rows with no domain")
                continue
            borrowing &= ~members
            runs += [(every[members], members)] if gapped else []
    if small:
        progress.warn(
            "Too few varied values to stand alone, and so imputed from the whole table: "
            f"{listing(small)}."
        )
    return runs + [(every, borrowing)] * bool(borrowing.any())


def _gathered(
    variable: Variable,
    done: list[tuple[np.ndarray, np.ndarray, dict[str, Outcome]]],
    methods: tuple[str, ...],
    scenarios: int,
) -> tuple[dict[str, np.ndarray], list[Outcome]]:
    """Each method's draws for the whole table, and the outcomes that they came from."""
    unknown = np.flatnonzero(~variable.measured)
    draws = {each: np.empty((len(unknown), scenarios)) for each in methods}
    outcomes = []
    for rows, served, by_name in done:
        gaps = rows[~variable.measured[rows]]
        if served[gaps].any():
            outcomes.append(by_name[variable.name])
            for each in methods:
                places = np.searchsorted(unknown, gaps[served[gaps]])
                draws[each][places] = outcomes[-1].draws[each][served[gaps]]
    return draws, outcomes


def _completed(
    variable: Variable,
    draws: dict[str, np.ndarray],
    outcomes: list[Outcome],
    method: str,
    points: np.ndarray,
    weights: np.ndarray,
) -> Completed:
    largest = max(outcomes, key=lambda each: len(each.draws[method]), default=None)
    checks, values = [each.calibration for each in outcomes], variable.values
    correlation = mean_correlation(points, weights, values, largest.model) if largest else 0.0
    assayed = ~variable.absent
    metal = weights[assayed] @ variable.best_guess()[assayed]
    return Completed(
        measured=values,
        draws=draws[method],
        alternatives={m: pool(values, each, weights, correlation) for m, each in draws.items()},
        model=largest.model if largest else None,
        evidence=largest.evidence if largest else NO_EVIDENCE,
        calibration=Calibration(
            np.concatenate([np.empty(0), *(each.truth for each in checks)]),
            np.vstack([np.empty((0, draws[method].shape[1])), *(each.draws for each in checks)]),
        ),
        mechanism=largest.mechanism if largest else None,
        assays_only=float(metal / weights[assayed].sum()),
        gaps_as_zero=float(metal / weights.sum()),
        unassayed=float(weights[~assayed].sum() / weights.sum()),
    )
