"""Whether stripes are offsets, or gains that grow with the values, or both."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import fft, ndimage

from ...covariance.model import Structure
from .frame import LineFrame
from .lines import Lines, calm_weights
from .spectra import fit_lines

_WINDOW = 5  # In cells: the ground's level must not follow the stripes or the noise.
_STRETCH = 16  # In cells. Alternate stretches of a line share its error, and not their ground.
_SURE = 3.0  # Standard errors. Neighbouring lines are not independent.
# A step of the logarithm is no gain if it is over this, and so many times the usual one.
_STEEPEST, _RARE = 0.3, 6
DARKEST = 0.002  # Of the mean level. It is added, so that black cells have a logarithm.


def level_of(raw: np.ndarray, known: np.ndarray) -> tuple[np.ndarray, float]:
    """What a gain multiplies, over its root mean square; and that."""
    sums, counts = (
        ndimage.uniform_filter(each.astype(np.float32), _WINDOW)
        for each in (np.where(known, raw, 0), known)
    )
    level = np.maximum(sums / np.maximum(counts, 1e-3), 0)
    size = float(np.sqrt(np.square(level[known]).mean(dtype=float))) or 1.0
    return np.where(known, level / size, 1), size


def logarithm(raw: np.ndarray, known: np.ndarray, size: float) -> np.ndarray:
    """Times ``size``, and without the steps that no gain could make, such as a shore's.

    Those are taken out of the differences between cells, which are then summed up again.
    """
    logs = np.log(np.where(known, np.maximum(raw, 0), size).astype(np.float32) / size + DARKEST)
    bends = np.zeros_like(logs)
    for axis in (0, 1):
        own, pairs = (np.moveaxis(each, axis, 0) for each in (logs, known))
        steps, pairs = own[1:] - own[:-1], pairs[1:] & pairs[:-1]
        usual = np.median(np.abs(steps[::3, ::3][pairs[::3, ::3]])) if pairs[::3, ::3].any() else 0
        steps *= pairs & (np.abs(steps) < max(_STEEPEST, _RARE * usual))
        np.moveaxis(bends, axis, 0)[1:] += steps
        np.moveaxis(bends, axis, 0)[:-1] -= steps
    down, right = (
        4 * np.sin(np.pi / 2 * np.arange(n, dtype=np.float32) / n) ** 2 for n in logs.shape
    )
    spectrum = fft.dctn(bends) / (down[:, np.newaxis] + right + np.float32(1e-12))
    spectrum[0, 0] = 0
    return np.where(known, size * fft.idctn(spectrum), np.nan)


def with_gains(lines: Lines, offsets: list[Structure]) -> list[list[Structure]]:
    """For each structure: itself, its twin for gains, or both. Sills are in the raster's unit.

    Along each line, the error is regressed on the ground's level. The slopes are the gains,
    and the intercepts the offsets.
    """
    texture, plain = lines.texture, [[each] for each in offsets]
    if not (offsets and (texture.raw[texture.known] >= 0).all()):
        return plain
    known = np.isfinite(texture.detrended)
    level, size = level_of(texture.raw, known)
    (means, slopes, middles), told = _regressions(lines, level)
    usual = _shared(means, means, told)[0]
    gains, error = _shared(slopes * middles, means, told)
    # Stripes that fade from place to place have slopes too, but larger ones than their size allows.
    if not _SURE * error < gains < 2 * usual:
        return plain
    own, error = _shared(means - slopes * middles, means - slopes * middles, told)
    gains, own = gains / _shared(middles, middles, told)[0], own * (own > _SURE * error)
    logs, azimuth = texture.like(logarithm(texture.raw, known, size)), lines.frame.azimuth
    weights = calm_weights(logs, azimuth)
    fits, found = fit_lines(Lines(logs, weights, azimuth)), []
    whole = gains + own * np.average((level + DARKEST) ** -2, weights=weights)
    for each in offsets:
        twin = next((f.structure for f in fits if bool(f.structure.wave) == bool(each.wave)), each)
        found.append([replace(twin, sill=twin.sill * gains / whole, role="gains")])
        found[-1] += [replace(twin, sill=twin.sill * own / whole, role="stripes")] * bool(own)
    return found


def _regressions(lines: Lines, level: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """``[mean, slope or mean level, half, line]``, and how well each line shows a slope."""
    texture, azimuth = lines.texture, lines.frame.azimuth
    frame = LineFrame(texture.shape, texture.cell, azimuth, _STRETCH * min(texture.cell))
    along = frame.add(np.indices(frame.shape)[0], np.zeros(texture.shape, np.float32))
    whole, found, told = LineFrame(texture.shape, texture.cell, azimuth, np.inf), [], []
    for half in (0, 1):
        weights = lines.weights * (along.astype(np.int64) % 2 == half)
        total, first, second, mean, product = (
            whole.project(weights * each)[0]
            for each in (1, level, level**2, texture.values, texture.values * level)
        )
        middle, mean = first / (total + 1e-30), mean / (total + 1e-30)
        told.append(np.maximum(second - first * middle, 0) + 1e-9 * second + 1e-30)
        found.append([mean, (product - first * mean) / told[-1], middle])
    least = np.minimum(*told)
    return np.swapaxes(found, 0, 1), np.minimum(least, np.quantile(least, 0.75)) * (least > 1e-20)


def _shared(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> tuple[float, float]:
    """The weighted mean product of a line's one half with its other, and its standard error.

    A shore that runs along a line would outweigh all others, so the largest are cut.
    """
    shares, products = weights / (weights.sum() or 1), (first * second[::-1]).mean(axis=0)
    most = np.quantile(np.abs(products), 0.95)
    mean = float(shares @ (products := products.clip(-most, most)))
    return mean, float(np.linalg.norm(shares * (products - mean)))
