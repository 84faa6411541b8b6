"""Labelling from the keyboard: give a species or accept one, clear it, go to the next crown."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from PySide6.QtCore import QObject, Signal

from treespecies_app.analyses.preview import Predictions, accept_predictions, model_predictions
from treespecies_app.core.arrays import Array
from treespecies_app.gui.session import Session
from treespecies_app.project.project import Project

# Larger edits would stall the window, so they are saved in the background.
_QUICK_EDIT = 1000

Change = Callable[[Project, Array], None]


class Page(NamedTuple):
    """The gallery's crowns that wait for a label, and the predictions that it shows for them."""

    rows: Array
    predictions: Predictions | None


class Labelling(QObject):
    """Acts on the selection or, without one, on the gallery's page."""

    page_done = Signal(object)  # the rows that were labelled
    selection_done = Signal()

    def __init__(self, session: Session, parent: QObject) -> None:
        super().__init__(parent)
        self._session = session
        self._visited: list[int] = []  # keys of the crowns that N has left behind
        self._reached: int | None = None  # the key of the crown that N came to last
        self.page: Callable[[], Page | None] = lambda: None
        session.project_opened.connect(self._visited.clear)

    def give_number(self, number: int) -> None:
        species = self._session.project.labels.species if self._session.project else []
        if number <= len(species):
            self.give(species[number - 1].name)
        else:
            self._session.said.emit(
                f"No species has the key {number}. Add one in the species list."
            )

    def give(self, species: str) -> None:
        """Naming the very species that a whole page is predicted as is to accept the page."""
        page = None if len(self._session.selection) else self.page()
        if page and page.predictions and (page.predictions.names(page.rows) == species).all():
            self.accept()
        else:
            self._label(lambda project, rows: project.edit.label(rows, species))

    def accept(self) -> None:
        session, page = self._session, self.page()
        if session.project is None or session.blind:
            session.said.emit("A check of the map needs your own judgement: press a species' key")
            return
        shown = (page and page.predictions) or session.preview or model_predictions(session.project)
        if shown is None:
            session.said.emit("There is no prediction yet. First label crowns of two species.")
        else:
            self._label(lambda project, rows: accept_predictions(project, rows, shown))

    def clear(self) -> None:
        self._edit(self._session.selection, lambda project, rows: project.edit.clear(rows))

    def undo(self) -> None:
        if (project := self._session.project) and (title := project.edit.undo_title):
            self._apply(project.edit.undo, lambda: f"Undone: {title}", _is_large(project))

    def redo(self) -> None:
        if (project := self._session.project) and (title := project.edit.redo_title):
            self._apply(project.edit.redo, lambda: f"Redone: {title}", _is_large(project))

    def select_all(self) -> None:
        if project := self._session.project:
            self._session.select(np.arange(len(project.crowns)))

    def step(self, by: int) -> None:
        """Through the queue if there is one, else on to the nearest crown that has no label."""
        project, session = self._session.project, self._session
        if project is None or not len(project.crowns):
            return
        here = [int(key) for key in project.crowns.keys[session.selection[:1]]]
        if session.queue:
            key = self._in_queue(project, here, by)
        elif by < 0:
            key = self._visited.pop() if self._visited else None
        else:
            self._visited += here
            key = self._nearest_unlabelled(project)
        if key is None:
            last = "That was the last crown" if session.queue else "No other crown lacks a label"
            if by > 0:
                session.set_queue([])
            session.said.emit(last if by > 0 else "That is the first crown")
        else:
            self._reached = key
            session.select(project.crowns.rows_of(np.array([key])), reveal=True)

    def _in_queue(self, project: Project, here: list[int], by: int) -> int | None:
        keys = np.array(self._session.queue)
        queue = keys[project.crowns.rows_of(keys) >= 0].tolist()
        if here and here[0] in queue:
            place = queue.index(here[0]) + by
        else:  # the user has looked elsewhere meanwhile
            waiting = project.labels.positions_of(project.crowns.rows_of(np.array(queue))) < 0
            place = int(waiting.argmax()) if waiting.any() else 0
        return int(queue[place]) if 0 <= place < len(queue) else None

    def _nearest_unlabelled(self, project: Project) -> int | None:
        labels, selection = project.labels, self._session.selection
        crowns, start = labels.crowns, selection[0] if len(selection) else 0
        distance = (crowns.x - crowns.x[start]) ** 2 + (crowns.y - crowns.y[start]) ** 2
        visited = crowns.rows_of(np.array(self._visited, np.int64))
        distance[labels.rows] = distance[visited[visited >= 0]] = np.inf
        nearest = distance.argmin()
        if np.isinf(distance[nearest]):
            self._visited.clear()
            return None
        return int(crowns.keys[nearest])

    def _label(self, change: Change) -> None:
        session, selection, page = self._session, self._session.selection, self.page()
        if page and not len(selection):
            if len(page.rows):
                self._edit(page.rows, change, partial(self.page_done.emit, page.rows))
        elif self._edit(selection, change) and session.project:
            key = int(session.project.crowns.keys[selection[0]])
            if len(selection) == 1 and (key in session.queue or key == self._reached):
                self.step(1)
            else:
                self.selection_done.emit()

    def _edit(self, rows: Array, change: Change, then: Callable[[], object] = tuple) -> bool:
        project = self._session.project
        if project is None or not len(rows):
            self._session.said.emit("First select a crown")
            return False
        keys, before = project.crowns.keys[rows], project.labels

        def edit() -> None:
            # The crowns may have been replaced while this edit waited for its turn.
            found = project.crowns.rows_of(keys)
            change(project, found[found >= 0])

        def finish() -> str:
            then()
            changed = project.labels is not before
            return f"Saved: {project.edit.undo_title}" if changed else "Nothing to change"

        return self._apply(edit, finish, len(keys) > _QUICK_EDIT or _is_large(project))

    def _apply(self, edit: Callable[[], None], finish: Callable[[], str], slow: bool) -> bool:
        """`finish` follows the edit, and gives the message. False if the edit was refused."""
        session = self._session
        if slow or any(job.lane == "edits" for job in session.jobs.jobs):
            session.start(
                "Saving", lambda _: edit(), lambda _: session.said.emit(finish()), "edits"
            )
        elif session.attempt(edit):
            session.said.emit(finish())
        else:
            return False
        return True


def _is_large(project: Project) -> bool:
    """The time that any edit takes grows with the number of labels."""
    return len(project.labels) > 20 * _QUICK_EDIT
