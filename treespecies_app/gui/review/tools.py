"""Tools that improve the labels: which to add, where the plots lie, and how crowns are found."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QSpinBox, QWidget

from treespecies_app.analyses import label_next as choosing
from treespecies_app.analyses import plot_shifts, tuning
from treespecies_app.core.arrays import Array
from treespecies_app.core.numbers import percent
from treespecies_app.gui.dialogs import Dialog, confirm, inform
from treespecies_app.gui.review.map_check import MapCheckDialog, queue_crowns
from treespecies_app.gui.session import Session
from treespecies_app.gui.tables import TextTable, counted
from treespecies_app.gui.widgets import label, row


def label_next(session: Session, parent: QWidget) -> None:
    assert session.project
    project, size = session.project, QSpinBox(minimum=1, maximum=500, value=20)

    def choose() -> None:
        def show(rows: Array) -> None:
            queue_crowns(session, project.crowns.rows_of(crowns.keys[rows]))

        crowns, work = project.crowns, partial(choosing.label_next, project, size.value())
        session.start("Choosing crowns to label", work, show, lane="model")

    dialog = Dialog(parent, "Label next", "Choose crowns")
    explanation = (
        "Finds crowns that the model is unsure of and that differ from each other. Label each "
        "with the key of its species, or accept its prediction with Enter, and the next appears."
    )
    dialog.fill(label(explanation), row(label("Crowns", wrap=False), size, None), None)
    dialog.accepted.connect(choose)
    dialog.open()


def check_map(session: Session, parent: QWidget) -> None:
    MapCheckDialog(session, parent).open()


def find_plot_shifts(session: Session, parent: QWidget) -> None:
    assert session.project
    work = partial(plot_shifts.find_plot_shifts, session.project)
    session.start(
        "Finding plot shifts", work, lambda found: ShiftDialog(session, parent, found).open()
    )


class ShiftDialog(Dialog):
    """Only the sure shifts are ticked at first."""

    def __init__(
        self, session: Session, parent: QWidget, shifts: dict[str, plot_shifts.PlotShift]
    ) -> None:
        super().__init__(parent, "Plot shifts", "Move the ticked plots")
        self._session, self._shifts = session, shifts
        self.table = TextTable(["Plot", "East", "North", "Certainty", "Finding"], wide=4)
        lines = [
            [
                plot or "All trees",
                f"{s.dx:+.1f} m",
                f"{s.dy:+.1f} m",
                percent(s.certainty),
                s.verdict,
            ]
            for plot, s in shifts.items()
        ]
        for item, shift in zip(self.table.set_rows(lines), shifts.values(), strict=True):
            ticks = Qt.CheckState
            item.setCheckState(0, ticks.Checked if shift.advisable else ticks.Unchecked)
        explanation = (
            "Under trees, GPS puts a whole plot a few metres off. These moves make each plot's "
            "trees fit the canopy best. Your field table is not changed, and Undo takes them back."
        )
        self.fill(label(explanation), self.table)
        self.resize(820, 420)
        self.accepted.connect(self._move)

    def _move(self) -> None:
        lines = zip(self.table.items_in_order(), self._shifts.items(), strict=True)
        moves = {
            plot: (shift.dx, shift.dy)
            for item, (plot, shift) in lines
            if item.checkState(0) == Qt.CheckState.Checked
        }
        project = self._session.project
        if project and self._session.attempt(lambda: project.edit.shift_plots(moves)):
            self._session.said.emit(f"Moved {counted(len(moves), 'plot')}.")


def tune_crowns(session: Session, parent: QWidget) -> None:
    def offer(found: tuning.Tuning) -> None:
        def accept() -> None:
            session.configure(found.settings)
            session.update("crowns")

        if found.improved:
            confirm(parent, "Better crown settings", found.verdict, "Use them", accept)
        else:
            inform(parent, "The crown settings stand", found.verdict)

    assert session.project
    session.start("Tuning the crown settings", partial(tuning.tune_crowns, session.project), offer)
