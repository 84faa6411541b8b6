"""Works the main window as a user does: with mouse, keyboard and dropped files."""

from PySide6.QtCore import QEventLoop, QMimeData, QPoint, Qt, QTimer, QUrl
from PySide6.QtGui import QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtTest import QTest
from PySide6.QtWidgets import (
    QApplication,
    QCheckBox,
    QDialog,
    QFileDialog,
    QLabel,
    QLineEdit,
    QRadioButton,
)

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
PATIENCE_MS = 600_000


def words_in(widget):
    return " ".join(part.text() for part in widget.findChildren(QLabel) if part.isVisible())


class User:
    def __init__(self, window):
        self.window, self.session = window, window.session

    @property
    def project(self):
        return self.session.project

    @property
    def bench(self):
        return self.window.workbench

    def wait_until(self, condition):
        for _ in range(PATIENCE_MS // 10):
            if condition():
                return
            pause(10)
        raise TimeoutError

    def settle(self):
        """Wait until the work has ended and the panels have caught up."""

        def idle():
            parts = [self.session]
            if self.project:
                parts += [self.bench.workspace, self.bench.details, self.window.commands.live]
            return not any(part.busy for part in parts)

        while True:
            self.wait_until(idle)
            pause(20)
            if idle():
                return

    def click(self, widget, at=None, modifiers=PLAIN):
        assert widget.isVisible() and widget.isEnabled()
        if at is None:
            ticked = isinstance(widget, QCheckBox | QRadioButton)
            at = QPoint(7, widget.height() // 2) if ticked else widget.rect().center()
        QTest.mouseClick(widget, LEFT, modifiers, at)
        pause(1)

    def click_line(self, table, line, modifiers=PLAIN):
        index = table.model().index(line, 0)
        table.scrollTo(index)
        self.click(table.viewport(), table.visualRect(index).center(), modifiers)

    def click_crown(self, row, modifiers=PLAIN):
        canvas, crowns = self.bench.workspace.map.canvas, self.project.crowns
        at = canvas.visible().point_of((crowns.x[row], crowns.y[row])).toPoint()
        assert canvas.rect().contains(at)
        canvas.setFocus()
        self.click(canvas.viewport(), at, modifiers)

    def click_card(self, at, button=LEFT, modifiers=PLAIN):
        grid = self.bench.workspace.gallery.grid
        grid.setFocus()
        QTest.mouseClick(grid, button, modifiers, grid.area_of(at).center().toPoint())

    def choose(self, box, title):
        """Two clicks: one opens the list, and one takes the entry."""
        self.click(box)
        view = box.view()
        index = view.model().index(box.findText(title), 0)
        assert index.isValid(), title
        view.setCurrentIndex(index)
        QTest.keyClick(view, Qt.Key.Key_Return)
        pause(1)

    def press(self, keys):
        """Keys go to the window in front, as a window manager would send them."""
        front = QApplication.activeModalWidget() or self.window
        self._activate(front)
        QTest.keySequence(front.windowHandle(), QKeySequence(keys))
        pause(1)

    def type(self, field, text, then=None):
        self._activate(field.window())
        field.setFocus()
        field.selectAll()
        QTest.keyClick(field, Qt.Key.Key_Backspace)
        QTest.keyClicks(field, str(text))
        if then:
            QTest.keyClick(field, then)
        pause(1)

    def drop(self, *paths):
        data = QMimeData()
        data.setUrls([QUrl.fromLocalFile(path) for path in paths])
        copy, at = Qt.DropAction.CopyAction, self.window.rect().center()
        for kind in (QDragEnterEvent, QDropEvent):
            QApplication.sendEvent(self.window.windowHandle(), kind(at, copy, data, LEFT, PLAIN))

    def dialog(self, kind=QDialog):
        """The newest open dialog of this kind, once there is one."""

        def shown():
            return [found for found in self.window.findChildren(kind) if found.isVisible()]

        self.wait_until(lambda: shown() or not self.session.busy)
        assert shown(), f"No {kind.__name__} is open"
        return shown()[-1]

    def accept(self, kind=QDialog):
        self.click(self.dialog(kind).accept_button)

    def answer(self, text):
        self.type(self.dialog().findChild(QLineEdit), text)
        self.accept()

    def choose_file(self, path):
        dialog = self.dialog(QFileDialog)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()  # Enter would be the map's shortcut until the dialog has the keyboard
        pause(1)

    def go_to_step(self, title):
        self.click(self.bench.steps.tabs[title])
        return self.bench.steps.pages[title]

    def go_to_results(self, title):
        results = self.bench.results
        way = [(results, title)]
        if title not in results.titles:
            way = [(results, "Experiments"), (results.experiments, title)]
        for tabs, name in way:
            self.settle()
            self.click(tabs.tabBar(), tabs.tabBar().tabRect(tabs.titles.index(name)).center())
        self.settle()
        return results.panel(title)

    def step_states(self):
        self.settle()
        return [step.state for step in self.bench.steps.steps.values()]

    def _activate(self, window):
        if not window.isActiveWindow():
            self.wait_until(window.windowHandle().isExposed)
            window.activateWindow()
            self.wait_until(window.isActiveWindow)


def pause(milliseconds):
    """Unlike QTest.qWait, an event loop lets background threads have the interpreter."""
    loop = QEventLoop()
    QTimer.singleShot(milliseconds, loop.quit)
    loop.exec()
