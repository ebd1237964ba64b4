"""A sparse inverse of a covariance on a grid with no-data, by Vecchia's approximation.

Cells are visited from a coarse lattice down to the whole grid, and each is kriged from a few that
came before it. The errors, or innovations, are nearly independent, so C⁻¹ ≈ Lᵀ W L, where L makes
them and W is one over their variances. The lattice is halved for each octave of wavelengths.
"""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ..covariance.model import VariogramModel
from ..runtime.jit import kernel
from ..runtime.parallel import in_rows

_NEIGHBOURS = 20  # With the cell itself, a multiple of 3, which ``_errors`` takes at a time.
_RADIUS = 4  # In cells of an octave.
_PAD = _RADIUS // 2  # A plane has every second cell of its octave.
# An octave is four interleaved planes, numbered 2 × (row % 2) + column % 2. Plane 0 is the next
# octave, and the others are visited in this order.
_PHASES = (3, 1, 2)
_JITTER = 1e-12  # Of the sill.


class Innovations:
    """Holds work arrays, so it serves one thread."""

    def __init__(
        self,
        known: np.ndarray,
        cell: tuple[float, float],
        model: VariogramModel,
        dtype: type,
        threads: int = 1,
    ) -> None:
        self.octaves: list[Octave] = []
        while known.size > 1:
            self.octaves.append(Octave(known, cell, _guarded(model, cell), dtype, threads))
            known, cell = known[::2, ::2], (2 * cell[0], 2 * cell[1])
        self._root = float(known[0, 0]) / model.sill

    def predict(self, values: np.ndarray) -> np.ndarray:
        """Fill each octave's ``errors``, and return the one cell that came first.

        Values at no-data are not used, but must be finite.
        """
        for octave in self.octaves:
            values = octave.predict(values)
        return values

    def precision(self, values: np.ndarray, out: np.ndarray) -> np.ndarray:
        """C⁻¹ times the values, with zero at no-data."""
        self.predict(values)[:] *= self._root
        targets = [out, *(octave.coarser for octave in self.octaves)]
        for octave, target in zip(self.octaves[::-1], targets[-2::-1]):
            octave.spread(target)
        return out

    def spectrum(self, frequencies: np.ndarray) -> np.ndarray:
        """Of C⁻¹ with the mean weights, at rows of cycles per row and per column."""
        total = np.zeros(len(frequencies))
        for depth, octave in enumerate(self.octaves):
            total += octave.spectrum(frequencies * 2**depth) / 4 ** (depth + 1)
        return total


