"""What is known of the selected crown, or of several together."""

from functools import partial

import numpy as np
from PySide6.QtCore import Qt, QTimer
from PySide6.QtGui import QAction
from PySide6.QtWidgets import QWidget

from treespecies_app.core.arrays import Array
from treespecies_app.core.crowns import id_of
from treespecies_app.core.feature_titles import feature_title
from treespecies_app.core.numbers import MISSING, decimal, percent
from treespecies_app.gui.icons import swatch
from treespecies_app.gui.map.colouring import Colouring, colour_crowns
from treespecies_app.gui.review.crown_profile import CrownProfileView, read_crown_profile
from treespecies_app.gui.session import Session
from treespecies_app.gui.shell.species_shares import count_species
from treespecies_app.gui.shown import shown_table
from treespecies_app.gui.tables import TextTable, counted
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import (
    Fold,
    action_button,
    column,
    em,
    holder,
    label,
    row,
    scrolling,
)
from treespecies_app.labels.resolve import Labels
from treespecies_app.project.crown_table import map_colours, sample_table
from treespecies_app.project.project import Project
from treespecies_app.project.review import full_reason
from treespecies_app.project.state import State

Facts = list[tuple[str, str]]

_ORIGINS = {
    "you": "Your label",
    "field": "Field tree",
    "test": "Test tree",
    "accepted": "Accepted guess",
}
_OF_THE_MODEL = "Cross-validated", "Suspicion"
_PICTURE_MS = 40  # the map answers a click first
_MOST_ESTIMATED = 50_000
_VERDICTS = {"keep": "Kept", "exclude": "Excluded from training"}
_HINT = (
    "Click a crown. Keys 1 to 9 then give it a species, and Enter accepts its prediction. "
    "Hold H to see the trees without the fills."
)
_TWO_MODELS = "The map's model learnt from this label; the cross-validated one never saw it."


class CrownDetails(QWidget):
    def __init__(self, session: Session, more_like_this: QAction) -> None:
        super().__init__()
        self._session = session
        self.heading, self.remarks = label(role="heading"), label(role="warning")
        self._hint = label(_HINT, "muted")
        self.picture = CrownProfileView(captioned=False)
        self.picture.setFixedHeight(10 * em(self))
        self._pictured: tuple[str, int] | None = None
        self.facts = TextTable(["", ""], wide=1)
        self.features = TextTable(["", ""], figures=1)
        for table in (self.facts, self.features):
            table.setHeaderHidden(True)
        self.features_fold = Fold("Features", self.features)
        self.like_button = action_button(more_like_this)
        self.like_button.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        parts = self.heading, self._hint, self.picture, self.like_button, self.facts
        self.setLayout(
            row(scrolling(holder(column(*parts, self.remarks, self.features_fold, None, margin=6))))
        )
        topics = "selection", "labels", "model", "preview", "queue", "theme"
        watch = Watch(self, session, self._refresh, *topics)
        Watch(self, session, self._read_ids, "crowns")
        self._soon = QTimer(self, singleShot=True, interval=_PICTURE_MS)
        self._soon.timeout.connect(self._read_picture)
        self.features_fold.header.toggled.connect(watch.request)

    @property
    def busy(self) -> bool:
        return self._soon.isActive()

    def _refresh(self) -> None:
        project, rows = self._session.project, self._session.selection
        self._hint.setVisible(not len(rows))
        self.features_fold.setVisible(len(rows) == 1)
        self.like_button.setVisible(len(rows) > 0)
        self.picture.setVisible(len(rows) == 1)
        if project is None or not len(rows):
            self._show("No crown selected", [])
        elif len(rows) == 1:
            facts, remarks = _one_crown(self._session, project, rows)
            if self._session.blind:
                facts, remarks = [fact for fact in facts if fact[0] not in _OF_THE_MODEL], ""
            self._show(f"Crown {id_of(rows[0])}", facts, remarks)
            self._add_diameter(project, rows, facts, remarks)
            self._show_features(project, rows)
            self._show_picture(project.state, int(rows[0]))
        else:
            self.heading.setText(counted(len(rows), "crown"))
            mode = "label" if self._session.blind else "species"
            species = colour_crowns(project, mode, self._session.preview)
            labels, show = project.labels, partial(self._show_many, rows)
            self._session.fetch("details", lambda _: _many_crowns(species, labels, rows), show)

    def _add_diameter(self, project: Project, rows: Array, facts: Facts, remarks: str) -> None:
        """Diameters are estimated for all crowns at once, which takes a while."""

        def show(more: Facts) -> None:
            if more and rows is self._session.selection:
                at = [name for name, _ in facts].index("Area") + 1
                self._show(self.heading.text(), facts[:at] + more + facts[at:], remarks)

        if len(project.crowns) <= _MOST_ESTIMATED:
            state = project.state  # new crowns may come before the job's turn
            self._session.fetch("details", lambda _: _diameter(project, state, rows), show)

    def _show_picture(self, state: State, row: int) -> None:
        if self._pictured != (wanted := (state.features_key, row)):
            self._pictured = wanted
            self.picture.show_crown(None)
            self._soon.start()

    def _read_picture(self) -> None:
        session = self._session
        if session.project and len(session.selection) == 1:
            state, row = session.project.state, int(session.selection[0])
            session.fetch(
                "profile", lambda _: read_crown_profile(state, row), self.picture.show_crown
            )
        else:
            self._pictured = None

    def _read_ids(self) -> None:
        """Before the first click needs them."""
        if project := self._session.project:
            numbers = partial(project.tree_ids.numbers, project.survey)
            self._session.fetch("tree ids", lambda _: numbers(), lambda _: None)

    def _show_many(self, rows: Array, facts: Facts) -> None:
        if rows is self._session.selection:
            self._show(counted(len(rows), "crown"), facts)

    def _show(self, heading: str, facts: Facts, remarks: str = "") -> None:
        colours = map_colours(self._session.project) if self._session.project else {}
        self.heading.setText(heading)
        for (name, value), item in zip(facts, self.facts.set_rows(facts), strict=True):
            item.setForeground(0, self.palette().placeholderText())
            if name in ("Label", "Predicted", "Preview", "Cross-validated") and value in colours:
                item.setIcon(1, swatch(colours[value]))
        self.facts.fit_height(30)
        self.facts.setVisible(bool(facts))
        self.remarks.setText(remarks)
        self.remarks.setVisible(bool(remarks))

    def _show_features(self, project: Project, rows: Array) -> None:
        if self.features_fold.header.isChecked():
            table = project.crown_data(rows).features
            values = (
                f"{value:.4g}" if np.isfinite(value) else MISSING for value in table.values[0]
            )
            self.features.set_rows(list(zip(map(feature_title, table.names), values, strict=True)))
            self.features.fit_height(12)


