"""What a user should know about one raster's split into factors."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from ..covariance.model import VariogramModel
from ..surfaces.surface import Surface
from .convolution import grid_spectra
from .modelling import Modelled
from .roles import LINES, is_long_and_thin, kind_of, role_of

WEAK_CORRELATION = 0.7  # Below it, a band shows less than half of its factor's variance.
_DOUBTFUL_SILL = 0.4  # The standard error of its logarithm.
_MOST_SIDE = 256  # The spectra only predict correlations, for which a small grid will do.
_RISING = 0.5  # The least exponent of a variogram that counts as a power law.
_MOSTLY_NOISE = 0.5  # The nugget band then holds more than all others together.


@dataclass(frozen=True)
class Diagnosis:
    correlations: np.ndarray
    """How well each kriged factor should correlate with its true component, if the model holds."""
    notes: list[str]
    """What kind of raster it is, and what is weakly determined."""
    warnings: list[str]
    """What the user should look at before trusting the bands."""


def diagnose(surface: Surface, modelled: Modelled, shares: np.ndarray) -> Diagnosis:
    """``shares`` are those of the bands."""
    model, spread = modelled.model, math.sqrt(surface.variance)
    goes_to = _confusion(surface, model)
    correlations = np.sqrt(goes_to.diagonal()[:-1])
    roles = [role_of(each, surface) for each in model.structures]
    exponent = _exponent(surface, model, roles) if modelled.sill_errors else None

    notes, warnings = [], []
    if exponent is not None:
        notes.append(
            f"The geology's variogram keeps rising, about as distance^{exponent:.1f}, like a power "
            "law's. Its bands are ranges of wavelength, and need not have separate causes."
        )
    if model.structures and shares[-2] > _MOSTLY_NOISE:
        notes.append(f"The raster is mostly noise: the nugget holds {shares[-2]:.0%} of it.")
    for k, (structure, role) in enumerate(zip(model.structures, roles)):
        name, size = f"Structure {k + 1}", math.sqrt(shares[k]) * spread
        lines = f"at {round(structure.azimuth, 1) % 180:.1f}°, of standard deviation {size:.2g}"
        if role == "doubtful":
            why = modelled.objections.get(k, "the model says so")
            warnings.append(
                f"{name} holds lines {lines}, that may be geology: {why}. 'Recompose bands' keeps "
                "them. If they are stripes, leave the band out there, or give STRIPE_AZIMUTH."
            )
        elif role == "stripes" and k in modelled.objections:
            warnings.append(
                f"No clear lines run where they were sought. {name} holds what there is {lines}. "
                "Check the azimuth: it is that of the lines themselves, clockwise from north."
            )
        elif role == "stripes":
            period = f", which repeat every {structure.wave:.4g}" if structure.wave else ""
            notes.append(f"{name} holds {kind_of(structure)} {lines}{period}.")
        elif is_long_and_thin(structure, surface):
            notes.append(
                f"{name} is a grain of short lines {lines}, and is taken as geology. If they are "
                "stripes, give STRIPE_AZIMUTH."
            )
        elif correlations[k] < WEAK_CORRELATION and exponent is None:
            rival = np.where(np.arange(len(goes_to)) == k, -1, goes_to[k]).argmax()
            other = "the nugget" if rival == len(roles) else f"structure {rival + 1}"
            notes.append(
                f"{name} is weakly determined: it shares its wavelengths with {other}. Expect "
                f"its band to correlate only about {correlations[k]:.2f} with the true component."
            )
        elif exponent is None and (note := _too_broad(surface, modelled, k)):
            notes.append(f"{name} {note}")
    if modelled.cloud and np.mean(modelled.cloud.groups < 0) > 0.5:
        notes.append(
            "The runs disagree, so the model is weakly determined: "
            f"{np.mean(modelled.cloud.groups < 0):.0%} of their structures fall in no group."
        )
    return Diagnosis(correlations, notes, warnings)


def _confusion(surface: Surface, model: VariogramModel) -> np.ndarray:
    """Row k: how the power of component k is shared out among the bands, the nugget last."""
    spectra = grid_spectra(model, [min(side, _MOST_SIDE) for side in surface.shape], surface.cell)
    spectra = np.concatenate([spectra, np.full((1, *spectra.shape[1:]), model.nugget)])
    spectra[:, :, 0] /= 2
    flat = spectra.reshape(len(spectra), -1)[:, 1:] / model.sill
    goes_to = (flat / np.maximum(flat.sum(axis=0), 1e-300)) @ flat.T
    return goes_to / np.maximum(flat.sum(axis=1, keepdims=True), 1e-300)


def _exponent(surface: Surface, model: VariogramModel, roles: list[str]) -> float | None:
    """Of the geology's variogram, if that rises steadily from 2 cells to a tenth of the raster."""
    geology = [each for each, role in zip(model.structures, roles) if role not in LINES]
    steps = np.geomspace(2, max(min(surface.shape) / 10, 8), 5)
    if len(geology) < 2:
        return None
    lags = np.multiply.outer(steps, np.diag(surface.cell))
    logs = np.log(VariogramModel(model.nugget, tuple(geology)).variogram(lags).sum(axis=1))
    slopes = np.diff(logs) / np.diff(np.log(steps))
    return float(slopes.mean()) if slopes.min() > _RISING else None


def _too_broad(surface: Surface, modelled: Modelled, k: int) -> str:
    side = min(np.multiply(surface.shape[::-1], surface.cell))
    uncertain = modelled.sill_errors and modelled.sill_errors[k] > _DOUBTFUL_SILL
    if (uncertain or modelled.cloud) and modelled.model.structures[k].minor > side / 8:
        return (
            "spans much of the raster, so its scale is weakly determined: it may stand for "
            "several, which only a larger raster could tell apart."
        )
    return ""
