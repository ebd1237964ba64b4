"""One realization at one scale, while its patches are matched and vote in turn."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from ..progress import Progress
from ..runtime.vectors import WIDTH, vectors
from ..stats.arrays import first_of_each
from . import kernels
from .channels import blurred
from .choosing import PatchCover
from .kinds import KINDS, overuse, tilted
from .library import Library, Scale

_ROWS_PER_CALL = 400_000  # Between two looks at Cancel.
_BIAS_STEP = 0.5  # Half of what is lacking is made up in each round, so that it does not overshoot.
_MOST_IN_STEP = 0.05  # The share of the coarsest nodes that may continue one match for free.
# A sample starts weak, or every realization would take the same few patches that fit it best.
_SAMPLE_WEIGHT, _SAMPLE_GROWTH = 0.1, 1.5
_SEAM_WEIGHT = 12.0  # Where a gap meets known cells, a patch then counts up to four times.
# A random field added to what is sought keeps realizations apart (randomized maximum likelihood).
_NOISE_AT_FIRST, _NOISE_AT_SAMPLES, _NOISE_IN_GAPS = 0.05, 0.05, 0.1


@dataclass(frozen=True)
class Brief:
    """What one realization must keep. Maps end in the grid's three axes."""

    scaled: np.ndarray
    """``[variable, …]``: the map as drawn, with the known values in it."""
    maps: np.ndarray
    """The same as channels."""
    known: np.ndarray
    """``[variable, …]``: the cells that must not change."""
    samples: np.ndarray
    """Rows of variable, level, row and column: known cells with few others beside them."""
    free: np.ndarray
    turn: np.ndarray | None
    mean: np.ndarray
    """What each channel should average over the free cells."""
    trends: np.ndarray
    """``[trend, …]``: maps that the channels should follow as closely as they did when drawn."""
    unconditioned: float
    """From 0, where known cells decide what the map holds, to 1, where the image does."""


