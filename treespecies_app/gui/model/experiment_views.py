"""The results of the experiments: classifiers compared, curves, and feature importance."""

import math
from collections.abc import Sequence
from dataclasses import replace

import pyqtgraph as pg
from PySide6.QtWidgets import QHeaderView, QWidget

from treespecies_app.analyses.experiments.results import (
    Comparison,
    Effect,
    Importance,
    Thinning,
    WrongLabels,
)
from treespecies_app.core.feature_titles import feature_title
from treespecies_app.core.learning import Estimate
from treespecies_app.core.numbers import decimal, percent
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.icons import swatch
from treespecies_app.gui.model.bars import BarDelegate, set_bar
from treespecies_app.gui.model.evaluation import MEASURES, measure_text
from treespecies_app.gui.plots import style_plot
from treespecies_app.gui.tables import TextTable
from treespecies_app.gui.theme import current_theme
from treespecies_app.gui.widgets import column, em, row
from treespecies_app.labels.species import palette_colour
from treespecies_app.project.catalog import choices


class ComparisonView(TextTable):
    def __init__(self) -> None:
        super().__init__(wide=None, figures=1)

    def show_result(self, found: Comparison) -> str:
        """Returns the caption, as the other views do."""
        classes = found.models[0].accuracy.classes
        self.set_titles(["Classifier", *(title for _, title, _ in MEASURES), "Time", *classes])
        figures = [
            [measure_text(name, getattr(model.accuracy, name)) for name, _, _ in MEASURES]
            for model in found.models
        ]
        rows = [
            [model.title, *(value for value, _ in measures), decimal(model.seconds, 2, "s")]
            + [percent(share.value) for share in model.accuracy.producer]
            for model, measures in zip(found.models, figures, strict=True)
        ]
        for item, measures in zip(self.set_rows(rows), figures, strict=True):
            for at, (_, ends) in enumerate(measures, 1):
                item.setToolTip(at, f"95 % interval: {ends}")
        return f"Under each species stands its producer's accuracy. {found.validation}"


class CurvesView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._found: WrongLabels | Thinning | None = None
        self.figure = Choice()
        self.figure.setAccessibleName("Figure to plot")
        self.figure.setMinimumContentsLength(30)
        self.figure.activated.connect(self._draw)
        self.plot = pg.PlotWidget(enableMenu=False)
        self.plot.setMinimumHeight(90)
        self.plot.setMouseEnabled(x=False, y=False)
        self.plot.hideButtons()
        self._key = TextTable([""])
        self._key.setHeaderHidden(True)
        layout = row(self.plot, column(self.figure, self._key))
        layout.setStretch(0, 1)
        self.setLayout(layout)

    def show_result(self, found: WrongLabels | Thinning) -> str:
        self._found, chosen = found, self.figure.currentData()
        self.figure.set_options([(title, title) for title in found.curves()])
        self.figure.setCurrentIndex(max(self.figure.findData(chosen), 0))
        for at, item in enumerate(self._key.set_rows([[title] for title in found.titles])):
            item.setIcon(0, swatch(palette_colour(at)))
        self._draw()
        return found.description

    def _draw(self) -> None:
        assert self._found
        title = self.figure.currentData()
        scale, unit = (1, "Kappa") if title == "Kappa" else (100, "%")
        self.plot.clear()
        style_plot(self.plot, self._found.step_title, unit)
        for at, curve in enumerate(self._found.curves()[title]):
            colour = palette_colour(at)
            marks = {"symbol": "ostd"[at % 4], "symbolBrush": colour, "symbolPen": None}
            pen = pg.mkPen(colour, width=2)
            self.plot.plot(self._found.steps, scale * curve, pen=pen, antialias=True, **marks)


class ImportanceView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.sets, self.features = _EffectTable("Feature set"), _EffectTable("Feature")
        self.setLayout(row(self.sets, self.features))

    def show_result(self, found: Importance) -> str:
        titles = {entry.name: entry.title for entry in choices("feature_sets")}
        self.sets.show_effects([replace(e, name=titles.get(e.name, e.name)) for e in found.sets])
        self.features.show_effects([replace(e, name=feature_title(e.name)) for e in found.features])
        return (
            f"What shuffling costs: in log loss (bars), and in points of {found.goal} (drop, "
            f"from {percent(found.baseline)}). Similar features hide each other."
        )


class _EffectTable(TextTable):
    def __init__(self, title: str) -> None:
        super().__init__([title, "Importance", "Drop"], figures=1)
        self.header().setSectionResizeMode(1, QHeaderView.ResizeMode.Fixed)
        self.setColumnWidth(1, 9 * em(self))
        BarDelegate(self).widest_text = "-0.000"

    def show_effects(self, effects: Sequence[Effect]) -> None:
        largest = max([effect.loss for effect in effects] + [1e-9])
        rows = [(e.name, decimal(e.loss, 3), decimal(100 * e.drop, 1)) for e in effects]
        for effect, item in zip(effects, self.set_rows(rows), strict=True):
            share = Estimate(effect.loss / largest, math.nan, math.nan)
            set_bar(item, 1, share, current_theme().accent)
            item.setToolTip(2, f"± {100 * effect.spread:.1f} between shuffles")
