from __future__ import annotations

from typing import Any

from ..adapters import parameters as p
from ..adapters import realizations as r
from ..adapters.grids import read_mask
from ..adapters.job import Job
from ..adapters.styles import ranked_points
from ..algorithm import Algorithm


class ProposeSamples(Algorithm):
    """Proposes where to sample next, so that the realizations would disagree least.

    Places are chosen one by one, each for the uncertainty that it should remove from the whole map
    after those before it. On a 3D grid each is a vertical hole, given by its collar and length.

    Its gain is the share of the realizations' total variance that a place should remove. Use 30
    realizations or more.
    """

    TITLE = "Propose new samples"
    TAGS = "sampling design,infill drilling,optimal,value of information,uncertainty"

    def declare(self) -> list[Any]:
        return [
            *r.realization_parameters(),
            p.number("COUNT", "Number of places", "How many to propose.", 10, 1, 1000),
            p.polygons("MASK", "Mask", "Only the ground in these polygons counts and is sampled."),
            p.vector_output("OUTPUT", "Proposed samples", "Points in order of worth.", p.POINTS),
        ]

    def execute(self, job: Job) -> None:
        from ...core.decisions.proposals import propose_samples

        maps = r.read_realizations(job)
        mask = read_mask(job, maps.grid)
        made = propose_samples(maps, count=job.integer("COUNT"), mask=mask, progress=job.progress)
        job.outputs.publish(made, ranked_points, OUTPUT="points")
