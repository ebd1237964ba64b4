"""Reading models written like ``0.45 nug + 0.3 sph(34, 16, az=157) + 0.25 exp(122)``."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NoReturn, Union

from ..errors import VariolithError
from ..stats.power import Power
from .clauses import ROLES, Clauses
from .fold import Fold
from .model import Structure, VariogramModel
from .shapes import SHAPES

ModelLike = Union[VariogramModel, str]

_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)
_WORD = re.compile(r"[A-Za-z]+")
_ROOT = re.compile(r"sqrt\(x([1-9]\d{0,4})\)", re.ASCII)
_KEPT = re.compile(r"\(\s*(x[1-9]\d{0,4}\s*(,\s*x[1-9]\d{0,4}\s*)*)?\)", re.ASCII)
_LONG_NAMES = {
    "nugget": "nug",
    "spherical": "sph",
    "exponential": "exp",
    "gaussian": "gau",
    "cubic": "cub",
    "matern": "mat",
    "azimuth": "az",
}
_OPTIONS = ("az", "dip", "rake", "wave", "period")
_SMALLEST, _LARGEST = 1e-100, 1e100  # Their squares and inverses stay finite.


def parse_model(model: ModelLike) -> VariogramModel:
    """Read one model. A missing minor range is the major, and a missing vertical one the minor.

    Parameters
    ----------
    model
        Its text, or a model, which is returned as it is.

    Returns
    -------
    VariogramModel
        ``str`` gives its text again.

    Examples
    --------
    >>> parse_model("0.25 nug + 0.75 sph(300, 150, az=45)").sill
    1.0
    """
    return parse_models(model, 1, "")[0]


def parse_models(
    models: ModelLike | Sequence[ModelLike], count: int, each: str
) -> list[VariogramModel]:
    """Read one model that serves for all, or one for each of several things.

    Parameters
    ----------
    models
        Text with semicolons between the models, or a list.
    count, each
        How many are needed, and for what, such as ``"class"``.

    Returns
    -------
    list of VariogramModel
        One for each; a single model is repeated.

    Examples
    --------
    >>> [each.sill for each in parse_models("1 sph(10); 2 exp(30)", 2, "class")]
    [1.0, 2.0]
    """
    given = [models] if isinstance(models, (str, VariogramModel)) else models
    read = [m for item in given for m in (_Reader(item).all() if isinstance(item, str) else [item])]
    if len(read) not in (1, count):
        wanted = f"one, or one for each {each} ({count})" if count > 1 else "one"
        raise VariolithError(f"MODEL holds {len(read)} models, but needs {wanted}.")
    return read * (count // len(read))


def parse_joint_models(models: ModelLike | Sequence[ModelLike]) -> list[VariogramModel]:
    """For cokriging: the primary's model alone; or that, the cross model and the secondary's."""
    given = [models] if isinstance(models, (str, VariogramModel)) else models
    read = _Reader("; ".join(map(str, given)), signed=1).all()
    if len(read) not in (1, 3):
        raise VariolithError(
            f"MODEL holds {len(read)} models. With SECONDARY_FIELD it needs one, or three: the "
            "field's own, the cross variogram, and the secondary's."
        )
    return read


class _Reader:
    def __init__(self, text: str, signed: int = -1) -> None:
        """The model in the place ``signed`` is a cross variogram, whose terms may be negative."""
        self._text, self._at, self._start = text.replace("−", "-"), 0, 0
        self._signed = signed

    def all(self) -> list[VariogramModel]:
        models = [self._model()]
        while self._take(";") and self._text[self._at :].strip():
            models.append(self._model(len(models) == self._signed))
        if self._skip() < len(self._text):
            self._fail("expected + before the next term")
        return models

    def _model(self, signed: bool = False) -> VariogramModel:
        nugget, structures = 0.0, []
        while True:
            sill = self._number("a contribution, such as 0.5")
            if sill and not _SMALLEST <= (abs(sill) if signed else sill) <= _LARGEST:
                self._fail("a contribution must not be negative, nor absurdly small or large")
            if self._take(","):
                self._fail("write decimals with a point")
            self._take("*")
            shape = self._word(("nug", *SHAPES))
            if shape == "nug":
                nugget += sill
            else:
                structures.append(self._structure(shape, sill))
            if not self._take("+"):
                break
        transform, roots, kept = self._transform(), self._roots(), self._kept()
        clauses = Clauses(transform, roots, self._shrinkage(), kept)
        model = VariogramModel(nugget, tuple(structures), fold=self._fold(), clauses=clauses)
        if not (model.sill or signed):
            self._fail("every contribution is zero")
        return model

    def _transform(self) -> Power | None:
        if not self._take("of"):
            return None
        if self._word(("z", "log")) == "z":
            exponent = self._number("a power") if self._take("^") else 1.0
            if not 0.01 <= exponent <= 1:
                self._fail("the power must lie between 0.01 and 1")
            return Power(exponent)
        opened = self._take("(") and self._take("z")
        shift = self._length("the number added") if opened and self._take("+") else 0.0
        if not (opened and self._take(")")):
            self._fail("expected log(z) or log(z + 0.1)")
        return Power(0.0, shift)

    def _roots(self) -> tuple[int, ...]:
        roots: list[int] = []
        while self._take("," if roots else "on"):
            if not (match := _ROOT.match(self._text, self._skip())):
                self._fail("expected a covariate's square root, such as sqrt(x1)")
            self._at = match.end()
            roots.append(int(match[1]))
        return tuple(roots)

    def _kept(self) -> tuple[int, ...] | None:
        if not self._take("keeping"):
            return None
        if not (match := _KEPT.match(self._text, self._skip())):
            self._fail("expected the covariates in brackets, such as keeping(x1, x3)")
        self._at = match.end()
        return tuple(map(int, re.findall("[0-9]+", match[0])))

    def _shrinkage(self) -> tuple[float, float]:
        if not self._take("with"):
            return 0.0, 0.0
        if self._word(("doubt",)) and self._take("("):
            first = self._number("the doubt")
            second = self._number("the doubt's second part") if self._take(",") else 0.0
            if self._take(")") and min(first, second) >= 0 and max(first, second) < _LARGEST:
                return first, second
        self._fail("expected numbers that are not negative, such as doubt(0.2, 0.5)")

    def _fold(self) -> Fold | None:
        if not self._take("folded"):
            return None
        numbers: list[float] = []
        while self._take("," if numbers else "("):
            numbers.append(self._number("a number of the fold"))
        bumps = tuple(zip(*(numbers[at::4] for at in range(2, 6))))
        whole = bumps and len(numbers) % 4 == 2 and max(map(abs, numbers)) < _LARGEST
        if not (self._take(")") and whole and min(numbers[4::4]) > _SMALLEST):
            self._fail("expected a fold's dip and direction, and four numbers for each bump")
        return Fold(numbers[0], numbers[1], bumps)

    def _structure(self, shape: str, sill: float) -> Structure:
        if not self._take("("):
            self._fail(f"expected the range in brackets, such as {shape}(100)")
        ranges: list[float] = []
        options: dict[str, float] = {}
        while True:
            if ranges and (options or len(ranges) == 3 or _WORD.match(self._text, self._skip())):
                name = self._word([each for each in _OPTIONS if each not in options] or [")"])
                if not self._take("="):
                    self._fail(f"expected = after {name}")
                periodic = name in ("wave", "period")
                options[name] = self._length("a wavelength") if periodic else self._angle()
                if "wave" in options and "period" in options:
                    self._fail("give either wave or period")
            else:
                ranges.append(self._length("a range"))
            if self._take(")"):
                break
            if not self._take(","):
                self._fail("expected a comma or a closing bracket")
        major, minor, vertical = (ranges + ranges[-1:] * 2)[:3]
        azimuth, dip, rake, wave, period = (options.get(name, 0.0) for name in _OPTIONS)
        role = self._word(ROLES) if self._take("as") else ""
        lengths, angles = (major, minor, vertical), (azimuth, dip, rake)
        return Structure(shape, sill, *lengths, *angles, wave or period, bool(period), role)

    def _length(self, what: str) -> float:
        length = self._number(what)
        if not _SMALLEST <= length <= _LARGEST:
            self._fail(f"{what} must be positive, and not absurdly small or large")
        return length

    def _angle(self) -> float:
        angle = self._number("an angle in degrees")
        if abs(angle) > 360:
            self._fail("an angle must lie between -360 and 360")
        return angle

    def _skip(self) -> int:
        while self._text[self._at : self._at + 1].isspace():
            self._at += 1
        self._start = self._at
        return self._at

    def _take(self, mark: str) -> bool:
        found = self._text.startswith(mark, self._skip())
        self._at += len(mark) * found
        return found

    def _number(self, what: str) -> float:
        match = _NUMBER.match(self._text, self._skip())
        if not match:
            self._fail(f"expected {what}")
        self._at = match.end()
        return float(match[0])

    def _word(self, allowed: Sequence[str]) -> str:
        match = _WORD.match(self._text, self._skip())
        word = match[0].lower() if match else ""
        word = _LONG_NAMES.get(word, word)
        if not match or word not in allowed:
            self._fail(f"expected one of {', '.join(allowed)}")
        self._at = match.end()
        return word

    def _fail(self, problem: str) -> NoReturn:
        rest = self._text[self._start :][:20]
        where = f"'{rest}'" if rest else "its end"
        raise VariolithError(
            f"Cannot read the variogram model (MODEL) at character {self._start + 1}, {where}: "
            f"{problem}. A model reads like 0.2 nug + 0.8 sph(300, 150, az=45)."
        )
