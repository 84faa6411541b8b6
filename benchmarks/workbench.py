"""Times the real main window on a project of 500,000 crowns, with mouse and key events.

    xvfb-run -a -s '-screen 0 1920x1080x24' python benchmarks/workbench.py

The goals: open in under 3 s, select or label in under 50 ms, and no stall of the event loop over
100 ms while panning or training. They are measured with the 3D pane hidden, then with it shown.
A label recolours the crowns in view within 1 s; "more like this" takes at most 0.3 s, and a page of
the gallery 0.5 s.
"""

import argparse
import math
import statistics
import subprocess
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from itertools import pairwise
from pathlib import Path

from PySide6.QtCore import QEventLoop, QPoint, QPointF, QSettings, Qt, QTimer
from PySide6.QtTest import QTest
from PySide6.QtWidgets import QApplication, QWidget

LEFT, PLAIN = Qt.MouseButton.LeftButton, Qt.KeyboardModifier.NoModifier
CONTROL = Qt.KeyboardModifier.ControlModifier
FRAME = 1 / 60
# Metres across the map: a stand, a district, the most outlines that are drawn, and everything.
WIDTHS = (100, 400, 800, None)


def wait(until: Callable[[], object], patience: int = 60) -> None:
    """Run the event loop as `exec` does, leaving the background threads free to work."""
    loop, timer = QEventLoop(), QTimer(interval=1, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: until() and loop.exit(1))
    timer.start()
    QTimer.singleShot(patience * 1000, loop, loop.quit)
    came_true = loop.exec()
    timer.stop()
    if not came_true:
        raise TimeoutError(f"Nothing happened for {patience} s")


def pause(seconds: float) -> None:
    end = time.perf_counter() + seconds
    wait(lambda: time.perf_counter() >= end)


def report(name: str, seconds: list[float]) -> None:
    median, worst = statistics.median(seconds) * 1000, max(seconds) * 1000
    print(f"  {name:<52} median {median:5.0f} ms, worst {worst:5.0f} ms", flush=True)


def report_both(name: str, timings: list[tuple[float, float]]) -> None:
    for clock, seconds in zip(("", ": CPU"), zip(*timings, strict=True), strict=True):
        report(name + clock, seconds)


@contextmanager
def stalls(name: str) -> Iterator[None]:
    """The longest that a timer had to wait, and the most CPU that all threads took meanwhile."""
    beats: list[tuple[float, float]] = []
    timer = QTimer(interval=2, timerType=Qt.TimerType.PreciseTimer)
    timer.timeout.connect(lambda: beats.append((time.perf_counter(), time.process_time())))
    timer.timeout.emit()
    timer.start()
    yield
    timer.stop()
    wall, own = (
        max(b - a for a, b in pairwise(clock)) * 1000 for clock in zip(*beats, strict=True)
    )
    print(f"  {name:<52} longest stall {wall:4.0f} ms (CPU {own:.0f} ms)", flush=True)


