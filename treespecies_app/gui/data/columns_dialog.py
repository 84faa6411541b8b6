"""Confirming how a field table is read, with a preview."""

from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QCheckBox, QGridLayout, QWidget

from treespecies_app.core.errors import Question
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import DECLARED
from treespecies_app.core.settings.reading import DECIMAL_MARKS, NO_COLUMN, parse_decimal
from treespecies_app.gui.data.preview_table import ROLE_TITLES, PreviewTable
from treespecies_app.gui.dialogs import Dialog
from treespecies_app.gui.editors import Choice, Editor, editor_for
from treespecies_app.gui.session import Done, Session
from treespecies_app.gui.widgets import Fold, holder, label, row, tooltip
from treespecies_app.project.field_preview import FieldPreview, preview_field

_ROLES = (
    "x",
    "y",
    "species",
    "height",
    "diameter",
    "status",
    "plot",
    "tree",
    "distance",
    "azimuth",
)
_WITH_UNIT = ("height", "diameter", "distance", "azimuth")
_MORE = (
    "field_crs",
    "sheet",
    "encoding",
    "decimal",
    "dead_values",
    "extent_columns",
    "plot_corner",
)
TABLE_SETTINGS = (
    *(f"{role}_column" for role in _ROLES),
    *(f"{role}_unit" for role in _WITH_UNIT),
    *_MORE,
)
_MOST_WARNINGS = 3


