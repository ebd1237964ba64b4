"""Adjusting a variogram by eye, beside its cross-validation."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
from qgis.core import QgsMapLayerProxyModel, QgsProject
from qgis.gui import QgsCollapsibleGroupBoxBasic, QgsFieldComboBox, QgsMapLayerComboBox
from qgis.PyQt.QtWidgets import (
    QComboBox,
    QFormLayout,
    QHBoxLayout,
    QLineEdit,
    QPushButton,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from ...core.covariance.model import VariogramModel
from ...core.covariance.orientation import attitude_words
from ...core.covariance.text import parse_model
from ...core.drawing.page import shown
from ...core.errors import VariolithError
from ...processing.adapters.labels import Labels
from ...processing.adapters.samples import Samples
from ...processing.interpolation.kriging import KrigingAlgorithm
from ...processing.interpolation.variogram import Variogram, variogram_samples
from ..dialogs import open_dialog
from .model_controls import Dial, Extents, ModelControls
from .view import View
from .widgets import Picture, Words, scrolling
from .work import Notes, Worker, job_of

if TYPE_CHECKING:
    from ...core.kriging.trials import Trial

# What the model is for: its scale in the core, its algorithm, and that one's settings.
_USES: dict[str, tuple[str, str, dict[str, Any]]] = {
    "Kriging, with the best transform": ("automatic", "kriging", {"TRANSFORM": 1}),
    "Kriging, of the values as they are": ("none", "kriging", {"TRANSFORM": 0}),
    "Simulation, of normal scores": ("scores", "gaussiansimulate", {}),
}
# With any of these, a run's model is not that of the samples alone.
_NOT_PLAIN = ("COVARIATES", "TREND", "DOMAINS", "DOMAIN_FIELD", "CAP", "REFERENCE_SURFACE")
_HINT = "Choose the samples and the field that was measured."


class VariogramEditor(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._samples: Samples | None = None
        self._first: Trial | None = None
        self._notes: list[str] = []
        self._labels = Labels(KrigingAlgorithm().create())
        self._worker = Worker(self)
        self.controls: ModelControls | None = None
        self.lag: Dial | None = None
        self.layer, self.use = QgsMapLayerComboBox(), QComboBox()
        self.field, self.heights = QgsFieldComboBox(), QgsFieldComboBox()
        self.codes, self.text, self.picture = QLineEdit(), QLineEdit(), Picture()
        self.score, self.problem = Words(_HINT), Words()
        self.fit, self.open = QPushButton("Fit"), QPushButton()
        self._lay_out()
        self._choose_layer()
        self.layer.layerChanged.connect(self._choose_layer)
        for signal in (
            self.field.fieldChanged,
            self.heights.fieldChanged,
            self.use.currentIndexChanged,
            self.codes.editingFinished,
            self.fit.clicked,
        ):
            signal.connect(self._refit)
        self.text.editingFinished.connect(self._read_text)
        self.open.clicked.connect(self._open)
        self._worker.failed.connect(self._fail)
        self._worker.delayed.connect(self.score.say)
        self.picture.worker.failed.connect(self._fail)

    def _lay_out(self) -> None:
        self.layer.setFilters(QgsMapLayerProxyModel.Filter.HasGeometry)
        self.layer.setAllowEmptyLayer(True)
        self.layer.setLayer(None)
        self.heights.setAllowEmptyFieldName(True)
        self.use.addItems(list(_USES))
        self.codes.setPlaceholderText("such as -99, -999")
        self.text.setToolTip("The model as text. Paste another here to see it.")
        more = QgsCollapsibleGroupBoxBasic("Heights and missing values")
        form, rare, buttons = QFormLayout(), QFormLayout(more), QHBoxLayout()
        source = QHBoxLayout()
        for combo, tip in (
            (self.layer, "The samples"),
            (self.field, "The field that was measured"),
        ):
            combo.setToolTip(tip)
            combo.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Fixed)
            source.addWidget(combo, 1)
        form.addRow("Samples, field", source)
        form.addRow("Model for", self.use)
        rare.addRow("Height field", self.heights)
        rare.addRow("Codes for missing values", self.codes)
        more.setCollapsed(True)
        dials = QWidget()
        self._dials, area = QFormLayout(dials), scrolling(dials)
        self._dials.setContentsMargins(0, 0, 0, 0)
        buttons.addWidget(self.fit)
        buttons.addWidget(self.open)
        layout = QVBoxLayout(self)
        layout.addLayout(form)
        layout.addWidget(more)
        layout.addWidget(self.picture, 1)
        layout.addWidget(area, 1)  # Only the dials scroll, so that their effect stays in sight.
        layout.setSpacing(4)
        for widget in (self.text, self.score, self.problem):
            layout.addWidget(widget)
        layout.addLayout(buttons)

    def offer(self, layer: Any, view: View | None) -> None:
        """Start from the selected layer, or from the run that made it, unless work is under way."""
        if self.field.currentField():
            return
        settings = view.settings if view else {}
        named = QgsProject.instance().mapLayersByName(settings.get("POINTS", ""))
        self.layer.setLayer(next(iter(named), None) if view else layer)
        if not (view and named and view.made_by in ("kriging", "gaussiansimulate")):
            return
        self.use.setCurrentIndex(2 if view.made_by != "kriging" else not settings.get("TRANSFORM"))
        self.heights.setField(settings.get("Z_FIELD", ""))
        self.codes.setText(settings.get("NODATA_VALUES", ""))
        self.field.setField(settings.get("FIELD", ""))
        text = view.raster.tags.provenance.get("model", "")
        if text and not any(map(settings.get, _NOT_PLAIN)):
            self._load(parse_model(text))

    def _choose_layer(self) -> None:
        for combo in (self.field, self.heights):
            combo.blockSignals(True)
            combo.setLayer(self.layer.currentLayer())
            combo.setCurrentIndex(-1)
            combo.blockSignals(False)
        self._refit()

    def _source(self) -> dict[str, Any]:
        return {
            "POINTS": self.layer.currentLayer(),
            "FIELD": self.field.currentField(),
            "Z_FIELD": self.heights.currentField() or None,
            "NODATA_VALUES": self.codes.text(),
        }

    def _refit(self) -> None:
        if self.sender() is not self.codes or self.codes.isModified():
            self.codes.setModified(False)
            self._load(None)

    def _load(self, model: VariogramModel | None) -> None:
        """Read the samples afresh, and show this model or a fitted one."""
        self._reset()
        if not (self.layer.currentLayer() and self.field.currentField()):
            return
        scale = _USES[self.use.currentText()][0]
        try:
            start = job_of(Variogram, self._source())
        except VariolithError as error:
            self._fail(str(error))
            return

        def load(notes: Notes) -> tuple[Samples, list[str], Trial, list[str], Extents, float]:
            samples = variogram_samples(start(notes))
            reading, notes.warnings = notes.warnings, []
            trial = _tried(samples, scale, model, notes)
            return samples, reading, trial, notes.warnings, *_extents(trial)

        self.fit.setEnabled(True)
        self.score.say("Reading the samples…" if model else "Fitting…")
        self._worker.submit(load, lambda loaded: self._begin(*loaded))

    def _reset(self) -> None:
        self._worker.cancel()
        self._samples = self._first = self.controls = self.lag = None
        while self._dials.rowCount():
            self._dials.removeRow(0)
        self.picture.draw(None)
        self.text.clear()
        self.score.say(_HINT)
        self.problem.say("")
        kriging = _USES[self.use.currentText()][1] == "kriging"
        self.open.setText("Krige with It…" if kriging else "Simulate with It…")
        for widget in (self.fit, self.open, self.text):
            widget.setEnabled(False)

    def _begin(
        self,
        samples: Samples,
        reading: list[str],
        trial: Trial,
        warnings: list[str],
        extents: Extents,
        lag: float,
    ) -> None:
        self._samples, self._notes, self._first = samples, reading, trial
        self.lag = Dial(lag, lag / 100, 4 * lag)
        self.controls = ModelControls(trial.model, extents)
        self._dials.addRow("Longest lag", self.lag)
        self._dials.addRow(self.controls)
        self.lag.changed.connect(self._draw)
        self.controls.changed.connect(self._adjust)
        self.text.setEnabled(True)
        self._draw()
        self._report(trial, warnings)

    def _draw(self) -> None:
        if not (self.controls and self.lag and self._first):
            return
        fit, model, lag = self._first.fit, self.controls.model(), self.lag.value()
        self.text.setText(str(model))
        self.text.setCursorPosition(0)
        self.open.setEnabled(model.sill > 0)

        def draw(axes: Any) -> None:
            from ...core.variogram.plot import draw_variogram

            title = f"of {model.of}" if model.of and model.of.exponent != 1 else ""
            draw_variogram(axes, fit.along(model, lag), model, title)

        self.picture.draw(draw)

    def _adjust(self) -> None:
        if not (self.controls and self._samples):
            return
        samples, model = self._samples, self.controls.model()
        scale = _USES[self.use.currentText()][0]
        self._draw()
        self.score.setEnabled(False)
        self._worker.submit(
            lambda notes: (_tried(samples, scale, model, notes), notes.warnings),
            lambda tried: self._report(*tried),
        )

    def _report(self, trial: Trial, warnings: list[str]) -> None:
        checked, first = trial.validation, self._first and self._first.validation
        self.score.setEnabled(True)
        if not (checked and first and (honesty := checked.honesty)):
            self._fail("No sample has enough others near it to test the model.")
            return
        before = f" (at the start, {shown(first.rms_error)})" * (checked is not first)
        words = f"Left-out samples are missed by {shown(checked.rms_error)}{before}. "
        if self._samples and self._samples.points.shape[1] == 3:
            words = f"{attitude_words(trial.model)} {words}"
        (self.score.warn if honesty.fault else self.score.say)(f"{words}{honesty.words}.")
        others = [each for each in warnings if not each.startswith(honesty.words)]
        self.problem.warn(" ".join(map(self._labels, dict.fromkeys([*self._notes, *others]))))

    def _fail(self, problem: str) -> None:
        self.score.setEnabled(True)
        self.score.say("")
        self.problem.warn(self._labels(problem))

    def _read_text(self) -> None:
        if self.text.isModified():
            self.text.setModified(False)
            try:
                self._load(parse_model(self.text.text()))
            except VariolithError as error:
                self._fail(str(error))

    def _open(self) -> None:
        if self.controls:
            _, algorithm, settings = _USES[self.use.currentText()]
            open_dialog(algorithm, {**self._source(), **settings, "MODEL": self.text.text()})


def _tried(samples: Samples, scale: str, model: VariogramModel | None, notes: Notes) -> Trial:
    from ...core.kriging.trials import try_model

    points, values, crs = samples.points, samples.values, samples.crs
    return try_model(points, values, crs, scale, model, samples.ids, notes.for_core())


def _extents(trial: Trial) -> tuple[Extents, float]:
    """The sliders' reach, and the longest lag to start with."""
    lag = max(float(curve.distance.max(initial=0)) for curve in trial.fit.curves) or 1.0
    curves = trial.fit.along(trial.model, lag)
    top = max(float(np.max(curve.gamma, initial=trial.model.sill)) for curve in curves)
    height = float(curves[2].distance.max(initial=lag / 100)) if len(curves) > 2 else 0.0
    return Extents(1.5 * top, 2 * lag, 2 * height), float(f"{lag:.3g}")
