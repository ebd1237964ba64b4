"""Lists of classes, which fix their codes and may gather several labels into one.

``ore = TS* + TE*, waste = unlogged`` has two classes, with the codes 1 and 2.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Union

import numpy as np

from ..classes import MAX_CLASSES, Legend, class_label, classify, fold
from ..errors import VariolithError, listing
from ..progress import Progress
from .numerals import is_number

ClassList = Union[str, Sequence[str], None]

UNLOGGED = "unlogged"
"""The label of core that a log leaves blank."""
OTHER = "other"

_RARE = 0.05  # The share of the samples that may be gathered, to keep within the most classes.
_REPEATS = 10  # Samples to a label. Measurements such as 2.1 and 2.2 do not repeat so often.


def coded(
    labels: np.ndarray, classes: ClassList, progress: Progress, what: str = "The field"
) -> tuple[Legend, np.ndarray]:
    """A legend, and each label's index in it. Unlogged core that no class takes gets -1."""
    distinct, inverse, counts = np.unique(labels, return_inverse=True, return_counts=True)
    texts = np.array([class_label(each) for each in distinct])
    if entries := _entries(classes):
        legend, index = _listed(texts, entries)
    else:
        legend, index = _found(texts, counts, what, progress)
    return legend, np.asarray(index, np.int64)[inverse]


def regrouped(labels: np.ndarray, classes: ClassList) -> np.ndarray:
    """The labels as the names of their classes. Those that the list lacks stay as they are."""
    if not (entries := _entries(classes)):
        return labels
    distinct, inverse = np.unique(labels, return_inverse=True)
    texts, names = [class_label(each) for each in distinct], list(entries)
    index = [_place(text, entries) for text in texts]
    return np.array([names[k] if k >= 0 else text for text, k in zip(texts, index)])[inverse]


def _found(
    texts: np.ndarray, counts: np.ndarray, what: str, progress: Progress
) -> tuple[Legend, np.ndarray]:
    """As ``classify`` codes them, with the unlogged last, so that it moves no other code."""
    blank = texts == UNLOGGED
    order = np.argsort(np.where(blank, -np.inf, -counts), kind="stable")
    rare = order[MAX_CLASSES - 1 :]
    named = not all(map(is_number, texts[~blank]))
    if len(texts) > MAX_CLASSES and named and counts[rare].sum() < _RARE * counts.sum():
        progress.warn(
            f"There are {len(texts):,} labels, and at most {MAX_CLASSES} classes are allowed. The "
            f"rarest are gathered as '{OTHER}': {listing(texts[rare])}. CLASSES can group them."
        )
        texts = np.where(np.isin(texts, texts[rare]), OTHER, texts)
    repeated = counts.sum() >= _REPEATS * len(texts)
    if blank.all() or not blank.any():
        return classify(texts, what, repeated)
    index = np.zeros(len(texts), np.int64)
    legend, index[~blank] = classify(texts[~blank], what, repeated)
    if len(legend) == MAX_CLASSES:
        return classify(texts, what)  # Which refuses them.
    index[blank] = len(legend)
    return Legend.of((*legend.codes, legend.codes[-1] + 1), (*legend.names, UNLOGGED)), index


def _listed(texts: np.ndarray, entries: dict[str, list[str]]) -> tuple[Legend, np.ndarray]:
    names, index = list(entries), np.array([_place(text, entries) for text in texts])
    logged, codes = texts != UNLOGGED, list(range(1, len(entries) + 1))
    if all(map(_is_code, names)):  # Whole numbers keep their codes, as they do without a list.
        order = np.argsort([int(name) for name in names])
        codes, names = sorted(map(int, names)), [names[at] for at in order]
        index = np.where(index < 0, -1, np.argsort(order)[index])
    elif (index[logged] < 0).all() and all(map(_is_code, texts[logged])):  # The list names codes.
        own = [int(text) for text in texts[logged]]
        codes = sorted(own) if len(own) == len(names) else codes
        index[logged] = [codes.index(code) if code in codes else -1 for code in own]
    if len(lacking := texts[logged & (index < 0)]):
        raise VariolithError(
            f"CLASSES lacks {listing((repr(str(each)) for each in lacking), 40)}. Add them, or "
            f"gather the rest with a last entry such as {OTHER} = *."
        )
    return Legend.of(codes, names), index


def _entries(classes: ClassList) -> dict[str, list[str]]:
    """Each name, with the patterns of its labels."""
    given = re.split(r"[,;\n]", classes) if isinstance(classes, str) else classes
    entries: dict[str, list[str]] = {}
    for entry in filter(None, (str(each).strip() for each in (() if given is None else given))):
        name, _, members = entry.partition("=")
        name = class_label(name)
        if not name or fold(name) in map(fold, entries):
            raise VariolithError(f"In CLASSES, '{entry}' has no name, or repeats an earlier one.")
        entries[name] = [fold(class_label(each)) for each in members.split("+") if each.strip()]
    if len(entries) > MAX_CLASSES:
        raise VariolithError(
            f"CLASSES lists {len(entries)}, but at most {MAX_CLASSES} are allowed."
        )
    return entries


def _place(label: str, entries: dict[str, list[str]]) -> int:
    """A class's own name comes first, and then the first pattern that fits."""
    key = fold(label)
    named = [k for k, name in enumerate(entries) if fold(name) == key]
    fitting = (
        k
        for k, patterns in enumerate(entries.values())
        if any(re.fullmatch(".*".join(map(re.escape, p.split("*"))), key) for p in patterns)
    )
    return named[0] if named else next(fitting, -1)


def _is_code(text: str) -> bool:
    return bool(re.fullmatch(r"-?\d{1,9}", text, re.ASCII))