class ColumnsDialog(Dialog):
    """Nothing is stored until it is accepted, and it is accepted only when the table reads."""

    def __init__(self, parent: QWidget, session: Session, path: Path, then: Done = None) -> None:
        super().__init__(parent, "Field trees", "Use these trees")
        assert session.project
        self._session, self._project, self._path = session, session.project, path
        self._then = then
        inputs = self._project.inputs
        self.for_testing = QCheckBox("Only test the model with these trees; never train on them")
        self.for_testing.setChecked(path == inputs.test_field)
        self.for_testing.toggled.connect(self._start_values)
        self.choices: dict[str, Choice] = {}
        self.editors: dict[str, Editor] = {}
        self.values: dict[str, Any] = {}
        self.table, self._form = PreviewTable(), label(role="muted", wrap=False)
        self.outcome, self.warnings = label("Reading the table…"), label(role="warning")
        self._asked = ""  # the setting that `answer` offers values for
        self.problem, self.answer = label(role="danger"), Choice()
        self.answer.activated.connect(lambda: self._set(self._asked, self.answer.currentData()))
        self.more = Fold("CRS, encoding and more", holder(self._more_settings()))
        heading = row(label(path.name, "heading", wrap=False), None, self._form)
        notes = self.outcome, self.warnings, self.problem, self.answer
        self.fill(heading, self._role_grid(), self.more, self.table, *notes, self.for_testing)
        self.for_testing.setVisible(inputs.field not in (None, path))
        for note in notes[1:]:
            note.hide()
        self.resize(860, 600)
        self._start_values()

    def _role_grid(self) -> QGridLayout:
        grid = QGridLayout()
        for number, role in enumerate(_ROLES):
            names = [f"{role}_column", *[f"{role}_unit"] * (role in _WITH_UNIT)]
            boxes = row()
            for name in names:
                self.choices[name] = box = Choice()
                box.setAccessibleName(DECLARED[name].title)
                box.setToolTip(tooltip(DECLARED[name].help))
                box.activated.connect(partial(self._chosen, name))
                boxes.addWidget(box, 1 if name.endswith("unit") else 2)
            line, side = number % 5, 2 * (number // 5)
            grid.addWidget(label(ROLE_TITLES[role], wrap=False), line, side)
            grid.addLayout(boxes, line, side + 1)
            grid.setColumnStretch(side + 1, 1)
        grid.setHorizontalSpacing(12)
        return grid

    def _more_settings(self) -> QGridLayout:
        grid = QGridLayout()
        grid.setContentsMargins(0, 0, 0, 0)
        for number, name in enumerate(("crs", *_MORE)):
            self.editors[name] = editor = editor_for(DECLARED[name])
            editor.setToolTip(tooltip(DECLARED[name].help))
            editor.edited.connect(partial(self._set, name))
            line, side = number % 4, 2 * (number // 4)
            grid.addWidget(label(DECLARED[name].title, wrap=False), line, side)
            grid.addWidget(editor, line, side + 1)
            grid.setColumnStretch(side + 1, 1)
        grid.setHorizontalSpacing(12)
        return grid

    def _start_values(self) -> None:
        """What was stated for one table would be wrong for the one that replaces it."""
        inputs, stored = self._project.inputs, self._project.settings.values()
        kept = self._path in (inputs.field, inputs.test_field) or self.for_testing.isChecked()
        self.values = {name: stored[name] if kept else None for name in TABLE_SETTINGS}
        self.values["crs"] = stored["crs"]
        self._request()

    def _chosen(self, name: str, _index: int) -> None:
        self._set(name, self.choices[name].currentData())

    def _set(self, name: str, value: Any) -> None:
        if name == "decimal" and value in DECIMAL_MARKS:
            marks = parse_decimal(self.values[name] or "") | {self._path.name: value}
            value = "; ".join(f"{file}={mark}".lstrip("=") for file, mark in marks.items())
        self.values[name] = value
        self._request()

    def _request(self) -> None:
        self.accept_button.setEnabled(False)
        work = partial(preview_field, self._project, self._path, {**self.values})
        self._session.fetch("columns", work, self._show)

    def _show(self, preview: FieldPreview) -> None:
        self._form.setText(preview.form)
        self.table.show_preview(preview)
        for role in _ROLES:
            self._show_role(role, preview)
        for name, editor in self.editors.items():
            editor.show_value(self.values[name])
        problem = preview.problem
        texts = {
            self.outcome: ". ".join(preview.lines),
            self.warnings: "\n".join(preview.warnings[:_MOST_WARNINGS]),
            self.problem: f"{problem.cause} {problem.remedy}" if problem else "",
        }
        for note, text in texts.items():
            note.setText(text)
            note.setVisible(bool(text))
        self._ask(problem if isinstance(problem, Question) else None)
        self.accept_button.setEnabled(problem is None)

    def _show_role(self, role: str, preview: FieldPreview) -> None:
        found = preview.columns.get(role)
        is_position = role in ("x", "y")
        absent = "From the geometry" if is_position and preview.has_geometry else "None found"
        name = f"{role}_column"
        automatic = "Automatic" if self.values[name] else found or absent
        unused = [] if is_position else [(NO_COLUMN, "Do not use")]
        others = [(column, column) for column in preview.names if column != automatic]
        self._offer(name, [(None, automatic), *unused, *others])
        if role in _WITH_UNIT:
            name, unit = f"{role}_unit", preview.units.get(found or "")
            automatic = "Automatic" if self.values[name] else unit or "Unit"
            self._offer(name, [(None, automatic), *((u, u) for u in DECLARED[name].choices)])

    def _offer(self, name: str, options: list[tuple[Any, str]]) -> None:
        self.choices[name].set_options(options)
        self.choices[name].choose(self.values[name])

    def _ask(self, question: Question | None) -> None:
        """Put the keyboard in the field that settles the question, or offer its answers."""
        self._asked = name = question.setting if question else ""
        options = question.options if question and name not in self.choices else ()
        self.answer.set_options([(option, option) for option in options])
        self.answer.setPlaceholderText("Choose…")
        self.answer.setCurrentIndex(-1)
        self.answer.setVisible(bool(options))
        if name in self.editors and not options:
            self.more.header.setChecked(True)
            inside: list[QWidget] = list(self.editors[name].findChildren(QWidget))
            inside[0].setFocus()
        elif name in self.choices:
            self.choices[name].setFocus(Qt.FocusReason.TabFocusReason)

    def done(self, result: int) -> None:
        # An answer that is still on its way must not reach a dialog that is gone.
        self._session.drop("columns")
        super().done(result)

    def accept(self) -> None:
        project, path, values = self._project, self._path, self.values
        role, other = (
            ("test_field", "field") if self.for_testing.isChecked() else ("field", "test_field")
        )

        def store(progress: Progress) -> None:
            paths: dict[str, Any] = {role: path}
            paths |= {other: None} if getattr(project.inputs, other) == path else {}
            project.configure(replace(project.inputs, **paths), values, progress)

        self._session.start("Reading field trees", store, self._then)
        super().accept()
