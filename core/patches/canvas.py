"""One realization at one scale, while its patches are matched and vote in turn."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..progress import Progress
from ..stats.arrays import first_of_each
from . import kernels
from .choosing import PatchCover
from .frame import Frame
from .kinds import KINDS, tilted
from .squares import AREA, MOST_SOUGHT, SIDE, stack

_SQUARES_PER_CALL = 200_000  # Between two looks at Cancel.
_BIAS_STEP = 0.5  # Half of what is lacking is made up in each round, so that it does not overshoot.
_MOST_IN_STEP = 0.05  # The share of the coarsest nodes that may continue one match for free.
# A sample starts weak, or every realization would take the same few patches that fit it best.
_SAMPLE_WEIGHT, _SAMPLE_GROWTH = 0.1, 1.5
# A random field added to what is sought keeps realizations apart (randomized maximum likelihood).
_NOISE_AT_FIRST, _NOISE_AT_SAMPLES, _NOISE_IN_GAPS = 0.05, 0.05, 0.1


@dataclass(frozen=True)
class Draft:
    """One realization before it is refined."""

    scaled: np.ndarray
    """``[variable, level, row, column]``: the map as drawn, with the known values in it."""
    maps: np.ndarray
    """The same as channels."""
    mean: np.ndarray
    """What each channel should average over the free cells."""
    drawn_mean: np.ndarray


class Canvas:
    def __init__(
        self, frame: Frame, draft: Draft, coarser: Canvas | None, rng: np.random.Generator
    ) -> None:
        """It starts from the matches of ``coarser``."""
        self._frame, self._rng = frame, rng
        library, ground, count = frame.library, frame.ground, len(frame.nodes.block)
        self._matches = kernels.Matches(np.full(count, kernels.UNMATCHED), np.zeros(count))
        self._shares = tilted(frame.shares, frame.scale.means, draft.mean)
        self._take_map(draft)
        sampled = self._take_samples(draft)
        self._prices = kernels.Prices(np.zeros(KINDS), np.zeros(0), library.pitch)
        if coarser:
            self._inherit(coarser)
        elif frame.scale.factors[2] > 1:
            self._prices = self._prices._replace(shift=np.zeros(kernels.SLOTS))
        least = max(0 if coarser else _NOISE_AT_FIRST, _NOISE_IN_GAPS * (1 - ground.unconditioned))
        self._bias = self._noise(least, sampled) * frame.open
        self._image = kernels.Image(library.scaled, library.channels.classes)

    def _take_map(self, draft: Draft) -> None:
        frame, ground = self._frame, self._frame.ground
        self._state = frame.blocks_of(draft.maps, ground.known | ground.free)
        self._settled = frame.blocks_of(draft.maps, ground.known) if ground.known.any() else None
        self._drawn = None if frame.loyalty is None else self._state.copy()
        self._due = draft.mean
        if ground.unconditioned < 1:  # Blocks at a gap's edge hold known cells too.
            self._due = draft.mean + frame.mean(self._state) - draft.drawn_mean

    def _take_samples(self, draft: Draft) -> np.ndarray:
        """One at random in each block that has any. Returns a map of those blocks."""
        frame, every = self._frame, self._frame.ground.samples
        blocks = np.ravel_multi_index(
            tuple((every[:, 1:] // frame.scale.factors).T), frame.free.shape
        )
        kept = first_of_each(blocks, self._rng.random(len(blocks)))
        numbers, chosen = np.full(frame.free.shape, -1, np.int32), every[kept]
        numbers.flat[blocks[kept]] = np.arange(len(kept))
        listed, starts = np.empty(0, np.int32), np.zeros(len(frame.nodes.block) + 1, np.int64)
        if len(kept):
            found = frame.flat(numbers, -1), frame.nodes.block, frame.rows, starts
            kernels.list_samples(*found, listed)
            kernels.list_samples(*found, listed := np.empty(starts[-1], np.int32))
        self._samples = kernels.Samples(
            offset=chosen[:, 1:] @ frame.library.pitch,
            variable=chosen[:, 0].copy(),
            value=draft.scaled[tuple(chosen.T)],
            weight=np.full(len(kept), _SAMPLE_WEIGHT),
            missed=np.zeros((len(kept), 2)),
            listed=listed,
            starts=starts,
        )
        return numbers >= 0

    def _noise(self, least: float, sampled: np.ndarray) -> np.ndarray:
        """Strongest where a patch has a few samples. The finest scale has none, to end clean."""
        library, noise = self._frame.library, np.zeros_like(self._state)
        if self._frame.scale.factors[2] == 1 or not (least or sampled.any()):
            return noise
        in_patch = ndimage.uniform_filter(sampled.astype(float), library.patch) * AREA
        strength = np.maximum(least, _NOISE_AT_SAMPLES * np.sqrt(np.clip(in_patch / 3, 0, 1)))
        sigma = 1.25 * library.axes
        noise = ndimage.gaussian_filter(
            self._rng.normal(size=noise.shape), (0, *sigma), mode="wrap"
        )
        noise *= np.sqrt(np.prod(2 * np.sqrt(np.pi) * sigma[library.axes]))
        siblings = np.bincount(library.channels.variable)[library.channels.variable]
        return np.asarray(noise * strength / np.sqrt(siblings).reshape(-1, 1, 1, 1), np.float32)

    def _inherit(self, coarser: Canvas) -> None:
        own, other = self._frame, coarser._frame
        ratios = own.step * own.scale.factors / (other.step * other.scale.factors)
        nearest = [
            np.minimum(np.round(np.arange(n) * ratio).astype(np.int64), most - 1)
            for n, ratio, most in zip(own.lattice, ratios, other.lattice)
        ]
        shifts = coarser._matches.shift.reshape(other.lattice)[np.ix_(*nearest)].ravel()
        self._matches.shift[own.order] = shifts[own.order]
        self._vote(np.ones(len(shifts), np.float32))

    def improve(self, rounds: int, progress: Progress) -> None:
        frame = self._frame
        for number in range(rounds):
            if number:
                self._reprice()
                self._vote(self._votes())
            lack = (self._due - frame.mean(self._state)) * _BIAS_STEP * frame.ground.unconditioned
            self._bias += lack.astype(np.float32).reshape(-1, 1, 1, 1)
            self._match(frame.order[:: -1 if number % 2 else 1].copy(), progress.part(1 / rounds))

    def _reprice(self) -> None:
        """Raise the cost of overused kinds, of copying the image whole, and of missed samples."""
        frame, library = self._frame, self._frame.library
        in_step = max(
            _MOST_IN_STEP * len(frame.order), library.patch.prod() / 2 / frame.step.prod()
        )
        kernels.reprice(
            frame.scale.shelf, frame.nodes, self._matches, frame.order, self._prices, self._shares,
            float(in_step), library.tuning.price_step * frame.ground.unconditioned,
            np.zeros(KINDS + kernels.SLOTS, np.int64),
        )  # fmt: skip
        errors, seen = self._samples.missed.T
        self._samples.weight[:] *= _SAMPLE_GROWTH ** np.minimum(errors / np.maximum(seen, 1), 1)
        self._samples.missed[:] = 0

    def _votes(self) -> np.ndarray:
        """Each node's weight in a vote: close matches count for more."""
        library = self._frame.library
        misfit = (self._matches.misfit / library.patch.prod() + 0.004).astype(np.float32)
        return np.asarray(1 / misfit**library.tuning.sharpness)

    def _match(self, order: np.ndarray, progress: Progress) -> None:
        frame, count = self._frame, len(self._frame.blocks.squares)
        sought = self._state + self._bias
        if self._drawn is not None:
            pull = frame.loyalty * (self._drawn - self._state)
            sought += pull
            # What is lacking over a wide area adds up, so that a trend is kept whole.
            self._bias += _BIAS_STEP * ndimage.uniform_filter(pull, (1, *(3 * frame.library.patch)))
        sought *= frame.library.unit
        np.rint(sought.clip(-MOST_SOUGHT, MOST_SOUGHT, sought), sought)
        blocks = frame.blocks._replace(sought=frame.flat(sought.astype(np.int16)))
        tried = np.empty(1 + len(frame.nodes.beside) + len(frame.nudges) + kernels.JUMPS, np.int64)
        scratch = kernels.Scratch(stack(count), stack(count), tried)
        size = max(_SQUARES_PER_CALL // count, 1)
        for some in (order[first : first + size] for first in range(0, len(order), size)):
            kernels.match(
                frame.scale.shelf, self._image, blocks, frame.nodes, self._matches, self._samples,
                self._prices, frame.nudges, some, np.uint64(self._rng.bit_generator.random_raw()),
                scratch,
            )  # fmt: skip
            progress.advance(len(some) / len(order))

    def _vote(self, votes: np.ndarray) -> None:
        frame = self._frame
        sums = np.zeros((len(self._state), *frame.padded), np.float32)
        weights = np.zeros(frame.padded, np.float32)
        kernels.vote(
            frame.scale.shelf, frame.blocks, frame.nodes, self._matches.shift, frame.order, votes,
            np.ones(SIDE, np.int8), sums.ravel(), weights.ravel(),
        )  # fmt: skip
        weights = weights[frame.inner]
        voted = sums[frame.inner] / np.maximum(weights * frame.library.unit, np.float32(1e-20))
        if self._settled is not None:
            voted = self._settled + frame.open * voted
        np.copyto(self._state, voted, where=weights > 0)

    def cover(self) -> PatchCover:
        """The matches of the finest scale. The middle of a patch counts for more than its edge."""
        frame = self._frame
        taper = [
            np.exp(-2 * np.square((np.arange(n) + 0.5) / n * 2 - 1)) for n in frame.library.patch
        ]
        return PatchCover(
            shift=self._matches.shift.reshape(frame.lattice),
            vote_weights=self._votes().reshape(frame.lattice),
            window=np.einsum("i,j,k->ijk", *taper),
            step=frame.step,
            before=frame.before,
            pitch=frame.library.pitch,
        )