class Octave:
    def __init__(
        self,
        known: np.ndarray,
        cell: tuple[float, float],
        model: VariogramModel,
        dtype: type,
        threads: int,
    ) -> None:
        self._threads = threads
        ny, nx = ((side + 1) // 2 for side in known.shape)
        padded = ny + 2 * _PAD, nx + 2 * _PAD
        self._planes: np.ndarray = np.zeros((4, *padded), dtype)
        self._padded_errors: np.ndarray = np.zeros((3, *padded), dtype)
        inside = slice(_PAD, _PAD + ny), slice(_PAD, _PAD + nx)
        self.coarser: np.ndarray = np.zeros((ny, nx), dtype)
        self.errors = self._padded_errors[(slice(None), *inside)]
        """``[phase, row, column]``"""
        self.weights: np.ndarray = np.zeros((3, ny, nx), dtype)
        """One over each error's variance, and zero at no-data. A caller may scale them."""
        _split(known.astype(dtype), 0, ny, self._planes)
        lags = np.arange(-2 * _RADIUS, 2 * _RADIUS + 1)
        table = model.covariance(np.dstack(np.meshgrid(lags * cell[0], -lags * cell[1])))
        table[2 * _RADIUS, 2 * _RADIUS] += _JITTER * model.sill
        self._stencils = [self._stencil(phase, table) for phase in range(3)]
        self._transposed = _by_plane(self._stencils)

    def _stencil(self, phase: int, table: np.ndarray) -> tuple[np.ndarray, ...]:
        """Where a cell and its neighbours lie, the usual coefficients, and the cells that lack a
        neighbour, each with its own row of coefficients."""
        offsets = _EARLIER[phase]
        between = table[tuple(np.moveaxis(offsets[:, None] - offsets, -1, 0) + 2 * _RADIUS)]
        chosen = np.zeros(_NEIGHBOURS + 1, np.int64)
        _choose(between.copy(), offsets, chosen)
        rows, columns = (offsets[chosen] + divmod(_PHASES[phase], 2)).T
        places = np.column_stack([rows % 2 * 2 + columns % 2, rows // 2, columns // 2])
        masks = np.zeros(self.weights.shape[1:], np.int32)
        _masks(self._planes, places, masks)
        whole = (1 << len(places)) - 1
        known = masks & 1 > 0
        cells = np.argwhere(known & (masks != whole)).astype(np.int32)
        patterns, kinds = np.unique(np.append(masks[tuple(cells.T)], whole), return_inverse=True)
        rows = np.zeros((len(patterns), len(places)), self.weights.dtype)
        variances = np.zeros(len(patterns))
        work = np.zeros((len(places) + 1, len(places))), np.zeros(len(places), np.int64)
        _krige(between[np.ix_(chosen, chosen)], patterns, *work, rows, variances)
        self.weights[phase] = known / variances[-1]
        self.weights[phase][tuple(cells.T)] = 1 / variances[kinds[:-1]]
        return places, rows, np.ascontiguousarray(cells), kinds[:-1].astype(np.int32)

    def predict(self, values: np.ndarray) -> np.ndarray:
        def usual(first: int, last: int) -> None:
            for errors, (places, rows, _, _) in zip(self._padded_errors, self._stencils):
                _errors(self._planes, places, rows[-1], first, last, errors)

        in_rows(
            lambda *rows: _split(values, *rows, self._planes), self.coarser.shape, self._threads
        )
        in_rows(usual, self.coarser.shape, self._threads)
        for errors, stencil in zip(self._padded_errors, self._stencils):
            _odd_errors(self._planes, *stencil, errors)
        self.coarser[:] = self._planes[0, _PAD:-_PAD, _PAD:-_PAD]
        return self.coarser

    def spectrum(self, frequencies: np.ndarray) -> np.ndarray:
        total = np.zeros(len(frequencies))
        thin = max(1, min(self.weights.shape[1:]) // 32)
        for weights, (places, rows, _, _) in zip(self.weights[:, ::thin, ::thin], self._stencils):
            if weights.any():
                offsets = 2 * places[:, 1:] + np.column_stack(np.divmod(places[:, 0], 2))
                response = np.exp(2j * np.pi * frequencies @ offsets.T) @ rows[-1]
                total += weights[weights > 0].mean() * np.abs(response) ** 2
        return total

    def spread(self, out: np.ndarray) -> None:
        """The transpose of ``predict``, for the weighted errors and ``coarser``."""

        def clear(first: int, last: int) -> None:
            self.errors[:, first:last] *= self.weights[:, first:last]
            inside = self._planes[:, _PAD + first : _PAD + last, _PAD:-_PAD]
            inside[0], inside[1:] = self.coarser[first:last], 0

        def usual(first: int, last: int) -> None:
            _spread(self._padded_errors, *self._transposed, first, last, self._planes)
            _merge(self._planes, first, last, out)

        in_rows(clear, self.coarser.shape, self._threads)
        for errors, stencil in zip(self._padded_errors, self._stencils):
            _spread_odd(errors, *stencil, self._planes)
        in_rows(usual, self.coarser.shape, self._threads)


def _by_plane(stencils: list[tuple[np.ndarray, ...]]) -> tuple[np.ndarray, np.ndarray]:
    """The usual terms as rows of plane, phase and offsets, and their coefficients.

    Each plane's come together, and are filled up with zeros to a multiple of 3.
    """
    terms = np.vstack([np.insert(each[0], 1, phase, axis=1) for phase, each in enumerate(stencils)])
    factors, chosen = np.concatenate([each[1][-1] for each in stencils]), []
    for plane in range(4):
        own = np.flatnonzero(terms[:, 0] == plane)
        chosen += [(k, 1) for k in own] + [(own[0], 0)] * (-len(own) % 3) if len(own) else []
    order, used = np.transpose(chosen)
    return terms[order], factors[order] * used.astype(factors.dtype)


def _guarded(model: VariogramModel, cell: tuple[float, float]) -> VariogramModel:
    """With Gaussian structures that are far longer than these cells made stronger.

    They hardly add to an innovation, so a stencil would let a little of them through. Summed over
    all the cells that they span, that little would slow the solve many times over.
    """
    structures = (
        replace(each, sill=each.sill * max(1, each.minor / (2 * _RADIUS * max(cell))))
        if each.shape == "gau"
        else each
        for each in model.structures
    )
    return replace(model, structures=tuple(structures))


def _earlier(phase: int) -> np.ndarray:
    """The offset of a cell itself, and then those of the cells around it that come before it."""
    offsets = np.argwhere(np.ones((2 * _RADIUS + 1,) * 2)) - _RADIUS
    plane = (offsets + divmod(_PHASES[phase], 2)) % 2 @ (2, 1)
    before = np.arange(len(offsets)) <= len(offsets) // 2
    kept = offsets[np.isin(plane, (0, *_PHASES[:phase])) | (plane == _PHASES[phase]) & before]
    return kept[np.argsort(np.hypot(*kept.T), kind="stable")]


_EARLIER = [_earlier(phase) for phase in range(3)]


@kernel
def _choose(between: np.ndarray, offsets: np.ndarray, chosen: np.ndarray) -> None:
    """The nearest half of the neighbours, and then whichever lowers the variance most."""
    count = len(offsets)
    for step in range(1, len(chosen)):
        best, gain = step, -1.0
        if step > len(chosen) // 2:
            for k in range(1, count):
                if between[k, k] > 0 and between[0, k] ** 2 / between[k, k] > gain:
                    best, gain = k, between[0, k] ** 2 / between[k, k]
        chosen[step] = best
        for i in range(count):
            if i != best and between[i, i] > 0:
                share = between[i, best] / between[best, best]
                for j in range(count):
                    if j != best:
                        between[i, j] -= share * between[best, j]
        between[best, best] = -1.0


@kernel
def _masks(known: np.ndarray, places: np.ndarray, masks: np.ndarray) -> None:
    for row in range(len(masks)):
        for k in range(len(places)):
            line = known[places[k, 0], row + _PAD + places[k, 1], _PAD + places[k, 2] :]
            for column in range(masks.shape[1]):
                masks[row, column] |= np.int32(line[column] > 0) << k


@kernel
def _krige(
    between: np.ndarray,
    patterns: np.ndarray,
    root: np.ndarray,
    used: np.ndarray,
    rows: np.ndarray,
    variances: np.ndarray,
) -> None:
    """Simple kriging of place 0 from the places in each pattern, by Cholesky's method."""
    least = _JITTER * between[0, 0]
    for p in range(len(patterns)):
        count = 0
        for k in range(1, len(between)):
            if patterns[p] >> k & 1:
                used[count] = k
                count += 1
        used[count] = 0
        for i in range(count + 1):
            for j in range(i + 1):
                rest = between[used[i], used[j]]
                for k in range(j):
                    rest -= root[i, k] * root[j, k]
                root[i, j] = rest / root[j, j] if j < i else math.sqrt(max(rest, least))
        variances[p], rows[p, 0], weights = root[count, count] ** 2, 1.0, root[count]
        for i in range(count - 1, -1, -1):
            for k in range(i + 1, count):
                weights[i] -= root[k, i] * weights[k]
            weights[i] /= root[i, i]
            rows[p, used[i]] = -weights[i]


@kernel
def _split(values: np.ndarray, first: int, last: int, planes: np.ndarray) -> None:
    for row in range(2 * first, min(2 * last, len(values))):
        line, at = values[row], row // 2 + _PAD
        even, odd = planes[row % 2 * 2, at, _PAD:], planes[row % 2 * 2 + 1, at, _PAD:]
        for column in range(len(line) // 2):
            even[column], odd[column] = line[2 * column], line[2 * column + 1]
        if len(line) % 2:
            even[len(line) // 2] = line[-1]


@kernel
def _merge(planes: np.ndarray, first: int, last: int, values: np.ndarray) -> None:
    for row in range(2 * first, min(2 * last, len(values))):
        line, at = values[row], row // 2 + _PAD
        even, odd = planes[row % 2 * 2, at, _PAD:], planes[row % 2 * 2 + 1, at, _PAD:]
        for column in range(len(line) // 2):
            line[2 * column], line[2 * column + 1] = even[column], odd[column]
        if len(line) % 2:
            line[-1] = even[len(line) // 2]


@kernel
def _errors(
    planes: np.ndarray,
    places: np.ndarray,
    usual: np.ndarray,
    first: int,
    last: int,
    errors: np.ndarray,
) -> None:
    for row in range(_PAD + first, _PAD + last):
        out = errors[row, _PAD:-_PAD]
        out[:] = 0
        for k in range(0, len(places), 3):
            a = planes[places[k, 0], row + places[k, 1], _PAD + places[k, 2] :]
            b = planes[places[k + 1, 0], row + places[k + 1, 1], _PAD + places[k + 1, 2] :]
            c = planes[places[k + 2, 0], row + places[k + 2, 1], _PAD + places[k + 2, 2] :]
            x, y, z = usual[k], usual[k + 1], usual[k + 2]
            for column in range(len(out)):
                out[column] += x * a[column] + y * b[column] + z * c[column]


@kernel
def _odd_errors(
    planes: np.ndarray,
    places: np.ndarray,
    rows: np.ndarray,
    cells: np.ndarray,
    kinds: np.ndarray,
    errors: np.ndarray,
) -> None:
    """Of the cells that lack a neighbour."""
    for at in range(len(cells)):
        row, column, total = cells[at, 0] + _PAD, cells[at, 1] + _PAD, 0.0
        for k in range(len(places)):
            value = planes[places[k, 0], row + places[k, 1], column + places[k, 2]]
            total += rows[kinds[at], k] * value
        errors[row, column] = total


@kernel
def _spread_odd(
    errors: np.ndarray,
    places: np.ndarray,
    rows: np.ndarray,
    cells: np.ndarray,
    kinds: np.ndarray,
    planes: np.ndarray,
) -> None:
    for at in range(len(cells)):
        row, column = cells[at, 0] + _PAD, cells[at, 1] + _PAD
        error, errors[row, column] = errors[row, column], 0
        for k in range(len(places)):
            planes[places[k, 0], row + places[k, 1], column + places[k, 2]] += (
                rows[kinds[at], k] * error
            )


@kernel
def _spread(
    errors: np.ndarray,
    terms: np.ndarray,
    factors: np.ndarray,
    first: int,
    last: int,
    planes: np.ndarray,
) -> None:
    """Each cell gathers what is spread to it, so that rows can be worked side by side."""
    for row in range(_PAD + first, _PAD + last):
        for k in range(0, len(terms), 3):
            out = planes[terms[k, 0], row, _PAD:-_PAD]
            a = errors[terms[k, 1], row - terms[k, 2], _PAD - terms[k, 3] :]
            b = errors[terms[k + 1, 1], row - terms[k + 1, 2], _PAD - terms[k + 1, 3] :]
            c = errors[terms[k + 2, 1], row - terms[k + 2, 2], _PAD - terms[k + 2, 3] :]
            x, y, z = factors[k], factors[k + 1], factors[k + 2]
            for column in range(len(out)):
                out[column] += x * a[column] + y * b[column] + z * c[column]
