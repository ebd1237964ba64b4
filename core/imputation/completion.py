"""Imputing a table: checking it, splitting it into domains and gathering the results."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ..classes import label_of
from ..errors import VariolithError, listing
from ..geodesy import Frame
from ..kriging import Neighbourhood
from ..memory import require_memory
from ..progress import Progress
from ..randomness import DEFAULT_SEED
from ..text_numbers import Numbers, parse_numbers
from ..variogram.text import ModelLike, parse_model
from .domain import METHODS, Calibration, Outcome, Settings, impute_domain
from .evidence import NO_EVIDENCE
from .result import Completed, pool
from .space import Space
from .variable import Variable


@dataclass(frozen=True)
class Imputation:
    fields: dict[str, Completed]
    method: str
    missing_tail: str
    secondaries: dict[str, np.ndarray]


def impute(
    points: np.ndarray | None,
    fields: Mapping[str, np.ndarray | Numbers],
    secondaries: Mapping[str, np.ndarray] | None = None,
    *,
    method: str = "selection model",
    missing_tail: str = "low",
    scenarios: int = 30,
    domains: np.ndarray | None = None,
    model: ModelLike | None = None,
    percentage: float = 20.0,
    shift: float | None = None,
    compare: bool = False,
    neighbourhood: Neighbourhood | None = None,
    crs: str = "",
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
        ``"low"`` or ``"high"``: where the gaps are thought to lie.
    domains
        A label for each row. Domains are imputed apart, but one with too few values borrows from
        the whole table.
    model
        The variogram of the normal scores; only its shape counts. By default one is fitted.
    percentage, shift
        For the fixed percentage; and for the pattern mixture, in normal scores, by default judged
        from the data.
    compare
        Whether to run every other method too, for ``Completed.alternatives``.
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
    placed = metric_rows(points, count, crs, progress)
    columns = [*helpers.values(), *(each.values for each in variables)]
    if any(
        len(each) != count for each in (placed, *columns, placed if domains is None else domains)
    ):
        raise VariolithError("The points, fields, secondaries and domains must have as many rows.")
    require_memory(
        8.0 * count * scenarios * (3 * len(columns) + (6 + 10 * compare) * len(variables)),
        f"Drawing {scenarios:,} scenarios of {count:,} rows",
        "Use fewer REALIZATIONS.",
    )
    table = np.column_stack([*helpers.values(), np.empty((count, 0))])
    settings = Settings(1 if missing_tail == "low" else -1, scenarios, percentage, shift, seed)
    methods, given = METHODS if compare else (method,), parse_model(model) if model else None

    runs = _runs(variables, domains, progress)
    done: list[tuple[np.ndarray, np.ndarray, dict[str, Outcome]]] = []
    for key, (rows, served) in enumerate(runs):
        space = Space(placed[rows], given, neighbourhood or Neighbourhood(), threads)
        part = progress.part(len(rows) / sum(len(each) for each, _ in runs))
        subset = [each.take(rows) for each in variables]
        done.append(
            (rows, served, impute_domain(subset, table[rows], space, methods, settings, key, part))
        )

    completed = {each.name: _gathered(each, done, methods, method, scenarios) for each in variables}
    for name, field in completed.items():
        if field.model:
            progress.info(
                f"'{name}': {len(field.draws):,} values imputed; variogram {field.model}."
            )
        if field.evidence.tail not in ("", missing_tail) and method != "no correction":
            progress.warn(
                f"The gaps of '{name}' seem to be in its {field.evidence.tail} tail, but "
                f"MISSING_TAIL is {missing_tail}."
            )
    return Imputation(completed, method, missing_tail, helpers)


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


def metric_rows(points: np.ndarray | None, count: int, crs: str, progress: Progress) -> np.ndarray:
    """The points in a metric frame, with NaN for the rows that have none."""
    points = np.full((count, 2), np.nan) if points is None else np.asarray(points, float)
    located = np.isfinite(points).all(axis=1)
    if not located.all():
        progress.warn(f"{(~located).sum():,} rows have no location, so no neighbours inform them.")
    if not located.any():
        return points
    frame = Frame.around(points[located], crs)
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
    method: str,
    scenarios: int,
) -> Completed:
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
    largest = max(outcomes, key=lambda each: len(each.draws[method]), default=None)
    checks = [each.calibration for each in outcomes]
    return Completed(
        measured=variable.values,
        draws=draws[method],
        alternatives={each: pool(variable.values, draws[each]) for each in methods},
        model=largest.model if largest else None,
        evidence=largest.evidence if largest else NO_EVIDENCE,
        calibration=Calibration(
            np.concatenate([np.empty(0), *(each.truth for each in checks)]),
            np.vstack([np.empty((0, scenarios)), *(each.draws for each in checks)]),
        ),
    )
