"""Fields for the model settings that depend on the project's classes and features."""

from functools import partial
from typing import Any

from PySide6.QtCore import QSignalBlocker, Qt
from PySide6.QtWidgets import QCheckBox, QLabel

from treespecies_app.core.settings import DECLARED
from treespecies_app.core.settings.declare import Declaration
from treespecies_app.core.settings.model import format_class_weights, parse_class_weights
from treespecies_app.gui.editors import Editor, SeveralEditor, Slider, TextEditor, options_of
from treespecies_app.gui.forms import add_setting, form_layout
from treespecies_app.gui.session import Session
from treespecies_app.gui.widgets import Fold, column, holder, label, row

_BALANCE_STEPS = 20


class BalanceEditor(Editor):
    wide = True

    def __init__(self) -> None:
        super().__init__()
        self.slider = Slider(Qt.Orientation.Horizontal)
        self.slider.setMaximum(_BALANCE_STEPS)
        self.slider.setPageStep(_BALANCE_STEPS // 4)
        self.slider.setTracking(False)
        self.slider.valueChanged.connect(lambda step: self.edited.emit(step / _BALANCE_STEPS))
        self.automatic = QCheckBox("automatic")
        self.automatic.clicked.connect(lambda on: self.edited.emit(None if on else 0.5))
        self._title = label(wrap=False)
        ends = label("common", "muted", wrap=False), label("rare", "muted", wrap=False)
        heading = row(self._title, None, self.automatic)
        self.setLayout(column(heading, row(ends[0], self.slider, ends[1]), spacing=2))

    def show_value(self, value: Any) -> None:
        self.automatic.setChecked(value is None)
        self._title.setText("Class balance" + ("" if value is None else f": {value:g}"))
        with QSignalBlocker(self.slider):
            self.slider.setValue(round((0.5 if value is None else value) * _BALANCE_STEPS))


class ClassWeightsEditor(Editor):
    wide = True

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._form = session, form_layout()
        self._weights: dict[str, float] = {}
        self.fields: dict[str, TextEditor] = {}
        self._used: dict[str, QLabel] = {}
        about = label("Above 1, a class counts more than the balance gives it.", "muted")
        self.fold = Fold("Weight of each class", holder(column(about, self._form)))
        self.setLayout(column(self.fold))

    def show_value(self, value: Any) -> None:
        self._weights = parse_class_weights(value)
        classes = self._session.project.labels.classes if self._session.project else ()
        names = list(dict.fromkeys([*classes, *self._weights]))
        if names != list(self.fields):
            self._make_fields(names)
        run = self._session.project.run if self._session.project else None
        used = run.evaluation.details.get("class_weights", {}) if run and run.evaluation else {}
        for name, field in self.fields.items():
            field.show_value(self._weights.get(name, 1.0))
            self._used[name].setText(f"had {used[name]:.2f}" if name in used else "")

    def _make_fields(self, names: list[str]) -> None:
        while self._form.rowCount():
            self._form.removeRow(0)
        self.fields, self._used = {}, {name: label(role="muted", wrap=False) for name in names}
        for name in names:
            declared = Declaration("1", name, f"The weight of {name}; 1 changes nothing.", float)
            self.fields[name] = TextEditor(declared)
            self.fields[name].edited.connect(partial(self._change, name))
            self._used[name].setToolTip("Its whole weight in the model on the map")
            self.fields[name].line.addWidget(self._used[name])
            add_setting(self._form, declared, self.fields[name])

    def _change(self, name: str, typed: str) -> None:
        try:
            self.edited.emit(format_class_weights(self._weights | {name: float(typed)}))
        except ValueError:
            self.edited.emit(f"{name}={typed};")  # to be refused in the setting's own words


class FeatureSetsEditor(SeveralEditor):
    """Offers the sets that the project has computed. All ticked is stored as none chosen."""

    def __init__(self, session: Session) -> None:
        super().__init__("Feature sets to learn from", options_of(DECLARED["feature_sets"]))
        self._session = session

    def show_value(self, value: Any) -> None:
        tables = self._session.project.state.tables if self._session.project else []
        offered = {name for table in tables for name in table.sets}
        super().show_value(value or ",".join(offered))
        for name, box in self.boxes.items():
            box.setVisible(name in offered or box.isChecked())
        self.setVisible(bool(offered or value))

    def value(self) -> str:
        shown = [box for box in self.boxes.values() if not box.isHidden()]
        return "" if all(box.isChecked() for box in shown) else super().value()
