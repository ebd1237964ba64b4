"""Classes: their codes, names and colours."""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from .errors import VariolithError, listing
from .progress import Progress

MAX_CLASSES = 32  # As many as colours can tell apart, and one bit each in a 32-bit word.

_LARGEST_CODE = 2**31 - 2  # Int32 must hold the code.
# The first eight stay apart under the common colour-vision deficiencies.
_PALETTE = (
    "#44607a", "#f0c05a", "#c8553d", "#5aa9a0", "#8e6bb0", "#9cc7e8", "#7a8b3a", "#e8a0bf",
    "#8c5a3c", "#2e8b57", "#f28e2b", "#3b6fd1", "#b8b0a8", "#a3235b", "#c5e08a", "#17becf",
    "#5b3a82", "#ffd9b3", "#1f4d3a", "#ff7f7f", "#b59a1f", "#c9b3ee", "#6b1f1f", "#7fe0c0",
    "#262f5e", "#e6e64d", "#d14fc0", "#6e6e6e", "#b36b00", "#4fc24f", "#d9ecf2", "#2b2b2b",
)  # fmt: skip


@dataclass(frozen=True)
class Legend:
    """The classes of a map, in rising order of their codes."""

    codes: tuple[int, ...]
    names: tuple[str, ...]
    colours: tuple[str, ...]

    def __len__(self) -> int:
        return len(self.codes)

    @classmethod
    def of(
        cls, codes: Sequence[int], names: Sequence[str] | None = None, like: Legend | None = None
    ) -> Legend:
        """A legend for ``codes``. Those that ``like`` lists keep its names and colours.

        Any other colour follows from the code, so that a class looks the same on every map.
        """
        known = dict(zip(like.codes, zip(like.names, like.colours))) if like else {}
        taken = {known[code][1] for code in codes if code in known}
        entries = []
        for code, name in zip(codes, names or map(str, codes)):
            if code not in known:
                turn = [_PALETTE[(code + step) % len(_PALETTE)] for step in range(len(_PALETTE))]
                known[code] = name, next((c for c in turn if c not in taken), turn[0])
                taken.add(known[code][1])
            entries.append(known[code])
        return cls(tuple(codes), tuple(e[0] for e in entries), tuple(e[1] for e in entries))

    @property
    def storage(self) -> tuple[str, int]:
        """The smallest data type that holds the codes, and a no-data value that is none of them."""
        if self.codes[0] >= 0 and self.codes[-1] < 255:
            return "uint8", 255
        if self.codes[0] > -(2**15) and self.codes[-1] < 2**15:
            return "int16", -(2**15)
        return "int32", -(2**31)

    def decode(self, index: np.ndarray) -> np.ndarray:
        """Codes for class indices; an index past the last class becomes no-data."""
        dtype, nodata = self.storage
        table = np.full(256, nodata, dtype)
        table[: len(self)] = self.codes
        return table[index]

    def encode(self, values: np.ndarray) -> np.ndarray:
        """Class indices for codes; anything else, such as NaN, gets the index ``len(self)``."""
        index = np.full(np.shape(values), len(self), np.uint8)
        for position, code in enumerate(self.codes):
            index[values == code] = position
        return index

    def match(self, labels: np.ndarray, owner: str) -> np.ndarray:
        """Class indices for labels that are each a name or a code of this legend."""
        distinct, inverse = np.unique(np.asarray(labels), return_inverse=True)
        texts = [class_label(label) for label in distinct]
        exact = {str(code): index for index, code in enumerate(self.codes)}
        if distinct.dtype.kind not in "iuf":
            exact.update({name: index for index, name in enumerate(self.names)})
        loose = {fold(name): index for index, name in enumerate(self.names)}
        found = [exact.get(text, loose.get(fold(text), -1)) for text in texts]
        absent = [f"'{text}'" for text, index in zip(texts, found) if index < 0]
        if absent:
            present = [
                name if name == str(code) else f"{code} ({name})"
                for code, name in zip(self.codes, self.names)
            ]
            raise VariolithError(
                f"The samples have classes that are absent from {owner}: {listing(absent)}. Its "
                f"classes are {listing(present, MAX_CLASSES)}. Choose another field (FIELD), "
                "recode or filter the samples, or name the classes in the raster's paletted style."
            )
        return np.array(found, np.uint8)[inverse]


