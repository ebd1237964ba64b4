"""What made a field's gaps, in words. ``missingdata`` and ``impute`` both say this."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import listing
from .evidence import Evidence
from .mechanism import Mechanism

UNPROVABLE = (
    "No data can prove why values are missing. The verdict rests on how the measured values change "
    "towards the gaps, and cannot see a sharp contact. What you know of how the samples were "
    "chosen outranks it."
)


@dataclass(frozen=True)
class Verdict:
    text: str
    tail: str
    """Which seems to be missing, for whatever reason: ``low``, ``high`` or nothing."""
    doubtful: bool
    """Whether the user must decide something that the data cannot."""


def verdict(
    name: str, values: np.ndarray, evidence: Evidence, mechanism: Mechanism | None
) -> Verdict:
    mechanism = mechanism or Mechanism()
    tail, shared = mechanism.tail or evidence.tail, listing(mechanism.through)
    helpers = listing([each for each in mechanism.follows if each not in mechanism.through])
    sentences = [
        f"The gaps of {name} are mostly those of {shared}, whose draws it follows."
    ] * bool(shared)
    apart = listing(list(dict.fromkeys([*mechanism.follows, *mechanism.through])))
    if mechanism.tail:
        low, middle, high = np.abs(mechanism.strength(np.array([0.05, 0.5, 0.95])))
        sentences.append(
            f"The gaps of {name} depend on its own value{f', apart from {apart}' * bool(apart)}: "
            f"{tail} values go missing. Measured values are {tail}er near the gaps, which puts the "
            f"gaps {middle:.2f} standard deviations {tail}er ({min(low, high):.2f} to "
            f"{max(low, high):.2f})."
        )
    elif helpers:
        subject = "They also" if shared else f"The gaps of {name}"
        sentences.append(f"{subject} follow {helpers}.")
    if not mechanism.judged:
        sentences.append(
            f"Its neighbours cannot show whether the gaps of {name} depend on its own value"
            f"{' too' * bool(apart)}, so the scenarios span both ways."
        )
    elif apart and not mechanism.tail:
        sentences.append(
            "Apart from that, nothing clearly shows that they depend on its own value."
        )
    elif not mechanism.tail:
        sentences.append(
            f"The gaps of {name} lie where its values are {tail}er, which the neighbours allow "
            "for. Apart from that, they look random."
            if tail
            else f"The gaps of {name} look random: they follow neither its value nor another field."
        )

    cut = bool(tail) and not shared and ends_abruptly(values[np.isfinite(values)], tail)
    if cut:
        end = np.nanmin(values) if tail == "low" else np.nanmax(values)
        side = "below" if tail == "low" else "above"
        sentences.append(
            f"Its histogram stops abruptly at {end:.4g}. Recommendation: censored tail, with the "
            f"{tail} tail missing, if every gap is known to lie {side} that; else automatic."
        )
    elif mechanism.judged:
        sentences.append("Recommendation: automatic.")
    else:
        sentences.append(
            "Recommendation: automatic, unless you know that they do; then the selection model."
        )
    return Verdict(" ".join(sentences), tail, cut or not (mechanism.judged or shared))


def ends_abruptly(values: np.ndarray, tail: str) -> bool:
    """Whether the histogram stops at full height on that side, as after a hard cut.

    A natural tail thins out, so its last values lie much farther apart than the next ones.
    """
    lowest, second = np.unique(values)[:2]
    if tail == "low" and 0 <= lowest < max(1.5 * (second - lowest), np.median(values) / 100):
        return False  # It stops at zero, as nearly as the values are written.
    values = np.sort(values)
    sizes = (np.log(values) if values[0] > 0 else values)[:: 1 if tail == "low" else -1]
    count = min(max(10, len(sizes) // 50), (len(sizes) - 1) // 4)
    # Two widths, because rounded values bunch.
    ends = np.minimum([4 * count, 10 * count], len(sizes) - 1)
    following = np.abs(sizes[ends] - sizes[count]) * count / (ends - count)
    return bool(abs(sizes[count] - sizes[0]) <= 2.2 * following.max())
