"""Numbers stored as text, in the ways that people and laboratories write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import VariolithError, listing
from ..progress import Progress
from .laboratory import SUSPECT_CODES, meaning_of, negatives_are_limits, warn_of_codes

_BLANKS = frozenset(["", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "–", "?"])
_NUMBER = re.compile(r"([<>≤≥]?)=?\s*([-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?)")
_PLAIN = {**{code + 0xFEE0: code for code in range(0x21, 0x7F)}, ord("−"): ord("-")}
_GROUP_SPACE = re.compile(r"(?<=\d)[\s'](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}


@dataclass(frozen=True)
class Numbers:
    """A column of measurements. Each array has NaN where it does not apply."""

    values: np.ndarray
    below: np.ndarray
    """The bound of a value written like ``<0.01``."""
    above: np.ndarray
    unreadable: np.ndarray
    """The texts that were neither a number nor a usual word."""
    remarks: tuple[str, ...] = ()
    """How the laboratory's codes were read."""

    def best_guess(self) -> np.ndarray:
        """The values, with half of a lower detection limit, and an upper limit itself."""
        censored = np.where(self.below > 0, self.below / 2, np.fmin(self.below, self.above))
        return np.where(np.isnan(self.values), censored, self.values)


def as_measurements(
    column: np.ndarray, nodata: Sequence[float] = (), name: str = "", negatives: str = "detect"
) -> Numbers | None:
    """A column's numbers, if that is what nearly all of it holds. Nothing is reported."""
    try:
        numbers = parse_numbers(column, name, nodata, negatives)
    except VariolithError:
        return None
    return (
        None if len(numbers.unreadable) > np.isfinite(numbers.best_guess()).sum() / 10 else numbers
    )


def is_blank(text: str | None) -> bool:
    """Whether a cell is empty or holds a usual word for missing."""
    return text is None or text.strip().lower() in _BLANKS


def parse_numbers(
    column: np.ndarray, name: str, nodata: Sequence[float] = (), negatives: str = "detect"
) -> Numbers:
    """Read a numeric or text column, with the laboratory's codes and without the ``nodata`` ones.

    The decimal mark is decided once, for the whole column, and so is the meaning of negative
    numbers, unless ``negatives`` is ``signed`` or ``limits``.
    """
    column = np.asarray(column)
    if column.dtype.kind in "biuf":
        values = np.where(np.isfinite(column), column, np.nan).astype(float)
        below, above = np.full((2, len(values)), np.nan)
        texts, inverse, meanings = np.array([""]), np.zeros(len(values), int), np.array([""])
    else:
        cells = ["" if cell is None else str(cell) for cell in column]
        texts, inverse = np.unique(cells, return_inverse=True)
        parsed, meanings = _parse_texts(texts, name)
        values, below, above = parsed[:, inverse]
    values[np.isin(values, nodata)] = np.nan

    remarks = []
    bounds = below[np.isfinite(below)]
    coded = bool(len(bounds) or "below" in meanings)
    if negatives == "limits" or (
        negatives == "detect" and negatives_are_limits(values, name, bounds, coded)
    ):
        remarks += _take_negatives(values, below, name)
    for meaning, limits in (("below", below), ("above", above)):
        words = meanings == meaning
        if words.any() and np.isnan(limit := _usual_limit(limits, values, meaning)):
            meanings[words] = "unreadable"
        elif words.any():
            limits[words[inverse]] = limit
            remarks.append(
                f"In '{name}', {listing(texts[words], 4)} is taken as {meaning} a limit of "
                f"{limit:g}."
            )
    unreadable = texts[inverse[(meanings == "unreadable")[inverse]]]
    return Numbers(values, below, above, unreadable, tuple(remarks))


