"""The menus of an open project."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from importlib import import_module

from PySide6.QtCore import QObject, QSize, Qt
from PySide6.QtGui import QAction, QKeySequence
from PySide6.QtWidgets import QMenu, QToolBar

from treespecies_app.core.progress import Progress
from treespecies_app.export.report import write_project_report
from treespecies_app.gui.data.adding import choose_area
from treespecies_app.gui.data.classes_dialog import choose_classes
from treespecies_app.gui.dialogs import Dialog, open_outside
from treespecies_app.gui.forms import SettingsForm
from treespecies_app.gui.labelling.live import LivePrediction
from treespecies_app.gui.shell.export_dialog import ExportDialog
from treespecies_app.gui.shell.menus import Keys, MenuWindow, add_action
from treespecies_app.gui.shell.results import has_experiments
from treespecies_app.gui.shell.species_panel import KEYS
from treespecies_app.gui.shell.workbench import Workbench
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import label, literal
from treespecies_app.project.project import Project

_Key = QKeySequence.StandardKey

# What a project must have for a command to be enabled.
_NEEDS = {
    "run": "editable data idle",
    "crowns": "editable data idle",
    "add_data": "editable",
    "export": "crowns",
    "report": "crowns",
    "undo": "editable undo",
    "redo": "editable redo",
    "computing": "editable",
    "add_species": "editable",
    "clear": "editable crowns",
    "accept": "editable crowns",
    "gallery": "crowns",
    "like": "crowns",
    "next": "crowns",
    "previous": "crowns",
    "select_all": "crowns",
    "area": "editable data",
    "classes": "editable points",
    "doubtful": "doubts",
    "drop": "editable crowns",
    "tune": "editable heights field",
    "shifts": "editable heights field",
    "review": "labels",
    "label_next": "editable model",
    "Accuracy": "model",
    "Experiments": "experiments",
    "check_map": "editable model",
    "save_model": "model",
    "apply_model": "editable data",
}


class Commands(QObject):
    """Builds the workbench, and the actions that drive it."""

    def __init__(self, window: MenuWindow) -> None:
        super().__init__(window)
        self._window, self._session = window, window.session
        self.actions: dict[str, QAction] = {}
        self._add_project_actions()
        self.workbench = Workbench(self._session, self.actions)
        self._add_edit_actions(window.menus["Edit"])
        self._add_label_actions(window.menus["Labels"])
        self._add_view_actions(window.menus["View"])
        window.menus["Crowns"].addSeparator()
        window.menus["Crowns"].addActions(self.workbench.workspace.tool_actions)
        self.live = LivePrediction(self._session, self)
        window.menus["Model"].addSeparator()
        window.menus["Model"].addActions([self.live.previewing, self.live.training])
        self._add_corner()
        Watch(
            window,
            self._session,
            self._enable,
            "inputs",
            "crowns",
            "labels",
            "model",
            "history",
            "jobs",
        )
        # A key pressed straight after an edit must find undo enabled.
        self._session.changed.connect(self._enable)
        self._enable()

    def _add(
        self,
        name: str,
        menu: QMenu,
        text: str,
        run: Callable[[], object],
        keys: Keys = "",
        icon: str = "",
    ) -> None:
        self.actions[name] = add_action(menu, text, run, keys, icon)

    def _add_project_actions(self) -> None:
        file, crowns, labels, model = (
            self._window.menus[n] for n in ("File", "Crowns", "Labels", "Model")
        )
        self._add("add_data", file, "&Add data…", self._add_data, "Ctrl+D", "add")
        self._add("export", file, "&Export…", self._export, "Ctrl+E", "export")
        self._add("report", file, "Open the re&port", self._report, "", "file")
        self._add("folder", file, "Show the project &folder", self._folder, "", "folder")
        file.insertSeparator(self._window.file_menu_end)
        file.insertActions(self._window.file_menu_end, list(self.actions.values()))
        self._add(
            "crowns", crowns, "&Find crowns", partial(self._run, "crowns"), "Shift+F5", "tree"
        )
        self._add(
            "tune", crowns, "&Tune to the field trees…", self._tool("tune_crowns"), "", "settings"
        )
        session, window = self._session, self._window
        self._add(
            "classes", crowns, "C&lasses of the points…", partial(choose_classes, session, window)
        )
        self._add(
            "area", crowns, "Limit to an area from a f&ile…", partial(choose_area, session, window)
        )
        self._add("doubtful", crowns, "Select what may be &no tree", self._select_doubtful)
        self._add("drop", crowns, "Dro&p the selected crowns", self._drop, "Shift+Del", "exclude")
        self._add("gallery", labels, "Label in the &gallery", self._gallery, "", "gallery")
        self._add("like", labels, "&More like this", self._more_like_this, "Ctrl+K", "similar")
        self._add("review", labels, "&Review suspicious labels…", self._review, "Ctrl+R", "search")
        self._add(
            "label_next",
            labels,
            "Suggest crowns to &label…",
            self._tool("label_next"),
            "Ctrl+L",
            "label",
        )
        self._add("shifts", labels, "Find &plot shifts…", self._tool("find_plot_shifts"), "", "pan")
        self._add("run", model, "&Run", partial(self._run, "model"), "F5", "run")
        self._add("save_model", model, "&Save model…", self._model_file("save_model"), "", "save")
        self._add(
            "apply_model", model, "A&pply model…", self._model_file("apply_model"), "", "open"
        )
        self._add("check_map", model, "&Check the map…", self._tool("check_map"), "", "target")
        model.addSeparator()
        for title in ("Accuracy", "Experiments"):
            self._add(title, model, title, partial(self._session.panel_requested.emit, title))

    def _add_edit_actions(self, menu: QMenu) -> None:
        labelling = self.workbench.labelling
        self._add("undo", menu, "&Undo", labelling.undo, _Key.Undo, "undo")
        self._add("redo", menu, "&Redo", labelling.redo, "Ctrl+Shift+Z; Ctrl+Y", "redo")
        menu.addSeparator()
        self._add("select_all", menu, "Select &all crowns", labelling.select_all, "Ctrl+A")
        self._add(
            "select_none", menu, "Select &none", partial(self._session.select, []), "Ctrl+Shift+A"
        )
        menu.addSeparator()
        self._add("computing", menu, "&Workers and cluster…", self._computing, "Ctrl+,", "settings")

    def _add_label_actions(self, menu: QMenu) -> None:
        labelling = self.workbench.labelling
        menu.addSeparator()
        for key in range(1, KEYS + 1):
            self._add(
                f"key{key}", menu, "", partial(labelling.give_number, key), f"{key}; Num+{key}"
            )
        self._add(
            "accept", menu, "Acc&ept the prediction", labelling.accept, "Return; Enter", "check"
        )
        # Elsewhere, Enter ends the typing in a field.
        self.actions["accept"].setShortcutContext(Qt.ShortcutContext.WidgetWithChildrenShortcut)
        self.workbench.take_key(self.actions["accept"])
        self._add("add_species", menu, "&Add a species…", self.workbench.species.add, "", "add")
        self._add("clear", menu, "&Clear the label", labelling.clear, "Del", "delete")
        menu.addSeparator()
        self._add("next", menu, "&Next crown", partial(labelling.step, 1), "N", "next")
        self._add(
            "previous", menu, "Pre&vious crown", partial(labelling.step, -1), "Shift+N", "previous"
        )

    def _add_view_actions(self, menu: QMenu) -> None:
        menu.addSeparator()
        menu.addActions(list(self.workbench.switches.values()))
        self._add("reset", menu, "Reset the &layout", self.workbench.reset_layout)
        menu.addSeparator()
        menu.addActions(self.workbench.workspace.view_actions)

    def _add_corner(self) -> None:
        """Beside the menus rather than under them, which leaves more height to the map."""
        self._corner = QToolBar(iconSize=QSize(16, 16))
        self._corner.addActions([self.actions["undo"], self.actions["redo"]])
        self._corner.addSeparator()
        self._corner.addActions(list(self.workbench.switches.values()))
        self._window.menuBar().setCornerWidget(self._corner, Qt.Corner.TopRightCorner)

    def _enable(self) -> None:
        project = self._session.project
        has = self._possessions(project) if project else set()
        for name, action in self.actions.items():
            action.setEnabled(project is not None and has.issuperset(_NEEDS.get(name, "").split()))
        for action in (*self.workbench.switches.values(), *self.workbench.workspace.view_actions):
            action.setVisible(project is not None)
        self._corner.setVisible(project is not None)
        if project is None:
            return
        self.actions["undo"].setText(f"&Undo {literal(project.edit.undo_title or '')}".strip())
        self.actions["redo"].setText(f"&Redo {literal(project.edit.redo_title or '')}".strip())
        names = [species.name for species in project.labels.species]
        for key in range(1, KEYS + 1):
            action = self.actions[f"key{key}"]
            action.setVisible(key <= len(names))
            action.setEnabled(not project.read_only)
            action.setText(f"Label as {literal(names[key - 1])}" if key <= len(names) else "")

    def _possessions(self, project: Project) -> set[str]:
        facts = {
            "editable": not project.read_only,
            "idle": not self._session.updating,
            "data": project.state.sources.frame is not None,
            "crowns": len(project.crowns),
            "heights": project.survey and project.survey.has_canopy,
            "field": project.field,
            "points": project.inputs.lidar,
            "doubts": project.survey and len(project.survey.doubtful),
            "labels": len(project.labels),
            "model": project.run,
            "experiments": has_experiments(project),
            "undo": project.edit.undo_title,
            "redo": project.edit.redo_title,
        }
        return {name for name, present in facts.items() if present}

    def _run(self, until: str) -> None:
        self._finish_typing()
        self._session.update(until, lambda _: self._session.said.emit("Finished"))

    def _finish_typing(self) -> None:
        """A setting that is still being typed is stored when its field loses the focus."""
        if typing := self._window.focusWidget():
            typing.clearFocus()
        self.workbench.workspace.setFocus()

    def _select_doubtful(self) -> None:
        if (project := self._session.project) and project.survey:
            self._session.select(project.survey.doubtful, reveal=True)
            self._session.said.emit("Shift+Del drops the selected crowns; Undo brings them back.")

    def _drop(self) -> None:
        session = self._session
        if not len(session.selection):
            session.said.emit("Select the crowns that are no trees first.")
        elif project := session.project:
            session.attempt(partial(project.edit.drop, session.selection))

    def _add_data(self) -> None:
        self.workbench.bring_up("Data")
        self.workbench.steps.pages["Data"].add_files.click()

    def _export(self) -> None:
        if project := self._session.project:
            ExportDialog(self._window, self._session, project, self.workbench.workspace.map).open()

    def _report(self) -> None:
        if (project := self._session.project) is None:
            return
        folder = project.folder / "export"

        def write(_: Progress) -> None:
            write_project_report(project, folder)

        def show(_: None) -> None:
            # The desktop may report success although no browser comes up.
            self._session.said.emit(f"The report is at {folder / 'report.html'}")
            open_outside(folder / "report.html")

        self._session.start("Writing the report", write, show)

    def _folder(self) -> None:
        if self._session.project:
            open_outside(self._session.project.folder)

    def _gallery(self) -> None:
        self.workbench.workspace.show_gallery.setChecked(True)

    def _more_like_this(self) -> None:
        self.workbench.workspace.gallery.more_like_this()
        if len(self._session.selection):
            self._gallery()

    def _review(self) -> None:
        self.workbench.bring_up("Samples")
        self.workbench.results.panel("Samples").review()

    def _computing(self) -> None:
        dialog, form = (
            Dialog(self._window, "Workers and cluster", "Close", ""),
            SettingsForm(self._session, "computing"),
        )
        form.advanced.header.setChecked(True)
        dialog.fill(
            label("These change how fast this project runs, never its results.", "muted"),
            form,
            None,
        )
        dialog.open()

    def _tool(self, name: str) -> Callable[[], object]:
        module = "treespecies_app.gui.review.tools"
        return lambda: getattr(import_module(module), name)(self._session, self._window)

    def _model_file(self, name: str) -> Callable[[], object]:
        module = "treespecies_app.gui.model.files"
        return lambda: getattr(import_module(module), name)(
            self._window, self._session, self._session.project
        )
