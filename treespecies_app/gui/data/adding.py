"""Adding, removing and finding again the files of a project."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from PySide6.QtWidgets import QApplication, QMainWindow, QWidget

from treespecies_app.core.errors import Refusal
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.gui.data.columns_dialog import ColumnsDialog
from treespecies_app.gui.dialogs import choose_file, choose_folder, confirm
from treespecies_app.gui.session import Session
from treespecies_app.inputs import changes


def add_paths(session: Session, paths: Sequence[Path], parent: QWidget | None = None) -> None:
    """Each file takes the role that its content gives it. Field tables are confirmed last."""
    if (project := session.project) is None:
        return

    def work(progress: Progress) -> tuple[Path, ...]:
        project.store.require_writable()
        addition = changes.with_added(project.inputs, paths, project.settings.reading, progress)
        if addition.inputs != project.inputs:
            project.configure(inputs=addition.inputs, progress=progress)
        return addition.field_tables

    session.start("Adding data", work, partial(_confirm_tables, session, parent))


def _confirm_tables(session: Session, parent: QWidget | None, tables: Sequence[Path]) -> None:
    if tables and session.project:
        ColumnsDialog(
            parent or _main_window(),
            session,
            tables[0],
            then=lambda _: _confirm_tables(session, parent, tables[1:]),
        ).open()


def _main_window() -> QWidget:
    windows = [window for window in QApplication.topLevelWidgets() if window.isVisible()]
    return max(windows, key=lambda window: isinstance(window, QMainWindow))


def remove_paths(session: Session, role: str, paths: Sequence[Path]) -> None:
    if (project := session.project) is None:
        return

    def work(progress: Progress) -> None:
        inputs = changes.without(project.inputs, role, paths)
        # Corrections made for the old files would silently bend the next ones.
        forgotten = dict.fromkeys(() if inputs.lidar else ("lidar_crs", "xy_unit", "z_unit"))
        project.configure(inputs, forgotten, progress)

    session.start("Removing data", work)


def ask_for_missing(session: Session, parent: QWidget) -> None:
    """Ask where a project's moved files are, if it has any."""
    missing = changes.missing_paths(session.project.inputs) if session.project else []
    if missing and session.editable:
        text = (
            f"It is no longer at {missing[0]}. The project opens with its results and labels, "
            "and needs the file to show points or to run again."
        )
        then = partial(locate, session, parent, missing[0])
        confirm(parent, f"Where is {missing[0].name}?", text, "Find it…", then)


def locate(session: Session, parent: QWidget, old: Path, inputs: Inputs | None = None) -> None:
    """Ask for one missing file after the other, and store the new places once all are known."""
    if (project := session.project) is None:
        return

    def found(new: Path) -> None:
        # An ENVI image has no suffix either, so the folder that was chosen may hold it.
        new = new / old.name if (new / old.name).is_file() else new
        moved = changes.relocated(inputs or project.inputs, old, new)
        if not new.exists():
            session.failed.emit(Refusal(new, "There is no such file.", "Choose another."))
        elif others := changes.missing_paths(moved):
            locate(session, parent, others[0], moved)
        else:
            session.start("Checking the data", lambda p: project.configure(moved, progress=p))

    title = f"Where is {old.name}?"
    if old.suffix:
        choose_file(parent, title, [f"*{old.suffix}"], found, old.parent)
    else:
        choose_folder(parent, title, found, old.parent)


def choose_area(session: Session, parent: QWidget) -> None:
    if (project := session.project) is None:
        return

    def use(path: Path) -> None:
        def work(progress: Progress) -> None:
            project.configure(replace(project.inputs, area=path), progress=progress)

        session.start("Reading the area", work)

    filters = ["Polygons (*.gpkg *.shp *.geojson *.json *.zip)"]
    choose_file(parent, "Limit the map to an area", filters, use, project.folder.parent)
