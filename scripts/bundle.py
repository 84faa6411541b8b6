"""Builds the application folder in dist/, packs it into an archive, and on Windows an installer."""

import platform
import shutil
import subprocess
import sys
from pathlib import Path

from treespecies_app import __version__

ROOT = Path(__file__).resolve().parent.parent
DIST = ROOT / "dist"
FOLDER = DIST / ("TreeSpecies.app" if sys.platform == "darwin" else "TreeSpecies")


def main() -> None:
    command = [sys.executable, "-m", "PyInstaller", "--noconfirm", "--log-level=WARN"]
    subprocess.run([*command, "pyinstaller.spec"], cwd=ROOT, check=True)
    name = f"TreeSpecies-{__version__}-{platform.system()}-{platform.machine()}"
    form = "zip" if sys.platform == "win32" else "gztar"
    print(shutil.make_archive(str(DIST / name), form, DIST, FOLDER.name))
    if sys.platform == "win32":
        if nsis := shutil.which("makensis"):
            script = ROOT / "scripts" / "installer.nsi"
            subprocess.run([nsis, "-V2", f"-DVERSION={__version__}", script], check=True)
        else:
            print("No installer is made: NSIS (makensis) is not on the PATH.")


if __name__ == "__main__":
    main()