class Canvas:
    def __init__(
        self,
        library: Library,
        scale: Scale,
        step: int,
        brief: Brief,
        coarser: Canvas | None,
        rng: np.random.Generator,
    ) -> None:
        """Nodes are ``step`` blocks apart. They start from the matches of ``coarser``."""
        self._library, self._scale, self._brief, self._rng = library, scale, brief, rng
        patch, factors = library.patch, scale.factors
        self._step = np.minimum(step, np.maximum(patch // 2, 1))
        self._before = patch // 2
        size = -(-np.array(brief.free.shape) // factors)
        self._lattice = tuple((size - 1) // self._step + 1)
        self._padded = tuple(size + patch)
        self._inner: tuple[Any, ...] = (..., *map(slice, self._before, self._before + size))
        self._take_map()
        self._take_trends()
        self._place_nodes()
        self._take_samples()
        self._prices = kernels.Prices(np.zeros(KINDS), np.zeros(0), library.pitch)
        if coarser:
            self._inherit(coarser)
        elif factors[2] > 1:
            self._prices = self._prices._replace(shift=np.zeros(kernels.SLOTS))
        least = 0 if coarser else _NOISE_AT_FIRST
        self._bias = (
            self._noise(max(least, _NOISE_IN_GAPS * (1 - brief.unconditioned))) * self._open
        )
        self._image = kernels.Image(library.scaled, library.channels.classes)

    def _coarse(self, maps: np.ndarray) -> np.ndarray:
        return blurred(maps, self._scale.factors, self._library.blur, True)

    def _flat(self, maps: np.ndarray, outside: float = 0) -> np.ndarray:
        padded = np.full((*maps.shape[:-3], *self._padded), outside, maps.dtype)
        padded[self._inner] = maps
        return padded.ravel()

    def _take_map(self) -> None:
        brief, variable = self._brief, self._library.channels.variable
        present = brief.known | brief.free
        cover = self._coarse(present)[variable]
        part = 1 / np.maximum(cover, 1e-6)
        self._state = self._coarse(brief.maps * present[variable]) * part
        self._settled, self._open = np.float32(0), np.ones_like(cover)
        if brief.known.any():
            self._settled = self._coarse(brief.maps * brief.known[variable]) * part
            self._open = 1 - self._coarse(brief.known)[variable] * part
        self._weight = self._flat(
            cover * (1 + _SEAM_WEIGHT * self._open * (1 - self._open) * (1 - brief.unconditioned))
        )
        self._free = self._coarse(brief.free)

    def _take_trends(self) -> None:
        """The least-squares fit of a map to a constant and the trends, and what it should give."""
        brief = self._brief
        trends = self._coarse(brief.trends * brief.free) / np.maximum(self._free, 1e-6)
        self._design = np.vstack([np.ones((1, *self._free.shape), np.float32), trends])
        weighted = self._design * (self._free / self._free.sum(dtype=float))
        gram = np.einsum("izyx,jzyx->ij", weighted, self._design)
        fit = np.linalg.inv(gram + np.diag([0] + [1e-3] * len(trends)))
        self._fit = np.einsum("ij,jzyx->izyx", fit, weighted).astype(np.float32)
        self._due = self._fitted(self._state)
        drawn = np.einsum("czyx,zyx->c", brief.maps, brief.free, dtype=float) / brief.free.sum()
        if len(trends) or brief.unconditioned < 1:
            self._due[0] += brief.mean - drawn
        else:
            self._due[0] = brief.mean

    def _fitted(self, state: np.ndarray) -> np.ndarray:
        return np.asarray(np.einsum("izyx,czyx->ic", self._fit, state, dtype=float))

    def _place_nodes(self) -> None:
        library, factors, patch = self._library, self._scale.factors, self._library.patch
        corners = np.indices(self._lattice).reshape(3, -1).T * self._step
        pitch = np.array([self._padded[1] * self._padded[2], self._padded[2], 1])
        rows = np.indices((len(self._state), *patch[:2])).reshape(3, -1)
        self._rows = [np.prod(self._padded), *pitch[:2]] @ rows
        turn = np.zeros(len(corners), np.uint8)
        if self._brief.turn is not None:
            turn = self._brief.turn[tuple((corners * factors).T)]
        along = np.array([self._lattice[1] * self._lattice[2], self._lattice[2], 1])
        along = along[np.array(self._lattice) > 1]
        self._nodes = kernels.Nodes(
            block=corners @ pitch,
            offset=(corners - self._before) * factors @ library.pitch,
            turn=turn,
            shift=np.full(len(corners), kernels.UNMATCHED),
            misfit=np.zeros(len(corners)),
            beside=np.append(along, -along),
        )
        needed = ndimage.maximum_filter(self._free > 0, patch, mode="constant")
        self._order = np.flatnonzero(needed[tuple(corners.T)])
        turns = np.bincount(turn[self._order], minlength=len(self._scale.shares))
        shares = turns @ self._scale.shares / len(self._order)
        self._shares = tilted(shares, self._scale.means, self._brief.mean)
        moves = np.indices(tuple(1 + 2 * (patch > 1))).reshape(3, -1).T - (patch > 1)
        moves = moves[moves.any(axis=1)]
        self._nudges = np.array(
            [moves * np.maximum(factors // part, 1) @ library.pitch for part in (1, 2, 4)]
        )

    def _take_samples(self) -> None:
        """One at random in each block that has any."""
        brief = self._brief
        blocks = np.ravel_multi_index(
            tuple((brief.samples[:, 1:] // self._scale.factors).T), self._free.shape
        )
        kept = first_of_each(blocks, self._rng.random(len(blocks)))
        self._sample_at = np.empty(0, np.int32)
        if len(kept):
            numbers = np.full(self._free.shape, -1, np.int32)
            numbers.flat[blocks[kept]] = np.arange(len(kept))
            self._sample_at = self._flat(numbers, -1)
        chosen = brief.samples[kept]
        self._samples = kernels.Samples(
            offset=chosen[:, 1:] @ self._library.pitch,
            variable=chosen[:, 0].copy(),
            value=brief.scaled[tuple(chosen.T)],
            weight=np.full(len(kept), _SAMPLE_WEIGHT),
            missed=np.zeros((len(kept), 2)),
        )

    def _noise(self, least: float) -> np.ndarray:
        """Strongest where a patch has a few samples. The finest scale has none, to end clean."""
        library, noise = self._library, np.zeros_like(self._state)
        if self._scale.factors[2] == 1 or not (least or len(self._sample_at)):
            return noise
        strength = np.full(self._free.shape, least)
        if len(self._sample_at):
            sampled = (self._sample_at.reshape(self._padded)[self._inner] >= 0).astype(float)
            in_patch = ndimage.uniform_filter(sampled, library.patch) * WIDTH**2
            strength = np.maximum(least, _NOISE_AT_SAMPLES * np.sqrt(np.clip(in_patch / 3, 0, 1)))
        sigma = 1.25 * library.axes
        noise = ndimage.gaussian_filter(
            self._rng.normal(size=noise.shape), (0, *sigma), mode="wrap"
        )
        noise *= np.sqrt(np.prod(2 * np.sqrt(np.pi) * sigma[library.axes]))
        siblings = np.bincount(library.channels.variable)[library.channels.variable]
        return np.asarray(noise * strength / np.sqrt(siblings).reshape(-1, 1, 1, 1), np.float32)

    def _inherit(self, coarser: Canvas) -> None:
        nearest = [
            np.minimum(np.round(np.arange(n) * spacing / wider).astype(int), most - 1)
            for n, spacing, wider, most in zip(
                self._lattice,
                self._step * self._scale.factors,
                coarser._step * coarser._scale.factors,
                coarser._lattice,
            )
        ]
        shifts = coarser._nodes.shift.reshape(coarser._lattice)[np.ix_(*nearest)].ravel()
        self._nodes.shift[self._order] = shifts[self._order]
        self._vote(np.ones(len(self._order)))

    def improve(self, rounds: int, progress: Progress) -> None:
        for number in range(rounds):
            lack = (self._due - self._fitted(self._state)) * _BIAS_STEP * self._brief.unconditioned
            self._bias += np.einsum("ic,izyx->czyx", lack.astype(np.float32), self._design)
            self._match(self._order[:: -1 if number % 2 else 1].copy(), progress.part(1 / rounds))
            self._reprice()
            self._vote(self._vote_weights()[self._order])

    def _reprice(self) -> None:
        """Raise the cost of overused kinds, of copying the image whole, and of missed samples."""
        nodes, shelf, prices = self._nodes, self._scale.shelf, self._prices
        shifts = nodes.shift[self._order]
        unit = (
            self._library.tuning.price_step
            * self._brief.unconditioned
            * nodes.misfit[self._order].mean()
        )
        kinds = shelf.kind[shifts + nodes.offset[self._order]]
        prices.kind[:] += unit * overuse(kinds, self._shares)
        if len(prices.shift):
            slots = kernels.shift_slot(shifts, prices.pitch, shelf.doublings)
            due = max(
                _MOST_IN_STEP * len(slots), self._library.patch.prod() / 2 / self._step.prod()
            )
            crowding = np.bincount(slots, minlength=kernels.SLOTS) / due
            prices.shift[:] += unit * np.log(np.maximum(crowding, 1))
        errors, seen = self._samples.missed.T
        self._samples.weight[:] *= _SAMPLE_GROWTH ** np.minimum(errors / np.maximum(seen, 1), 1)
        self._samples.missed[:] = 0

    def _vote_weights(self) -> np.ndarray:
        """Each node's weight in a vote: close matches count for more."""
        misfit = self._nodes.misfit / self._library.patch.prod()
        return np.asarray((misfit + 0.004) ** -self._library.tuning.sharpness)

    def _match(self, order: np.ndarray, progress: Progress) -> None:
        rows = len(self._rows)
        blocks = kernels.Blocks(
            self._flat(self._state + self._bias), self._weight, self._rows, self._sample_at
        )
        scratch = kernels.Scratch(
            vectors(rows), vectors(rows), np.empty(rows * WIDTH + 1, np.int32)
        )
        for some in np.array_split(order, len(order) * rows // _ROWS_PER_CALL + 1):
            uniforms = self._rng.random((len(some), kernels.JUMPS + kernels.NUDGES), np.float32)
            kernels.match(
                self._scale.shelf, self._image, blocks, self._nodes, self._samples, self._prices,
                self._nudges, some, uniforms, scratch,
            )  # fmt: skip
            progress.advance(len(some) / len(order))

    def _vote(self, vote_weights: np.ndarray) -> None:
        sums = np.zeros((len(self._state), *self._padded), np.float32)
        weights = np.zeros(self._padded, np.float32)
        kernels.vote(
            self._scale.shelf, self._rows, self._nodes, self._order, vote_weights, sums.ravel(),
            weights.ravel(),
        )  # fmt: skip
        sums, weights = sums[self._inner], weights[self._inner]
        voted = self._settled + self._open * sums / np.maximum(weights, 1e-20)
        np.copyto(self._state, voted, where=weights > 0)

    def cover(self) -> PatchCover:
        """The matches of the finest scale. The middle of a patch counts for more than its edge."""
        patch = self._library.patch
        taper = [np.exp(-2 * np.square((np.arange(n) + 0.5) / n * 2 - 1)) for n in patch]
        return PatchCover(
            shift=self._nodes.shift.reshape(self._lattice),
            vote_weights=self._vote_weights().reshape(self._lattice),
            window=np.einsum("i,j,k->ijk", *taper),
            step=self._step,
            before=self._before,
            pitch=self._library.pitch,
        )
