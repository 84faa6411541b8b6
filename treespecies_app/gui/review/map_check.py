"""Checking the map: a random sample to label, and what it says of the whole map."""

from PySide6.QtWidgets import QSpinBox, QWidget

from treespecies_app.analyses.map_check import MapCheck, draw_check, load_check, map_accuracy
from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import Estimate, MapAccuracy
from treespecies_app.core.numbers import MISSING, percent
from treespecies_app.gui.dialogs import Dialog
from treespecies_app.gui.session import Session
from treespecies_app.gui.tables import TextTable, counted
from treespecies_app.gui.widgets import button, label, row

_EXPLANATION = (
    "Field plots are seldom a fair sample of the whole forest. Label a random sample of the map's "
    "crowns to learn how right the map is, and each species' true share of the crown area."
)


def queue_crowns(session: Session, rows: Array, blind: bool = False) -> None:
    """Show the first of these crowns, and let N step through the rest."""
    rows = rows[rows >= 0]
    if session.project and len(rows):
        session.set_queue(session.project.crowns.keys[rows].tolist(), blind)
        session.select(rows[:1], reveal=True)
        session.said.emit(
            f"{counted(len(rows), 'crown')} to label: press the key of each one's species."
        )


class MapCheckDialog(Dialog):
    def __init__(self, session: Session, parent: QWidget) -> None:
        super().__init__(parent, "Check the map", "Label the sample", "Close")
        assert session.project
        self._session, self._project = session, session.project
        self._check: MapCheck | None = None
        self.size_box = QSpinBox(minimum=10, maximum=10_000, value=200, suffix=" crowns")
        self.draw_button = button("Draw a sample", self._draw, "target")
        self.state, self.overall, self.warnings = (
            label(),
            label(role="heading"),
            label(role="warning"),
        )
        titles = ["Class", "Share as mapped", "Estimated share", "Producer's", "User's"]
        self.table = TextTable(titles, figures=1)
        drawing = row(self.size_box, self.draw_button, None)
        self.fill(
            label(_EXPLANATION), drawing, self.state, self.overall, self.table, self.warnings, None
        )
        self.setMinimumWidth(680)
        self.accepted.connect(self._label)
        self._refresh()

    def _draw(self) -> None:
        self._session.attempt(lambda: draw_check(self._project, self.size_box.value()))
        self._refresh()

    def _label(self) -> None:
        if self._check:
            queue_crowns(self._session, self._check.waiting, blind=True)

    def _refresh(self) -> None:
        self._check = check = load_check(self._project)
        self.accept_button.setEnabled(bool(check and len(check.waiting)))
        self.draw_button.setText("Draw a new sample" if check else "Draw a sample")
        state = "No sample has been drawn yet."
        if check:
            labelled = f"{(check.reference != '').sum():,} of {counted(len(check.rows), 'crown')}"
            state = f"{labelled} drawn from the map of run {check.run.number} have a label."
        self.state.setText(state)
        self._show_estimates(map_accuracy(self._project))

    def _show_estimates(self, found: MapAccuracy | None) -> None:
        self.overall.setVisible(found is not None)
        self.table.setVisible(found is not None)
        self.warnings.setVisible(bool(found and found.warnings))
        if found is None:
            return
        self.overall.setText(f"Overall accuracy by area: {_with_interval(found.overall)}")
        columns = found.classes, found.mapped_shares, found.shares, found.producer, found.user
        lines = zip(*columns, strict=True)
        self.table.set_rows([[n, percent(m), *map(_with_interval, rest)] for n, m, *rest in lines])
        self.table.fit_height(12)
        self.warnings.setText("\n".join(found.warnings))


def _with_interval(estimate: Estimate) -> str:
    if percent(estimate.value) == MISSING:
        return MISSING
    return f"{percent(estimate.value)} ({100 * estimate.low:.0f} to {100 * estimate.high:.0f})"
