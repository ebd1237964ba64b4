"""One SNESIM realization, from the coarsest grid to the finest."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..progress import Progress
from ..space.hard_data import HardData
from . import kernels
from .patterns import PatternIndex
from .soft_kernels import make_foresight

_VISITS_PER_CALL = 8192  # Between two looks at Cancel.


@dataclass(frozen=True)
class Plan:
    """All that the realizations of one simulation share."""

    active: np.ndarray
    areas: np.ndarray | None
    """The connected areas of ``active``, numbered from 1; None without a mask."""
    hard: HardData
    offsets: np.ndarray
    strides: list[np.ndarray]
    indexes: list[PatternIndex]
    marginal: np.ndarray
    """The image's cell count for each class."""
    min_replicates: int
    conditional_only: bool
    guide: kernels.Guide
    """On the padded grid, with nothing drawn yet."""
    correlations: list[np.ndarray]
    """For soft data: ``Foresight.correlation`` on each multiple grid."""


@dataclass(frozen=True)
class Sketch:
    """A draw that will be blurred needs no detail, so most cells copy their nearest node."""

    stride: np.ndarray
    """Of the coarsest grid whose nodes may stand for their cells."""
    cells: np.ndarray
    """Flags for those that may."""


def margin_of(offsets: np.ndarray, strides: list[np.ndarray]) -> np.ndarray:
    """The padding that lets the coarsest template hang over the grid's edges."""
    return np.abs(offsets).max(axis=0) * strides[0]


def realize(
    plan: Plan, rng: np.random.Generator, progress: Progress, sketch: Sketch | None = None
) -> tuple[np.ndarray, np.ndarray, int]:
    """Class indices, the leading probabilities, and the number of draws from the marginal."""
    shape = plan.active.shape
    margin = margin_of(plan.offsets, plan.strides)
    padding = [(m, m) for m in margin]
    inner = tuple(slice(m, m + n) for m, n in zip(margin, shape))

    states = np.where(plan.active, np.uint8(kernels.EMPTY), np.uint8(kernels.OUTSIDE))
    cells = np.pad(states, padding, constant_values=kernels.OUTSIDE)
    leading = np.ones(cells.shape, np.float32)
    core = cells[inner]
    core[tuple(plan.hard.cells.T)] = plan.hard.values
    no_areas = np.empty(0, np.int32)
    area = no_areas if plan.areas is None else np.pad(plan.areas, padding).ravel()
    started = np.zeros(area.max(initial=0) + 1, bool)
    if plan.areas is not None:
        started[plan.areas[tuple(plan.hard.cells.T)]] = True
    pitch = np.array(cells.strides)
    to_draw = max(np.count_nonzero(core == kernels.EMPTY), 1)

    guide = plan.guide._replace(drawn=np.bincount(plan.hard.values, minlength=len(plan.marginal)))
    marginal_draws = 0
    for stride, index, correlation in zip(plan.strides, plan.indexes, plan.correlations):
        moved = plan.hard.on_nodes(stride, shape)
        nodes = tuple(moved.cells.T)
        before = core[nodes]
        core[nodes] = np.where(before < len(plan.marginal), before, moved.values)

        path = _empty_nodes(cells, margin, stride)
        rng.shuffle(path)
        walk = kernels.Walk(
            cells=cells.ravel(),
            leading=leading.ravel(),
            steps=(plan.offsets * stride) @ pitch,
            rows=np.unique((plan.offsets * stride)[:, :2] @ pitch[:2]),
            path=path,
            woken=np.empty_like(path),
            area=area if stride.max() > 1 else no_areas,
            started=started,
            state=np.zeros(5, np.int64),
            foresight=make_foresight(correlation, len(plan.marginal)),
        )
        _walk(walk, guide, index, plan, rng, progress.part(len(path) / to_draw))
        marginal_draws += int(walk.state[kernels.MARGINAL_DRAWS])
        if walk.state[kernels.ASLEEP]:
            cells[cells == kernels.WAITING] = kernels.EMPTY
        if sketch and (stride <= sketch.stride).all():
            soft = guide.soft.probability
            nearest, sketch_cells, sketch = _of_nearest_nodes(core, stride, rng), sketch.cells, None
            filled = sketch_cells & (core == kernels.EMPTY) & (nearest < len(plan.marginal))
            if len(soft):
                own = soft.reshape(*cells.shape, -1)[inner]
                filled &= (
                    np.take_along_axis(own, (nearest * filled)[..., np.newaxis], 3)[..., 0] != 0
                )
            np.copyto(core, nearest, where=filled)
            guide.drawn[:] += np.bincount(nearest[filled], minlength=len(guide.drawn))
            progress.advance(np.count_nonzero(filled) / to_draw)
        core[nodes] = before

    core[~plan.active] = kernels.OUTSIDE
    return core, np.where(plan.active, leading[inner], np.float32("nan")), marginal_draws


def _of_nearest_nodes(core: np.ndarray, stride: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Between two nodes, chance decides for the whole map, so that no ensemble is shifted."""
    for axis, step in enumerate(stride):
        nearest = (np.arange(core.shape[axis]) + (step - rng.integers(2)) // 2) // step
        core = core.take(np.minimum(nearest, (core.shape[axis] - 1) // step) * step, axis)
    return core


def _empty_nodes(cells: np.ndarray, margin: np.ndarray, stride: np.ndarray) -> np.ndarray:
    """Flat indices of the nodes of one grid that are still to be drawn."""
    lattice = tuple(slice(m, None, s) for m, s in zip(margin, stride))
    empty = np.zeros(cells.shape, bool)
    empty[lattice] = cells[lattice] == kernels.EMPTY
    return np.flatnonzero(empty)


def _walk(
    walk: kernels.Walk,
    guide: kernels.Guide,
    index: PatternIndex,
    plan: Plan,
    rng: np.random.Generator,
    progress: Progress,
) -> None:
    scratch = kernels.make_scratch(index)
    # Large indexes make slow visits, and Cancel must still be seen promptly.
    blocks = np.diff(index.first_block[index.groups[:-1]], append=len(scratch.block_number)).max()
    visits = min(_VISITS_PER_CALL, len(walk.path) + 1, 64 + 2**18 // int(-(-blocks // 8)))
    finished, drawn = False, 0
    while not finished:
        finished = kernels.advance_walk(
            walk,
            guide,
            index,
            scratch,
            plan.marginal,
            plan.min_replicates,
            plan.conditional_only,
            rng.random((visits, 2)),
        )
        now = walk.state[kernels.VISITED] - walk.state[[kernels.WOKEN, kernels.ASLEEP]].sum()
        progress.advance((now - drawn) / max(len(walk.path), 1))
        drawn = now
