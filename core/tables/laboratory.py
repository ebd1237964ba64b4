"""What laboratories and assay databases write in the place of a number."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from ..progress import Progress
from .fill_values import fill_values

NEGATIVES = ("detect", "signed", "limits")
"""How to read a column's negative numbers."""

_LIMIT = r"(dl|ld|lod|mdl|ldl|udl|loq|rl|lor|det|detection|detectionlimit)"
_WORDS = {
    "missing": re.compile(
        r"ns|nss|is|ins|iss|nr|lnr|snr|ndp|#(div0!|value!|ref!|num!)|"
        r"nosample|not(sampled|assayed|analy[sz]ed)|"
        r"insufficient(sample)?"
    ),
    "below": re.compile(rf"bdl|bld|bd|nd|tr|trace|notdetected|<|(<|below){_LIMIT}"),
    "above": re.compile(rf"adl|overrange|overlimit|(>|above){_LIMIT}"),
}
# Qualifiers: those of environmental laboratories, and L, N and G of geological surveys.
_QUALIFIERS = {
    "below": re.compile(r"uj?|uj[-+]|u\*|[ln]|lt|nd|bdl|<=?|≤"),
    "above": re.compile(r"g|gt|>=?|≥"),
    "missing": re.compile(r"u?r"),
    "measured": re.compile(r"[bdehjx]{1,3}[-+]?|\*"),
}
# Elements of one letter also name much else, so they need a unit.
_ANALYTE = (
    "ag|al|as|au|ba|be|bi|ca|cd|ce|co|cr|cs|cu|fe|ga|ge|hf|hg|la|li|mg|mn|mo|na|nb|nd|ni|pb|pd|pt|"
    "rb|re|sb|sc|se|si|sn|sr|ta|te|th|ti|tl|zn|zr|gold|silver|copper|lead|zinc|nickel|arsenic"
)
_UNIT = r"ppm|ppb|pct|perc|percent|%|gpt|g/?_?t|opt|[muµ]g[/_]?(kg|l)"
_ENDS_IN_UNIT = re.compile(rf"[\s_(\[]*(?<=.)({_UNIT})[)\]]?$", re.IGNORECASE)
_SIZES = {1e4: "pct perc percent", 1.0: "ppm gpt gt mgkg", 1e-3: "ppb ugkg"}
_ASSAY_NAME = re.compile(rf"({_ANALYTE})|[a-z][a-z0-9]{{0,7}}?[\s_(\[]*({_UNIT})[)\]]?")
# A field has a few laboratories and methods. More negative numbers are real values.
_MOST_LIMITS = 12
# No limit is so many times the usual one and above nearly all values; or the greatest value.
_TIMES_USUAL, _TIMES_GREATEST = 99, 4


def meaning_of(text: str) -> str:
    """``missing``, ``below`` or ``above`` for a usual word, such as NS or BDL; else nothing."""
    word = re.sub(r"[\s./_]", "", text.lower())
    return next((meaning for meaning, words in _WORDS.items() if words.fullmatch(word)), "")


def qualifier_meaning(text: str) -> str:
    """``below``, ``above``, ``missing`` (rejected) or ``measured`` for U, G, R, J and the like."""
    word = text.strip().lower()
    return next((meaning for meaning, words in _QUALIFIERS.items() if words.fullmatch(word)), "")


def without_unit(name: str) -> str:
    return _ENDS_IN_UNIT.sub("", name.strip())


def parts_per_million(unit: str) -> float:
    """In one of a unit of concentration by mass, which may end a name; else NaN."""
    found = _ENDS_IN_UNIT.search(f" {unit.strip()}")
    word = (
        re.sub(r"[\W_]", "", found[1].lower().replace("%", "pct").replace("µ", "u"))
        if found
        else ""
    )
    return next((size for size, words in _SIZES.items() if word in words.split()), np.nan)


