"""Saving and applying models, and work on tables that belongs to no project."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from PySide6.QtWidgets import QWidget

from treespecies_app.core.errors import Question
from treespecies_app.core.progress import Progress
from treespecies_app.core.settings import Settings
from treespecies_app.export.files import export_model
from treespecies_app.gui.dialogs import choose_file, choose_target, inform
from treespecies_app.gui.session import Session
from treespecies_app.project.project import Project
from treespecies_app.training.runs import MODEL_SUFFIX

MODELS = [f"TreeSpecies models (*{MODEL_SUFFIX})"]
TABLES = ["Tables (*.csv *.tsv *.txt *.xlsx)"]


def save_model(parent: QWidget, session: Session, project: Project) -> None:
    def save(path: Path) -> None:
        def tell(_: None) -> None:
            session.said.emit(f"Saved the model to {path}")

        session.start("Saving the model", lambda _: export_model(project, path), tell)

    suggested = project.folder / f"{project.folder.name}{MODEL_SUFFIX}"
    choose_target(parent, "Save the model", save, suggested)


def apply_model(parent: QWidget, session: Session, project: Project) -> None:
    def apply(path: Path) -> None:
        def work(progress: Progress) -> list[str]:
            project.apply_model(path, progress)
            return [text for text in progress.warnings if text not in project.warnings]

        session.start("Applying the model", work, tell, lane="model")

    def tell(warnings: list[str]) -> None:
        session.said.emit("The map now shows the species that the saved model gives")
        if warnings:
            inform(parent, "The model was applied, with warnings", "\n\n".join(warnings))

    choose_file(parent, "Apply a saved model", MODELS, apply, project.folder)


def start_table_job(
    session: Session,
    title: str,
    settings: Settings,
    work: Callable[[Settings, Progress], Any],
    on_done: Callable[[Any], object],
) -> None:
    """Like `Session.start`, but answers go into `settings`, not into whichever project is open."""

    def attempt(progress: Progress) -> Any:
        try:
            return work(settings, progress)
        except Question as question:
            return question

    def retry(setting: str, answer: Any) -> None:
        if session.attempt(partial(settings.changed, {setting: answer})):
            start_table_job(session, title, settings.changed({setting: answer}), work, on_done)

    def end(found: Any) -> None:
        if isinstance(found, Question):
            session.asked.emit(found, partial(retry, found.setting))
        else:
            on_done(found)

    session.start(title, attempt, end, "table")
