"""Bending the layers until each hole lines up with its neighbours."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy import optimize

from ..covariance.fold import Fold, axes_of, dip_of, pole_of
from ..progress import Progress
from ..space.search import Neighbourhood, SearchTree, cells_of
from .attitude import Attitude
from .left_out import THINNING, LeftOutHoles

PARTS = 4
"""It divides the number of folds of cross-validation, so each of those lies in one part."""

_MOST_BUMPS = 48  # Each is a parameter to fit, and four numbers in the model's text.
_NARROWEST = 1.5  # In hole spacings. A tighter bend would rest on a single hole.
_COVERED = 0.9  # The share of the values' variation that lies under the narrow bumps.
_BROAD = 3  # Times as wide. Such bumps carry a limb on past the last holes.
_USUAL_HEIGHT = 0.3  # Of a bump's width, in the prior.
# Thick slabs find the broad shape, and ever thinner ones the detail. In hole spacings.
_SLABS = (0.9, 0.45, 0.22, 0.11)
_STEPS = 10  # Each kriges every left-out sample; stopping early also keeps the fold smooth.
_VOTERS = Neighbourhood(32)


class Folding:
    """Folds about one attitude, each fitted without a part of the holes."""

    def __init__(self, judge: LeftOutHoles, attitude: Attitude, progress: Progress) -> None:
        self._judge, self.attitude, self._progress = judge, attitude, progress
        self._plane = _unbent(judge, attitude.pole)
        self._unit = _USUAL_HEIGHT * np.array(self._plane.bumps)[:, 2]
        self._basis = self._plane.basis(judge.holes.points) * self._unit
        self._heights: list[np.ndarray] = []

    def fold(self, parts: int = PARTS) -> Fold:
        """The mean of its ``trials``, which leave out the first parts in turn."""
        self._heights += map(self._without, range(len(self._heights), parts))
        trials = tuple(_raised(self._plane, each) for each in self._heights[:parts])
        return replace(_raised(self._plane, np.mean(self._heights[:parts], axis=0)), trials=trials)

    def _without(self, part: int) -> np.ndarray:
        x, known = np.zeros(len(self._unit)), self._judge.holes.fold % PARTS != part
        holes = self._judge.holes
        thinnest = max(1 / self.attitude.flattening, holes.step / holes.spacing)
        thinner = min(1.0, thinnest / _SLABS[-1])
        for slab in np.multiply(_SLABS, np.geomspace(1, thinner, len(_SLABS))):
            self._progress.check()
            match = _Match(self._judge, known, self.attitude.pole, self._basis, x, slab)
            options = {"maxfun": _STEPS}
            x = optimize.minimize(match.loss, x, jac=True, method="L-BFGS-B", options=options).x
        return np.asarray(x * self._unit)


def _unbent(judge: LeftOutHoles, pole: np.ndarray) -> Fold:
    """With bumps of no height yet, on two lattices over the places where values differ most."""
    dip, direction = (round(each, 3) for each in dip_of(pole))
    places = judge.holes.points[judge.targets] @ axes_of(pole_of(dip, direction))[:2].T
    variation = judge.weights * np.square(judge.values[judge.targets]).sum(axis=1)
    middle, width = np.average(places, 0, variation), _NARROWEST * judge.holes.spacing
    while True:
        width = float(f"{width:.2g}")
        nodes, node = np.unique(np.round((places - middle) / width), axis=0, return_inverse=True)
        shares = np.bincount(node.ravel(), variation) / variation.sum()
        kept = np.sort(np.argsort(-shares, kind="stable")[:_MOST_BUMPS])
        if shares[kept].sum() > _COVERED:
            break
        width *= 1.2
    around = np.floor(nodes[kept] / _BROAD)[:, np.newaxis] + list(np.ndindex(2, 2))
    lattices = (np.unique(around.reshape(-1, 2), axis=0), _BROAD * width), (nodes[kept], width)
    origin = np.round(middle / width) * width
    rows = ((*(origin + size * each), size, 0.0) for lattice, size in lattices for each in lattice)
    return Fold(dip, direction, tuple(tuple(float(f"{n:.12g}") for n in row) for row in rows))


def _raised(fold: Fold, heights: np.ndarray) -> Fold:
    bumps = ((*bump[:3], float(f"{height:.4g}")) for bump, height in zip(fold.bumps, heights))
    return replace(fold, bumps=tuple(bumps))


class _Match:
    """How well each target of the ``known`` holes agrees with a slab through the holes around it.

    That is a covariance. A squared error would also fall if a thin body were bent out of the way.
    """

    def __init__(
        self,
        judge: LeftOutHoles,
        known: np.ndarray,
        pole: np.ndarray,
        basis: np.ndarray,
        start: np.ndarray,
        slab: float,
    ) -> None:
        """The neighbours are those that are nearest when the bumps have the heights ``start``."""
        holes = judge.holes
        # Along the layers in hole spacings, and across them in slabs.
        places = (holes.points - holes.points[0]) @ axes_of(pole).T / holes.spacing / [1, 1, slab]
        lift = 1 / (holes.spacing * slab)
        moved = (places - np.outer(basis @ start, [0, 0, lift])) * [1, 1, 0.45]
        rows, own = np.flatnonzero(known), known[judge.targets]
        kept, targets = rows[cells_of(moved[rows], THINNING)[0]], judge.targets[own]
        tree = SearchTree(moved[kept], groups=holes.number[kept])
        found = tree.nearest(moved[targets], _VOTERS, skip=holes.number[targets])
        near = kept[found]
        used, where = np.unique(np.column_stack([targets, near]), return_inverse=True)
        self._where, self._basis = where.reshape(len(targets), -1), basis[used] * lift
        lags = places[near] - places[targets, np.newaxis]
        # By inverse distance; the constant keeps one near hole from taking the whole weight.
        self._nearness = (found >= 0) / (0.5 + np.square(lags[..., :2]).sum(axis=2)) ** 2
        self._across, true = lags[..., 2], judge.values[targets]
        # As in a log likelihood to which each hole brings a few independent values.
        weights = judge.weights[own] * 4 * len(np.unique(holes.number[targets]))
        weights /= judge.weights[own] @ np.square(true).sum(axis=1) + 1e-300
        self._products = np.einsum("tkc,tc,t->tk", judge.values[near], true, weights)

    def loss(self, heights: np.ndarray) -> tuple[float, np.ndarray]:
        """With its gradient, for heights in standard deviations of their prior."""
        shift = np.einsum("pb,b->p", self._basis, heights)[self._where]
        across = self._across - shift[:, 1:] + shift[:, :1]
        shares = self._nearness * np.exp(-across * across)
        # With no sample in the slab, a target agrees with nothing.
        shares /= shares.sum(axis=1, keepdims=True) + 1e-3
        agreement = np.einsum("tk,tk->t", shares, self._products)
        pull = 2 * across * shares * (agreement[:, np.newaxis] - self._products)
        slopes = np.bincount(self._where.ravel(), np.column_stack([-pull.sum(1), pull]).ravel())
        gradient = heights + np.einsum("p,pb->b", slopes, self._basis)
        return float(heights @ heights / 2 - agreement.sum()), gradient
