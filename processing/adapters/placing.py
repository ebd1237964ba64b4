"""Which samples, and which of their axes, a map is made of."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ...core.errors import listing
from ...core.grid import Grid
from .crs import onto
from .job import Job
from .samples import Samples


def not_astray(job: Job, samples: Samples, grid: Grid | None = None) -> np.ndarray:
    """Flags for the samples to keep. A stray is named, unless the user's grid reaches it."""
    lost = np.flatnonzero(samples.strays)
    if grid and len(lost):
        points = onto(grid, samples.points[lost], samples.crs, job.context)
        lost = lost[grid.as_map().locate(points) < 0]
    if len(lost):
        rows = (_row(samples, each) for each in lost)
        job.progress.warn(
            "These samples lie very far from all the others, and are left out: "
            f"{listing(rows, 5)}. Check their coordinates, or give an EXTENT that holds them."
        )
    kept = np.ones(len(samples.points), bool)
    kept[lost] = False
    return kept


def warn_if_apart(job: Job, samples: Samples) -> None:
    """For a grid around all the samples, of which too many to be strays lie far from the rest."""
    from ...core.space.region import far_groups

    for far in far_groups(samples.points, samples.crs)[-1:]:
        job.progress.warn(
            f"The samples lie in groups that are far apart: {far.mean():.0%} of them are away from "
            f"the rest, such as {_row(samples, int(far.argmax()))}. The grid covers them all, so "
            "it shows little of each. Check their coordinates, or give an EXTENT around one group."
        )


def _row(samples: Samples, at: int) -> str:
    return "row {} at {:.8g}, {:.8g}".format(samples.ids[at], *samples.points[at])


def flattened(job: Job, samples: Samples) -> Samples:
    """Without heights that only say where the ground is."""
    from ...core.space.region import lie_on_a_surface

    points = samples.points
    if points.shape[1] < 3 or not np.ptp(points[:, 2]):
        return samples
    mapped = samples.values.dtype.kind == "f" and np.allclose(samples.values, points[:, 2])
    if not mapped and (
        job.field("Z_FIELD") or not lie_on_a_surface(points[~samples.strays], samples.crs)
    ):
        return samples
    job.progress.info(
        "Each location has one height, so the samples are taken as a map. To work in 3D, give "
        "Z_FIELD or the grid's levels."
    )
    return replace(samples, points=points[:, :2])
