"""The main window: the start page, and the workbench once a project is open."""

from __future__ import annotations

import sys
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PySide6.QtCore import QByteArray, QMimeData, QSize
from PySide6.QtGui import QCloseEvent, QDragEnterEvent, QDropEvent, QKeySequence
from PySide6.QtWidgets import QMenu, QStackedWidget

from treespecies_app.desktop.entry import install_entry
from treespecies_app.gui.preferences import recall, recent_projects, remember
from treespecies_app.gui.safe_start import set_safe_start, starts_safely
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.manual import fill_help_menu
from treespecies_app.gui.shell.menus import Appearance, MenuWindow, add_action
from treespecies_app.gui.shell.problems import Problems
from treespecies_app.gui.shell.projects import Projects
from treespecies_app.gui.shell.start_page import StartPage
from treespecies_app.gui.shell.status import StatusBar
from treespecies_app.gui.widgets import literal

if TYPE_CHECKING:
    from treespecies_app.gui.shell.workbench import Workbench

_FIRST_SIZE = QSize(1680, 980)


class MainWindow(MenuWindow):
    def __init__(self, session: Session | None = None) -> None:
        super().__init__()
        self.session = session or Session(self)
        self.projects = Projects(self, self.session)
        self.workbench: Workbench | None = None
        Problems(self, self.session)
        titles = "&File", "&Edit", "&View", "&Crowns", "&Labels", "&Model", "&Help"
        self.menus = {title[1:]: self.menuBar().addMenu(title) for title in titles}
        self.appearance = Appearance(self.menus["View"].addMenu("&Theme"), self.session)
        self._fill_file_menu(self.menus["File"])
        fill_help_menu(self.menus["Help"], self)
        safe = self.menus["Help"].addAction("Always start &safely")
        safe.setCheckable(True)
        safe.triggered.connect(set_safe_start)
        self.menus["Help"].aboutToShow.connect(lambda: safe.setChecked(starts_safely()))
        self.menu_entry = add_action(
            self.menus["Help"], "Add to the applications men&u", self._add_entry
        )
        self.menu_entry.setVisible(sys.platform == "linux")
        self.start_page = StartPage(
            self.session, self.projects, self.menus["Help"].actions()[0], self.menu_entry
        )
        self._pages = QStackedWidget()
        self._pages.addWidget(self.start_page)
        self.setCentralWidget(self._pages)
        self.status = StatusBar(self.session)
        self.setStatusBar(self.status)
        self.setAcceptDrops(True)
        if not self.restoreGeometry(QByteArray.fromHex(recall("geometry", "").encode())):
            self.resize(_FIRST_SIZE.boundedTo(self.screen().availableSize() - QSize(16, 48)))
        self.session.project_opened.connect(self._show_project)
        self._show_project()

    def dragEnterEvent(self, event: QDragEnterEvent) -> None:
        if _paths_in(event.mimeData()):
            event.acceptProposedAction()

    def dropEvent(self, event: QDropEvent) -> None:
        self.projects.take(_paths_in(event.mimeData()))

    def closeEvent(self, event: QCloseEvent) -> None:
        if self.session.jobs.jobs:
            event.ignore()
            self.projects.after_stopping(self.close)
            return
        remember("geometry", bytes(self.saveGeometry().data()).hex())
        self.session.set_project(None)
        super().closeEvent(event)

    def _fill_file_menu(self, menu: QMenu) -> None:
        key = QKeySequence.StandardKey
        add_action(menu, "&New project…", self.projects.ask_new, key.New, "new")
        add_action(menu, "&Open project…", self.projects.ask_open, key.Open, "open")
        self._recent_menu = menu.addMenu("Open &recent")
        self._recent_menu.aboutToShow.connect(self._list_recent)
        add_action(menu, "Try the &demo", self.projects.open_demo, "", "tree")
        add_action(menu, "Train on a &table of features…", self._train_on_table, "", "table")
        add_action(menu, "Classify a table with a saved &model…", self._classify_table)
        self.file_menu_end = menu.addSeparator()
        self._close_action = add_action(menu, "&Close project", self.projects.close, "Ctrl+W")
        add_action(menu, "&Quit", self.close, "Ctrl+Q")

    def _list_recent(self) -> None:
        self._recent_menu.clear()
        for folder in recent_projects():
            add_action(self._recent_menu, literal(str(folder)), partial(self.projects.open, folder))
        if self._recent_menu.isEmpty():
            self._recent_menu.addAction("None yet").setEnabled(False)

    def _add_entry(self) -> None:
        def tell(_: None) -> None:
            self.session.said.emit("TreeSpecies is now in the applications menu")

        self.session.start("Adding the menu entry", lambda _: install_entry(), tell, "desktop")

    def _train_on_table(self) -> None:
        from treespecies_app.gui.model.table_dialog import ask_for_table

        ask_for_table(self, self.session)

    def _classify_table(self) -> None:
        from treespecies_app.gui.model.classify_dialog import ask_to_classify

        ask_to_classify(self, self.session)

    def _show_project(self) -> None:
        project = self.session.project
        self._close_action.setEnabled(project is not None)
        for name in ("Edit", "Crowns", "Labels", "Model"):
            self.menus[name].menuAction().setVisible(project is not None)
        if project is None:
            self.setWindowTitle("TreeSpecies")
            self._pages.setCurrentWidget(self.start_page)
            return
        mode = " (read-only)" if project.read_only else ""
        self.setWindowTitle(f"{project.folder.name}{mode} – TreeSpecies")
        workbench = self.workbench or self._build_workbench()
        self._pages.setCurrentWidget(workbench)
        workbench.workspace.setFocus()  # or the first step's tab would get it, and look chosen

    def _build_workbench(self) -> Workbench:
        from treespecies_app.gui.shell.commands import Commands

        self.commands = Commands(self)
        self.workbench = self.commands.workbench
        self._pages.addWidget(self.workbench)
        self.workbench.restore_state(recall("layout", {}))
        self.workbench.resuming.resume()
        return self.workbench


def _paths_in(data: QMimeData) -> list[Path]:
    return [Path(url.toLocalFile()) for url in data.urls() if url.isLocalFile()]
