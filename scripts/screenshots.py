"""Follows docs/first-map.md on the simulated forest, and takes the manual's pictures on the way.

    xvfb-run -a -s '-screen 0 1920x1080x24' python -m scripts.screenshots

With --forest DIR it takes the two pictures of a real forest instead, from the Teakettle plots of
NeonTreeEvaluation (lidar/, rgb/ and stems.csv). With --report DIR it pictures the first page of the
report on the Lysva plots (lidar/, rgb/ and field.csv). With --panels DIR it pictures every panel,
in both themes and at two screen sizes.
"""

import argparse
import gc
import os
import sys
import tempfile
import traceback
from itertools import product, zip_longest
from pathlib import Path

import numpy as np
import pypdfium2
from PIL import ImageOps
from PySide6.QtCore import QSettings, Qt
from PySide6.QtWidgets import QApplication, QWidget

from tests.gui.user import User, pause
from treespecies_app.analyses.places import separate_areas
from treespecies_app.core.frame import Bounds
from treespecies_app.core.inputs import Inputs
from treespecies_app.core.progress import Progress
from treespecies_app.core.resources import shipped_folder
from treespecies_app.export.report import export_report
from treespecies_app.gui.preferences import remember
from treespecies_app.gui.shell.window import MainWindow
from treespecies_app.project.project import Project
from treespecies_app.simulate.forest import write_forest

LAPTOP, DESKTOP = (1366, 768), (1920, 1080)
COMMON_NAMES = {
    "ABMA": "Red fir",
    "ABLO": "White fir",
    "PICO": "Lodgepole pine",
    "PIJE": "Jeffrey pine",
}
PROJECTS = "~/Documents/TreeSpecies"


def take(user: User, path: Path, widget: QWidget | None = None) -> None:
    user.settle()
    pause(300)
    user.window.status.clearMessage()
    path.parent.mkdir(parents=True, exist_ok=True)
    (widget or user.window).grab().save(str(path), quality=0)  # for PNG, the best compression
    print(path)


def make_project(user: User, *files: Path) -> None:
    user.click(user.window.start_page.new_button)
    user.answer("Simulated forest")
    user.settle()
    user.drop(*files)
    user.settle()


def run(user: User) -> None:
    user.click(user.bench.steps.run_button)
    user.settle()


def first_map(user: User, folder: Path) -> None:
    files = write_forest(Path.home() / "simulated-forest", image=False)
    make_project(user, files.lidar, files.field)
    take(user, folder / "columns.png", user.dialog())
    user.accept()
    user.settle()
    run(user)
    user.go_to_step("Map")
    user.go_to_results("Accuracy")
    take(user, folder / "demo.png")
    user.press("Ctrl+2")

    user.window.appearance.choose("dark")
    user.go_to_step("Labels")
    crowns, labels = user.project.crowns, user.project.labels
    middle = np.hypot(crowns.x - crowns.x.mean(), crowns.y - crowns.y.mean())
    user.click_crown(labels.rows[middle[labels.rows].argmin()])
    user.press("N")
    user.settle()
    user.bench.workspace.map.navigation.show_selection()
    user.press("Return")
    take(user, folder / "labelling.png")

    user.window.appearance.choose("light")
    user.press("Ctrl+R")
    take(user, folder / "review.png", user.dialog())
    user.dialog().close()
    user.bench.results.panel("Samples").table.scrollToTop()
    take(user, folder / "samples.png", user.bench.results)
    user.press("Ctrl+2")
    run(user)

    user.click(user.bench.steps.export_button)
    dialog = user.dialog()
    dialog.target.setText(f"{PROJECTS}/Simulated forest/export/crowns.shp")
    take(user, folder / "export.png", dialog)
    user.accept()
    assert user.step_states() == ["done"] * 5


