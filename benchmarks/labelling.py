"""Counts the clicks and keys that labelling 300 crowns takes, in the real window at 1366 x 768.

    xvfb-run -a -s '-screen 0 1920x1080x24' python -m benchmarks.labelling ../shared/data/lysva

A scripted user knows the species of each crown that holds a field tree, and starts with a project
that has no field trees, no labels and no species. Every click and key is counted, also each letter
of the species' names. The user strikes out every crown that it knows to be wrong. Crowns without a
field tree cannot be judged: they go with their page, and count as neither right nor wrong.
"""

import argparse
import gc
import sys
import tempfile
import traceback
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QApplication, QLineEdit

from tests.gui.user import User
from treespecies_app.core.arrays import Array
from treespecies_app.core.inputs import Inputs
from treespecies_app.gui.preferences import remember
from treespecies_app.gui.shell.window import MainWindow
from treespecies_app.project.project import Project

GOAL = 300
GROUP_PAGES = 4  # labelled before the user turns to the predictions
NOTICED = 5  # crowns of a new species on one page
LEAST_PURITY = 0.5  # a page of which fewer are right is passed over


def prepare(folder: Path, data: Path, crs: str) -> Array:
    """Makes the project, and returns each crown's field species."""
    inputs = Inputs(lidar=(data / "lidar",), images=(data / "rgb",), field=data / "field.csv")
    with Project.create(folder) as project:
        project.configure(inputs, {"crs": crs})
        project.update(until="crowns")
        truth = np.full(len(project.crowns), "", object)
        truth[project.labels.rows] = project.labels.given
        keys = project.crowns.keys
        project.configure(replace(inputs, field=None))
        project.update(until="crowns")
        assert np.array_equal(keys, project.crowns.keys) and not project.labels.species
    return truth


class Labeller:
    def __init__(self, user: User, truth: Array) -> None:
        self.user, self.truth, self.gallery = user, truth, user.bench.workspace.gallery
        self.actions: Counter[str] = Counter()

    def tally(self) -> tuple[int, int, int]:
        """The labels that are right, that are wrong, and that cannot be judged."""
        labels = self.user.project.labels
        truth = self.truth[labels.rows]
        right, unknown = (truth == labels.given).sum(), (truth == "").sum()
        return right, len(labels) - right - unknown, unknown

    def press(self, key: str) -> None:
        self.actions["keys"] += 1
        self.user.press(key)
        self.user.settle()

    def key_of(self, species: str) -> str:
        user = self.user
        if species not in (names := [item.name for item in user.project.labels.species]):
            user.click(user.bench.species.buttons["add"])
            user.type(user.dialog().findChild(QLineEdit), species, Qt.Key.Key_Return)
            user.settle()
            self.actions["naming species"] += len(species) + 2
        return str([*names, species].index(species) + 1)

    def introduce(self, species: str, places: Array) -> None:
        """A species that has no page of its own gets its first labels one by one."""
        key = self.key_of(species)
        for at in places:
            self.user.click_card(at, modifiers=Qt.KeyboardModifier.ControlModifier)
            self.actions["clicks"] += 1
        self.press(key)

    def work_page(self, accepting: bool) -> None:
        cards = self.gallery.grid.cards
        assert cards, "no crown is left"
        truth = self.truth[[card.row for card in cards]]
        known = Counter(truth[truth != ""])
        named = {item.name for item in self.user.project.labels.species}
        new = [name for name, n in known.items() if name not in named and n >= NOTICED]
        if new and (accepting or known[new[0]] < LEAST_PURITY * known.total()):
            self.introduce(new[0], np.flatnonzero(truth == new[0])[:NOTICED])
            truth[np.flatnonzero(truth == new[0])[:NOTICED]] = ""
            known = Counter(truth[truth != ""])
        species = cards[0].name if accepting else max(known, key=known.__getitem__, default="")
        if (
            known[species] < max(LEAST_PURITY * known.total(), 1)
            and self.gallery.onward.isEnabled()
        ):
            self.press("PgDown")
            return
        key = "Return" if accepting else self.key_of(species)
        for at in np.flatnonzero((truth != "") & (truth != species)):
            self.user.click_card(at, Qt.MouseButton.RightButton)
            self.actions["strikes"] += 1
        self.press(key)
        print(f"  {species:<8} right {self.tally()[0]:3}, actions {self.actions.total():3}")

    def label(self) -> None:
        self.press("Ctrl+G")
        project, enough = self.user.project, GROUP_PAGES * self.gallery.grid.capacity * 0.7
        while len(project.labels) < enough or len(project.labels.species) < 2:
            self.work_page(accepting=False)
        self.user.click(self.gallery.predictions_button)
        self.user.settle()
        self.actions["clicks"] += 1
        while self.tally()[0] < GOAL:
            self.work_page(accepting=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("data", type=Path, help="a folder with lidar/, rgb/ and field.csv")
    parser.add_argument("--crs", default="EPSG:32640")
    options = parser.parse_args()
    gc.disable()  # Qt objects must not be collected on a background thread
    application = QApplication(sys.argv[:1])
    with tempfile.TemporaryDirectory() as scratch:
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, scratch)
        remember("train_in_pauses", False)  # a script's pauses depend on the machine
        truth = prepare(Path(scratch, "project"), options.data, options.crs)
        user = User(MainWindow())
        user.session.failed.connect(traceback.print_exception)
        user.window.resize(1366, 768)
        user.window.show()
        try:
            user.drop(Path(scratch, "project"))
            user.settle()
            print(f"{len(truth):,} crowns, {(truth != '').sum():,} with a field species")
            labeller = Labeller(user, truth)
            labeller.label()
            print("{} right, {} wrong, {} without a field tree".format(*labeller.tally()))
            print(f"{labeller.actions.total()} clicks and keys: {dict(labeller.actions)}")
        finally:
            user.session.set_project(None)
            application.closeAllWindows()


if __name__ == "__main__":
    main()
