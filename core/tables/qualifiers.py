"""Columns that qualify another, as As_qualifier holds the < of a non-detect in As."""

from __future__ import annotations

import functools
import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from ..classes import label_of
from .laboratory import meaning_of, qualifier_meaning, without_unit
from .numerals import is_number, numeral

RESULTS = (
    "result", "resultvalue", "resultnumeric", "resultmeasurevalue", "reportresultvalue", "value",
    "concentration", "conc", "assayvalue", "assay", "grade", "measurement", "eresrtxt", "eresrval",
    "gchmresl",
)  # fmt: skip
"""The names of a column that holds the results of any analyte."""

_KINDS = {
    "qualifier": r"q|qu|qua|eres[il]qlf|"
    r"(lab|result|final|interpreted|measure)?qual(i|if|ifi|ifie|ifiers?|ifiercode|s)?",
    "symbol": r"flag|rmk|remark(code|cd)?|prefix|op|operator|sign|symbol|modifier",
    "absent": r"nd|nondetect|cen|cens|censor(ed)?|lt|bdl|belowdl",
    "present": r"det|detect(ed|flag)?|eresdetf",
}
_WORDS = re.compile("|".join(f"(?P<{kind}>{words})" for kind, words in _KINDS.items()))
_MOST_WORDS = 3  # As in MeasureQualifierCode.
_YES, _NO = ("1", "y", "yes", "t", "true"), ("0", "n", "no", "f", "false")


def qualifiers_of(name: str, names: Sequence[str]) -> dict[str, str]:
    """The columns whose names say that they qualify this one, and in which way."""
    stems = {_letters(name), _letters(without_unit(name))}
    stems |= {""} if stems & set(RESULTS) else set()
    listed = _by_stem(tuple(names))
    return {k: kind for stem in sorted(stems) for k, kind in listed.get(stem, ()) if k != name}


@functools.lru_cache(8)
def _by_stem(names: tuple[str, ...]) -> dict[str, list[tuple[str, str]]]:
    """Each name that starts or ends in a word for a qualifier, by the rest. Silt is not Si's."""
    found: dict[str, list[tuple[str, str]]] = {}
    for name in names:
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?=(?i:qual|flag))", " ", name.rstrip("0123456789"))
        words = re.findall(r"[^\W_]+", spaced.casefold())
        for at in range(1, min(len(words), _MOST_WORDS) + 1):
            for own, rest in ((words[-at:], words[:-at]), (words[:at], words[at:])):
                if match := _WORDS.fullmatch("".join(own)):
                    found.setdefault("".join(rest), []).append((name, str(match.lastgroup)))
    return found


def flag_columns(columns: Mapping[str, np.ndarray], fields: Iterable[str]) -> list[str]:
    """The fields' columns of qualifiers, without any that only has such a name, as Sm_Nd does."""
    named = (other for name in fields for other in qualifiers_of(name, list(columns)))
    return [
        name
        for name in dict.fromkeys(named)
        if not any(map(is_number, set(map(label_of, columns[name])) - {"0", "1"}))
    ]


def qualified(column: np.ndarray, flags: np.ndarray, kind: str) -> tuple[np.ndarray, int]:
    """The column as text with its bounds, such as <2, and how many cells the flags have changed."""
    texts, inverse = np.unique([label_of(each) for each in flags], return_inverse=True)
    meanings = np.array([_meaning(text.lower(), kind) for text in texts])[inverse]
    changes: dict[int, str | None] = {}
    for row in np.flatnonzero(meanings != "").tolist():
        text = label_of(column[row])
        number = numeral(text)
        if meanings[row] == "missing" and number:
            changes[row] = None
        elif number and not (number.side or text.startswith("-")):
            changes[row] = "<>"[meanings[row] == "above"] + text
        elif meanings[row] == "below" and not text:
            changes[row] = "ND"
    if not changes:
        return column, 0
    merged = np.array([label_of(each) or None for each in column], object)
    merged[list(changes)] = list(changes.values())
    return merged, len(changes)


def _meaning(text: str, kind: str) -> str:
    """A single letter counts only in a column of qualifiers; elsewhere L may be "low"."""
    if text in (*_YES, *_NO) and kind in ("absent", "present"):
        return "below" * ((text in _YES) == (kind == "absent"))
    if kind != "qualifier" and text in ("l", "n", "g", "r"):
        return ""
    words = [qualifier_meaning(word) for word in re.split(r"[\s,;]+", text)]
    worded = meaning_of(text) if text not in ("", "tr") else ""
    found = [each for each in ("below", "above") if each in (*words, worded)]
    return found[0] if found else "missing" * ("missing" in words)


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())
