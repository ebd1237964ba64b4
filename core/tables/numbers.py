"""Numbers stored as text, in the ways that people and laboratories write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from ..classes import class_label
from ..errors import VariolithError, listing
from ..progress import Progress
from . import laboratory, names
from .fill_values import fill_values
from .numerals import Numeral, as_floats, numeral

_BLANKS = frozenset(["", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "–", "?"])
_ROWS = {"measured": 0, "below": 1, "above": 2}  # Of what ``_parse_texts`` returns.
_ENOUGH = 10  # Values, none of them negative, that show a negative code to be no measurement.
_PADDED = re.compile(r"[-+]?0\d")
_EXACT_DIGITS = 15  # A double keeps no more.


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
    doubts: tuple[str, ...] = ()
    """The same, where the user should confirm it."""

    def best_guess(self) -> np.ndarray:
        """The values, with half of a lower detection limit, and an upper limit itself."""
        censored = np.where(self.below > 0, self.below / 2, np.fmin(self.below, self.above))
        return np.where(np.isnan(self.values), censored, self.values)


def as_measurements(
    column: np.ndarray, nodata: Sequence[float] = (), name: str = "", negatives: str = "detect"
) -> Numbers | None:
    """A column's numbers, if that is nearly all that it holds, or most for an assay."""
    try:
        numbers = parse_numbers(column, name, nodata, negatives)
    except VariolithError:
        return None
    allowed = np.isfinite(numbers.best_guess()).sum() / (
        2 if laboratory.is_assay_name(name) else 10
    )
    return None if len(numbers.unreadable) > allowed else numbers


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
        texts, inverse, meanings = np.array([""]), np.zeros(len(values), np.int64), np.array([""])
    else:
        cells = ["" if cell is None else str(cell) for cell in column]
        texts, inverse = np.unique(cells, return_inverse=True)
        parsed, meanings = _parse_texts(texts, name)
        values, below, above = parsed[:, inverse]
    values[np.isin(values, nodata)] = np.nan

    bounds = below[np.isfinite(below)]
    coded = bool(len(bounds) or "below" in meanings)
    remarks, doubts = _take_negatives(values, below, name, negatives, coded)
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
    return Numbers(values, below, above, unreadable, tuple(remarks), tuple(doubts))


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
    for doubt in numbers.doubts:
        progress.warn(doubt)
    laboratory.warn_of_codes(numbers.values, f"'{name}'", progress)
    return numbers


def typed(cells: Sequence[str], name: str) -> np.ndarray:
    """Numbers, if a column holds nothing else and loses nothing by it; or text, with None.

    007 is a name. So are 12E1 and 1.10, in a column of names.
    """
    texts, digits = dict.fromkeys(filter(None, cells)), []
    for text in texts:
        if not (found := numeral(text)) or found.side or found.suffix:
            return np.array([cell or None for cell in cells], object)
        digits.append(found.digits)
    whole, full = all(each.lstrip("+-").isdigit() for each in digits), all(cells)
    named = names.is_identifier(name) or names.bare(name) in names.HOLE
    long = whole and max(map(len, digits), default=0) > _EXACT_DIGITS + 3 * full
    if digits and not (long or (named and not whole) or any(map(_PADDED.match, digits))):
        with suppress(VariolithError):  # Whoever reads an ambiguous comma as a number is told.
            values = list(map(int, digits)) if whole and full else as_floats(digits, name)
            if np.isfinite(values).all():
                read = {"": math.nan, **dict(zip(texts, values))}
                return np.array(
                    [read[cell] for cell in cells], np.int64 if whole and full else float
                )
    return np.array([cell or None for cell in cells], object)


def without_codes(column: np.ndarray, codes: Sequence[float], name: str) -> np.ndarray:
    """A column of numbers or of text, blank where it holds one of the codes."""
    if column.dtype != object:
        missing = np.isin(column, codes)
        return np.where(missing, np.nan, column) if missing.any() else column
    numbers = as_measurements(column, name=name, negatives="signed")
    if numbers:
        missing = np.isin(numbers.values, codes)
    else:
        missing = np.isin([class_label(each) for each in column], [class_label(c) for c in codes])
    return np.where(missing, np.array(None), column)


def _parse_texts(texts: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Rows of values, upper bounds and lower bounds; and what each text that is none means."""
    written = {place: each for place, each in enumerate(map(numeral, texts.tolist())) if each}
    suffixes = {each.suffix for each in written.values()}
    parsed, meanings = np.full((3, len(texts)), np.nan), np.full(len(texts), "", object)
    read = {place: _meaning(each, suffixes) for place, each in written.items()}
    places = [place for place, meaning in read.items() if meaning in _ROWS]
    numbers = as_floats([written[place].digits for place in places], name)
    parsed[[_ROWS[read[place]] for place in places], places] = numbers
    for place in np.flatnonzero(np.isnan(parsed).all(axis=0)):
        blank = is_blank(texts[place]) or read.get(place) == "missing"
        meanings[place] = (
            "missing" if blank else laboratory.meaning_of(texts[place]) or "unreadable"
        )
    return parsed, meanings


def _meaning(written: Numeral, suffixes: set[str]) -> str:
    """A per cent sign counts if all have it, and a letter if some have none: 12B may be a name."""
    plain = {"": "measured", "<": "below", ">": "above"}[written.side]
    if not written.suffix or suffixes == {"%"}:
        return plain
    meaning = laboratory.qualifier_meaning(written.suffix)
    if "" not in suffixes and not any(each.startswith("u") for each in suffixes):
        return ""
    return plain if meaning == "measured" else meaning


def _take_negatives(
    values: np.ndarray, below: np.ndarray, name: str, negatives: str, coded: bool
) -> tuple[list[str], list[str]]:
    """Move detection limits to ``below``, and blank the codes for gaps. Returns what was done."""
    if negatives == "signed" or not (values < 0).any():
        return [], []
    codes = [code for code in fill_values(values) if code < 0]
    if negatives == "detect":
        codes += laboratory.false_limits(values).tolist() * (
            coded or laboratory.is_assay_name(name)
        )
    rest = values[~np.isin(values, codes)]
    are_limits = negatives == "limits" or laboratory.negatives_are_limits(
        rest, name, below[np.isfinite(below)], coded
    )
    signed = np.count_nonzero(rest < 0) >= len(values) - len(rest)
    if not are_limits and (signed or np.isfinite(rest).sum() < _ENOUGH):
        return [], []
    doubts = [
        f"{np.count_nonzero(values == code):,} values of '{name}' are {code:.10g}, and are taken "
        "as missing. If that is right, add it to NODATA_VALUES; if they are real values, set "
        "NEGATIVES."
        for code in sorted(set(codes))
    ]
    values[np.isin(values, codes)] = np.nan
    limits = (values < 0) & are_limits
    below[limits], values[limits] = -values[limits], np.nan
    found = listing(f"{limit:g}" for limit in np.unique(below[limits]))
    return [
        f"In '{name}', {limits.sum():,} negative numbers are taken as below detection limits of "
        f"{found}. If they are real values, set NEGATIVES."
    ] * bool(limits.any()), doubts


def _usual_limit(limits: np.ndarray, values: np.ndarray, side: str) -> float:
    """The commonest limit on that side; without any, the extreme positive value."""
    known, counts = np.unique(limits[np.isfinite(limits)], return_counts=True)
    if len(known):
        return float(known[counts.argmax()])
    positive = values[values > 0]
    if not len(positive):
        return math.nan
    return float(positive.min() if side == "below" else positive.max())
