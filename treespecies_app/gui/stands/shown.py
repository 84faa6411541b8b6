"""What the Stands table and the map both show."""

from PySide6.QtCore import QObject, Signal

from treespecies_app.analyses.inventory.figures import ForestInventory, project_inventory
from treespecies_app.core.stands import StandTable
from treespecies_app.gui.session import Session

TOPICS = "inputs", "settings", "crowns", "labels", "model"


class ShownStands(QObject):
    changed = Signal()  # the figures, or which of them are shown
    chosen = Signal()
    drawing_wanted = Signal()
    stand: str | None

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self._session = session
        self._begin()
        session.project_opened.connect(self._begin)
        session.changed.connect(self._follow)

    @classmethod
    def of(cls, session: Session) -> "ShownStands":
        return session.findChild(cls) or cls(session)

    @property
    def table(self) -> StandTable | None:
        return self.inventory.tables[-1 if self.calibrated else 0] if self.inventory else None

    @property
    def column(self) -> int:
        """Of the species shown, in the table's figures."""
        table = self.table
        return table.species.index(self.species) if table and self.species in table.species else -1

    def refresh(self) -> None:
        if (project := self._session.project) and project.survey:
            self._session.fetch("Stand figures", lambda _: project_inventory(project), self._take)

    def show(self, **choices: object) -> None:
        vars(self).update(choices)
        self.changed.emit()

    def choose(self, stand: str | None) -> None:
        if stand != self.stand:
            self.stand = stand
            self.chosen.emit()

    def _begin(self) -> None:
        self.inventory: ForestInventory | None = None
        self.figure = ""  # that colours the map
        self.species: str | None = None  # None for all together
        self.calibrated = True  # where there is a calibration
        self.stand = None
        self.changed.emit()

    def _follow(self, topic: str) -> None:
        if self.figure and topic in TOPICS:
            self.refresh()

    def _take(self, inventory: ForestInventory) -> None:
        if inventory is not self.inventory:
            self.show(inventory=inventory)
