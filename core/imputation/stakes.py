"""How much of a completed field rests on an assumption, and whether the data bear that out."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from .knowledge import BARREN, FIND_OUT, NOT_FOR_GRADE
from .mechanism import Mechanism
from .result import Completed
from .verdict import GapVerdict, verdict

MUCH_METAL = 0.2  # The imputed share from which a wrong reason would matter to a resource.
_MUCH_DIFFERENT = 0.15  # Of the mean, between the reasons.
_LONG_RUN = 3.0  # Rows. In shorter gaps, the neighbours on both sides tell the grade.

CONDITIONS = {
    FIND_OUT: "as the assays suggest",
    BARREN: "if the gaps looked barren",
    NOT_FOR_GRADE: "if they were not skipped for their grade",
}
REMEDY = (
    "The mean rests on an assumption: say why core was skipped (GAP_REASON), or run 'Propose "
    "check assays'.",
    "That much metal rests on an assumption, which 'Propose check assays' can test.",
)


def findings(name: str, field: Completed, reason: str) -> list[GapVerdict]:
    """Of the automatic method, the most important first."""
    if not field.unassayed:
        return []
    found = verdict(name, field.measured, field.evidence, field.mechanism)
    settled = len(field.reasons) > 1 and not _disputed(field)
    stake = GapVerdict(f"{imputed_share(name, field)} {means(field, reason)}".strip(), "", False)
    if at_stake(field, reason):
        stake = GapVerdict(f"{stake.text} {REMEDY[reason != FIND_OUT]}", "", True)
    mechanism = field.mechanism or Mechanism()
    # Within a domain of waste, barren gaps are like their edges, and little is at stake.
    harmless = reason == BARREN and mechanism.tail != "high" and not _disputed(field)
    against = [] if settled or harmless else _against(name, mechanism, reason)
    # What the edges of long gaps leave open, the stake has weighed.
    weighed = reason != FIND_OUT or (mechanism.poorer_edges is not None and not mechanism.cut)
    return [
        stake,
        replace(found, doubtful=found.doubtful and not weighed),
        *(GapVerdict(text, "", True) for text in (*against, *field.caveats)),
    ]


def imputed_share(name: str, field: Completed) -> str:
    if math.isnan(field.imputed_metal):
        return f"{100 * field.unassayed:.0f} % of {name} is imputed."
    return f"{100 * field.imputed_metal:.0f} % of all the {name} lies in the gaps, and is imputed."


def means(field: Completed, used: str) -> str:
    """A sentence with the mean under each reason, or nothing if there is only one."""
    if len(field.reasons) < 2:
        return ""
    first, second, third = (
        f"{field.reasons[reason].mean:.3g} {condition}" + " (used)" * (reason == used)
        for reason, condition in CONDITIONS.items()
    )
    return f"The mean is {first}, {second}, and {third}."


def at_stake(field: Completed, reason: str) -> bool:
    """Whether the reason for long gaps decides much of the metal. Once the user has given one, that
    is so only if much metal is left in them."""
    long = bool(field.mechanism and field.mechanism.run > _LONG_RUN)
    return long and _disputed(field) and (reason == FIND_OUT or field.imputed_metal > MUCH_METAL)


def _disputed(field: Completed) -> bool:
    found = np.array([each.mean for each in field.reasons.values()] or [0.0])
    return bool(np.ptp(found) > _MUCH_DIFFERENT * np.abs(found).mean())


def _against(name: str, mechanism: Mechanism, reason: str) -> list[str]:
    if reason == BARREN and (mechanism.tail == "high" or mechanism.poorer_edges is False):
        sign = "no poorer than the others" if mechanism.tail != "high" else "the richer ones"
        return [
            f"The gaps of {name} are said to have looked barren (GAP_REASON), but the assays "
            f"beside them are {sign}. Unless sampling stopped at a sharp contact, the mean is too "
            "low."
        ]
    if reason == NOT_FOR_GRADE and mechanism.tail:
        return [
            f"The gaps of {name} are said not to follow its grade (GAP_REASON), but the assays "
            f"show that {mechanism.tail} values were skipped."
        ]
    return []
