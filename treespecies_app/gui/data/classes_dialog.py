"""Giving each class of the point cloud its role."""

from functools import partial

from PySide6.QtCore import Qt
from PySide6.QtWidgets import QGridLayout, QWidget

from treespecies_app.core.settings.reading import parse_roles
from treespecies_app.gui.dialogs import Dialog
from treespecies_app.gui.editors import Choice
from treespecies_app.gui.session import Session
from treespecies_app.gui.widgets import holder, label, scrolling
from treespecies_app.project.classes import PointClass, point_classes

_TITLES = {"vegetation": "Vegetation", "ground": "Ground", "ignore": "Leave out"}
_MOST_UNSCROLLED = 12
_HINT = (
    "Vendors use class numbers in their own ways, so each class is judged by the look of its "
    "points too. Correct what is wrong, then press Run. Noise (7 and 18) is always left out."
)


def choose_classes(session: Session, parent: QWidget) -> None:
    if project := session.project:
        work = partial(point_classes, project)
        session.start(
            "Reading the classes",
            work,
            lambda classes: ClassesDialog(parent, session, classes).open(),
            lane="reading",
        )


class ClassesDialog(Dialog):
    def __init__(self, parent: QWidget, session: Session, classes: list[PointClass]) -> None:
        super().__init__(parent, "Classes of the points", "Use these roles")
        assert session.project
        self._session = session
        self._stated = parse_roles(session.project.settings.reading.class_roles or "")
        self.choices: dict[int, Choice] = {}
        grid = QGridLayout()
        for place, title in enumerate(("Class", "Usual meaning", "Points", "Role")):
            grid.addWidget(label(title, "muted", wrap=False), 0, place)
        for line, (code, name, share, role) in enumerate(classes, 1):
            texts = (
                str(code),
                name.capitalize(),
                f"{100 * share:.1f} %" if share >= 0.001 else "few",
            )
            for place, text in enumerate(texts):
                grid.addWidget(label(text, wrap=False), line, place, Qt.AlignmentFlag.AlignLeft)
            box = Choice([(None, f"Automatic: {_TITLES[role].lower()}"), *_TITLES.items()])
            box.setAccessibleName(f"Role of class {code}")
            box.setMinimumContentsLength(20)
            box.choose(self._stated.get(code))
            grid.addWidget(box, line, 3)
            self.choices[code] = box
        grid.setHorizontalSpacing(18)
        is_long = len(classes) > _MOST_UNSCROLLED
        self.fill(label(_HINT, "muted"), scrolling(holder(grid)) if is_long else grid)

    def accept(self) -> None:
        roles = self._stated | {code: box.currentData() for code, box in self.choices.items()}
        text = ",".join(f"{code}={role}" for code, role in sorted(roles.items()) if role)
        self._session.configure({"class_roles": text or None})
        super().accept()
