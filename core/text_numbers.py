"""Numbers stored as text, in the ways that people and laboratories write them."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .errors import VariolithError, listing
from .progress import Progress

_BLANKS = frozenset(["", "na", "n/a", "n.a.", "#n/a", "nan", "null", "none", "-", "--", "–", "?"])
_NUMBER = re.compile(r"([<>≤≥]?)=?\s*([-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?)")
_GROUP_SPACE = re.compile(r"(?<=\d)[\s'](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_SUSPECT_CODES = (-99, -999, -9999, -99999)


@dataclass(frozen=True)
class Numbers:
    """A column of measurements. Each array has NaN where it does not apply."""

    values: np.ndarray
    below: np.ndarray
    """The bound of a value written like ``<0.01``."""
    above: np.ndarray
    unreadable: np.ndarray
    """The texts that were neither a number nor a usual word for missing."""

    def best_guess(self) -> np.ndarray:
        """The values, with half of a lower detection limit, and an upper limit itself."""
        censored = np.where(self.below > 0, self.below / 2, np.fmin(self.below, self.above))
        return np.where(np.isnan(self.values), censored, self.values)


def as_measurements(column: np.ndarray, nodata: Sequence[float]) -> Numbers | None:
    """A column's numbers, if that is what nearly all of it holds. Nothing is reported."""
    try:
        numbers = parse_numbers(column, "")
    except VariolithError:
        return None
    if len(numbers.unreadable) > np.isfinite(numbers.best_guess()).sum() / 10:
        return None
    numbers.values[np.isin(numbers.values, nodata)] = np.nan
    return numbers


def is_blank(text: str | None) -> bool:
    """Whether a cell is empty or holds a usual word for missing."""
    return text is None or text.strip().lower() in _BLANKS


def parse_numbers(column: np.ndarray, name: str) -> Numbers:
    """Read a numeric or text column. The decimal mark is decided once, for the whole column."""
    column = np.asarray(column)
    if column.dtype.kind in "biuf":
        values = np.where(np.isfinite(column), column, np.nan).astype(float)
        below, above = np.full((2, len(values)), np.nan)
        return Numbers(values, below, above, np.empty(0, str))
    texts, inverse = np.unique(["" if c is None else str(c) for c in column], return_inverse=True)
    matches = [
        _NUMBER.fullmatch(_GROUP_SPACE.sub("", text.strip().lower().replace("−", "-")))
        for text in texts
    ]
    mark = _decimal_mark([match[2] for match in matches if match], name)
    parsed = np.full((3, len(texts)), np.nan)
    for place, match in enumerate(matches):
        if match:
            kind = {"": 0, "<": 1, "≤": 1, ">": 2, "≥": 2}[match[1]]
            parsed[kind, place] = _as_float(match[2], mark)
    unreadable = np.isnan(parsed).all(axis=0) & ~np.array([is_blank(t) for t in texts], bool)
    values, below, above = parsed[:, inverse]
    return Numbers(values, below, above, texts[inverse[unreadable[inverse]]])


def read_measurements(
    column: np.ndarray, name: str, nodata: Sequence[float], progress: Progress
) -> Numbers:
    """``parse_numbers``, with the no-data codes removed and what is doubtful reported."""
    numbers = parse_numbers(column, name)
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
    numbers.values[np.isin(numbers.values, nodata)] = np.nan
    for code in _SUSPECT_CODES:
        count = np.count_nonzero(numbers.values == code)
        if count:
            progress.warn(
                f"{count:,} values of '{name}' are {code}. If that means missing, add it to "
                "NODATA_VALUES."
            )
    return numbers


def _decimal_mark(texts: list[str], name: str) -> str:
    """The mark that the unambiguous numbers use; in 1,234 a comma could be either."""
    if not any("," in text for text in texts):
        return "."
    for text in texts:
        if "," in text and "." in text:
            return max(".,", key=text.rfind)
    for mark, other in ((",", "."), (".", ",")):
        if any(mark in text and not _GROUPED[mark].fullmatch(text) for text in texts):
            return mark
        if any(text.count(mark) > 1 for text in texts):
            return other
    example = next(text for text in texts if "," in text)
    raise VariolithError(
        f"In the field '{name}', the comma in '{example}' could mark decimals or thousands. Save "
        "the numbers with a decimal point and no thousands separator."
    )


def _as_float(text: str, mark: str) -> float:
    other = "," if mark == "." else "."
    whole = text.split(mark)[0]
    if _GROUPED[other].fullmatch(whole) and (mark in text or other == "," or whole.count(".") > 1):
        text = text.replace(other, "")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan
