"""The one parser of a number that is written as text: in a cell, in a column, or in a list."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

from ..errors import VariolithError, listing
from ..progress import Progress

_LONGEST = 60  # Characters. No number has more, and the patterns stay quick.
_PLAIN = {**{code + 0xFEE0: code for code in range(0x21, 0x7F)}, ord("−"): ord("-")}
_GROUP_SPACE = re.compile(r"(?<=\d)[\s'](?=\d{3}(?!\d))")
_GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}(\{mark}\d{{3}})+") for mark in ".,"}
_USUAL = re.compile(r"-?[0-9]+\.?[0-9]*")  # Nearly all are, and need no cleaning.
_NUMERAL = re.compile(
    r"(?P<absent>(?:n\.?d\.?|bdl)\s*(?:[(@]\s*)?)?(?P<side>[<>≤≥]?)=?\s*"
    r"(?P<digits>[-+]?(?:\d[\d.,]*|[.,]\d+)(?:e[-+]?\d+)?)\s*(?P<suffix>%|[a-z]{1,3}[-+]?|\*|)\)?"
)
_SIDES = {"": "", "<": "<", "≤": "<", ">": ">", "≥": ">"}


class Numeral(NamedTuple):
    digits: str
    """With its sign and its marks."""
    side: str
    """``<`` or ``>`` for a bound, as in <0.01 and ND(0.01)."""
    suffix: str
    """A per cent sign, or a laboratory's qualifier in lower case."""


def numeral(text: str) -> Numeral | None:
    if len(text) > _LONGEST:
        return None
    if _USUAL.fullmatch(text):
        return Numeral(text, "", "")
    found = _NUMERAL.fullmatch(_GROUP_SPACE.sub("", text.translate(_PLAIN).strip().lower()))
    if not found or (found[0].endswith(")") and not found["absent"]):
        return None
    side = "<" if found["absent"] else _SIDES[found["side"]]
    return Numeral(found["digits"], side, found["suffix"])


def is_number(cell: str) -> bool:
    """A number or a bound. With letters after it, it may as well be a name."""
    found = numeral(cell)
    return bool(found and found.suffix in ("", "%"))


def marks_thousands(digits: str, mark: str) -> bool:
    """Whether it could be a whole number in groups of three, as 1,234 could."""
    return bool(_GROUPED[mark].fullmatch(digits))


def as_floats(digits: Sequence[str], name: str) -> list[float]:
    """The numerals of one field, whose decimal mark is decided for them all. NaN for a slip."""
    mark = _decimal_mark(digits, name)
    grouped = any("," in each and "." in each for each in digits)
    return [_as_float(each, mark, grouped) for each in digits]


def number_list(text: str, name: str, progress: Progress) -> list[float]:
    """A parameter's numbers, which commas, semicolons or spaces separate.

    A comma between digits marks decimals where something else separates the numbers.
    """
    text = text.translate(_PLAIN).strip("[]() ")
    words = [each for each in re.split(r",?[;\s]+,?|,(?=[-+])", text) if each.strip(",")]
    commas = [each for each in words if "," in each.strip(",")]
    pairs = all(re.fullmatch(r"[-+]?\d+,\d+(e[-+]?\d+)?", each) for each in commas)
    doubtful = decimal = bool(commas) and pairs and "." not in text
    if decimal and len(words) == 1:  # 10,20 is a list; 0,05 and -99,9 are numbers.
        whole, fraction = words[0].split(",")
        decimal = fraction.strip("0") != "" and (fraction[0] == "0" or whole[0] == "-")
    elif decimal and ";" in text:
        doubtful = any(marks_thousands(each, ",") for each in commas)
    words = [each.replace(",", "." if decimal and each in commas else " ") for each in words]
    try:
        numbers = [float(each) for each in " ".join(words).split()]
    except ValueError:
        raise VariolithError(
            f"{name} must be numbers separated by commas or semicolons, but reads '{text}'."
        ) from None
    if doubtful:
        shown = " and ".join(f"{each:g}" for each in numbers[:2])
        shown = shown if len(numbers) <= 2 else listing(f"{each:g}" for each in numbers)
        progress.warn(
            f"In {name}, '{text}' is read as {shown}. If that is wrong, write decimal points, and "
            "a comma and a space between the numbers."
        )
    return numbers


def _decimal_mark(texts: Sequence[str], name: str) -> str:
    """The mark that the unambiguous numbers use; in 1,234 a comma could be either."""
    if not any("," in text for text in texts):
        return "."
    for text in texts:
        if "," in text and "." in text:
            return max(".,", key=text.rfind)
    for mark, other in ((",", "."), (".", ",")):
        if any(mark in text and not marks_thousands(text, mark) for text in texts):
            break
        if any(text.count(mark) > 1 for text in texts):
            return other
    else:
        raise _ambiguous(next(text for text in texts if "," in text), name)
    pointed = [text for text in texts if "." in text] if mark == "," else []
    if pointed and all(text.count(".") == 1 and marks_thousands(text, ".") for text in pointed):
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
    if other in text:
        whole = text.split(mark)[0]
        if marks_thousands(whole, other) and (grouped or mark == "." or whole.count(".") > 1):
            text = text.replace(other, "")
    try:
        number = float(text.replace(",", "."))
    except ValueError:
        return math.nan
    return number if math.isfinite(number) else math.nan
