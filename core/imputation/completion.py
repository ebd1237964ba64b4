"""Imputing a table: checking it, splitting it into domains and gathering the results."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..covariance.orientation import attitude_words
from ..covariance.text import ModelLike, parse_model
from ..errors import VariolithError, listing
from ..intake import Column, Points, TableLike, public
from ..progress import Progress
from ..results import Columns, Outputs, Result
from ..results.provenance import MODEL
from ..runtime.memory import require_memory
from ..runtime.randomness import DEFAULT_SEED
from ..space.reference_surface import ReferenceSurface
from ..space.search import Neighbourhood
from .domain import METHODS, Calibration, ImputationSettings, Outcome, impute_domain
from .evidence import NO_EVIDENCE
from .intake import checked_lengths, checked_variables, metric_rows
from .knowledge import FIND_OUT, REASONS, Knowledge
from .result import Completed, mean_correlation, pool
from .space import Space
from .splitting import DomainRun, split_by_domain
from .stakes import findings
from .total import check_total, keep_total
from .variable import Variable


@dataclass(frozen=True)
class Imputation(Result):
    """The outcome of ``impute``."""

    fields: dict[str, Completed]
    method: str
    missing_tail: str
    secondaries: dict[str, np.ndarray]
    lengths: np.ndarray | None = None
    points: np.ndarray | None = None
    crs: str = ""
    reason: str = FIND_OUT

    def _outputs(self) -> Outputs:
        return {"table": self._table, "scenarios": self._scenarios}

    def findings(self) -> dict[str, str]:
        return {MODEL: "; ".join(str(each.model) for each in self.fields.values() if each.model)}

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


@public("impute")
def impute(
    points: Points | None,
    fields: TableLike,
    secondaries: TableLike | None = None,
    *,
    method: str = "automatic",
    missing_tail: str = "low",
    reason: str = FIND_OUT,
    limit: float | None = None,
    checks: Column | None = None,
    scenarios: int = 30,
    domains: Column | None = None,
    lengths: Column | None = None,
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
    reason
        Why core was skipped: ``"find out"``, ``"looked barren"`` or ``"not for its grade"``. This
        and the next two serve the automatic method.
    limit
        Richer core than this would have been assayed. It is a value of the first field with gaps.
    checks
        Positive in the rows that were drawn at random from that field's gaps and assayed since:
        how many gaps each stands for, as ``propose_assays`` gives it, or 1 for all.
    scenarios
        How many completed tables to draw.
    domains
        A label for each row; a blank is one too. Domains are imputed apart. One with too few
        values borrows from the whole table, at the level of its own assays.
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
    neighbourhood
        Which samples inform a cell.
    crs
        Of the points, unless they have their own. If it is geographic, lengths are in metres.
    surface
        In 3D, the ground or a horizon that the layers follow.
    seed
        The same seed gives the same result, on any number of threads.
    threads
        How many to use; 0 means one for each core.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Imputation
        A ``Completed`` for each field, with its draws and its mean under each reason.

    Examples
    --------
    >>> gapped = soil.assign(zinc=soil["zinc"].where(soil.index % 4 > 0))
    >>> table = impute(gapped, ["zinc"], scenarios=5).to_frame()
    >>> int(table["zinc_flag"].sum()), bool(table["zinc_imp"].notna().all())
    (75, True)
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
    further = [each for each in (domains, lengths, checks) if each is not None]
    if any(len(each) != count for each in (placed, *columns, *further)):
        raise VariolithError(
            "The points, fields, secondaries, domains, lengths and checks must have as many rows."
        )
    weights = checked_lengths(lengths, count)
    knowledge = Knowledge.of(variables, reason, limit, checks, weights, progress)
    if knowledge.given and method != "automatic":
        progress.warn(f"Only the automatic method uses {listing(knowledge.given)}.")
    if total is not None:
        check_total(variables, total)
    require_memory(
        8.0 * count * scenarios * (3 * len(columns) + 8 + (6 + 11 * compare) * len(variables)),
        f"Drawing {scenarios:,} scenarios of {count:,} rows",
        "Lower REALIZATIONS.",
    )
    settings = ImputationSettings(
        1 if missing_tail == "low" else -1, scenarios, percentage, shift, seed
    )
    methods = (method, *(each for each in METHODS if compare and each != method))
    given = parse_model(model) if model else None

    runs, done = split_by_domain(variables, domains, knowledge.checks > 0, progress), []
    for key, run in enumerate(runs):
        space = Space(placed[run.rows], given, neighbourhood or Neighbourhood(), threads)
        part = progress.part(len(run.rows) / sum(len(each.rows) for each in runs))
        subset = [each.take(run.rows) for each in variables]
        own = {name: column[run.rows] for name, column in helpers.items()}
        known = knowledge.take(run.rows, run.borrowers)
        done.append((run, impute_domain(subset, own, space, methods, settings, known, key, part)))

    draws, outcomes = zip(*(_gathered(each, done, scenarios) for each in variables))
    overfull = [keep_total(variables, [own[m] for own in draws], total) for m in methods if total]
    if any(overfull):
        progress.warn(
            f"In {overfull[0]:,} rows the measured parts already exceed TOTAL, so their gaps are 0."
        )
    completed = {
        variable.name: _completed(variable, own, found, methods, reason, placed, weights)
        for variable, own, found in zip(variables, draws, outcomes)
    }
    result = Imputation(
        completed,
        method,
        missing_tail,
        helpers,
        None if lengths is None else weights,
        None if points is None else np.asarray(points, float),
        crs,
        reason,
    )
    for name, field in completed.items():
        if field.model:
            _announce(name, field, result, progress)
        if field.model and not given and placed.shape[1] == 3 and np.nanstd(placed[:, 2]):
            progress.info(f"'{name}': {attitude_words(field.model, bool(surface))}")
    return result


def _announce(name: str, field: Completed, result: Imputation, progress: Progress) -> None:
    brief, tail = field.model and field.model.brief, result.missing_tail
    progress.info(f"'{name}': {len(field.draws):,} values imputed; variogram {brief}.")
    if field.unassayed:
        pooled = field.alternatives[result.method]
        progress.info(
            f"The mean of '{name}' is {pooled.mean:.4g}; of its assays only, "
            f"{field.assays_only:.4g}; with gaps as zero, {field.gaps_as_zero:.4g}."
        )
    if (trial := field.honesty) and trial.fault:
        remedy = f"Rely on the mean of '{name}' more than on the range of each imputed value."
        progress.warn(trial.warning(remedy))
    if result.method == "automatic":
        for each in findings(name, field, result.reason):
            (progress.warn if each.doubtful else progress.info)(each.text)
    elif field.evidence.tail not in ("", tail) and result.method != "no correction":
        progress.warn(
            f"The gaps of '{name}' seem to be in its {field.evidence.tail} tail, but "
            f"MISSING_TAIL is {tail}."
        )


def _gathered(
    variable: Variable, done: list[tuple[DomainRun, dict[str, Outcome]]], scenarios: int
) -> tuple[dict[str, np.ndarray], list[Outcome]]:
    """The draws of each method and reason for the whole table, and the outcomes that they came
    from, the one with most gaps first. A reason must be in all the domains."""
    unknown, parts = np.flatnonzero(~variable.measured), []
    for run, by_name in done:
        gaps = run.rows[~variable.measured[run.rows]]
        if (served := run.served[gaps]).any():
            parts.append((np.searchsorted(unknown, gaps[served]), served, by_name[variable.name]))
    parts.sort(key=lambda part: -len(part[0]))
    outcomes, draws = [part[2] for part in parts], {}
    for name in (*METHODS, *REASONS):
        if all(name in each.draws for each in outcomes):
            like = outcomes[0].draws[name] if outcomes else np.empty((0, scenarios))
            draws[name] = np.empty((len(unknown), like.shape[1]), like.dtype)
            for places, served, outcome in parts:
                draws[name][places] = outcome.draws.pop(name)[served]
    return draws, outcomes


def _completed(
    variable: Variable,
    draws: dict[str, np.ndarray],
    outcomes: list[Outcome],
    methods: Sequence[str],
    reason: str,
    points: np.ndarray,
    weights: np.ndarray,
) -> Completed:
    method = methods[0]
    largest = outcomes[0] if outcomes else None
    checks, values = [each.calibration for each in outcomes], variable.values
    correlation = mean_correlation(points, weights, values, largest.model) if largest else 0.0
    assayed = ~variable.absent
    metal = weights[assayed] @ variable.best_guess()[assayed]
    pooled = {name: pool(values, each, weights, correlation) for name, each in draws.items()}
    imputed = (weights[~variable.measured] * draws[method].mean(axis=1))[~assayed[np.isnan(values)]]
    total = pooled[method].mean * weights.sum()
    if method == "automatic":  # TOTAL may have scaled its draws since.
        pooled[reason] = pooled[method]
    return Completed(
        measured=values,
        draws=draws[method],
        alternatives={name: pooled[name] for name in METHODS if name in methods},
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
        reasons={name: pooled[name] for name in REASONS if name in pooled and outcomes},
        imputed_metal=float(imputed.sum() / total) if np.nanmin(values) >= 0 < total else math.nan,
        censored=assayed & ~variable.measured,
        caveats=tuple(dict.fromkeys(caveat for each in outcomes for caveat in each.caveats)),
    )