def real_forest(user: User, data: Path, folder: Path) -> None:
    inputs = Inputs(lidar=(data / "lidar",), images=(data / "rgb",), field=data / "stems.csv")
    with Project.create(Path.home() / "Teakettle") as project:
        settings = {"crs": "EPSG:32611", "species_column": "taxonID", "image_shift": "auto"}
        project.configure(inputs, settings)
        for code, name in COMMON_NAMES.items():
            project.edit.rename_species(code, name)
        project.update()
    user.drop(project.folder)
    user.settle()
    workspace, project = user.bench.workspace, user.project
    crowns, labels = project.crowns, project.labels

    def variety(area: Bounds) -> tuple[int, int]:
        given = labels.given[area.contains(crowns.x[labels.rows], crowns.y[labels.rows])]
        return len(set(given)), len(given)

    area = max(separate_areas(crowns), key=variety)
    workspace.map.canvas.show_bounds(area.grown(-3))
    inner = np.flatnonzero(area.grown(-12).contains(crowns.x, crowns.y))
    user.session.select([inner[crowns.area[inner].argmax()]])
    user.go_to_step("Labels")
    user.press("Ctrl+1")
    user.bench.moveSplitter(LAPTOP[0] - 260, 2)
    take(user, folder / "forest.png")
    user.bench.reset_layout()
    user.press("Ctrl+G")
    user.settle()
    user.choose(workspace.gallery.filters.species, "Red fir")
    user.settle()
    user.click_card(9, Qt.MouseButton.RightButton)
    take(user, folder / "gallery.png")


def report_page(data: Path, folder: Path) -> None:
    inputs = Inputs(lidar=(data / "lidar",), images=(data / "rgb",), field=data / "field.csv")
    with Project.create(Path.home() / "Lysva") as project:
        project.configure(inputs, {"crs": "EPSG:32640"})
        project.update()
        export_report(project, project.folder / "report.pdf", Progress())
    with pypdfium2.PdfDocument(project.folder / "report.pdf") as document:
        page = document[0].render(scale=1.27).to_pil()
        ImageOps.expand(page, 1, "silver").save(folder / "report.png", optimize=True)


def every_panel(user: User, folder: Path) -> None:
    files = write_forest(Path.home() / "simulated-forest")
    make_project(user, files.lidar, files.image, files.field)
    user.accept()
    user.settle()
    run(user)
    bench = user.bench
    user.session.select(user.project.labels.rows[:1])
    for theme, size in product(("light", "dark"), (LAPTOP, DESKTOP)):
        user.window.appearance.choose(theme)
        user.window.resize(*size)
        titles = *bench.results.titles, *bench.results.experiments.titles
        for step, results in zip_longest(bench.steps.tabs, titles, fillvalue="Map"):
            bench.bring_up(step)
            bench.bring_up(results)
            take(user, folder / f"{theme} {size[0]} {step} {results}.png")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--panels", type=Path, metavar="DIR")
    parser.add_argument("--forest", type=Path, metavar="DIR")
    parser.add_argument("--report", type=Path, metavar="DIR")
    options, images = parser.parse_args(), shipped_folder("docs") / "images"
    gc.disable()  # Qt objects must not be collected on a background thread
    application = QApplication(sys.argv[:1])
    with tempfile.TemporaryDirectory() as home:
        os.environ["HOME"] = os.environ["USERPROFILE"] = home
        QSettings.setPath(QSettings.Format.IniFormat, QSettings.Scope.UserScope, home)
        remember("projects_folder", PROJECTS)
        remember("train_in_pauses", False)
        user = User(MainWindow())
        user.session.failed.connect(traceback.print_exception)
        user.window.resize(*LAPTOP)
        user.window.show()
        try:
            if options.panels:
                every_panel(user, options.panels)
            elif options.report:
                report_page(options.report.resolve(), images)
            elif options.forest:
                real_forest(user, options.forest.resolve(), images)
            else:
                first_map(user, images)
        finally:
            user.session.set_project(None)
            application.closeAllWindows()


if __name__ == "__main__":
    main()
