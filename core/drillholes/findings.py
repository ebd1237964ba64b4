"""What the audit of a drillhole database finds, hole by hole."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ..errors import listing
from ..progress import Progress

_BRANCH = re.compile(r"(?<=\d)([\W_]*(W\d{1,2}|[A-Z]{1,2})){1,4}$", re.IGNORECASE)
_MOST_NAMED = 20  # More names would bury the message.
_MOST_DETAILED = 4  # Of so few findings, the log gives the details too.


class Check(NamedTuple):
    name: str
    fault: str
    """The start of a sentence, which the holes' names end."""
    remedy: str
    is_usual: bool = False
    """Whether sound databases have it too, so that it draws no warning."""


WEDGE = Check(
    "wedge repeats its parent",
    "These wedges or redrills repeat their parent's core",
    "Samples at one place count once in an estimate.",
    is_usual=True,
)


class Finding(NamedTuple):
    hole: str
    check: Check
    detail: str = ""
    start: float = math.nan
    end: float = math.nan


def are_related(first: str, second: str) -> bool:
    """By name: DH7A, DH7-W1 and DH7W2 are wedges or redrills of DH7, and DH71 is not."""
    return first != second and _BRANCH.sub("", first) == _BRANCH.sub("", second)


def note(found: Iterable[Finding], progress: Progress) -> list[Finding]:
    """The findings, with one message for each check that has any."""
    findings = list(found)
    for check in dict.fromkeys(each.check for each in findings):
        own = [each for each in findings if each.check == check]
        detailed = len(own) <= _MOST_DETAILED
        names = (each.hole + f" ({each.detail})" * bool(each.detail and detailed) for each in own)
        tell = progress.info if check.is_usual else progress.warn
        tell(f"{check.fault}: {listing(dict.fromkeys(names), _MOST_NAMED)}. {check.remedy}")
    return findings


def findings_table(findings: Iterable[Finding]) -> dict[str, np.ndarray]:
    """Columns with a row for each, by hole and depth."""
    rows = sorted(findings, key=lambda each: (each.hole, np.nan_to_num(each.start, nan=-1)))
    return {
        "hole": np.array([each.hole for each in rows], object),
        "from": np.array([each.start for each in rows], float),
        "to": np.array([each.end for each in rows], float),
        "check": np.array([each.check.name for each in rows], object),
        "detail": np.array([each.detail or None for each in rows], object),
        "remedy": np.array([each.check.remedy for each in rows], object),
    }
