"""How far an image lies off the canopy, and the offer to move it."""

from functools import partial

from PySide6.QtWidgets import QWidget

from treespecies_app.core.progress import Progress
from treespecies_app.gui.session import Session
from treespecies_app.gui.watch import Watch
from treespecies_app.gui.widgets import button, column, label
from treespecies_app.survey.image_shift import ImageShift, in_words, shifts_setting

_UNMOVED = (0.0, 0.0)


class ShiftOffer(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._source, self._offered = session, "", _UNMOVED
        self.verdict = label()
        self.apply = button("", self._move)
        self.setLayout(column(self.verdict, self.apply, spacing=4))
        Watch(self, session, self._refresh, "crowns", "jobs")

    def show_source(self, source: str) -> None:
        self._source = source
        self._refresh()

    def _refresh(self) -> None:
        imagery = self._session.project and self._session.project.imagery
        if not imagery or self._source not in imagery.sources:
            return
        estimate, applied = imagery.shifts.get(self._source), imagery.images[self._source].shift
        self.verdict.setText(_verdict(estimate, applied))
        self._offered = _UNMOVED
        if estimate and estimate.improves_on(applied) and not any(applied):
            self._offered = estimate.east, estimate.north
        self.apply.setText("Move it back" if any(applied) else "Move the image")
        self.apply.setVisible(self._offered != applied)
        self.apply.setEnabled(self._session.editable and not self._session.jobs.jobs)

    def _move(self) -> None:
        project = self._session.project
        if not (project and project.imagery):
            return
        shifts = {name: image.shift for name, image in project.imagery.images.items()}
        values = {"image_shift": shifts_setting(shifts | {self._source: self._offered})}

        def work(progress: Progress) -> None:
            project.configure(settings=values, progress=progress)
            project.update(progress, until="crowns")

        said = "The image is moved. Press Run to train on it."
        self._session.start("Moving the image", work, partial(self._tell, said))

    def _tell(self, text: str, _: object) -> None:
        self._session.said.emit(text)


def _verdict(estimate: ImageShift | None, applied: tuple[float, float]) -> str:
    if any(applied):
        return f"Moved {in_words(*applied)}."
    if estimate is None:
        return "Its position is not checked: that needs LiDAR, and pixels of at most 5 m."
    if not estimate.sure:
        return "It matches the canopy too weakly to measure a shift."
    if estimate.improves_on(applied):
        return f"It fits the canopy best when moved {in_words(estimate.east, estimate.north)}."
    return "It lies on the canopy, within a metre."
