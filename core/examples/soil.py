"""A soil survey over four rock types."""

from __future__ import annotations

import numpy as np

from .fields import smooth_noise
from .site import SITE

_ROCKS = np.array(["granite", "schist", "marble", "sandstone"])


def soil_survey(count: int, rng: np.random.Generator) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Locations in ``SITE``, the rock there, and skewed zinc grades."""
    cells = rng.choice(SITE.size, count, replace=False)
    strata, grade = (
        smooth_noise(SITE.shape[1:], scale, rng).ravel()[cells] for scale in ((18, 40), 14)
    )
    zinc = 60 * np.exp(0.55 * grade + 0.15 * rng.normal(size=count))
    rock = _ROCKS[np.digitize(strata, [-0.8, 0, 0.7])]
    return SITE.centres(cells), {"rock": rock, "zinc": zinc.round(1)}
