"""Marking example crowns, and teaching the crown network with them."""

from dataclasses import replace
from functools import partial
from pathlib import Path

import shapely

from treespecies_app.gui.dialogs import choose_file
from treespecies_app.gui.session import Session
from treespecies_app.gui.tables import counted
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import Fold, button, column, holder, label, row
from treespecies_app.project.teaching import marked_examples, taught

_HOW = (
    "Correct or draw crowns in each kind of stand, and mark six or more that are right. "
    "The crowns change only if they then fit examples that were held out better."
)


class TeachingPanel(Fold):
    def __init__(self, session: Session) -> None:
        self._session = session
        self.state = label()
        self.mark = button("Mark", partial(self._mark, True))
        self.unmark = button("Unmark", partial(self._mark, False))
        self.show_all = button("Select", self._select)
        self.teach = button("Teach", self._teach, primary=True)
        self.from_file = button("From a file…", self._choose_file)
        self.forget = button("Forget", self._forget)
        self.mark.setToolTip("The selected crowns are good examples")
        self.show_all.setToolTip("Select the example crowns")
        self.forget.setToolTip("Drop all examples and what they taught")
        marking, more = row(self.mark, self.unmark, self.show_all), row(self.from_file, self.forget)
        content = column(label(_HOW, "muted"), marking, self.state, self.teach, more)
        super().__init__("Teach by example", holder(content))
        Watch(
            self,
            session,
            self._refresh,
            "history",
            "settings",
            "inputs",
            "crowns",
            "selection",
            "jobs",
        )

    def _refresh(self) -> None:
        session = self._session
        if (project := session.project) is None:
            return
        count, file = len(project.store.items("example")), project.inputs.example_crowns
        examples = f"{counted(count, 'crown')} marked"
        if file:
            examples = f"{examples}, and {file.name}" if count else f"Examples from {file.name}"
        self.state.setText(f"{examples}. {taught(project.store).verdict}".strip())
        ready = session.editable and project.survey is not None and not session.updating
        for chooser in (self.mark, self.unmark):
            chooser.setEnabled(ready and len(session.selection) > 0)
        self.show_all.setEnabled(count > 0)
        self.from_file.setEnabled(ready)
        self.teach.setEnabled(ready and bool(count or file))
        self.forget.setEnabled(ready and bool(count or file or project.settings.crowns.adaptation))

    def _mark(self, on: bool) -> None:
        if project := self._session.project:
            self._session.attempt(partial(project.mark_examples, self._session.selection, on))

    def _select(self) -> None:
        if project := self._session.project:
            inside = shapely.point_on_surface(
                list(marked_examples(project.state, project.store).values())
            )
            rows = project.state.file_labels.locator.pairs(*shapely.get_coordinates(inside).T)[1]
            self._session.select(rows, reveal=True)

    def _teach(self) -> None:
        if project := self._session.project:
            self._session.start("Learning from the example crowns", project.teach, self._update)

    def _choose_file(self) -> None:
        def use(path: Path) -> None:
            if project := self._session.project:
                inputs = replace(project.inputs, example_crowns=path)
                work = partial(project.configure, inputs, None)
                self._session.start("Adding data", work, self._update)

        start = self._session.project.folder if self._session.project else Path.home()
        choose_file(self.window(), "Example crowns", ["*.shp *.gpkg *.geojson"], use, start)

    def _forget(self) -> None:
        if project := self._session.project:
            self._session.start("Forgetting", lambda _: project.forget_teaching(), self._update)

    def _update(self, verdict: str | None) -> None:
        self._session.said.emit(verdict or "")
        self._session.update("crowns")
