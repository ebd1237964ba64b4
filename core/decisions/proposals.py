"""Where to sample next, so that the realizations would disagree least."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..classes import Legend
from ..errors import VariolithError
from ..grid import Grid
from ..intake import public
from ..progress import Progress
from ..results import Columns, Outputs, RealizationsLike, Result
from ..results.realizations import one_by_one
from .ensemble_covariance import Nodes, nodes_of

_ENOUGH_REALIZATIONS = 20  # Chance correlations are then about 0.2.


@dataclass(frozen=True)
class Proposals(Result):
    """In order of worth."""

    points: np.ndarray
    """Rows of x and y; for holes, also the z of the collar."""
    gain: np.ndarray
    """The share of the ensemble's total variance that each should remove, after those before."""
    lengths: np.ndarray | None
    """Of the holes, from the top of the cells with data to their bottom."""
    crs: str

    @property
    def table(self) -> dict[str, np.ndarray]:
        table = {"rank": np.arange(1, len(self.gain) + 1), "gain": self.gain}
        table["total_gain"] = self.gain.cumsum()
        return table if self.lengths is None else {**table, "length": self.lengths}

    def _outputs(self) -> Outputs:
        return {"points": lambda: Columns(self.table, self.points, self.crs, ("gain",))}


@public("proposesamples")
def propose_samples(
    realizations: RealizationsLike,
    grid: Grid | None = None,
    count: int = 10,
    *,
    legend: Legend | None = None,
    mask: np.ndarray | None = None,
    progress: Progress | None = None,
) -> Proposals:
    """Choose places one by one, each for the variance that it would remove from the whole map.

    With the ensemble's covariance C, a sample at c removes Σₓ C(x, c)² / C(c, c), whatever it
    reads. C is then updated as in kriging, so the next place allows for it. In 3D a place is a
    vertical hole through all cells with data.

    Parameters
    ----------
    realizations
        Whatever ``Realizations.of`` takes, or a generator of arrays. One is held at a time.
    grid
        Where plain arrays lie. Results and files have their own.
    count
        How many places to propose.
    legend
        For plain arrays of class codes, whose variance is Σ p(1 − p).
    mask
        The cells that matter, and that may be sampled.
    progress
        Takes the progress and the log, and can cancel.

    Returns
    -------
    Proposals
        The places in order of worth, with the share of the variance that each should remove.

    Examples
    --------
    >>> made = simulate_values(soil, "zinc", grid, realizations=30)
    >>> propose_samples(made, count=3).points.shape
    (3, 2)
    """
    progress = progress or Progress()
    if count < 1:
        raise VariolithError("COUNT must be at least 1.")
    maps = one_by_one(realizations, grid, "", legend, None, progress)
    grid = maps.grid
    active, present = grid.active(mask), np.zeros(grid.shape, bool)

    def noted(values: np.ndarray) -> np.ndarray:
        present[np.isfinite(values)] = True
        return values

    layers = map(noted, maps.stream(progress.part(0.6)))
    nodes = nodes_of(layers, grid, active, maps.classes, progress)
    if nodes.realizations < _ENOUGH_REALIZATIONS:
        progress.warn(
            f"With {nodes.realizations} realizations, chance has a say in the places. Simulate 30 "
            "or more."
        )
    chosen, gain = _greedy(nodes, count, progress.part(0.4))
    progress.info(f"Together they should remove {gain.sum():.1%} of the variance.")
    if len(chosen) < count:
        progress.warn(f"Only {len(chosen):,} of the {count:,} places are worth sampling.")
    cells = nodes.cells[chosen]
    points, lengths = grid.centres(cells), None
    if grid.bottom is not None:
        columns = (present & active).reshape(grid.nz, -1)[:, cells % (grid.ny * grid.nx)]
        top = grid.nz - columns[::-1].argmax(axis=0)
        points[:, 2], lengths = (
            grid.bottom + top * grid.dz,
            (top - columns.argmax(axis=0)) * grid.dz,
        )
    return Proposals(points, gain, lengths, grid.crs)


def _greedy(nodes: Nodes, count: int, progress: Progress) -> tuple[np.ndarray, np.ndarray]:
    """A node of each chosen hole, and the gains. On a map, a hole is one node."""
    holes, real = _holes(nodes)
    covariance, weights = (
        nodes.covariance,
        (nodes.weights / nodes.weights.mean()).astype(np.float32),
    )
    whole, nuggets = float(covariance.diagonal() @ weights), nodes.nugget * covariance.diagonal()
    # A sample does not tell the nugget of the other cells that its node stands for.
    np.fill_diagonal(covariance, covariance.diagonal() - nuggets)
    noise = np.where(real, nuggets[holes] + 1e-9, 1.0)
    pairs = real[:, :, np.newaxis] & real[:, np.newaxis]
    steps = np.array_split(np.arange(len(holes)), holes.size // 256 + 1)
    chosen: list[int] = []
    gains: list[float] = []
    for _ in range(min(count, len(holes))):
        own = covariance[holes[:, :, np.newaxis], holes[:, np.newaxis]] * pairs
        own = own + noise[..., np.newaxis] * np.eye(holes.shape[1])
        reach = np.empty(own.shape)
        for some in steps:
            rows = covariance[holes[some]]
            reach[some] = (rows * weights) @ rows.swapaxes(1, 2)
        worth = np.trace(np.linalg.solve(own, reach * pairs), axis1=1, axis2=2) / whole
        worth[chosen] = 0
        best = int(worth.argmax())
        if worth[best] <= 1e-9:
            break
        rows = covariance[holes[best]] * real[best][:, np.newaxis]
        update = np.linalg.solve(own[best], rows).astype(np.float32)
        for start in range(0, len(covariance), 256):
            covariance[start : start + 256] -= rows[:, start : start + 256].T @ update
        chosen.append(best)
        gains.append(min([worth[best], *gains[-1:]]))
        progress.advance(1 / count)
    return holes[chosen, real[chosen].sum(axis=1) // 2], np.array(gains)


def _holes(nodes: Nodes) -> tuple[np.ndarray, np.ndarray]:
    """``[hole, depth]``: the varying nodes of each column, and which entries are not padding."""
    usable = np.flatnonzero(nodes.varying)
    keys = nodes.places[usable, 1] * (nodes.places[:, 2].max() + 1) + nodes.places[usable, 2]
    counts = np.unique(keys, return_counts=True)[1]
    real = np.arange(counts.max()) < counts[:, np.newaxis]
    holes = np.zeros(real.shape, np.int64)
    holes[real] = usable[np.argsort(keys, kind="stable")]
    return holes, real
