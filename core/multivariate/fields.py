"""The samples of a multivariate simulation, made complete."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ..errors import VariolithError, listing
from ..gaussian.scenarios import MOST_SCENARIOS
from ..imputation import impute
from ..imputation.knowledge import NOT_FOR_GRADE
from ..imputation.non_detects import Measured
from ..kriging.bounds import capped
from ..progress import Progress
from ..tables.numbers import Numbers


def checked_fields(
    fields: Mapping[str, np.ndarray | Numbers],
    count: int,
    caps: Mapping[str, float],
    progress: Progress,
) -> dict[str, Measured]:
    """Each under its top cut."""
    if not fields:
        raise VariolithError("Choose the fields to simulate (FIELDS).")
    if unknown := set(caps) - set(fields):
        raise VariolithError(f"CAPS names {listing(sorted(unknown))}, which FIELDS does not.")
    checked = {}
    for name, given in fields.items():
        try:
            own = Measured.of(given)
        except VariolithError:
            raise VariolithError(f"The field '{name}' does not hold numbers.") from None
        if len(own.values) != count or not np.isfinite(own.values).any():
            raise VariolithError(f"The field '{name}' has no values, or not a row for each sample.")
        checked[name] = replace(
            own, values=capped(own.values, caps.get(name), progress.about(name))
        )
    if len({each.values.shape[1] for each in checked.values()} - {1}) > 1:
        raise VariolithError("The fields (FIELDS) must have the same number of scenarios.")
    return checked


def completed(
    points: np.ndarray,
    measured: dict[str, Measured],
    domains: np.ndarray | None,
    crs: str,
    realizations: int,
    seed: int,
    progress: Progress,
) -> dict[str, np.ndarray]:
    """The transform needs every field at every sample, so gaps are imputed as if they were random.

    Leaving such samples out would lose most assays to a density that was seldom measured.
    Non-detects are drawn with them, and so follow the other fields.
    """
    fields = {name: each.values for name, each in measured.items()}
    for name, each in fields.items():
        fields[name] = (
            each if np.nanmax(each) > np.nanmin(each) else np.full_like(each, np.nanmin(each))
        )
    lacking = {name: np.isnan(each[:, 0]).sum() for name, each in fields.items()}
    gapped: dict[str, Any] = {name: fields[name][:, 0] for name in fields if lacking[name]}
    for name, own in measured.items():
        if own.censored.any() and own.can_be_drawn(progress.about(name)):
            gapped[name] = own.numbers
    if not gapped:
        progress.advance(1)
        return fields
    if counts := [f"'{name}' at {count:,}" for name, count in lacking.items() if count]:
        progress.warn(
            f"Of {len(points):,} samples, some lack a field: {listing(counts)}. Those gaps are "
            "imputed as if the grade had no part in them. If poor core was skipped, give the "
            "scenarios of 'Impute missing values' for all the fields instead."
        )
    helpers = {n: e.mean(axis=1) for n, e in fields.items() if n not in gapped and np.ptp(e)}
    scenarios = max(each.shape[1] for each in fields.values())
    scenarios = scenarios if scenarios > 1 else min(realizations, MOST_SCENARIOS)
    made = impute(
        points, gapped, helpers, reason=NOT_FOR_GRADE, scenarios=scenarios, domains=domains,
        crs=crs, seed=seed, progress=progress.quiet(),
    )  # fmt: skip
    for name, field in made.fields.items():
        fields[name] = np.column_stack([field.scenario(k) for k in range(scenarios)])
    return fields
