"""Keeps the queue, the zoom and the layout soon after they change, so that a kill loses none."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np
from PySide6.QtCore import QObject, QTimer

from treespecies_app.core.boxes import common_box
from treespecies_app.core.errors import Refusal
from treespecies_app.core.frame import Bounds
from treespecies_app.gui.map.canvas import MapCanvas
from treespecies_app.gui.preferences import remember
from treespecies_app.gui.session import Session

_EVERY_MS = 1000


class Resuming(QObject):
    """The layout is the user's, and goes with the preferences. All else goes with the project."""

    def __init__(self, session: Session, canvas: MapCanvas, layout: Callable[[], Any]) -> None:
        super().__init__(canvas)
        self._session, self._canvas, self._layout = session, canvas, layout
        self._kept_layout = None
        self._timer = QTimer(self, interval=_EVERY_MS)
        self._timer.timeout.connect(self.keep)
        self._timer.start()
        session.closing.connect(self.keep)
        session.project_opened.connect(self.resume)

    def keep(self) -> None:
        session, project = self._session, self._session.project
        if project is None:
            return
        if (layout := self._layout()) != self._kept_layout:
            remember("layout", layout)
            self._kept_layout = layout
        place = {
            "bounds": list(self._canvas.visible().bounds) if self._canvas.steered else None,
            "queue": list(session.queue),
            "blind": session.blind,
            "selected": project.crowns.keys[session.selection[:1]].tolist()
            * (len(session.selection) == 1),
        }
        with suppress(Refusal):  # read-only, or a full disk that the next edit will report
            project.store.write({("view", "window"): place})

    def resume(self) -> None:
        session, project = self._session, self._session.project
        place = project.store.items("view").get("window") if project else None
        if not (project and project.survey and place):
            return
        if place["queue"]:
            session.set_queue(place["queue"], place["blind"])
        session.select(project.crowns.rows_of(np.array(place["selected"], np.int64)))
        if place["bounds"] and common_box(Bounds(*place["bounds"]), project.survey.bounds):
            self._canvas.steered = True
            self._canvas.show_bounds(Bounds(*place["bounds"]))
