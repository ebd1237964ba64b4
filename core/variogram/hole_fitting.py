"""The variogram of drillholes.

The next sample down a hole predicts any sample well, whatever the model says of the ground between
the holes. So pairs down the holes give only the nugget and the short range, and whole holes that
are left out decide the rest.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import stats

from ..covariance.fold import Fold
from ..covariance.model import Structure, VariogramModel
from ..progress import Progress
from ..space.holes import Holes
from .attitude import UP, Attitude, AttitudeSearch
from .downhole import Downhole
from .folding import PARTS, Folding
from .left_out import LeftOutHoles, Score, minimized

_MOST_SAMPLES = 20_000  # Holes are thinned to so many, which bounds the fit's time.
_FEWEST_FOR_A_FOLD = 12  # Holes. Each trial of a fold must keep enough to bend it.
_FEWEST_FOR_A_DIP = 5  # Three holes fix a plane; one more is left out, and one checks it.
_FEWEST_TO_CHOOSE = 6  # Holes that have the class. With fewer, one of them would decide.
_ASSUMED_FLATTENING = 10.0  # Of beds, where one hole cannot show it.
_NEARLY_FLAT = math.cos(math.radians(10))
_HOPELESS = 1.1  # Times the error of a plane. If the first trial has more, no others are made.
_OWN_MODEL = 0.85  # The share of a class's error that may remain. Such a model costs another solve.
_ONCE_UNFOLDED = (0.0, 1.0, 2.0)  # Logarithms of how much flatter bodies may then be.
_DOWNHOLE = 0.03  # Twice the misfit down the holes costs as much as 3 % more squared error.
_PRIOR = 0.1  # Per hole. It keeps a few holes from moving the ranges far.


@dataclass(frozen=True)
class Layering:
    attitude: Attitude
    fold: Fold | None = None


class HoleFitter:
    def __init__(self, holes: Holes, layering: Layering | None = None) -> None:
        """A ``layering`` that is known already saves the search for one."""
        self._whole, self._given = holes, layering
        self._holes, self._rows = holes.thinned(_MOST_SAMPLES)
        self._layerings: dict[bytes, Layering] = {}

    def can_fit(self, values: np.ndarray) -> bool:
        return bool(np.ptp(values[self._rows], axis=0).any())

    def can_choose(self, indicator: np.ndarray) -> bool:
        """Whether a class is in enough holes for them to prefer any model to another."""
        present = np.unique(self._holes.number[indicator[self._rows, 0] > 0])
        return len(present) >= _FEWEST_TO_CHOOSE and self.can_fit(indicator)

    def fit(self, values: np.ndarray, progress: Progress, smooth: bool) -> VariogramModel:
        """For the summed variograms of ``[sample, column]`` values."""
        layering = self._given or self.layering(values, progress.part(0.75))
        model = self._with_ranges(values, layering, smooth, progress)
        progress.advance(1 if self._given else 0.25)
        return model

    def attitude(self, values: np.ndarray, progress: Progress) -> Attitude:
        """The one that ``fit`` starts from."""
        if len(self._holes) < 2:
            return Attitude(UP, _ASSUMED_FLATTENING)
        return self._search(_ranked(values), progress)[1].best()

    def clearly_better(
        self, model: VariogramModel, other: VariogramModel, values: np.ndarray
    ) -> bool:
        judge = LeftOutHoles(self._holes, values[self._rows])
        return judge.score(model).clearly_beats(judge.score(other), _OWN_MODEL)

    def _search(self, ranks: np.ndarray, progress: Progress) -> tuple[LeftOutHoles, AttitudeSearch]:
        judge = LeftOutHoles(self._holes, ranks[self._rows])
        downhole = _started(Downhole(self._whole, ranks).fit(smooth=False)[0])
        return judge, AttitudeSearch(judge, downhole, progress)

    def layering(self, values: np.ndarray, progress: Progress) -> Layering:
        """Ranks do not change with a transform, so one search serves all that kriging tries."""
        key = (ranks := _ranked(values)).tobytes()
        if len(self._holes) < 2:
            self._layerings[key] = Layering(Attitude(UP, _ASSUMED_FLATTENING))
        elif key not in self._layerings:
            judge, search = self._search(ranks, progress)
            self._layerings[key] = self._folded(judge, search, search.best(), progress)
        progress.advance(1)
        return self._layerings[key]

    def _folded(
        self, judge: LeftOutHoles, search: AttitudeSearch, plane: Attitude, progress: Progress
    ) -> Layering:
        if len(self._holes) < _FEWEST_FOR_A_FOLD:
            return Layering(plane)
        unfolded = search.score(plane)
        first_part = np.unique(self._holes.number[self._holes.fold % PARTS == 0])

        def tried(folding: Folding, parts: int) -> list[tuple[Score, Layering]]:
            fold = folding.fold(parts)
            layerings = [Layering(folding.attitude.flatter(each), fold) for each in _ONCE_UNFOLDED]
            models = [replace(search.model(each.attitude), fold=fold) for each in layerings]
            trial = judge.trial(models[1])
            return [(judge.score(model, trial), each) for model, each in zip(models, layerings)]

        def first_error(folding: Folding) -> float:
            return min(score.errors[first_part].sum() for score, _ in tried(folding, 1))

        # Two limbs are best seen from between them, and one bent sheet from its own mean dip.
        flat, tilted = search.rivals
        bases = [flat] + [tilted] * bool(abs(tilted.pole[2]) < _NEARLY_FLAT)
        errors = {each: first_error(each) for each in (Folding(judge, b, progress) for b in bases)}
        folding = min(errors, key=errors.__getitem__)
        if errors[folding] < _HOPELESS * unfolded.errors[first_part].sum():
            score, folded = min(tried(folding, PARTS), key=lambda each: each[0].loss)
            if score.clearly_beats(unfolded):
                return folded
        return Layering(plane)

    def _with_ranges(
        self, values: np.ndarray, layering: Layering, smooth: bool, progress: Progress
    ) -> VariogramModel:
        """Left-out holes choose the long structure, and how far each reaches along the layers."""
        holes, attitude = self._holes, layering.attitude
        downhole = Downhole(self._whole, values)
        first, least = downhole.fit(smooth)
        if len(holes) < 2:
            return attitude.applied(first, holes.tangents)
        start = _started(first).structures[1]

        def model_at(x: np.ndarray) -> tuple[VariogramModel, float]:
            long = replace(
                start, sill=start.sill * math.exp(x[0]), major=start.major * math.exp(x[1])
            )
            along, misfit = downhole.beneath(long)
            shapes = (attitude.flatter(x[2]), attitude.flatter(x[2] + x[3]))
            structures = (a.shaped(s, holes.tangents) for a, s in zip(shapes, along.structures))
            return VariogramModel(along.nugget, tuple(structures), fold=layering.fold), misfit

        judge, x = LeftOutHoles(holes, values[self._rows]), np.zeros(4)
        for steps in ([0.6, 0.7, -0.6, 1.0], [-0.3, -0.4, 0.4, 0.5]):
            progress.check()
            trial = judge.trial(model_at(x)[0])

            def loss(move: np.ndarray) -> float:
                model, misfit = model_at(at := x + move)  # noqa: B023
                prices = _DOWNHOLE * misfit / least + _PRIOR * (at @ at) / len(holes)
                return judge.score(model, trial).loss + prices  # noqa: B023

            x = x + minimized(loss, steps)
        return model_at(x)[0]


def what_holes_cannot_show(holes: Holes) -> str:
    """A warning, if they are too few or too much in line to give an attitude."""
    remedy = "If you know better, give MODEL or REFERENCE_SURFACE."
    if len(holes) == 1:
        return (
            "All samples are in one hole, which cannot show how bodies lie or how far they reach. "
            f"They are taken as flat, and {_ASSUMED_FLATTENING:g} times as wide as thick. {remedy}"
        )
    if len(holes) < _FEWEST_FOR_A_DIP:
        return f"{len(holes)} holes can hardly show a dip, or how far bodies reach. {remedy}"
    if holes.blind_direction is not None:
        return (
            "The holes lie on one section, so they show only an apparent dip. The strike is taken "
            f"to be square to the section, and cells away from it are guesses. {remedy}"
        )
    return ""


def _started(fitted: VariogramModel) -> VariogramModel:
    """With two structures that both count. One alone is halved, since its halves may reach
    differently far between the holes. With none, half of the nugget may yet prove to be one."""
    short, long = fitted.structures
    if min(short.sill, long.sill) > 0.05 * fitted.sill:
        return fitted
    main: Structure = max(short, long, key=lambda each: each.sill)
    half = replace(main, sill=max((short.sill + long.sill) / 2, 0.05 * fitted.sill))
    return replace(fitted, structures=(half, half))


def _ranked(values: np.ndarray) -> np.ndarray:
    """A few high grades would otherwise decide the attitude. Indicators stay as they are."""
    return stats.rankdata(values[:, 0])[:, np.newaxis] if values.shape[1] == 1 else values
