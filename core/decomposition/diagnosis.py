"""How well a raster determines its split into factors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..covariance.model import VariogramModel
from ..surfaces.surface import Surface
from ..variography.selection import is_stripes
from .convolution import grid_spectra
from .ensemble_fit import Cloud

_WEAK_CORRELATION = 0.8
_DOUBTFUL_SILL = 0.4  # The standard error of its logarithm.
_MOST_SIDE = 384


@dataclass(frozen=True)
class Diagnosis:
    correlations: np.ndarray
    """How well each kriged factor should correlate with its true component, if the model holds."""
    notes: list[str]
    """What is weakly determined."""


def diagnose(
    surface: Surface, model: VariogramModel, sill_errors: list[float] | None, cloud: Cloud | None
) -> Diagnosis:
    """``sill_errors`` come from a likelihood fit, and ``cloud`` from an ensemble."""
    spectra = grid_spectra(model, [min(side, _MOST_SIDE) for side in surface.shape], surface.cell)
    spectra = np.concatenate([spectra, np.full((1, *spectra.shape[1:]), model.nugget)])
    spectra[:, :, 0] /= 2
    flat = spectra.reshape(len(spectra), -1)[:, 1:] / model.sill
    # Row k: how the power of component k is shared out among the bands.
    goes_to = (flat / np.maximum(flat.sum(axis=0), 1e-300)) @ flat.T
    goes_to /= np.maximum(flat.sum(axis=1, keepdims=True), 1e-300)
    correlations = np.sqrt(goes_to.diagonal()[:-1])

    notes = []
    side = min(np.multiply(surface.shape[::-1], surface.cell))
    for k, structure in enumerate(model.structures):
        name, geology = f"Structure {k + 1}", not is_stripes(structure, surface)
        if correlations[k] < _WEAK_CORRELATION and not structure.wave:
            rival = np.where(np.arange(len(flat)) == k, -1, goes_to[k]).argmax()
            other = "the nugget" if rival == len(model.structures) else f"structure {rival + 1}"
            notes.append(
                f"{name} is weakly determined: it shares its wavelengths with {other}. Expect "
                f"its band to correlate only about {correlations[k]:.2f} with the true component."
            )
        if geology and sill_errors and sill_errors[k] > _DOUBTFUL_SILL:
            factor = min(math.exp(2 * sill_errors[k]), 100)
            notes.append(f"{name}'s share is weakly determined, to a factor of {factor:.1f}.")
        if geology and (sill_errors or cloud) and structure.minor > side / 8:
            notes.append(
                f"{name} spans much of the raster, so its scale is weakly determined: it may stand "
                "for several, which only a larger raster could tell apart."
            )
    if cloud and np.mean(cloud.groups < 0) > 0.5:
        notes.append(
            "The runs disagree, so the model is weakly determined: "
            f"{np.mean(cloud.groups < 0):.0%} of their structures fall in no group."
        )
    return Diagnosis(correlations, notes)
