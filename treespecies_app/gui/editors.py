"""One input field for each kind of setting."""

from collections.abc import Sequence
from typing import Any

from PySide6.QtCore import Qt, Signal
from PySide6.QtGui import QWheelEvent
from PySide6.QtWidgets import (
    QCheckBox,
    QComboBox,
    QLineEdit,
    QSlider,
    QStyle,
    QWidget,
)

from treespecies_app.core.settings.declare import Declaration
from treespecies_app.core.settings.model import GOALS
from treespecies_app.core.settings.reading import UNIT_TITLES
from treespecies_app.gui.crs_search import code_of
from treespecies_app.gui.widgets import column, label, row
from treespecies_app.project.catalog import choices

Options = Sequence[tuple[Any, str]]  # value and title

_LONGEST_BESIDE_TITLE = 20  # letters


class Editor(QWidget):
    """Emits `edited(value)` when the user has finished a change, never from `show_value`."""

    edited = Signal(object)
    wide = False  # takes a whole row of the form

    def show_value(self, value: Any) -> None:
        raise NotImplementedError


class Choice(QComboBox):
    """A list that fits narrow panels, and that scrolling past it does not change."""

    def __init__(self, options: Options = ()) -> None:
        super().__init__()
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(6)
        self.set_options(options)

    def set_options(self, options: Options) -> None:
        self.clear()
        for value, title in options:
            self.addItem(title, value)

    def choose(self, value: Any) -> None:
        values = [self.itemData(index) for index in range(self.count())]
        self.setCurrentIndex(values.index(value) if value in values else -1)

    def initStyleOption(self, option: Any) -> None:  # the stubs of PySide6 6.8 lack its fields
        """Qt would cut a long title off in the middle of a letter, with no sign that it goes on."""
        super().initStyleOption(option)
        control, field = QStyle.ComplexControl.CC_ComboBox, QStyle.SubControl.SC_ComboBoxEditField
        room = self.style().subControlRect(control, option, field, self).width()
        room -= 0 if option.currentIcon.isNull() else option.iconSize.width() + 4
        option.currentText = self.fontMetrics().elidedText(
            option.currentText, Qt.TextElideMode.ElideRight, room
        )

    def showPopup(self) -> None:
        self.view().setMinimumWidth(self.view().sizeHintForColumn(0) + 24)
        super().showPopup()

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class Slider(QSlider):
    """A slider that scrolling past it does not move."""

    def wheelEvent(self, event: QWheelEvent) -> None:
        event.ignore()


class ChoiceEditor(Editor):
    def __init__(self, title: str, options: Options) -> None:
        super().__init__()
        self.wide = any(len(text) > _LONGEST_BESIDE_TITLE for _, text in options)
        self.box = Choice(options)
        self.box.activated.connect(lambda: self.edited.emit(self.box.currentData()))
        self.setLayout(column(label(title), self.box, spacing=3) if self.wide else row(self.box))

    def show_value(self, value: Any) -> None:
        self.box.choose(value)


class SwitchEditor(Editor):
    wide = True

    def __init__(self, title: str) -> None:
        super().__init__()
        self.box = QCheckBox(title)
        self.box.clicked.connect(lambda: self.edited.emit(self.box.isChecked()))
        self.setLayout(row(self.box))

    def show_value(self, value: Any) -> None:
        self.box.setChecked(bool(value))


class SeveralEditor(Editor):
    """Any number of options, as their names joined by commas."""

    wide = True

    def __init__(self, title: str, options: Options) -> None:
        super().__init__()
        self.boxes = {name: QCheckBox(text) for name, text in options}
        for box in self.boxes.values():
            box.setMinimumWidth(1)  # a long title must not widen the panel
            box.clicked.connect(lambda: self.edited.emit(self.value()))
        self.setLayout(column(label(title), *self.boxes.values(), spacing=3))

    def show_value(self, value: Any) -> None:
        chosen = [name.strip() for name in (value or "").split(",")]
        for name, box in self.boxes.items():
            box.setChecked(name in chosen)

    def value(self) -> str:
        return ",".join(name for name, box in self.boxes.items() if box.isChecked())


class TextEditor(Editor):
    """Text or a number. Left empty, it goes back to the default."""

    def __init__(self, declared: Declaration) -> None:
        super().__init__()
        self._declared = declared
        unstated = "not stated" if declared.kind is str else "automatic"
        self.field = QLineEdit(placeholderText=unstated if declared.default is None else "")
        self.field.editingFinished.connect(self._emit)
        unit = [label(declared.unit, "muted", wrap=False)] if declared.unit else []
        self.line = row(self.field, *unit)
        self.setLayout(self.line)

    def show_value(self, value: Any) -> None:
        if not self.field.isModified():
            text = f"{value:.10g}" if isinstance(value, float) else str(value)
            self.field.setText("" if value is None else text)

    def _emit(self) -> None:
        if not self.field.isModified():
            return
        self.field.setModified(False)
        text = code_of(self.field.text().strip())
        if self._declared.kind is float:
            text = text.replace(",", ".")
        self.edited.emit(text or self._declared.default)


def editor_for(declared: Declaration) -> Editor:
    if declared.kind is bool and declared.default is not None:
        return SwitchEditor(declared.title)
    options = options_of(declared)
    if declared.several:
        return SeveralEditor(declared.title, options)
    if options:
        unstated = [(None, "Automatic")] if declared.default is None else []
        return ChoiceEditor(declared.title, [*unstated, *options])
    return TextEditor(declared)


def options_of(declared: Declaration) -> Options:
    if declared.kind is bool:
        return [(True, "Yes"), (False, "No")]
    if declared.registry:
        return [(entry.name, entry.title) for entry in choices(declared.registry)]
    return [(name, _in_words(name)) for name in declared.choices]


def _in_words(choice: str) -> str:
    if choice in UNIT_TITLES:
        return UNIT_TITLES[choice]
    words = {"auto": "automatic", **GOALS}.get(choice) or choice.replace("-", " ")
    return words[:1].upper() + words[1:]