def read_measurements(
    column: np.ndarray,
    name: str,
    nodata: Sequence[float],
    progress: Progress,
    negatives: str = "detect",
) -> Numbers:
    """``parse_numbers``, with what is doubtful reported."""
    numbers = parse_numbers(column, name, nodata, negatives)
    examples = listing((f"'{text}'" for text in np.unique(numbers.unreadable)), 4)
    readable = np.isfinite([numbers.values, numbers.below, numbers.above]).sum()
    if len(numbers.unreadable) > readable:
        raise VariolithError(
            f"The field '{name}' holds text such as {examples}, not numbers. Choose another field."
        )
    if len(numbers.unreadable):
        progress.warn(
            f"{len(numbers.unreadable):,} values of '{name}' are not numbers ({examples}) and "
            "count as missing."
        )
    for remark in numbers.remarks:
        progress.info(remark)
    warn_of_codes(numbers.values, f"'{name}'", progress)
    return numbers


def _parse_texts(texts: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Rows of values, upper bounds and lower bounds; and what each text that is none means."""
    matches = [
        _NUMBER.fullmatch(_GROUP_SPACE.sub("", text.translate(_PLAIN).strip().lower()))
        for text in texts
    ]
    mark = _decimal_mark([match[2] for match in matches if match], name)
    grouped = any(match and "," in match[2] and "." in match[2] for match in matches)
    parsed, meanings = np.full((3, len(texts)), np.nan), np.full(len(texts), "", object)
    for place, match in enumerate(matches):
        if match:
            kind = {"": 0, "<": 1, "≤": 1, ">": 2, "≥": 2}[match[1]]
            parsed[kind, place] = _as_float(match[2], mark, grouped)
    for place in np.flatnonzero(np.isnan(parsed).all(axis=0)):
        text = texts[place]
        meanings[place] = "missing" if is_blank(text) else meaning_of(text) or "unreadable"
    return parsed, meanings


def _take_negatives(values: np.ndarray, below: np.ndarray, name: str) -> list[str]:
    """Move the negative values to ``below``. Beside limits, -999 can only be a gap."""
    codes = np.isin(values, SUSPECT_CODES)
    limits = (values < 0) & ~codes
    below[limits], values[limits | codes] = -values[limits], np.nan
    found = listing(f"{limit:g}" for limit in np.unique(below[limits]))
    return [
        f"In '{name}', {limits.sum():,} negative numbers are taken as below detection limits of "
        f"{found}. If they are real values, set NEGATIVES."
    ] * bool(limits.any()) + [
        f"In '{name}', {codes.sum():,} codes such as -999 are taken as missing."
    ] * bool(codes.any())


def _usual_limit(limits: np.ndarray, values: np.ndarray, side: str) -> float:
    """The commonest limit on that side; without any, the extreme positive value."""
    known, counts = np.unique(limits[np.isfinite(limits)], return_counts=True)
    if len(known):
        return float(known[counts.argmax()])
    positive = values[values > 0]
    if not len(positive):
        return math.nan
    return float(positive.min() if side == "below" else positive.max())


def _decimal_mark(texts: list[str], name: str) -> str:
    """The mark that the unambiguous numbers use; in 1,234 a comma could be either."""
    if not any("," in text for text in texts):
        return "."
    for text in texts:
        if "," in text and "." in text:
            return max(".,", key=text.rfind)
    for mark, other in ((",", "."), (".", ",")):
        if any(mark in text and not _GROUPED[mark].fullmatch(text) for text in texts):
            break
        if any(text.count(mark) > 1 for text in texts):
            return other
    else:
        raise _ambiguous(next(text for text in texts if "," in text), name)
    pointed = [text for text in texts if "." in text] if mark == "," else []
    if pointed and all(text.count(".") == 1 and _GROUPED["."].fullmatch(text) for text in pointed):
        raise _ambiguous(pointed[0], name)
    return mark


def _ambiguous(text: str, name: str) -> VariolithError:
    return VariolithError(
        f"In the field '{name}', the {'comma' if ',' in text else 'point'} in '{text}' could mark "
        "decimals or thousands. Save the numbers with a decimal point and no thousands separator."
    )


def _as_float(text: str, mark: str, grouped: bool) -> float:
    """Among decimal commas, 1.234 is a slip, unless other numbers are ``grouped`` as 1.234,5."""
    other = "," if mark == "." else "."
    whole = text.split(mark)[0]
    if _GROUPED[other].fullmatch(whole) and (grouped or mark == "." or whole.count(".") > 1):
        text = text.replace(other, "")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan
