"""How good one model is: its figures, bars and confusion matrix."""

from collections.abc import Mapping

from PySide6.QtWidgets import QCheckBox, QSplitter, QWidget

from treespecies_app.core.learning import Accuracy, Estimate, Evaluation
from treespecies_app.core.numbers import decimal, interval, percent, span
from treespecies_app.gui.model.bars import AccuracyBars
from treespecies_app.gui.model.confusion import ConfusionMatrix
from treespecies_app.gui.widgets import column, holder, label, row, tooltip

# The field of Accuracy, its title and its meaning.
MEASURES = (
    ("overall", "Overall", "Overall accuracy: the share of trees that are right."),
    ("kappa", "Kappa", "Agreement beyond chance: 0 is guessing, 1 is perfect."),
    ("mean_class", "Mean class", "Mean class accuracy: every species counts the same."),
    ("macro_f1", "Macro-F1", "Producer's and user's accuracy joined, averaged over the species."),
)
_IN_SHORT = {
    "overall": "trees named right",
    "kappa": "gain over guessing",
    "mean_class": "each species alike",
    "macro_f1": "with false alarms",
}


def measure_text(name: str, estimate: Estimate) -> tuple[str, str]:
    """The figure and its interval. Kappa is no share, so it is not given in per cent."""
    if name != "kappa":
        return percent(estimate.value), interval(estimate)
    return decimal(estimate.value), span(estimate.low, estimate.high, 2)


class EvaluationView(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self._evaluation: Evaluation | None = None
        self._colours: Mapping[str, str] = {}
        self.figures = {name: label(role="figure", wrap=False) for name, _, _ in MEASURES}
        self._intervals = {name: label(role="muted", wrap=False) for name in self.figures}
        tiles = []
        for name, title, meaning in MEASURES:
            value = row(self.figures[name], self._intervals[name], None)
            heading = label(f"{title}: {_IN_SHORT[name]}", "muted", wrap=False)
            heading.setMinimumWidth(heading.fontMetrics().horizontalAdvance(title))
            tiles.append(holder(column(heading, value, spacing=0)))
            tiles[-1].setToolTip(f"{meaning}\nBeside it stands its 95 % interval.")
        self.kept_only = QCheckBox()
        self.kept_only.setToolTip(
            tooltip(
                "Excluding or changing the labels that the model disagrees with flatters it, so "
                "they count as they were before, unless you tick this."
            )
        )
        self.kept_only.toggled.connect(self._refresh)
        self.bars, self.matrix = AccuracyBars(), ConfusionMatrix()
        self._tables = QSplitter(childrenCollapsible=False, handleWidth=6)
        self._tables.setProperty("role", "gap")
        self._tables.addWidget(self.bars)
        self._tables.addWidget(self.matrix)
        self._tables.setSizes([5500, 4500])
        self.corner = row(*tiles, None, spacing=18)
        self._figures = holder(self.corner)
        self.method = label(role="muted")
        self._axes = label("Rows: predicted. Columns: labels.", "muted", wrap=False)
        caption = row(self.method, self._axes)
        caption.setStretch(0, 1)
        layout = column(self._figures, self.kept_only, self._tables, caption, spacing=4)
        layout.setStretchFactor(self._tables, 1)
        self.setLayout(layout)

    @property
    def accuracy(self) -> Accuracy | None:
        if self._evaluation is None:
            return None
        kept = self._evaluation.accuracy_kept
        return kept if kept and self.kept_only.isChecked() else self._evaluation.accuracy

    def show_evaluation(self, evaluation: Evaluation, colours: Mapping[str, str]) -> None:
        self._evaluation, self._colours = evaluation, colours
        every, kept = evaluation.accuracy, evaluation.accuracy_kept
        self.kept_only.setVisible(bool(every and kept))
        if every and kept:
            self.kept_only.setText(
                f"Score the labels as review left them (overall {percent(kept.overall.value)}, "
                f"against {percent(every.overall.value)} on the original labels)"
            )
        method = f"{evaluation.model_title}; {evaluation.validation}."
        self.method.setText(" ".join([method, *evaluation.review_notes()]))
        self.method.setToolTip(tooltip(evaluation.method))
        self._refresh()

    def _refresh(self) -> None:
        accuracy = self.accuracy
        for part in (self._figures, self._tables, self._axes):
            part.setVisible(accuracy is not None)
        if accuracy is None:
            return
        for name, figure in self.figures.items():
            value, ends = measure_text(name, getattr(accuracy, name))
            figure.setText(value)
            self._intervals[name].setText(ends)
        self.bars.show_accuracy(accuracy, self._colours)
        self.matrix.show_accuracy(accuracy)
