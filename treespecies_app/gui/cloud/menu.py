"""The switches of the 3D view."""

from collections.abc import Callable, Iterable

from PySide6.QtGui import QAction, QActionGroup
from PySide6.QtWidgets import QMenu, QWidget

from treespecies_app.gui.map.controls import action

BUDGETS = {"250,000 points": 250_000, "1 million points": 1_000_000, "4 million points": 4_000_000}
DOT_SCALES = {"Small points": 0.6, "Medium points": 1.0, "Large points": 1.6}


class CloudMenu(QMenu):
    def __init__(self, owner: QWidget, on_change: Callable[[], object]) -> None:
        super().__init__(owner)
        self._on_change = on_change
        self.following = self._switch("Follow the map", True)
        self.stems = self._switch("Field trees as poles", True)
        self.flat = self._switch("Flatten the terrain", False)
        self.lighting = self._switch("Eye-dome lighting", True)
        self.legend = self._switch("Legend", True)
        self._one_of(*DOT_SCALES)
        self._one_of(*BUDGETS)

    @property
    def dot_scale(self) -> float:
        return DOT_SCALES[self._chosen(DOT_SCALES)]

    @property
    def budget(self) -> int:
        return BUDGETS[self._chosen(BUDGETS)]

    @property
    def switches(self) -> dict[str, QAction]:
        return {each.text(): each for each in self.actions() if each.isCheckable()}

    def _switch(self, title: str, checked: bool) -> QAction:
        return action(self, title, self._on_change, checked=checked)

    def _one_of(self, *titles: str) -> None:
        """The second is chosen at first."""
        self.addSeparator()
        group = QActionGroup(self)
        for title in titles:
            group.addAction(self._switch(title, title == titles[1]))

    def _chosen(self, titles: Iterable[str]) -> str:
        """A group's `checkedAction` is None while it unchecks the earlier choice."""
        return next(title for title in titles if self.switches[title].isChecked())
