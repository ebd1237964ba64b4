"""What the user knows of the gaps: the parameters of ``impute`` that others share."""

from __future__ import annotations

from typing import Any

from ..adapters import parameters as p
from ..adapters.job import Job
from .assays import Assays


def gap_parameters(barren: bool = False) -> list[Any]:
    return [
        p.choice(
            "GAP_REASON",
            "Why core was skipped",
            "If it looked barren, long gaps are drawn like the poorer assays that border them. If "
            "it was lost, or skipped for cost, gaps are like the rock around them. 'Find out' sees "
            "skipped waste only where the assays fall off towards it.",
            ["Find out", "It looked barren", "Not for its grade"],
            int(barren),
        ),
        p.number(
            "GAP_LIMIT",
            "Greatest grade in a gap",
            "Richer core than this would have been assayed. It is for the first field with gaps.",
        ),
    ]


def domain_parameter() -> Any:
    text = "Rock types or zones to impute apart, such as a log. Unlogged core is a domain too."
    return p.field("DOMAIN_FIELD", "Domain", text, "INPUT", True)


def read_gap_parameters(job: Job, assays: Assays) -> dict[str, Any]:
    """As arguments of ``impute``."""
    from ...core.imputation.knowledge import REASONS

    named, domain = assays.named, job.field("DOMAIN_FIELD")
    return {
        "reason": REASONS[job.choice("GAP_REASON")],
        "limit": job.optional_number("GAP_LIMIT"),
        "domains": named.labels(named.resolve(domain)) if domain else None,
    }
