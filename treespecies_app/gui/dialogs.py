"""Dialogs in the window's look. They open without a nested event loop, and call back."""

from collections.abc import Callable, Sequence
from pathlib import Path

from PySide6.QtCore import QSize, Qt, QUrl
from PySide6.QtGui import QDesktopServices
from PySide6.QtWidgets import (
    QApplication,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QHeaderView,
    QLayout,
    QLineEdit,
    QTreeView,
    QWidget,
)

from treespecies_app.gui.widgets import Part, button, column, label, row


class Dialog(QDialog):
    """Some content above an accepting and a rejecting button; an empty text leaves one out."""

    def __init__(
        self, parent: QWidget | None, title: str, accept: str, reject: str = "Cancel"
    ) -> None:
        super().__init__(parent)
        self.setWindowTitle(title)
        self.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
        self.setMinimumWidth(460)
        self.buttons = QDialogButtonBox()
        self.buttons.accepted.connect(self.accept)
        self.buttons.rejected.connect(self.reject)
        self.accept_button = self.buttons.addButton(accept, QDialogButtonBox.ButtonRole.AcceptRole)
        self.accept_button.setDefault(True)
        self.accept_button.setProperty("role", "primary")
        if reject:
            rejecting = self.buttons.addButton(reject, QDialogButtonBox.ButtonRole.RejectRole)
            rejecting.setAutoDefault(False)

    def sizeHint(self) -> QSize:
        """Qt would measure wrapped text at a narrower width than the dialog has."""
        size = super().sizeHint().expandedTo(self.minimumSize())
        return (
            QSize(size.width(), self.heightForWidth(size.width()))
            if self.hasHeightForWidth()
            else size
        )

    def fill(self, *parts: Part) -> None:
        self.setLayout(column(*parts, self.buttons, margin=16, spacing=10))


def inform(parent: QWidget, title: str, text: str) -> None:
    dialog = Dialog(parent, title, "OK", "")
    dialog.fill(label(title, "heading"), label(text), None)
    dialog.open()


def confirm(
    parent: QWidget,
    title: str,
    text: str,
    accept: str,
    then: Callable[[], object],
    reject: str = "Cancel",
) -> None:
    dialog = Dialog(parent, title, accept, reject)
    dialog.fill(label(title, "heading"), label(text), None)
    dialog.accepted.connect(then)
    dialog.open()


def ask_text(
    parent: QWidget, title: str, prompt: str, then: Callable[[str], object], text: str = ""
) -> None:
    dialog, field = Dialog(parent, title, "OK"), QLineEdit(text)
    field.selectAll()
    dialog.fill(label(prompt), field, None)
    dialog.accepted.connect(lambda: then(field.text()))
    field.setFocus()
    dialog.open()


def typed_path(field: QLineEdit, base: Path) -> Path:
    """What the user typed, taken from `base` unless it is a whole path."""
    path = Path(field.text().strip())
    try:
        return base / path.expanduser()
    except RuntimeError:  # after the tilde stands no user's name
        return base / path


def browsable(field: QLineEdit, choose: Callable[..., None], start: Path) -> QLayout:
    """The field beside a button that fills it through `choose_file` or `choose_folder`."""

    def browse() -> None:
        choose(then=lambda path: field.setText(str(path)), start=start)

    return row(field, button("Browse…", browse))


def choose_file(
    parent: QWidget, title: str, filters: Sequence[str], then: Callable[[Path], object], start: Path
) -> None:
    dialog = _file_dialog(parent, title, then, start)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFile)
    dialog.setNameFilters([*filters, "All files (*)"])
    dialog.open()


def choose_files(
    parent: QWidget, title: str, filters: Sequence[str], then: Callable[..., object], start: Path
) -> None:
    """`then` gets each chosen path as an argument."""
    dialog = _file_dialog(parent, title, then, start)
    dialog.setFileMode(QFileDialog.FileMode.ExistingFiles)
    dialog.setNameFilters(list(filters))
    dialog.open()


def choose_folder(parent: QWidget, title: str, then: Callable[[Path], object], start: Path) -> None:
    dialog = _file_dialog(parent, title, then, start)
    dialog.setFileMode(QFileDialog.FileMode.Directory)
    dialog.open()


def choose_target(
    parent: QWidget, title: str, then: Callable[[Path], object], suggested: Path
) -> None:
    """Ask where to save a file of the suggested one's type."""
    dialog = _file_dialog(parent, title, then, suggested.parent)
    dialog.setAcceptMode(QFileDialog.AcceptMode.AcceptSave)
    dialog.setNameFilter(f"*{suggested.suffix}")
    dialog.setDefaultSuffix(suggested.suffix)
    dialog.selectFile(suggested.name)
    dialog.open()


def _fit_columns(dialog: QFileDialog) -> None:
    """Qt's own dialog, used where the desktop has none, cuts sizes and dates short."""
    if files := dialog.findChild(QTreeView, "treeView"):
        files.header().setStretchLastSection(False)
        files.header().setSectionResizeMode(QHeaderView.ResizeMode.ResizeToContents)
        files.header().setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)


def _file_dialog(
    parent: QWidget, title: str, then: Callable[..., object], start: Path
) -> QFileDialog:
    existing = next((folder for folder in (start, *start.parents) if folder.is_dir()), Path.home())
    dialog = QFileDialog(parent, title, str(existing))
    dialog.setAttribute(Qt.WidgetAttribute.WA_DeleteOnClose)
    _fit_columns(dialog)
    dialog.accepted.connect(lambda: then(*map(Path, dialog.selectedFiles())))
    return dialog


def open_outside(path: Path) -> None:
    """Hand a file or folder to the program that the desktop has for it."""
    opened = QDesktopServices.openUrl(QUrl.fromLocalFile(path))
    shown = [window for window in QApplication.topLevelWidgets() if window.isVisible()]
    if not opened and shown:
        dialog = Dialog(QApplication.activeWindow() or shown[0], "No program opened it", "OK", "")
        where = QLineEdit(str(path), readOnly=True)
        dialog.fill(label(f"No program opened {path.name}. You will find it here:"), where, None)
        dialog.open()