def class_codes(values: np.ndarray, what: str, remedy: str) -> list[int]:
    """The distinct values, refused unless they can be class codes. NaN is left out."""
    distinct = np.unique(values[np.isfinite(values)])
    if not len(distinct):
        raise VariolithError(f"{what} has no data: every cell is no-data.")
    if (distinct != np.round(distinct)).any() or np.abs(distinct).max() > _LARGEST_CODE:
        cause = "values that are not whole-number codes"
    elif len(distinct) > MAX_CLASSES:
        cause = f"{len(distinct):,} different values, and at most {MAX_CLASSES} classes are allowed"
    else:
        return [int(code) for code in distinct]
    raise VariolithError(f"{what} looks continuous, not categorical: it has {cause}. {remedy}")


def is_categorical(values: np.ndarray) -> bool:
    try:
        return bool(class_codes(values, "", ""))
    except VariolithError:
        return False


def class_label(value: object) -> str:
    """A class as text, the same for 2, 2.0 and "2.0"."""
    text = str(value).strip()
    try:
        number = float(text)
    except ValueError:
        return text
    return str(int(number)) if number.is_integer() and "e" not in text.lower() else text


def is_missing(cell: object) -> bool:
    """None, NaN, a masked cell, or pandas' NA, which refuses to be compared."""
    return cell is None or cell is np.ma.masked or type(cell).__name__ == "NAType" or cell != cell


def label_of(cell: object) -> str:
    """A table cell as a name: text without its outer spaces, and nothing for null or NaN."""
    if is_missing(cell):
        return ""
    return cell.strip() if isinstance(cell, str) else class_label(cell)


def fold(label: str) -> str:
    """A label without its case and spacing, and with its accents encoded in one way."""
    return unicodedata.normalize("NFC", "".join(label.split()).casefold())


def warn_of_spellings(labels: Iterable[str], what: str, progress: Progress) -> None:
    """Name the distinct labels that are probably meant to be one."""
    spellings: dict[str, list[str]] = {}
    for label in labels:
        spellings.setdefault(fold(label), []).append(f"'{label}'")
    if alike := [" and ".join(group) for group in spellings.values() if len(group) > 1]:
        progress.warn(
            f"Some {what} differ only in case or spacing: {listing(alike, 4)}. Spaces at either "
            "end are ignored; correct any other slip in the layer."
        )


def classify(
    labels: np.ndarray, what: str = "The field", decimals: bool = False
) -> tuple[Legend, np.ndarray]:
    """A legend for samples' labels, and each one's class index.

    Whole numbers keep their codes. Text is coded 1…K in sorted order, and with ``decimals``, so
    are a few labels such as 2.1.
    """
    remedy = "Choose a field of classes (FIELD); for grades, use kriging or local distributions."
    distinct, inverse = np.unique(labels, return_inverse=True)
    try:
        numbers = np.array([float(str(each).replace(",", ".")) for each in distinct])
    except ValueError:
        numbers = np.array([np.nan])
    named = decimals and len(distinct) <= MAX_CLASSES and (numbers != np.round(numbers)).any()
    if np.isfinite(numbers).all() and not named:
        legend = Legend.of(class_codes(numbers, what, remedy))
        return legend, legend.encode(numbers)[inverse]
    if len(distinct) > MAX_CLASSES:
        raise VariolithError(
            f"{what} has {len(distinct):,} different labels, and at most {MAX_CLASSES} classes are "
            f"allowed. Group them first, as with CLASSES. {remedy}"
        )
    return Legend.of(range(1, len(distinct) + 1), distinct.tolist()), inverse.astype(np.uint8)


def checked_shares(shares: Sequence[float], classes: int, parameter: str) -> np.ndarray:
    """One share per class, refused unless they sum to 1 but for rounding."""
    given = np.array(shares, float)
    if given.shape != (classes,):
        raise VariolithError(
            f"{parameter} has {given.size} values, but there are {classes} classes. Give one for "
            "each, in class order."
        )
    if not (given >= 0).all() or abs(given.sum() - 1) > 0.0101:
        raise VariolithError(
            f"{parameter} must not be negative and must sum to 1, but they sum to {given.sum():g}."
        )
    return given / given.sum()
