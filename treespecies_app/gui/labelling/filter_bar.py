"""Which crowns the gallery or the table lists."""

from dataclasses import replace

from PySide6.QtCore import Signal
from PySide6.QtWidgets import (
    QDoubleSpinBox,
    QGridLayout,
    QMenu,
    QPushButton,
    QWidget,
    QWidgetAction,
)

from treespecies_app.analyses.listing import Query
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.icons import swatch
from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, holder, label, row
from treespecies_app.project.crown_table import map_colours, predicted_names

WHICH = {
    "unlabelled": "Without a label",
    "labelled": "Labelled",
    "accepted": "Accepted",
    "chosen": "Those selected",
    "all": "All crowns",
}
# The column, its title, the largest value shown, and what is shown for 1.
_LIMITS = (
    ("confidence", "Confidence (%)", 100, 100),
    ("height", "Height (m)", 120, 1),
    ("suspicion", "Suspicion (%)", 100, 100),
)


class FilterBar(QWidget):
    changed = Signal()

    def __init__(self, session: Session, which: str) -> None:
        super().__init__()
        self._session, self._first = session, which
        self._among: tuple[int, ...] = ()
        self.which, self.species = Choice(list(WHICH.items())), Choice()
        for choice, name, letters in (
            (self.which, "Which crowns", 11),
            (self.species, "Species", 8),
        ):
            choice.setAccessibleName(name)
            choice.setMinimumContentsLength(letters)
        self.which.activated.connect(self._take_selection)
        self.species.activated.connect(self._announce)
        self.limits: dict[str, list[QDoubleSpinBox]] = {}
        self.limit_button = QPushButton("Limits  ")
        self.limit_button.setMenu(self._limit_menu())
        self.setLayout(row(self.which, self.species, self.limit_button, spacing=4))
        Watch(self, session, self._list_species, "labels", "model")
        session.project_opened.connect(self._reset)
        self._reset()

    def query(self) -> Query:
        limits = {}
        for name, _, most, unit in _LIMITS:
            low, high = (box.value() for box in self.limits[name])
            if (low, high) != (0, most):
                limits[name] = low / unit, high / unit
        query = Query(self.which.currentData(), self.species.currentData() or "", limits)
        return replace(query, among=self._among) if query.which == "chosen" else query

    def show_query(self, query: Query) -> None:
        self.blockSignals(True)
        self._list_species()
        self._among = query.among
        self.which.choose(query.which)
        self.species.choose(query.species)
        for name, _, most, unit in _LIMITS:
            ends = query.limits.get(name, (0, most / unit))
            for box, end in zip(self.limits[name], ends, strict=True):
                box.setValue(end * unit)
        self.blockSignals(False)

    def _limit_menu(self) -> QMenu:
        grid, menu = QGridLayout(), QMenu(self)
        for line, (name, title, most, _) in enumerate(_LIMITS):
            boxes = [QDoubleSpinBox(decimals=0, maximum=most, singleStep=5) for _ in range(2)]
            self.limits[name] = boxes
            parts = label(title, wrap=False), boxes[0], label("to", "muted"), boxes[1]
            for at, part in enumerate(parts):
                grid.addWidget(part, line, at)
            for box, end in zip(boxes, ("from", "to"), strict=True):
                box.setAccessibleName(f"{title} {end}")
                box.valueChanged.connect(self._announce)
        grid.addWidget(button("No limits", self._lift_limits), len(_LIMITS), 0, 1, 4)
        content = QWidgetAction(menu)
        content.setDefaultWidget(holder(grid))
        menu.addAction(content)
        return menu

    def _lift_limits(self) -> None:
        self.show_query(replace(self.query(), limits={}))
        self._announce()

    def _reset(self) -> None:
        self.show_query(Query(self._first))

    def _take_selection(self) -> None:
        """The crowns that are selected now stay listed, whatever is selected among them later."""
        if (project := self._session.project) and self.which.currentData() == "chosen":
            self._among = tuple(project.crowns.keys[self._session.selection].tolist())
        self._announce()

    def _announce(self) -> None:
        count = len(self.query().limits)
        self.limit_button.setText(f"Limits ({count})  " if count else "Limits  ")
        self.changed.emit()

    def _list_species(self) -> None:
        project, chosen = self._session.project, self.species.currentData()
        colours = map_colours(project) if project else {}
        names = [item.name for item in project.labels.species] if project else []
        names += predicted_names(project, project.run) if project else []
        self.species.set_options([("", "All species")])
        for name in dict.fromkeys(names):
            self.species.addItem(swatch(colours[name]), name, name)
        self.species.choose(chosen if chosen in names else "")
