"""Builds the wheel, installs it outside the checkout, and runs the demo and the window from it."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
OPEN_THE_WINDOW = """
import sys
from PySide6.QtWidgets import QApplication
from treespecies_app.core.resources import shipped_folder
from treespecies_app.gui.icons import application_icon
from treespecies_app.gui.shell.window import MainWindow

for name, sample in (("docs", "first-map.md"), ("resources", "desktop/treespecies.desktop")):
    path = shipped_folder(name) / sample
    assert path.is_file() and path.is_relative_to(sys.argv[1]), path
application = QApplication([])
assert not application_icon().pixmap(32).isNull()
window = MainWindow()
window.show()
application.processEvents()
"""


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        work = Path(scratch).resolve()
        installed = work / "installed"
        environment = os.environ | {"PYTHONPATH": str(installed), "XDG_CONFIG_HOME": scratch}

        def run(*command: object) -> None:
            subprocess.run(list(map(str, command)), cwd=work, env=environment, check=True)

        pip = sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"
        run(*pip, "wheel", "--no-deps", ROOT)
        run(*pip, "install", "--no-deps", "--target", installed, *work.glob("*.whl"))
        run(installed / "bin" / "treespecies", "demo", "--out", "demo")
        for name in ("crowns.shp", "report.pdf"):
            if not (work / "demo" / "export" / name).is_file():
                sys.exit(f"The demo wrote no {name}.")
        run(sys.executable, "-c", OPEN_THE_WINDOW, installed)
    print("The wheel works outside the checkout.")


if __name__ == "__main__":
    main()
