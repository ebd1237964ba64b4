"""The samples of a multivariate simulation, made complete."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..errors import VariolithError, listing
from ..imputation import impute
from ..imputation.knowledge import NOT_FOR_GRADE
from ..kriging.bounds import capped
from ..progress import Progress
from ..tables.columns import as_numbers

_MOST_SCENARIOS = 20  # Realizations then take them in turn.


def checked_fields(
    fields: Mapping[str, np.ndarray], count: int, caps: Mapping[str, float], progress: Progress
) -> dict[str, np.ndarray]:
    """Each as ``[sample, scenario]``, under its top cut."""
    if not fields:
        raise VariolithError("Choose the fields to simulate (FIELDS).")
    if unknown := set(caps) - set(fields):
        raise VariolithError(f"CAPS names {listing(sorted(unknown))}, which FIELDS does not.")
    checked = {}
    for name, given in fields.items():
        try:
            values = as_numbers(given)
        except (TypeError, ValueError):
            raise VariolithError(f"The field '{name}' does not hold numbers.") from None
        if values.shape[:1] != (count,) or not np.isfinite(values).any():
            raise VariolithError(f"The field '{name}' has no values, or not a row for each sample.")
        checked[name] = capped(values.reshape(count, -1), caps.get(name), progress.about(name))
    if len({each.shape[1] for each in checked.values()} - {1}) > 1:
        raise VariolithError("The fields (FIELDS) must have the same number of scenarios.")
    return checked


def completed(
    points: np.ndarray,
    fields: dict[str, np.ndarray],
    domains: np.ndarray | None,
    crs: str,
    realizations: int,
    seed: int,
    progress: Progress,
) -> dict[str, np.ndarray]:
    """The transform needs every field at every sample, so gaps are imputed as if they were random.

    Leaving such samples out would lose most assays to a density that was seldom measured.
    """
    fields = {
        name: each if np.nanmax(each) > np.nanmin(each) else np.full_like(each, np.nanmin(each))
        for name, each in fields.items()
    }
    gapped = {name: each[:, 0] for name, each in fields.items() if np.isnan(each).any()}
    if not gapped:
        progress.advance(1)
        return fields
    counts = (f"'{name}' at {np.isnan(each).sum():,}" for name, each in gapped.items())
    progress.warn(
        f"Of {len(points):,} samples, some lack a field: {listing(counts)}. Those gaps are imputed "
        "as if the grade had no part in them. If poor core was skipped, give the scenarios of "
        "'Impute missing values' for all the fields instead."
    )
    helpers = {n: e.mean(axis=1) for n, e in fields.items() if n not in gapped and np.ptp(e)}
    scenarios = max(each.shape[1] for each in fields.values())
    scenarios = scenarios if scenarios > 1 else min(realizations, _MOST_SCENARIOS)
    made = impute(
        points, gapped, helpers, reason=NOT_FOR_GRADE, scenarios=scenarios, domains=domains,
        crs=crs, seed=seed, progress=progress.quiet(),
    )  # fmt: skip
    for name, field in made.fields.items():
        fields[name] = np.column_stack([field.scenario(k) for k in range(scenarios)])
    return fields