def _one_crown(session: Session, project: Project, rows: Array) -> tuple[Facts, str]:
    crown = {name: values[0] for name, values in shown_table(session, rows).items()}
    facts = [
        ("Label", crown["label"] or "None"),
        ("Preview" if session.preview else "Predicted", crown["predicted"]),
        ("Confidence", percent(crown["confidence"])),
        ("Height", decimal(crown["height"], 1, "m")),
        ("Area", decimal(crown["area"], 1, "m²")),
        ("Tree id", crown["tree_uid"]),
    ]
    remarks = ["Unlike any crown that the model learnt from." * bool(crown["unusual"])]
    fields = project.require_survey().attribute_fields(rows)
    if (own_id := project.settings.crowns.tree_id) and own_id in fields:
        facts.append((own_id, str(fields[own_id][0])))
    if doubt := fields.get("doubt", [""])[0]:
        remarks.append(f"It may be no tree: it is {doubt}.")
    if (at := project.labels.positions_of(rows)[0]) >= 0:
        sample = {name: values[at] for name, values in sample_table(project).items()}
        tree, trees = project.labels.tree[at], project.field
        name = trees.name[tree] if trees and sample["origin"] in ("field", "test") else ""
        facts += [
            ("Label from", _ORIGINS.get(sample["origin"], "Crown file")),
            ("In the table", name),
            ("Plot", sample["plot"]),
            ("Stem to top", decimal(sample["stem_distance"], 1, "m")),
            ("Cross-validated", sample["predicted"]),
            ("Suspicion", decimal(sample["suspicion"])),
            ("Review", _VERDICTS.get(sample["verdict"], "Flagged" * bool(sample["flagged"]))),
            ("Note", sample["note"]),
        ]
        remarks.append(full_reason(sample))
        if not session.preview and sample["predicted"] not in ("", crown["predicted"]):
            remarks.append(_TWO_MODELS)
    return _known(facts), " ".join(remarks).strip()


def _many_crowns(species: Colouring, labels: Labels, rows: Array) -> Facts:
    facts = [
        ("Labelled", f"{np.count_nonzero(labels.positions_of(rows) >= 0):,}"),
        ("Mean height", decimal(float(labels.crowns.height[rows].mean()), 1, "m")),
        ("Crown area", decimal(float(labels.crowns.area[rows].sum()), 0, "m²")),
    ]
    counts = count_species(species, rows)
    return _known(facts) + [(name, f"{n:,} ({percent(n / len(rows))})") for name, n in counts]


def _known(facts: Facts) -> Facts:
    return [(name, value) for name, value in facts if value not in ("", MISSING)]


def _interval_factor(project: Project, state: State) -> float:
    """Kept while the user labels: that only reshuffles the folds, and validating takes seconds."""
    from treespecies_app.analyses.inventory.diameters import diameter_check, measured_crowns
    from treespecies_app.analyses.inventory.remembered import remembered

    key = state.features_key, measured_crowns(state).key, project.settings.learning
    return remembered(
        project, "interval", key, lambda: diameter_check(project, state).interval_factor
    )


def _diameter(project: Project, state: State, rows: Array) -> Facts:
    from treespecies_app.analyses.inventory.diameters import estimated_diameters

    diameter = estimated_diameters(project, state)[rows[0]]
    if not np.isfinite(diameter):
        return []
    factor = _interval_factor(project, state)
    interval = f"{diameter / factor:.0f}\N{EN DASH}{diameter * factor:.0f} cm"
    return [("Diameter", f"about {diameter:.0f} cm"), ("95 % interval", interval)]