class User:
    def __init__(self, window: QWidget) -> None:
        self.window, self.session, self.workspace = (
            window,
            window.session,
            window.workbench.workspace,
        )
        self.map, self.cloud, self.events = (
            self.workspace.map,
            self.workspace.cloud,
            window.windowHandle(),
        )

    def rest(self) -> None:
        parts = (
            self.session,
            self.workspace,
            self.window.workbench.details,
            self.window.commands.live,
        )
        for _ in range(3):
            wait(lambda: not any(part.busy for part in parts))
            pause(0.03)

    def look(self, width: float | None) -> None:
        """At the field plots, where there are points."""
        trees = self.session.project.field
        if width is None:
            self.map.navigation.show_all()
        else:
            self.map.canvas.look_at(
                (trees.x.mean(), trees.y.mean()), width / self.map.canvas.width()
            )

    def point(self, widget: QWidget, turn: float, reach: float = 0.3) -> QPoint:
        """On an ellipse about the middle of the widget."""
        across, down = 0.5 + reach * math.cos(turn), 0.5 + reach * math.sin(turn)
        return widget.mapTo(
            self.window, QPointF(widget.width() * across, widget.height() * down)
        ).toPoint()

    def drag(self, widget: QWidget, seconds: float) -> None:
        QTest.mousePress(self.events, LEFT, PLAIN, self.point(widget, 0))
        for frame in range(round(seconds / FRAME)):
            QTest.mouseMove(self.events, at := self.point(widget, frame * FRAME * 4))
            pause(FRAME)
        QTest.mouseRelease(self.events, LEFT, PLAIN, at)

    def timed(self, act: Callable[[], object], layer: object) -> tuple[float, float, float]:
        """Until the event has been dealt with; until the map shows it; the CPU of all threads."""
        before, start, cpu = layer.picture, time.perf_counter(), time.process_time()
        act()
        handled = time.perf_counter() - start
        wait(lambda: layer.picture is not before)
        QApplication.processEvents()
        timings = handled, time.perf_counter() - start, time.process_time() - cpu
        self.rest()
        return timings

    def select_and_label(self, times: int = 20) -> None:
        self.look(WIDTHS[0])
        self.rest()
        project, stack, canvas = self.session.project, self.map.stack, self.map.canvas
        crowns, view, selects, labels = project.crowns, canvas.visible(), [], []
        inner = view.bounds.grown(-view.bounds.height / 4)
        for row in inner.contains(crowns.x, crowns.y).nonzero()[0][:times]:
            at = canvas.mapTo(self.window, view.point_of((crowns.x[row], crowns.y[row]))).toPoint()
            click = partial(QTest.mouseClick, self.events, LEFT, PLAIN, at)
            selects.append(self.timed(click, stack.selection))
            given = project.labels.given[project.labels.rows == self.session.selection[0]]
            key = "2" if project.labels.species[0].name in given else "1"
            labels.append(self.timed(partial(QTest.keyClick, self.events, key), stack.crowns))
        for name, done, timings in (("Select", "handled", selects), ("Label", "saved", labels)):
            stages = done, "on screen", "CPU until then"
            for stage, seconds in zip(stages, zip(*timings, strict=True), strict=True):
                report(f"{name} a crown: {stage}", seconds)

    def until(self, act: Callable[[], object], shown: Callable[[], object]) -> tuple[float, float]:
        """Seconds, and the CPU of all threads."""
        start, cpu = time.perf_counter(), time.process_time()
        act()
        wait(shown)
        QApplication.processEvents()
        timings = time.perf_counter() - start, time.process_time() - cpu
        self.rest()
        return timings

    def preview(self, times: int = 10) -> None:
        self.look(WIDTHS[1])
        self.rest()
        session, layer, timings = self.session, self.map.stack.crowns, []
        crowns, stack = session.project.crowns, self.map.stack
        rows = self.map.bounds.contains(crowns.x, crowns.y).nonzero()[0]
        for row in rows[session.project.labels.positions_of(rows) < 0][:times]:
            session.select([row])
            self.rest()

            def recoloured(before: object = session.preview) -> bool:
                return session.preview is not before and not (stack.busy or layer.waiting)

            timings.append(self.until(partial(QTest.keyClick, self.events, "1"), recoloured))
        report_both(f"A label to the preview of {len(rows):,} crowns", timings)

    def browse(self, times: int = 7) -> None:
        gallery, keys = self.workspace.gallery, Qt.Key

        def new_page(*key: object) -> tuple[float, float]:
            before = gallery.page
            return self.until(
                partial(QTest.keyClick, self.events, *key), lambda: gallery.page is not before
            )

        report_both("Open the gallery", [new_page(keys.Key_G, CONTROL)])
        name = f"page of {len(gallery.grid.cards)} crowns"
        report_both(f"Turn to the next {name}", [new_page(keys.Key_PageDown) for _ in range(times)])
        report_both(
            f"Accept, to the next {name}", [new_page(keys.Key_Return) for _ in range(times)]
        )
        timings = []
        for _ in range(times):
            self.session.select([gallery.grid.cards[-1].row])
            self.rest()
            timings.append(new_page(keys.Key_K, CONTROL))
        report_both("More like this, to its first page", timings)
        QTest.keyClick(self.events, keys.Key_G, CONTROL)
        self.rest()

    def pan(self) -> None:
        for width in WIDTHS:
            with stalls(f"Zoom and pan, {f'{width} m across' if width else 'whole survey'}"):
                self.look(width)
                self.drag(self.map.canvas, 1.5)
                self.rest()

    def train(self) -> None:
        self.look(WIDTHS[1])
        self.rest()
        assert not self.session.project.crowns_are_stale, "another version made this project"
        runs, start = len(self.session.project.runs), time.perf_counter()
        with stalls("Train and classify, panning now and then"):
            QTest.keyClick(self.events, Qt.Key.Key_F5)
            while self.session.jobs.jobs:
                self.drag(self.map.canvas, 0.5)
                pause(1.5)
            self.rest()
        assert len(self.session.project.runs) == runs + 1, "no model was trained"
        print(f"  (that took {time.perf_counter() - start:.0f} s)")

    def orbit(self) -> None:
        self.look(WIDTHS[1])
        self.rest()
        canvas, frames = self.cloud.canvas, []
        canvas.drawing.drawn.connect(lambda: frames.append(time.perf_counter()))
        with stalls(f"Orbit {len(canvas.drawing.scene.points):,} points"):
            self.drag(canvas, 2)
            report("A frame while orbiting", [b - a for a, b in pairwise(frames)])
            self.rest()
        start = time.perf_counter()
        canvas.redraw()
        wait(lambda: canvas.drawing.complete)
        report("All points, once the camera rests", [time.perf_counter() - start])


