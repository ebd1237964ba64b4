"""What made a field's gaps, in words. ``missingdata`` and ``impute`` both say this."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..errors import listing
from .evidence import GapEvidence
from .mechanism import Mechanism

UNPROVABLE = (
    "The verdict rests on how the measured values change towards the gaps, and cannot see a sharp "
    "contact. What you know of how the samples were chosen outranks it, and only check assays can "
    "prove it."
)


@dataclass(frozen=True)
class GapVerdict:
    text: str
    tail: str
    """Which seems to be missing, for whatever reason: ``low``, ``high`` or nothing."""
    doubtful: bool
    """Whether the user must decide something that the data cannot."""


def verdict(
    name: str, values: np.ndarray, evidence: GapEvidence, mechanism: Mechanism | None
) -> GapVerdict:
    mechanism = mechanism or Mechanism()
    tail, shared = mechanism.tail or evidence.tail, listing(mechanism.through)
    helpers = listing([each for each in mechanism.follows if each not in mechanism.through])
    sentences = [
        f"The gaps of {name} are mostly those of {shared}, whose draws it follows."
    ] * bool(shared)
    apart = listing(list(dict.fromkeys([*mechanism.follows, *mechanism.through])))
    if mechanism.choosing:
        low, middle, high = mechanism.choosing.leanings(np.array([0.05, 0.5, 0.95]))
        sentences.append(
            f"The gaps of {name} depend on its own value: assays fall off towards them, as when "
            "poor core is skipped by eye. The choice of what to assay has a correlation of "
            f"{middle:.2f} with the grade ({low:.2f} to {high:.2f})."
        )
    elif mechanism.tail and mechanism.cut_chance <= 0.5:
        low, middle, high = np.abs(mechanism.strength(np.array([0.05, 0.5, 0.95])))
        sentences.append(
            f"The gaps of {name} depend on its own value{f', apart from {apart}' * bool(apart)}: "
            f"{tail} values go missing. Measured values are {tail}er near the gaps, which puts the "
            f"gaps {middle:.2f} standard deviations {tail}er ({min(low, high):.2f} to "
            f"{max(low, high):.2f})."
        )
    elif helpers and not mechanism.tail:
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
    elif mechanism.poorer_edges is not None and not mechanism.tail:
        sentences.append(
            f"The assays of {name} do not fall off towards its long gaps. So those may be random, "
            "or sampling may have stopped at a sharp contact; the assays cannot tell which."
        )
    elif not mechanism.tail:
        sentences.append(
            f"The gaps of {name} lie where its values are {tail}er, which the neighbours allow "
            "for. Apart from that, they look random."
            if tail
            else f"The gaps of {name} look random: they follow neither its value nor another field."
        )

    if mechanism.cut:
        end = np.nanmin(values) if mechanism.cut == "low" else np.nanmax(values)
        sentences.append(
            f"The histogram of {name} stops abruptly at {end:.4g}. So in "
            f"{100 * mechanism.cut_chance:.0f} % of the scenarios every gap lies "
            f"{'below' if mechanism.cut == 'low' else 'above'} that. If you know that they all do, "
            "choose censored tail."
        )
    elif mechanism.judged:
        sentences.append("Recommendation: automatic.")
    else:
        sentences.append("Recommendation: automatic, with GAP_REASON if you know it.")
    unseen = mechanism.poorer_edges is not None and not mechanism.tail
    doubtful = bool(mechanism.cut) or unseen or not (mechanism.judged or shared)
    return GapVerdict(" ".join(sentences), tail, doubtful)
