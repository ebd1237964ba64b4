"""Direct sampling's cells beside those they should resemble: histogram, variogram and seams."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ..classes import Legend
from ..grid import EXAMPLES, picture
from .assessment import MEASURED, Finding

QUANTILES = np.linspace(0.01, 0.99, 99)
LAGS = np.array([1, 2, 4, 8, 16, 32])

_AROUND = 12  # Cells beside a gap, which show what its ground is like.
_FEWEST_PAIRS = 200  # With fewer, a semivariance is mostly chance.
_UNLIKE = 2.0  # A ratio of semivariances that the eye sees.
_SHARE_GAP, _SHIFT = 0.05, 0.25  # Of a class's proportion; of quantiles, in standard deviations.


@dataclass(frozen=True)
class Texture:
    histogram: np.ndarray
    """The classes' shares, or the values at ``QUANTILES``."""
    variogram: np.ndarray
    """At ``LAGS``, along rows and columns together. For classes, half the share that differ."""


@dataclass
class Textures:
    """One variable. It is judged by the ground around its gaps, or else by the image."""

    name: str
    legend: Legend | None
    drawn: np.ndarray
    """Flags for the cells that are simulated."""
    around: np.ndarray | None
    reference: Texture
    pictures: list[np.ndarray]
    """The image or the raster with its gaps, and then the first realizations."""
    realizations: list[Texture] = field(default_factory=list)
    seams: list[float] = field(default_factory=list)
    """The semivariance from a known cell to the simulated one beside it."""

    @classmethod
    def of(
        cls,
        name: str,
        legend: Legend | None,
        image: np.ndarray,
        known: np.ndarray,
        active: np.ndarray,
    ) -> Textures:
        there = np.isfinite(known)
        drawn = active & ~there
        around = there & ndimage.maximum_filter(drawn, (1, 2 * _AROUND + 1, 2 * _AROUND + 1))
        if np.isfinite(_semivariance(known, legend, around, around, 1)):
            return cls(
                name, legend, drawn, around, _texture(known, legend, around), [picture(known)]
            )
        reference = _texture(image, legend, np.isfinite(image))
        return cls(name, legend, drawn, None, reference, [picture(image)])

    def add(self, values: np.ndarray) -> None:
        if len(self.pictures) <= EXAMPLES:
            self.pictures.append(picture(values))
        if len(self.realizations) < MEASURED and self.drawn.any():
            self.realizations.append(_texture(values, self.legend, self.drawn))
            if self.around is not None:
                self.seams.append(_semivariance(values, self.legend, self.drawn, self.around, 1))

    def findings(self) -> list[Finding]:
        """One for each measure that has enough cells. A gap may have a level of its own."""
        if not self.realizations:
            return []
        own, due, found = (
            np.mean([each.variogram for each in self.realizations], axis=0),
            self.reference,
            [],
        )
        where = "in the image" if self.around is None else "around the gaps"
        if self.around is None:
            found.append(Finding("Histogram", self._shifted()))
        if np.isfinite(own[0]) and due.variogram[0] > 0:
            ratio = own[0] / due.variogram[0]
            words = f"Next cells differ {np.sqrt(ratio):.2g} times as much as {where}."
            found.append(Finding("Texture", words * (not 1 / _UNLIKE <= ratio <= _UNLIKE)))
        if self.seams and np.isfinite(seam := np.mean(self.seams)) and due.variogram[0] > 0:
            ratio = seam / np.fmax(own[0], due.variogram[0])
            words = f"The step at the gaps' edges is {np.sqrt(ratio):.2g} times the usual one."
            found.append(Finding("Seams", words * bool(ratio > _UNLIKE)))
        return found

    def _shifted(self) -> str:
        own, due = (
            np.mean([each.histogram for each in self.realizations], axis=0),
            self.reference.histogram,
        )
        k = int(np.abs(own - due).argmax())
        if self.legend:
            words = f"'{self.legend.names[k]}' covers {own[k]:.0%}, and {due[k]:.0%} of the image."
            return words * bool(abs(own[k] - due[k]) > _SHARE_GAP)
        shift = np.abs(own - due).mean() / (due.std() or np.inf)
        words = f"Quantiles are {shift:.2g} standard deviations from the image's, on average."
        return words * bool(shift > _SHIFT)


def _texture(values: np.ndarray, legend: Legend | None, cells: np.ndarray) -> Texture:
    if legend:
        histogram = np.bincount(legend.encode(values[cells]), None, len(legend)) / cells.sum()
    else:
        histogram = np.quantile(values[cells], QUANTILES)
    return Texture(
        histogram, np.array([_semivariance(values, legend, cells, cells, h) for h in LAGS])
    )


def _semivariance(
    values: np.ndarray, legend: Legend | None, first: np.ndarray, second: np.ndarray, lag: int
) -> float:
    """Between the flagged cells and the others that are flagged; NaN for too few pairs."""
    steps = []
    for head, tail in (np.s_[:, lag:], np.s_[:, :-lag]), (np.s_[..., lag:], np.s_[..., :-lag]):
        pairs = (first[head] & second[tail]) | (second[head] & first[tail])
        steps.append(values[head][pairs] - values[tail][pairs])
    found = np.concatenate(steps)
    return (
        float(np.mean(found != 0 if legend else found**2)) / 2
        if len(found) >= _FEWEST_PAIRS
        else np.nan
    )