def is_analyte(name: str) -> bool:
    """Among others of its kind, where a letter alone is an element too; or an oxide."""
    return is_assay_name(name) or bool(re.fullmatch(r"[BCFKPSUVWY]|LOI|[A-Z][a-z]?\d?O\d?", name))


def is_assay_name(name: str) -> bool:
    """Whether it is an element's name, or ends in a unit of concentration."""
    return bool(_ASSAY_NAME.fullmatch(name.strip().lower()))


def negatives_are_limits(values: np.ndarray, name: str, bounds: np.ndarray, coded: bool) -> bool:
    """Whether a column writes a value under a detection limit as minus that limit.

    Limits are a few round numbers, and the values do not run on through zero to reach them, as a
    signed variable's do. They must also repeat, unless the name or other codes (``coded``) show the
    column to be an assay. ``bounds`` are those that it has written like ``<0.01``.
    """
    negative = values[values < 0]
    limits, counts = np.unique(-negative, return_counts=True)
    positive = np.unique(values[values > 0])
    if not 0 < len(limits) <= _MOST_LIMITS or not len(positive):
        return False
    if np.isclose(limits[:, np.newaxis], np.unique(bounds), rtol=1e-6, atol=0).any(axis=1).all():
        return True
    leading = limits / 10 ** np.floor(np.log10(limits) + 1e-6)
    rounded = np.abs(2 * leading - np.round(2 * leading)) < 1e-4
    assay = coded or is_assay_name(name)
    zeros = np.count_nonzero(values == 0)
    through_zero = 4 * zeros >= counts[0] and limits[0] < 2.5 * positive[0]
    if assay:
        # Zeros that stand for "not assayed" may sit beside limits, but not beside a ramp of them.
        ramp = len(limits) > 2 and np.allclose(np.diff(limits[:3]), limits[0], rtol=1e-4, atol=0)
        return bool(counts @ rounded >= 0.9 * len(negative) and not (through_zero and ramp))
    repeated = len(negative) >= max(5, 3 * len(limits)) and len(positive) >= 4 * len(limits)
    small = limits[counts.argmax()] <= np.median(positive)
    return bool(rounded.all() and repeated and small and not through_zero)


def false_limits(values: np.ndarray) -> np.ndarray:
    """The negative numbers that are too great for detection limits, and so are codes for gaps."""
    limits, counts = np.unique(-values[values < 0], return_counts=True)
    measured = values[values > 0]
    if not (len(limits) and len(measured)):
        return np.empty(0)
    unusual = (limits / _TIMES_USUAL > limits[counts.argmax()]) & (
        limits > np.quantile(measured, 0.95)
    )
    return -limits[unusual | (limits / _TIMES_GREATEST > measured.max())]


def warn_of_codes(values: np.ndarray, where: str, progress: Progress) -> None:
    """Warn of numbers such as -999 that were not declared to mean missing."""
    for code in fill_values(values):
        progress.warn(
            f"{np.count_nonzero(values == code):,} values of {where} are {code:.10g}. If that "
            "means missing, add it to NODATA_VALUES."
        )


def warn_of_zeros(columns: Mapping[str, np.ndarray], progress: Progress) -> None:
    """Warn of zeros that may stand for "not assayed": a spike that the other values do not lead to.

    Rain has such a spike too, so the column must be named as an assay, or be zero where others are.
    """
    for name, values in columns.items():
        zero = values == 0
        _, counts = np.unique(values[values > 0], return_counts=True)
        if (values < 0).any() or not len(counts) or zero.sum() < max(3, len(values) / 100):
            continue
        together = any(
            np.mean(other[zero] == 0) > 0.9 and np.any(other[~zero] != 0)
            for key, other in columns.items()
            if key != name
        )
        if zero.sum() > 2 * counts[0] and (together or is_assay_name(name)):
            progress.warn(
                f"{zero.sum():,} values of '{name}' are exactly 0, which looks like a code for "
                "'not assayed'. They count as measured zeros; if they are gaps, add 0 to "
                "NODATA_VALUES."
            )