def measure(options: argparse.Namespace) -> None:
    (window,) = (each for each in QApplication.topLevelWidgets() if hasattr(each, "workbench"))
    window.session.failed.connect(traceback.print_exception)
    window.setGeometry(0, 0, *options.window)
    window.activateWindow()
    wait(lambda: window.workbench)
    user = User(window)
    assert len(user.session.project.crowns), "the project has no crowns"
    wait(lambda: user.map.stack.crowns.picture and user.map.stack.canopy.picture)
    QApplication.processEvents()
    project = user.session.project
    print(
        f"{len(project.crowns):,} crowns, {len(project.labels):,} labels, window {options.window}"
    )
    seconds, cpu = time.time() - options.started, time.process_time()
    print(f"  From starting Python to the painted map: {seconds:.2f} s (CPU {cpu:.2f} s)")
    user.rest()
    pause(1)  # for the work that the window does once it is idle
    user.rest()
    for shown in (False, True):
        print(f"With the 3D pane {'shown' if shown else 'hidden'}")
        user.workspace.show_cloud.setChecked(shown)
        user.rest()
        user.select_and_label()
        user.preview()
        user.pan()
        if shown:
            user.orbit()
            user.browse()
        elif not options.no_training:
            user.train()


def in_the_application(options: argparse.Namespace) -> int:
    from treespecies_app.gui.app import launch
    from treespecies_app.gui.preferences import remember

    def run() -> None:
        try:
            measure(options)
            QApplication.exit(0)
        except Exception:
            traceback.print_exc()
            QApplication.exit(1)

    application = QApplication([])
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as preferences:
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, preferences)
        remember("train_in_pauses", False)  # training has a measurement of its own
        QTimer.singleShot(0, application, run)
        return launch(options.project)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--crowns", type=int, default=500_000)
    parser.add_argument("--labels", type=int, default=1500)
    parser.add_argument("--window", type=int, nargs=2, default=[1920, 1080], metavar=("W", "H"))
    parser.add_argument("--project", type=Path, help="make the project here, or use the one there")
    parser.add_argument("--no-training", action="store_true")
    parser.add_argument("--started", type=float, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.started:
        return in_the_application(options)
    with tempfile.TemporaryDirectory() as scratch:
        folder = options.project or Path(scratch) / "project"
        if not folder.exists():
            from large_project import make_large_project

            make_large_project(folder, options.crowns, options.labels)
        # A new process, so that the time to open includes loading the libraries.
        extra = "--project", str(folder), "--started", str(time.time())
        return subprocess.call([sys.executable, *sys.argv, *extra])


if __name__ == "__main__":
    sys.exit(main())
