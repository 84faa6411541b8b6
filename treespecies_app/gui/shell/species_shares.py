"""How much of the map each species takes."""

import math
import time

import numpy as np
from PySide6.QtWidgets import QWidget

from treespecies_app.analyses.species_shares import species_shares
from treespecies_app.core.arrays import Array
from treespecies_app.core.learning import Estimate, ShareEstimates
from treespecies_app.core.numbers import interval, percent
from treespecies_app.core.progress import Progress
from treespecies_app.gui.icons import swatch
from treespecies_app.gui.map.colouring import Colouring
from treespecies_app.gui.map.scales import Categories
from treespecies_app.gui.session import Session
from treespecies_app.gui.tables import TextTable, counted
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import column, label
from treespecies_app.project.crown_table import map_colours

# Labelling goes first: a large map is counted only once the keys have rested.
_MANY_CROWNS, _REST_SECONDS = 50_000, 0.3


def count_species(colouring: Colouring, rows: Array) -> list[tuple[str, int]]:
    """The species of these crowns, commonest first."""
    assert isinstance(colouring.scale, Categories)
    names = list(colouring.scale.colours)
    counts = np.bincount(colouring.values(rows) + 1, minlength=len(names) + 1)[1:]
    return [(names[at], int(counts[at])) for at in np.argsort(-counts) if counts[at]]


class SpeciesShares(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.table = TextTable(["Species", "Crowns", "Share", "Estimate"], figures=1)
        self._about = label(role="muted")
        self.setLayout(column(self.table, self._about))
        self._show(ShareEstimates((), (), (), 0))
        Watch(self, session, self._refresh, "labels", "model", "crowns")

    def _refresh(self) -> None:
        if project := self._session.project:
            rest = _REST_SECONDS if len(project.crowns) > _MANY_CROWNS else 0

            def work(progress: Progress) -> ShareEstimates:
                time.sleep(rest)
                progress.check()
                return species_shares(project)

            self._session.fetch("shares", work, self._show)

    def _show(self, shares: ShareEstimates) -> None:
        colours = map_colours(self._session.project) if self._session.project else {}
        rows = [
            (name, f"{n:,}", percent(mapped), _with_margin(estimate))
            for name, n, mapped, estimate in shares.rows()
        ]
        for item, name, estimate in zip(
            self.table.set_rows(rows), shares.names, shares.estimates, strict=True
        ):
            item.setIcon(0, swatch(colours.get(name, "grey")))
            item.setToolTip(3, interval(estimate) and f"95 % interval: {interval(estimate)}")
        estimated = any(math.isfinite(each.value) for each in shares.estimates)
        self.table.setColumnHidden(3, not estimated)
        self.table.fit_height(12)
        self.table.setVisible(bool(rows))
        notes = [
            "The map has no species yet." * (not rows),
            "The counts carry the model's errors, and the estimates correct for them." * estimated,
            f"The map hatches {counted(shares.unusual, 'crown')} unlike any that is labelled."
            * bool(shares.unusual),
        ]
        self._about.setText(" ".join(filter(None, notes)))


def _with_margin(estimate: Estimate) -> str:
    margin = max(estimate.high - estimate.value, estimate.value - estimate.low)
    if not math.isfinite(margin):
        return percent(estimate.value)
    return f"{100 * estimate.value:.0f} ± {math.ceil(100 * margin)} %"
